"""Sums over boxes and points, from a list of the points that each box holds.

This is the sparse form of the matrix. It needs no array of ones, and a product with both the
matrix and its transpose takes one pass, where SciPy's arrays take two.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from npmle._engine.cells.membership import joined, unordered_blocks
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import in_parts
from npmle._typing import Bools, Floats, Ints

_WORTH_THREADS = 600_000  # entries; a shorter pass is over about as soon as a thread has started


@dataclass(frozen=True)
class Lists:
    """Box i holds the points `members[starts[i] : starts[i + 1]]`."""

    starts: Ints
    members: Ints
    n_points: int

    @classmethod
    def of(cls, lo: Ints, hi: Ints, points: Ints) -> "Lists":
        starts, members = joined(unordered_blocks(lo, hi, points))
        # Unsigned, since numba checks the sign of every signed index.
        return cls(starts.view(np.uint64), members.view(np.uint32), points.shape[1])

    @property
    def n_pairs(self) -> float:
        """How often two points share a box."""
        return float(np.square(np.diff(self.starts), dtype=np.float64).sum()) / 2

    def only(self, kept: Bools) -> "Lists":
        """The same for some of the points."""
        starts, members = np.zeros_like(self.starts), np.empty(len(self.members) + 1, np.uint32)
        places = (kept.cumsum() - 1).astype(np.uint32)
        _keep(self.starts, self.members, kept, places, starts, members)
        return Lists(starts, members[: starts[-1]], int(kept.sum()))

    def box_sums(self, masses: Floats) -> Floats:
        """The total of `masses` in each box."""
        sums = np.empty(len(self.starts) - 1)
        _box_sums(self.starts, self.members, masses, sums)
        return sums

    def point_sums(self, values: Floats) -> Floats:
        """The total of `values` over the boxes that hold each point."""
        sums = np.zeros(self.n_points)
        _point_sums(self.starts, self.members, values, sums)
        return sums

    def gram(self, values: Floats) -> Floats:
        """The total of `values` over the boxes that hold both of two points; lower triangle."""
        gram = np.zeros((self.n_points, self.n_points))
        _add_outer_products(self.starts, self.members, values, gram)
        return gram

    def gram_product(self, values: Floats, step: Floats) -> Floats:
        """`point_sums` of `values` times `box_sums`, in one pass over the boxes."""

        def part(rows: slice) -> Floats:
            product = np.zeros(self.n_points)
            _gram_product(self.starts[rows.start :], self.members, values[rows], step, product)
            return product

        if len(self.members) < _WORTH_THREADS:
            return part(slice(0, None))
        return reduce(np.add, in_parts(part, self._halves, True))

    @cached_property
    def _halves(self) -> list[slice]:
        middle = int(self.starts.searchsorted(self.starts[-1] // np.uint64(2)))
        return [slice(0, middle), slice(middle, None)]


@kernel("u8[1], u4[1], b1[1], u4[1], u8[1], u4[1]")
def _keep(
    starts: Ints, members: Ints, kept: Bools, places: Ints, new_starts: Ints, new_members: Ints
) -> None:
    count = np.uint64(0)
    for i in range(len(starts) - 1):
        for at in range(starts[i], starts[i + 1]):
            new_members[count] = places[members[at]]
            count += np.uint64(kept[members[at]])
        new_starts[i + 1] = count


@kernel
def _total(members: Ints, start: np.uint64, stop: np.uint64, masses: Floats) -> float:
    """Two running sums, so that one addition need not wait for the last."""
    one, even, odd = np.uint64(1), 0.0, 0.0
    while start + one < stop:
        even += masses[members[start]]
        odd += masses[members[start + one]]
        start += one + one
    return even + odd + (masses[members[start]] if start < stop else 0.0)


@kernel("u8[1], u4[1], f8[1], f8[1]")
def _box_sums(starts: Ints, members: Ints, masses: Floats, sums: Floats) -> None:
    for i in range(len(sums)):
        sums[i] = _total(members, starts[i], starts[i + 1], masses)


@kernel("u8[1], u4[1], f8[1], f8[1]")
def _point_sums(starts: Ints, members: Ints, values: Floats, sums: Floats) -> None:
    for i, value in enumerate(values):
        for at in range(starts[i], starts[i + 1]):
            sums[members[at]] += value


@kernel("u8[1], u4[1], f8[1], f8[1], f8[1]")
def _gram_product(
    starts: Ints, members: Ints, values: Floats, step: Floats, product: Floats
) -> None:
    for i in range(len(values)):
        value = values[i] * _total(members, starts[i], starts[i + 1], step)
        for at in range(starts[i], starts[i + 1]):
            product[members[at]] += value


@kernel("u8[1], u4[1], f8[1], f8[2]")
def _add_outer_products(starts: Ints, members: Ints, values: Floats, gram: Floats) -> None:
    for i, value in enumerate(values):
        for a in range(starts[i], starts[i + 1]):
            j = members[a]
            for b in range(a, starts[i + 1]):
                gram[max(j, members[b]), min(j, members[b])] += value
