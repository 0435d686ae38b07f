"""HeightMap (Maathuis, 2005): list every maximal intersection of ranked boxes.

The height map counts the boxes over each place, and its local maxima are the maximal
intersections. `plane.py` finds them in the plane. On more axes the last one is swept, and wherever
boxes are about to leave, the *slice* there is solved with one axis fewer. A maximum of a slice is
one of the whole space if it ends here, and if the last box to meet it entered rather than left.
"""

import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from npmle._engine.cells.canonical import peak_positions
from npmle._engine.cells.ranks import RankedBoxes
from npmle._engine.cells.sorting import distinct_rows, sort_integers
from npmle._engine.heightmap.plane import Part, plane_maxima
from npmle._runtime import prices
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._runtime.work import WorkLimit
from npmle._typing import Bools, Floats, Ints

_WORTH_THREADS = 200_000  # regions
_DESCENTS = 200  # at random through the slices, to estimate their number


class TooManyRegionsError(Exception):
    """There are more maximal intersections than the caller allowed."""


def list_maximal(boxes: RankedBoxes, most: int, limit: WorkLimit) -> RankedBoxes:
    """All maximal intersections, by their right end on the first axis, for any order of rows."""
    lo, hi = np.concatenate([part.ranks() for part in _parts(boxes, most, limit)], axis=2)
    return RankedBoxes(lo, hi, boxes.axes)


def list_maximal_real(boxes: RankedBoxes, most: int) -> tuple[Floats, Bools]:
    """The same as (m, 2d) bounds and flags. Writing is the cost, so ranks stay in small parts."""
    parts = _parts(boxes, most, None)
    starts = [0, *accumulate(part.size for part in parts)]
    shape = 2 * len(boxes.axes), starts[-1]
    bounds, closed = np.empty(shape), np.empty(shape, dtype=bool)

    def write(k: int) -> None:
        lo, hi = parts[k].ranks()
        RankedBoxes(lo, hi, boxes.axes).write_real(bounds, closed, starts[k])

    for_each(write, range(len(parts)), starts[-1] > _WORTH_THREADS)
    return bounds.T, closed.T


def _parts(boxes: RankedBoxes, most: int, limit: WorkLimit | None) -> list[Part]:
    """No subset of the boxes has more maxima than the whole, so any slice can prove too many."""
    d = len(boxes.axes)
    if d > 2 and _count_from_slabs(boxes) > most:
        raise TooManyRegionsError
    distinct = boxes.take(distinct_rows(boxes.columns())[0]) if d > 2 else boxes
    if limit and d > 2:
        limit.foresee(_forecast(distinct.lo, distinct.hi))
    parts, count = [], 0
    for part in _maxima(distinct.lo, distinct.hi, most):
        parts.append(part)
        if (count := count + part.size) > most:
            raise TooManyRegionsError
    if d <= 2:
        return parts
    ranks = np.concatenate([part.ranks() for part in parts], axis=2)
    return [_ready(ranks.take(distinct_rows([*ranks[1], *ranks[0]])[0], axis=2))]


def _ready(ranks: Ints) -> Part:
    return Part(ranks.shape[2], lambda: ranks)


def _count_from_slabs(boxes: RankedBoxes) -> int:
    """A lower bound: among boxes that each narrow a single axis, the axes' counts multiply."""
    narrow = (boxes.lo > boxes.hi.min(axis=1)[:, None]) | (boxes.hi < boxes.lo.max(axis=1)[:, None])
    slabs = narrow & (narrow.sum(axis=0) == 1)
    return math.prod(
        len(peak_positions(lo[rows], hi[rows]))
        for lo, hi, rows in zip(boxes.lo, boxes.hi, slabs, strict=True)
        if rows.any()
    )


def _maxima(lo: Ints, hi: Ints, most: int) -> Iterator[Part]:
    if lo[0].max() <= hi[0].min() and (lo.max(axis=1) <= hi.min(axis=1)).all():
        yield _ready(np.stack([lo.max(axis=1), hi.min(axis=1)])[:, :, None])
    elif len(lo) == 1:
        starts = peak_positions(lo[0], hi[0])
        yield _ready(np.stack([starts, starts + 1])[:, None, :])
    elif len(lo) == 2:
        if (parts := plane_maxima(lo, hi, most)) is None:
            raise TooManyRegionsError
        yield from parts
    else:
        yield from map(_ready, _maxima_by_slices(lo, hi, most))


