"""Products with the matrix of which box holds which point, mostly without storing it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from npmle._geometry import plane
from npmle._geometry.cells import CellBoxes, counts_below
from npmle._limits import require_memory
from npmle._runtime import kernel
from npmle._typing import Floats, Ints

BYTES_PER_ENTRY = 12  # of a sparse array: an index and a float
_BLOCK_ENTRIES = 1 << 22
_SAFE_PROBABILITY = 1e-4  # above this, the rounding of prefix sums does not matter


class Incidence(ABC):
    """The n x s matrix A with A[i, j] = 1 where box i holds point j.

    Points are a (d, s) array of cells, ascending on the first axis.
    """

    product_cost: float  # of `gram_product`, in rough nanoseconds

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        self.boxes, self.points = boxes, points
        self.n_points = points.shape[1]

    @abstractmethod
    def box_sums(self, masses: Floats) -> Floats:
        """A @ masses, with an error relative to the total of all masses."""

    @abstractmethod
    def point_sums(self, values: Floats) -> Floats:
        """A.T @ values."""

    @abstractmethod
    def gram(self, values: Floats) -> Floats:
        """A.T @ diag(values) @ A as a dense array, of which only the lower triangle is set."""

    def gram_product(self, values: Floats, step: Floats) -> Floats:
        """A.T @ diag(values) @ A @ step."""
        return self.point_sums(values * self.box_sums(step))

    def probabilities(self, masses: Floats) -> Floats:
        """A @ masses, accurate even for a tiny result, which prefix sums would round away."""
        if self.n_points < 1 / _SAFE_PROBABILITY:
            sums = self.box_sums(masses)
            if sums.min() > _SAFE_PROBABILITY:
                return sums
        coarse, rest = split_for_exact_sums(masses)
        return self.box_sums(coarse) + self.box_sums(rest)


def split_for_exact_sums(values: Floats) -> tuple[Floats, Floats]:
    """Two parts: one whose sums and differences never round, and a remainder near 1e-15."""
    shift = np.ldexp(6.0, np.frexp(np.abs(values).sum())[1])
    coarse = (values + shift) - shift
    return coarse, values - coarse


def incidence(boxes: CellBoxes, points: Ints) -> Incidence:
    """The fastest form for the number of axes."""
    if boxes.n_axes == 1:
        return _Line(boxes, points)
    return _Plane(boxes, points) if boxes.n_axes == 2 else _Stored(boxes, points)


class _Line(Incidence):
    """A box holds a run of consecutive points, so every product is a prefix sum."""

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        super().__init__(boxes, points)
        self._runs = boxes.lo[0], boxes.hi[0], counts_below(points[0], boxes.shape[0])
        self.product_cost = 6 * len(boxes)

    def box_sums(self, masses: Floats) -> Floats:
        prefix, sums = np.zeros(self.n_points + 1), np.empty(len(self.boxes))
        masses.cumsum(out=prefix[1:])
        _run_sums(*self._runs, prefix, sums)
        return sums

    def point_sums(self, values: Floats) -> Floats:
        steps = np.zeros(self.n_points + 1)
        _run_steps(*self._runs, values, steps)
        return steps[:-1].cumsum()

    def gram(self, values: Floats) -> Floats:
        by_ends = np.zeros((self.n_points + 1, self.n_points + 1))
        _run_table(*self._runs, values, by_ends)
        # Entry (k, j) totals the runs that start by j and stop after k.
        by_ends.cumsum(axis=1, out=by_ends)
        by_ends[::-1].cumsum(axis=0, out=by_ends[::-1])
        return np.ascontiguousarray(by_ends[1:, :-1])


@kernel
def _at(below: Ints, cell: int) -> np.uint32:
    """Unsigned indices spare numba's check for negative ones."""
    return np.uint32(below[np.uint32(cell)])


@kernel
def _run_sums(lo: Ints, hi: Ints, below: Ints, prefix: Floats, sums: Floats) -> None:
    for i in range(len(sums)):
        sums[i] = prefix[_at(below, hi[i] + 1)] - prefix[_at(below, lo[i])]


@kernel
def _run_steps(lo: Ints, hi: Ints, below: Ints, values: Floats, steps: Floats) -> None:
    for i in range(len(values)):
        steps[_at(below, lo[i])] += values[i]
        steps[_at(below, hi[i] + 1)] -= values[i]


