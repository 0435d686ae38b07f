"""Settle ties once, by ranking each axis's endpoints in the paper's CompareEndpoints order.

Whether (1, 4] meets [4, 7] depends on which ends are closed. So an endpoint is a value together
with a *kind*, and endpoints with the same value are ordered by kind. After that, two intervals meet
exactly when their ranges of ranks overlap, and no later code compares floats.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npmle._engine.cells.sorting import sort_floats
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats, Ints

# Endpoints with one value sort in this order.
_OPEN_RIGHT, _CLOSED_LEFT, _CLOSED_RIGHT, _OPEN_LEFT = range(4)


@dataclass(frozen=True)
class Axis:
    """The distinct endpoints of one axis in ascending order; a rank is an index into them."""

    values: Floats
    kinds: Ints

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def cell_starts(self) -> Ints:
        """Ranks of left ends directly followed by a right end: the 1-D maximal intersections."""
        is_left = self.kinds & 1
        return (is_left[:-1] > is_left[1:]).nonzero()[0].astype(np.int32)

    def rank_of_left(self, values: Floats, closed: Bools) -> Ints:
        """The ranks of left ends that this axis holds."""
        ranks = self.values.searchsorted(values)
        for _ in range(3):
            ranks += self.kinds[ranks] < np.where(closed, _CLOSED_LEFT, _OPEN_LEFT)
        return ranks

    def cell_uphill(self, ranks: Ints) -> Ints:
        """For the gap just below each rank, a cell in every interval that covers the gap."""
        rising = self.kinds[np.minimum(ranks, len(self) - 1)] & 1
        return (self.cell_starts.searchsorted(ranks) - 1 + rising).astype(np.int32)


@dataclass(frozen=True)
class RankedBoxes:
    """Boxes as (d, n) ranks. Two meet exactly when their ranges of ranks overlap on every axis."""

    lo: Ints
    hi: Ints
    axes: tuple[Axis, ...]

    def __len__(self) -> int:
        return int(self.lo.shape[1])

    def take(self, indices: Ints) -> "RankedBoxes":
        return RankedBoxes(self.lo.take(indices, axis=1), self.hi.take(indices, axis=1), self.axes)

    def on_own_axes(self) -> tuple["RankedBoxes", list[Ints]]:
        """The same boxes without unused endpoints, and how many are left below each old rank."""
        lo, hi, axes, tables = np.empty_like(self.lo), np.empty_like(self.hi), [], []
        for k, axis in enumerate(self.axes):
            used = np.zeros(len(axis), dtype=bool)
            used[self.lo[k]] = used[self.hi[k]] = True
            tables.append(used.cumsum() - used)
            lo[k], hi[k] = tables[k].take(self.lo[k]), tables[k].take(self.hi[k])
            axes.append(Axis(axis.values.compress(used), axis.kinds.compress(used)))
        return RankedBoxes(lo, hi, tuple(axes)), tables

    def columns(self) -> list[Ints]:
        """The ranks in the order of the input's columns."""
        return [ends[k] for k in range(len(self.axes)) for ends in (self.lo, self.hi)]

    def real(self) -> tuple[Floats, Bools]:
        """The (n, 2d) bounds and closed flags, looked up and never computed."""
        shape = 2 * len(self.axes), len(self)
        bounds, closed = np.empty(shape), np.empty(shape, dtype=bool)
        self.write_real(bounds, closed, 0)
        return bounds.T, closed.T

    def write_real(self, bounds: Floats, closed: Bools, start: int) -> None:
        """The same into arrays of 2d rows, from column `start` on."""
        for j, ranks in enumerate(self.columns()):
            axis = self.axes[j // 2]
            _look_up(ranks, axis.values, axis.kinds, bounds[j, start:], closed[j, start:])


def rank_boxes(bounds: Floats, closed: Bools) -> RankedBoxes:
    """Rank validated (n, 2d) bounds. Endpoints equal in value and kind share a rank."""
    n, d = len(bounds), bounds.shape[1] // 2
    values, flags = bounds.T.reshape(d, 2 * n), closed.T.reshape(d, 2 * n)  # lefts, then rights
    ranks, axes = np.empty((d, 2 * n), np.int32), []
    for k in range(d):
        (ends, order), kinds = sort_floats(values[k], stable=False), np.empty(2 * n, np.int8)
        count = _rank_sorted(ends, order, flags[k], kinds, ranks[k])
        axes.append(Axis(ends[:count], kinds[:count]))
    return RankedBoxes(ranks[:, :n].copy(), ranks[:, n:].copy(), tuple(axes))


@kernel("f8[1], i4[1], b1[1], i1[1], i4[1]")
def _rank_sorted(values: Floats, order: Ints, closed: Bools, kinds: Ints, ranks: Ints) -> int:
    """Fill `ranks`, move the distinct endpoints to the front, and return their count."""
    for i in range(len(order)):
        is_closed, is_left = closed[order[i]], order[i] < len(order) // 2
        kinds[i] = 2 * (is_closed != is_left) + is_left
    count = start = 0
    while start < len(values):
        value = values[start]
        stop, present = start + 1, 1 << kinds[start]  # so that even a NaN is passed
        while stop < len(values) and values[stop] == value:
            present |= 1 << kinds[stop]
            stop += 1
        for i in range(start, stop):
            earlier = present & ((1 << kinds[i]) - 1)
            ranks[order[i]] = count + (earlier & 1) + (earlier >> 1 & 1) + (earlier >> 2)
        for kind in range(4):
            if present >> kind & 1:
                values[count], kinds[count] = value + 0.0, kind  # -0.0 becomes 0.0
                count += 1
        start = stop
    return count


@kernel("i4[1], f8[1], i1[1], f8[1], b1[1]")
def _look_up(ranks: Ints, values: Floats, kinds: Ints, ends: Floats, closed: Bools) -> None:
    for i in range(len(ranks)):
        rank = np.uint32(ranks[i])
        ends[i] = values[rank]
        closed[i] = (kinds[rank] == _CLOSED_LEFT) | (kinds[rank] == _CLOSED_RIGHT)
