"""HeightMap (Maathuis, 2005): list every maximal intersection of ranked boxes."""

import math
from collections.abc import Iterator

import numpy as np

from npmle._cells.canonical import peak_positions
from npmle._cells.ranks import RankedBoxes
from npmle._cells.sorting import distinct_rows, sort_integers
from npmle._heightmap.plane import Part, plane_maxima
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._typing import Bools, Floats, Ints

_WORTH_THREADS = 200_000  # regions


class TooManyRegionsError(Exception):
    """There are more maximal intersections than the caller allowed."""


def list_maximal(boxes: RankedBoxes, most: int) -> RankedBoxes:
    """All maximal intersections, by their right end on the first axis, for any order of rows."""
    lo, hi = np.concatenate([part.ranks() for part in _parts(boxes, most)], axis=2)
    return RankedBoxes(lo, hi, boxes.axes)


def list_maximal_real(boxes: RankedBoxes, most: int) -> tuple[Floats, Bools]:
    """The same as (m, 2d) bounds and flags. Writing is the cost, so ranks stay in small parts."""
    parts = _parts(boxes, most)
    starts = np.cumsum([0] + [part.size for part in parts])
    shape = 2 * len(boxes.axes), starts[-1]
    bounds, closed = np.empty(shape), np.empty(shape, dtype=bool)

    def write(k: int) -> None:
        lo, hi = parts[k].ranks()
        RankedBoxes(lo, hi, boxes.axes).write_real(bounds, closed, starts[k])

    for_each(write, range(len(parts)), starts[-1] > _WORTH_THREADS)
    return bounds.T, closed.T


def _parts(boxes: RankedBoxes, most: int) -> list[Part]:
    """No subset of the boxes has more maxima than the whole, so any slice can prove too many."""
    d = len(boxes.axes)
    if d > 2 and _count_from_slabs(boxes) > most:
        raise TooManyRegionsError
    distinct = boxes.take(distinct_rows(boxes.columns())[0]) if d > 2 else boxes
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
    if (lo.max(axis=1) <= hi.min(axis=1)).all():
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


def _maxima_by_slices(lo: Ints, hi: Ints, most: int) -> Iterator[Ints]:
    """Sweep the last axis. Where boxes leave, look for maxima inside them in one axis fewer."""
    n = lo.shape[1]
    order = sort_integers(np.concatenate([lo[-1], hi[-1]]))[1]
    leaves, row = order >= n, order % n
    event_lo, event_hi = np.ascontiguousarray(lo.T[row]), np.ascontiguousarray(hi.T[row])
    turns = np.concatenate([[0], np.flatnonzero(leaves[1:] != leaves[:-1]) + 1, [2 * n]])
    active = row[:0]
    for enter, leave, stop in zip(turns[:-1:2], turns[1::2], turns[2::2], strict=True):
        active = np.concatenate([active, row[enter:leave]])
        active_lo, active_hi = lo[:-1, active], hi[:-1, active]
        # A maximum that ends here lies in a box that leaves, so only boxes near those matter.
        reach_lo, reach_hi = event_lo[leave:stop, :-1].min(0), event_hi[leave:stop, :-1].max(0)
        near = ((active_lo <= reach_hi[:, None]) & (active_hi >= reach_lo[:, None])).all(axis=0)
        inner = active_lo.compress(near, axis=1), active_hi.compress(near, axis=1)
        for part in _maxima(*inner, most):
            lifted = np.empty((2, len(lo), part.size), np.int32)
            found = _lift(part.ranks(), event_lo, event_hi, leaves, leave, stop, lifted)
            if found:
                yield lifted[:, :, :found].copy()
        active = active[hi[-1, active] > event_hi[stop - 1, -1]]


@kernel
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