@kernel
def _run_table(lo: Ints, hi: Ints, below: Ints, values: Floats, by_ends: Floats) -> None:
    for i in range(len(values)):
        by_ends[_at(below, hi[i] + 1), _at(below, lo[i])] += values[i]


class _Plane(Incidence):
    """One sweep along the first axis, with prefix sums across the second."""

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        super().__init__(boxes, points)
        self._below = counts_below(points[1], boxes.shape[1])
        self._x, self._y = np.ascontiguousarray(points[0]), self._below.take(points[1])
        self.product_cost = 30 * len(boxes)

    def box_sums(self, masses: Floats) -> Floats:
        return plane.box_sums(self.boxes.events, self._below, self._x, self._y, masses)

    def point_sums(self, values: Floats) -> Floats:
        return plane.point_sums(self.boxes.events, self._below, self._x, self._y, values)

    def gram(self, values: Floats) -> Floats:
        return plane.gram(self.boxes, self._below, self._x, self._y, values)


class _Stored(Incidence):
    """Above two axes the matrix is kept, for the working set's points only."""

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        super().__init__(boxes, points)
        self._matrix = membership(boxes.lo, boxes.hi, points)
        self._transposed = self._matrix.T
        self.product_cost = 2 * self._matrix.nnz

    def box_sums(self, masses: Floats) -> Floats:
        return np.asarray(self._matrix @ masses)

    probabilities = box_sums  # nothing cancels here

    def point_sums(self, values: Floats) -> Floats:
        return np.asarray(self._transposed @ values)

    def gram(self, values: Floats) -> Floats:
        gram = np.zeros((self.n_points, self.n_points))
        rows = self._matrix
        _add_outer_products(rows.indptr.astype(np.int64), rows.indices, values, gram)
        return gram


@kernel
def _add_outer_products(starts: Ints, members: Ints, values: Floats, gram: Floats) -> None:
    for i in range(len(values)):
        held = members[starts[i] : starts[i + 1]]
        for a in range(len(held)):
            target = gram[held[a]]
            for b in range(a + 1):
                target[np.uint32(held[b])] += values[i]


def membership(lo: Ints, hi: Ints, points: Ints) -> sparse.csr_array:
    """Which box holds which point, as a sparse array of ones. Points ascend on the first axis."""
    blocks, n_entries = [], 0
    for block in membership_blocks(lo, hi, points):
        blocks.append(block)
        n_entries += len(block[1])
        require_memory(BYTES_PER_ENTRY * n_entries, "Listing which row holds which region")
    members = np.concatenate([members for _, members in blocks])
    starts = np.concatenate([[0], *(counts for counts, _ in blocks)]).cumsum()
    if len(members) < 2**31:
        starts = starts.astype(np.int32)
    data = np.ones(len(members))
    return sparse.csr_array((data, members, starts), shape=(lo.shape[1], points.shape[1]))


def membership_blocks(lo: Ints, hi: Ints, points: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For successive blocks of boxes: how many points each holds, and which."""
    first, stop = points[0].searchsorted(lo[0]), points[0].searchsorted(hi[0], side="right")
    work = np.concatenate([[0], (stop - first).cumsum()])
    points, inside = np.ascontiguousarray(points), np.empty(points.shape[1], np.int32)
    start = 0
    while start < len(first):
        end = max(start + 1, int(work.searchsorted(work[start] + _BLOCK_ENTRIES, "right")) - 1)
        counts = np.empty(end - start, np.int64)
        members = np.empty(work[end] - work[start] + 1, np.int32)
        _list_members(lo, hi, points, first, stop, start, inside, counts, members)
        yield counts, members[: counts.sum()].copy()
        start = end


@kernel
def _list_members(
    lo: Ints,
    hi: Ints,
    points: Ints,
    first: Ints,
    stop: Ints,
    start: int,
    inside: Ints,
    counts: Ints,
    members: Ints,
) -> None:
    found = 0
    for i in range(start, start + len(counts)):
        width = stop[i] - first[i]
        for j in range(width):
            inside[j] = 1
        for k in range(1, len(points)):
            strip, low, high = points[k, first[i] : stop[i]], lo[k, i], hi[k, i]
            for j in range(width):
                inside[j] &= (low <= strip[j]) & (strip[j] <= high)
        before = found
        for j in range(width):
            members[found] = first[i] + j
            found += inside[j]
        counts[i - start] = found - before
