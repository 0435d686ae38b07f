"""Shrink each axis to its own maximal intersections, and merge rows that become equal.

Mass can only lie where, on every axis, a left end is directly followed by a right end. Those
stretches of an axis are its *cells*, and a box becomes a range of cells on each axis. The same
boxes meet as before, so the likelihood is unchanged, and all later code sees small integers.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from npmle._engine.cells.growth import LAST_RANK, grow
from npmle._engine.cells.ranks import RankedBoxes
from npmle._engine.cells.sorting import distinct_rows, gather, sort_floats, sort_integers
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats, Ints

_WORTH_HALVING = 30_000  # boxes in a sweep of the plane


class Events(NamedTuple):
    """A sweep along the first axis: each row enters at time 2 * lo and leaves at 2 * hi + 1.

    `bottom` and `top` are the row's cells on the second, `top` being one past the last.
    """

    time: Ints
    row: Ints
    bottom: Ints
    top: Ints

    @classmethod
    def of(cls, lo: Ints, hi: Ints) -> "Events":
        time, order = sort_integers(np.concatenate([2 * lo[0], 2 * hi[0] + 1]))
        row = order % lo.shape[1]
        return cls(time.astype(np.int32), row, lo[1].take(row), hi[1].take(row) + 1)

    def where(self, wanted: Bools) -> "Events":
        """Some of the events."""
        return Events(*(column.compress(wanted) for column in self))

    def of_rows(self, wanted: Bools) -> "Events":
        """The same sweep over some of the rows, which are numbered afresh."""
        some = self.where(wanted.take(self.row))
        return some._replace(row=(wanted.cumsum(dtype=np.int32) - 1).take(some.row))


@dataclass(frozen=True)
class CellBoxes:
    """Distinct boxes as (d, n) inclusive ranges of cells, in lexicographic order."""

    lo: Ints
    hi: Ints
    shape: tuple[int, ...]

    def __len__(self) -> int:
        return int(self.lo.shape[1])

    @property
    def n_axes(self) -> int:
        return len(self.shape)

    @cached_property
    def events(self) -> Events:
        return Events.of(self.lo, self.hi)

    @cached_property
    def event_parts(self) -> list[Events]:
        """The sweep, or a long one in two parts that can run side by side.

        The first ends just after a box has left. The second begins by entering the boxes that
        are open there, so it is given a little less than half of the rest.
        """
        events = self.events
        if len(self) < _WORTH_HALVING:
            return [events]
        leaving = np.flatnonzero(events.time & 1)
        cut = int(events.time[leaving[int(0.52 * len(leaving))]])
        is_open = (2 * self.hi[0] + 1 > cut).take(events.row)
        return [events.where(events.time <= cut), events.where(is_open)]

    @cached_property
    def events_across(self) -> Events:
        """The sweep of a plane along its second axis."""
        return Events.of(self.lo[::-1], self.hi[::-1])

    @cached_property
    def from_the_right(self) -> tuple[Ints, Ints]:
        """A plane's boxes by descending right side: their order, and their (n, 4) sides.

        The sides are left, right, bottom and one past the top.
        """
        events = self.events
        rows = events.row.take(np.flatnonzero(events.time & 1)[::-1])
        sides = np.column_stack([self.lo[0], self.hi[0], self.lo[1], self.hi[1] + 1])
        return rows, sides.take(rows, axis=0)

    @cached_property
    def segments(self) -> Bools:
        """For each axis of a plane, which boxes are one cell wide on it and long on the other."""
        long = np.square(self.hi - self.lo, dtype=np.float64) > np.array(self.shape)[:, None]
        return (self.lo == self.hi) & long[::-1]

    @cached_property
    def faces(self) -> Ints:
        """The (d, 2n) events of a sweep along each axis, each as time * 2**32 + box."""
        times = np.concatenate([2 * self.lo, 2 * self.hi + 1], axis=1).astype(np.int64)
        return np.sort(times << 32 | np.tile(np.arange(len(self)), 2), axis=1)

    @cached_property
    def runs(self) -> Ints:
        """Each box's first cell on the first axis, and one past its last."""
        return np.column_stack([self.lo[0], self.hi[0] + 1]).view(np.uint32)