class _SliceSweep:
    """The events along the last axis, and the slices at which boxes are about to leave."""

    def __init__(self, lo: Ints, hi: Ints) -> None:
        n, self._lo, self._hi = lo.shape[1], lo, hi
        order = sort_integers(np.concatenate([lo[-1], hi[-1]]))[1]
        self.leaves = order >= n
        self.lo, self.hi = (np.ascontiguousarray(ends.T[order % n]) for ends in (lo, hi))
        turns = np.flatnonzero(self.leaves[1:] != self.leaves[:-1]) + 1
        # For each slice, its run of leaving events.
        self.runs = np.append(turns, 2 * n).reshape(-1, 2)

    def slice_at(self, leave: int, stop: int) -> tuple[Ints, Ints]:
        """The slice's boxes. A maximum that ends here lies in a leaving box, so only those near."""
        here = self.hi[leave:stop]
        reach_lo, reach_hi = self.lo[leave:stop].min(axis=0), here.max(axis=0)
        reach_lo[-1] = reach_hi[-1] = here[0, -1]
        near = ((self._lo <= reach_hi[:, None]) & (self._hi >= reach_lo[:, None])).all(axis=0)
        return self._lo[:-1].compress(near, axis=1), self._hi[:-1].compress(near, axis=1)


def _maxima_by_slices(lo: Ints, hi: Ints, most: int) -> Iterator[Ints]:
    sweep = _SliceSweep(lo, hi)
    for leave, stop in sweep.runs:
        for part in _maxima(*sweep.slice_at(leave, stop), most):
            lifted = np.empty((2, len(lo), part.size), np.int32)
            found = _lift(part.ranks(), sweep.lo, sweep.hi, sweep.leaves, leave, stop, lifted)
            if found:
                yield lifted[:, :, :found].copy()


def _forecast(lo: Ints, hi: Ints) -> float:
    """The work of all slices, from random descents: each slice met stands for all beside it."""
    random, whole, total = np.random.default_rng(0), _SliceSweep(lo, hi), 0.0
    n_descents = min(len(whole.runs), _DESCENTS)
    for _ in range(n_descents):
        sweep, stands_for = whole, 1.0
        while True:
            stands_for *= len(sweep.runs)
            lo, hi = sweep.slice_at(*sweep.runs[random.integers(len(sweep.runs))])
            total += stands_for * (prices.SLICE + prices.SLICE_INTERVAL * lo.size)
            if len(lo) == 2 or (lo.max(axis=1) <= hi.min(axis=1)).all():
                break
            sweep = _SliceSweep(lo, hi)
    return total / n_descents


@kernel("i4[3], i4[2], i4[2], b1[1], int, int, i4[3]")
def _lift(
    block: Ints, lo: Ints, hi: Ints, leaves: Bools, leave: int, stop: int, lifted: Ints
) -> int:
    """Keep the slice's maxima that end here, and whose last visitor entered rather than left."""
    last, found = block.shape[1], 0
    for j in range(block.shape[2]):
        ending = _next_meeting(block, j, lo, hi, leave, stop)
        if ending == stop:
            continue
        latest = _next_meeting(block, j, lo, hi, leave - 1, np.int64(-1))
        if leaves[latest]:
            continue
        for k in range(last):
            lifted[0, k, found], lifted[1, k, found] = block[0, k, j], block[1, k, j]
        lifted[0, last, found], lifted[1, last, found] = lo[latest, last], hi[ending, last]
        found += 1
    return found


@kernel
def _next_meeting(block: Ints, j: int, lo: Ints, hi: Ints, start: int, stop: int) -> int:
    """The first event from `start` towards `stop` whose box meets region j, or else `stop`."""
    for e in range(start, stop, 1 if start < stop else -1):
        meets = True
        for k in range(block.shape[1]):
            meets &= (lo[e, k] <= block[1, k, j]) & (block[0, k, j] <= hi[e, k])
        if meets:
            return e
    return stop
