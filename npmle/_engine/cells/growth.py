"""Grow points into the maximal intersections around them.

A point's region is the intersection of the boxes that hold it. That is a maximal intersection
unless some further box cuts into it, and then cutting it down to such boxes makes it one.
"""

import numpy as np

from npmle._engine.cells.sorting import sort_integers
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._typing import Ints

LAST_RANK = np.int32(2**31 - 1)
_PAIRS_PER_CALL = 1 << 28  # returning to Python this often lets Ctrl-C through
_WORTH_SORTING = 10**7  # pairs of a box and a point, for each axis
_FIRST_BOXES = 500
_Ends = tuple[Ints, Ints]  # the lower and the upper ends of some boxes


def grow(lo: Ints, hi: Ints, points: Ints, known_maximal: bool) -> tuple[Ints, Ints, bool]:
    """For each point, a maximal intersection inside every box that holds the point.

    All arrays are (d, .) integers, and the points ascend on the first axis. The flag says
    that every point already lay in its maximal intersection.
    """
    points = np.ascontiguousarray(points)
    if lo.shape[1] * points.shape[1] < _WORTH_SORTING * len(lo):
        return _made_maximal(lo, hi, *_intersections(lo, hi, points), known_maximal)
    # Exact times and a few other boxes often leave a single cell, which no box can cut further.
    first = hi[0] - lo[0] == 1
    first[:: 1 + len(first) // _FIRST_BOXES] = True
    low, high = _intersections(lo.compress(first, axis=1), hi.compress(first, axis=1), points)
    if not (wide := (high - low > 1).any(axis=0)).any():
        return low, high, True
    regions = _intersections_by_axis(lo, hi, points.compress(wide, axis=1))
    low[:, wide], high[:, wide], all_were_maximal = _made_maximal(lo, hi, *regions, known_maximal)
    return low, high, all_were_maximal


def _made_maximal(
    lo: Ints, hi: Ints, low: Ints, high: Ints, known_maximal: bool
) -> tuple[Ints, Ints, bool]:
    if known_maximal:
        return low, high, True
    around = low.copy(), high.copy()
    _narrow((lo, hi), (low, high), (low, high))
    return low, high, bool((around[0] == low).all() and (around[1] == high).all())


def _intersections(lo: Ints, hi: Ints, points: Ints) -> _Ends:
    low = np.zeros(points.shape, np.int32)
    high = low + LAST_RANK
    _narrow((lo, hi), (points, points), (low, high))
    return low, high


def _intersections_by_axis(lo: Ints, hi: Ints, points: Ints) -> _Ends:
    """The same, with each box looking for its points along the axis where it is narrowest."""
    d, narrowest = len(lo), (hi - lo).argmin(axis=0)
    low, high = np.empty((2, d, *points.shape), points.dtype)

    def along(k: int) -> None:
        axes, order = np.roll(np.arange(d), -k), sort_integers(points[k])[1]
        its_lo, its_hi = (ends.compress(narrowest == k, 1).take(axes, 0) for ends in (lo, hi))
        at = np.ix_(axes, order)
        low[k][at], high[k][at] = _intersections(its_lo, its_hi, np.ascontiguousarray(points[at]))

    for_each(along, range(d), True)
    return low.max(axis=0), high.min(axis=0)


def _narrow(boxes: _Ends, probes: _Ends, regions: _Ends) -> None:
    """Box by box, cut each region down to the box wherever the box meets the region's probe."""
    (lo, hi), (probe_lo, probe_hi) = boxes, probes
    first = np.maximum.accumulate(probe_hi[0]).searchsorted(lo[0])
    stop = np.minimum.accumulate(probe_lo[0, ::-1])[::-1].searchsorted(hi[0], side="right")
    meets, per_call = np.empty_like(regions[0][0]), max(1, _PAIRS_PER_CALL // probe_lo.shape[1])
    for start in range(0, len(first), per_call):
        some = slice(start, start + per_call)
        _narrow_strips(boxes, start, (first[some], stop[some]), probes, regions, meets)


@kernel("(i4[2], i4[2]), int, (i8[1], i8[1]), (i4[2], i4[2]), (i4[2], i4[2]), i4[1]")
def _narrow_strips(
    boxes: _Ends, start: int, strips: _Ends, probes: _Ends, regions: _Ends, meets: Ints
) -> None:
    """For the boxes from `start` on, each of which can meet only the probes in its strip."""
    (lo, hi), (first, stop), (probe_lo, probe_hi), (low, high) = boxes, strips, probes, regions
    for i in range(start, start + len(first)):
        strip = range(np.uint32(first[i - start]), np.uint32(stop[i - start]))
        for j in strip:
            meets[j] = -1
        for k in range(len(lo)):
            left, right = lo[k, i], hi[k, i]
            for j in strip:
                meets[j] &= -((left <= probe_hi[k, j]) & (probe_lo[k, j] <= right))
        for k in range(len(lo)):
            left, right = lo[k, i], hi[k, i]
            for j in strip:
                low[k, j] = max(low[k, j], np.int32(left & meets[j]))
                high[k, j] = min(high[k, j], np.int32((right | ~meets[j]) & LAST_RANK))