@dataclass(frozen=True)
class Canonical:
    """The data as the solver sees them, with the way back to the input."""

    cells: CellBoxes
    ranked: RankedBoxes
    merged_row: Ints  # for each row of `ranked`, its box in `cells`

    def merge_weights(self, weights: Floats) -> Floats:
        """Total weight of each box, rounded the same for any order of the rows."""
        rows = self.merged_row
        if weights.min() != weights.max():
            order = sort_floats(weights)[1]
            rows, weights = rows[order], weights[order]
        return np.asarray(np.bincount(rows, weights, len(self.cells)), dtype=np.float64)

    def merged_ranks(self) -> RankedBoxes:
        """Each box of `cells` as the intersection of the rows that were merged into it."""
        lo = np.zeros(self.cells.lo.shape, np.int32)
        hi = lo + LAST_RANK
        for k in range(len(lo)):
            np.maximum.at(lo[k], self.merged_row, self.ranked.lo[k])
            np.minimum.at(hi[k], self.merged_row, self.ranked.hi[k])
        return RankedBoxes(lo, hi, self.ranked.axes)

    def cells_in(self, lower_ranks: Ints) -> Ints:
        """The first cell of each box that is given by its (d, k) lower ranks."""
        pairs = zip(self.ranked.axes, lower_ranks, strict=True)
        return np.array([axis.cell_starts.searchsorted(lo) for axis, lo in pairs], np.int32)

    def regions_around(
        self, points: Ints, masses: Floats, known_maximal: bool = False
    ) -> tuple[RankedBoxes, Floats, bool]:
        """Sorted, distinct maximal intersections at the cells, with their pooled masses.

        The flag says that every cell already lay in its own. A caller that knows so saves a pass.
        """
        grown, all_were_maximal = self._grow(points, known_maximal)
        first, region_of = distinct_rows(grown.columns())
        pooled = np.asarray(np.bincount(region_of, masses), dtype=np.float64)
        return grown.take(first), pooled, all_were_maximal

    def _grow(self, points: Ints, known_maximal: bool) -> tuple[RankedBoxes, bool]:
        ranked = self.ranked
        pairs = zip(ranked.axes, points, strict=True)
        ranks = np.array([axis.cell_starts.take(cells) for axis, cells in pairs])
        if len(ranks) == 1:
            return RankedBoxes(ranks, ranks + 1, ranked.axes), True
        merged = self.merged_ranks()
        low, high, all_were_maximal = grow(merged.lo, merged.hi, ranks, known_maximal)
        return RankedBoxes(low, high, ranked.axes), all_were_maximal


def canonicalise(ranked: RankedBoxes) -> Canonical:
    """Which boxes meet is unchanged, and an axis has far fewer cells than endpoints."""
    lo, hi = np.empty_like(ranked.lo), np.empty_like(ranked.hi)
    shape = []
    for k, axis in enumerate(ranked.axes):
        starts = axis.cell_starts
        before = counts_below(starts, len(axis))
        lo[k], hi[k] = gather(before, ranked.lo[k]), gather(before, ranked.hi[k]) - 1
        shape.append(len(starts))
    columns = [ends[k] for k in range(len(shape)) for ends in (lo, hi)]
    first, merged_row = distinct_rows(columns, [size for size in shape for _ in range(2)])
    cells = CellBoxes(lo.take(first, axis=1), hi.take(first, axis=1), tuple(shape))
    return Canonical(cells, ranked, merged_row)


def peak_positions(lo: Ints, hi: Ints) -> Ints:
    """The first cell of each maximal intersection of the intervals [lo, hi]."""
    starts, ends = np.flatnonzero(np.bincount(lo)), np.flatnonzero(np.bincount(hi))
    next_end = ends[ends.searchsorted(starts)]
    return starts[np.append(next_end[:-1] < starts[1:], True)].astype(np.int32)


def counts_below(values: Ints, size: int) -> Ints:
    """For each of 0, ..., size, how many of `values` are smaller."""
    table = np.zeros(size + 1, np.int32)
    _count_below(np.ascontiguousarray(values, np.int32), table)
    return table


@kernel("i4[1], i4[1]")
def _count_below(values: Ints, table: Ints) -> None:
    for value in values:
        table[value + 1] += 1
    for i in range(1, len(table)):
        table[i] += table[i - 1]
