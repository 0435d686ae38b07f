"""Products with the matrix of which box holds which point, mostly without storing it."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from npmle._cells.canonical import CellBoxes, counts_below
from npmle._cells.membership import membership
from npmle._runtime.compilation import kernel
from npmle._sweeps import line, plane
from npmle._typing import Bools, Floats, Ints

_MOST_DENSE_ENTRIES = 40_000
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

    def only(self, kept: Bools) -> "Incidence":
        """The same for some of the points."""
        return self if kept.all() else incidence(self.boxes, self.points.compress(kept, axis=1))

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
    """The fastest form for the size and the number of axes."""
    if len(boxes) * points.shape[1] <= _MOST_DENSE_ENTRIES:
        columns = np.ones((points.shape[1], len(boxes)))
        _clear_outside(boxes.lo, boxes.hi, np.ascontiguousarray(points), columns)
        return _Dense(boxes, points, columns)
    if boxes.n_axes == 1:
        return _Line(boxes, points)
    if boxes.n_axes == 2:
        return _Plane(boxes, points)
    return _Stored(boxes, points, membership(boxes.lo, boxes.hi, points))


class _Dense(Incidence):
    """A small matrix is simply kept, since the cost of a product is then the cost of a call."""

    def __init__(self, boxes: CellBoxes, points: Ints, columns: Floats) -> None:
        super().__init__(boxes, points)
        self._columns = columns
        self.product_cost = 0.3 * columns.size

    def box_sums(self, masses: Floats) -> Floats:
        sums: Floats = masses.dot(self._columns)
        return sums

    probabilities = box_sums  # nothing cancels here

    def point_sums(self, values: Floats) -> Floats:
        sums: Floats = self._columns.dot(values)
        return sums

    def gram(self, values: Floats) -> Floats:
        gram: Floats = (self._columns * values).dot(self._columns.T)
        return gram

    def only(self, kept: Bools) -> Incidence:
        return _Dense(self.boxes, self.points.compress(kept, 1), self._columns.compress(kept, 0))


@kernel
def _clear_outside(lo: Ints, hi: Ints, points: Ints, columns: Floats) -> None:
    for j in range(len(columns)):
        for k in range(len(points)):
            cell = points[k, j]
            for i in range(columns.shape[1]):
                columns[j, i] *= (lo[k, i] <= cell) & (cell <= hi[k, i])


class _Line(Incidence):
    """A box holds a run of consecutive points, so every product is a prefix sum."""

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        super().__init__(boxes, points)
        self._runs = line.runs(boxes, counts_below(points[0], boxes.shape[0]))
        self.product_cost = 3 * len(boxes)

    def box_sums(self, masses: Floats) -> Floats:
        return line.box_sums(self._runs, masses)

    def point_sums(self, values: Floats) -> Floats:
        return line.point_sums(self._runs, values, self.n_points)

    def gram(self, values: Floats) -> Floats:
        return line.gram(self._runs, values, self.n_points)

    def gram_product(self, values: Floats, step: Floats) -> Floats:
        return line.gram_product(self._runs, values, step)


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

    def __init__(self, boxes: CellBoxes, points: Ints, matrix: sparse.csr_array) -> None:
        super().__init__(boxes, points)
        self._matrix = matrix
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

    def only(self, kept: Bools) -> Incidence:
        columns = self._matrix[:, np.flatnonzero(kept)]
        return _Stored(self.boxes, self.points.compress(kept, axis=1), columns)


@kernel
def _add_outer_products(starts: Ints, members: Ints, values: Floats, gram: Floats) -> None:
    for i in range(len(values)):
        held = members[starts[i] : starts[i + 1]]
        for a in range(len(held)):
            target = gram[held[a]]
            for b in range(a + 1):
                target[np.uint32(held[b])] += values[i]
