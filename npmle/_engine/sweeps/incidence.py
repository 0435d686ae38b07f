"""Products with the matrix of which box holds which point, mostly without storing it.

This matrix A is the transpose of the paper's clique matrix, for the solver's few points only.
A @ masses gives each box's probability, and A.T @ (weights / probabilities) the gradient at each
point. The classes here offer the same products, each in the way that suits a size or a number of
axes, and each says what its products cost.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from npmle._engine.cells.canonical import CellBoxes, counts_below
from npmle._engine.cells.sorting import sort_integers
from npmle._engine.sweeps import few_boxes, line, plane
from npmle._engine.sweeps.lists import Lists
from npmle._engine.sweeps.plane_gram import plane_gram
from npmle._runtime import prices
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import in_parts
from npmle._typing import Bools, Floats, Ints

_MOST_DENSE_ENTRIES = 40_000  # up to here a dense product is over before a sweep is set up
_MOST_LISTED = 64  # points in a box: about where listing it costs as much as sweeping it
_CHEAP_PRODUCT = 0.2 * prices.MILLISECOND  # below this, lists are not worth compiling
_WORTH_LISTING = 0.7  # listing must bring a product's cost down to this share, to repay itself
_WORTH_POOLING = 30_000  # boxes
_WORTH_THREADS = 30_000  # boxes in a sweep of the plane
_SORTED_TOGETHER = 2048  # boxes; from 1,000 to 4,000 did equally well
_SAFE_PROBABILITY = 1e-4  # above this, the rounding of prefix sums does not matter
_LARGEST_SWEPT = 1e8  # a curvature; its rounding is then small beside a diagonal of 1 or more

Operator = Callable[[Floats], Floats]


class IncidenceMatrix(ABC):
    """The n x s matrix A with A[i, j] = 1 where box i holds point j.

    Points are a (d, s) array of cells, ascending on the first axis.
    """

    # In nominal nanoseconds: making this object, one call of `gram_operator`'s result, and `gram`.
    setup_cost = 0.0
    product_cost: float
    gram_cost: float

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

    def only(self, kept: Bools) -> "IncidenceMatrix":
        """The same for some of the points."""
        return self if kept.all() else incidence(self.boxes, self.points.compress(kept, axis=1))

    def pooled(self, weights: Floats) -> "tuple[IncidenceMatrix, Floats] | None":
        """With one row for all boxes that hold the same points, if that leaves far fewer."""
        return None

    def gram_operator(self, values: Floats) -> Operator:
        """A function that multiplies by A.T @ diag(values) @ A, made ready for many calls."""
        return lambda step: self.point_sums(values * self.box_sums(step))

    def probabilities(self, masses: Floats) -> Floats:
        """A @ masses, accurate even for a tiny result, which prefix sums would round away."""
        if self.n_points < 1 / _SAFE_PROBABILITY:
            sums = self.box_sums(masses)
            if sums.min() > _SAFE_PROBABILITY:
                return sums
        is_long = self.boxes.n_axes == 2 and len(self.boxes) > _WORTH_THREADS
        return summed_exactly(self.box_sums, masses, is_long)


def summed_exactly(sums: Operator, values: Floats, in_threads: bool = False) -> Floats:
    """`sums(values)`, in two parts, so that a small total is not lost beside large ones."""
    return np.add(*in_parts(sums, split_for_exact_sums(values), in_threads))


def split_for_exact_sums(values: Floats) -> tuple[Floats, Floats]:
    """Two parts: one whose sums and differences never round, and a remainder near 1e-15."""
    shift = np.ldexp(6.0, np.frexp(np.abs(values).sum())[1])
    coarse = (values + shift) - shift
    return coarse, values - coarse


def incidence(boxes: CellBoxes, points: Ints) -> IncidenceMatrix:
    """The fastest form for the size and the number of axes."""
    if len(boxes) * points.shape[1] <= _MOST_DENSE_ENTRIES:
        return _Dense(boxes, points, dense_columns(boxes, points))
    if boxes.n_axes == 1:
        return _Line(boxes, points)
    if boxes.n_axes == 2:
        return _Plane(boxes, points)
    return _Listed(boxes, points, Lists.of(boxes.lo, boxes.hi, points))


class _Dense(IncidenceMatrix):
    """A small matrix is simply kept, since the cost of a product is then the cost of a call."""

    def __init__(self, boxes: CellBoxes, points: Ints, columns: Floats) -> None:
        super().__init__(boxes, points)
        self._columns = columns
        self.product_cost = prices.DENSE_ENTRY * columns.size
        self.gram_cost = prices.DENSE_GRAM * columns.size * self.n_points

    def box_sums(self, masses: Floats) -> Floats:
        return masses.dot(self._columns)

    probabilities = box_sums  # nothing cancels here

    def point_sums(self, values: Floats) -> Floats:
        return self._columns.dot(values)

    def gram(self, values: Floats) -> Floats:
        return (self._columns * values).dot(self._columns.T)

    def only(self, kept: Bools) -> IncidenceMatrix:
        return _Dense(self.boxes, self.points.compress(kept, 1), self._columns.compress(kept, 0))


def dense_columns(boxes: CellBoxes, points: Ints) -> Floats:
    """A.T, in full."""
    columns = np.empty((points.shape[1], len(boxes)))
    _fill_columns(boxes.lo, boxes.hi, np.ascontiguousarray(points), columns)
    return columns


@kernel("i4[2], i4[2], i4[2], f8[2]")
def _fill_columns(lo: Ints, hi: Ints, points: Ints, columns: Floats) -> None:
    for j in range(len(columns)):
        for i in range(columns.shape[1]):
            columns[j, i] = 1.0
        for k in range(len(points)):
            cell = points[k, j]
            for i in range(columns.shape[1]):
                columns[j, i] *= (lo[k, i] <= cell) & (cell <= hi[k, i])


class _Line(IncidenceMatrix):
    """A box holds a run of consecutive points, so every product is a prefix sum."""

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        super().__init__(boxes, points)
        self._runs = line.runs(boxes, counts_below(points[0], boxes.shape[0]))
        self.product_cost = prices.LINE_BOX * len(boxes)
        self.gram_cost = self.product_cost + prices.LINE_GRAM * self.n_points**2

    def box_sums(self, masses: Floats) -> Floats:
        return line.box_sums(self._runs, masses)

    def point_sums(self, values: Floats) -> Floats:
        return line.point_sums(self._runs, values, self.n_points)

    def gram(self, values: Floats) -> Floats:
        return line.gram(self._runs, values, self.n_points)

    def gram_operator(self, values: Floats) -> Operator:
        return partial(line.gram_product, self._runs, values)

    def pooled(self, weights: Floats) -> tuple[IncidenceMatrix, Floats] | None:
        if len(weights) < max(_WORTH_POOLING, self.n_points**2 / 2):
            return None
        runs, totals = line.pooled(self._runs, weights, self.n_points)
        boxes = CellBoxes(runs[:1], runs[1:] - 1, (self.n_points,))
        return incidence(boxes, np.arange(self.n_points, dtype=np.int32)[None]), totals


class _Plane(IncidenceMatrix):
    """One sweep along the first axis, with prefix sums across the second."""

    def __init__(self, boxes: CellBoxes, points: Ints) -> None:
        super().__init__(boxes, points)
        self._points = plane.Points.of(points, boxes.shape)
        self.product_cost = prices.swept_product(len(boxes), self.n_points)
        self.gram_cost = prices.swept_gram(len(boxes), self.n_points)

    def box_sums(self, masses: Floats) -> Floats:
        return plane.box_sums(self.boxes.events, self._points, masses)

    def point_sums(self, values: Floats) -> Floats:
        sweep = partial(plane.point_sums, points=self._points, values=values)
        if len(parts := self.boxes.event_parts) == 1:
            return sweep(parts[0])
        left, right = in_parts(sweep, parts, True)
        return np.where(2 * self._points.x < parts[0].time[-1], left, right)

    def gram(self, values: Floats) -> Floats:
        """The sweep's steps cancel, so boxes with huge values are listed instead."""
        huge = values > _LARGEST_SWEPT
        gram = plane_gram(self.boxes, self._points, values * ~huge)
        if huge.any():
            lo, hi = self.boxes.lo.compress(huge, axis=1), self.boxes.hi.compress(huge, axis=1)
            gram += Lists.of(lo, hi, self.points).gram(values[huge])
        return gram

    def gram_operator(self, values: Floats) -> Operator:
        """Boxes that hold few points are listed, and only the others are swept."""
        if self.product_cost < _CHEAP_PRODUCT:
            return super().gram_operator(values)
        counts = self.box_sums(np.ones(self.n_points))
        thin = counts <= _MOST_LISTED
        n_wide = len(thin) - int(np.count_nonzero(thin))
        swept = prices.swept_product(n_wide, self.n_points)
        with_tree = prices.few_boxes_product(n_wide, self.n_points)
        cost = prices.listed_product(len(thin) - n_wide, counts.dot(thin)) + min(swept, with_tree)
        if (all_listed := prices.listed_product(len(thin), counts.sum())) <= cost:
            thin[:], n_wide, cost = True, 0, all_listed
        if cost > _WORTH_LISTING * self.product_cost:
            return super().gram_operator(values)
        self.product_cost = cost
        rows = _by_length(thin.nonzero()[0], counts)
        lo, hi = self.boxes.lo.take(rows, axis=1), self.boxes.hi.take(rows, axis=1)
        listed = partial(Lists.of(lo, hi, self.points).gram_product, values.take(rows))
        if not n_wide:
            return listed
        events, wide_values = self.boxes.events.of_rows(~thin), values[~thin]
        if with_tree < swept:
            wide = few_boxes.gram_operator(events, self.boxes.shape[1], self.points, wide_values)
            return lambda step: listed(step) + wide(step)
        sweep = events, self._points
        return lambda step: (
            listed(step) + plane.point_sums(*sweep, wide_values * plane.box_sums(*sweep, step))
        )


def _by_length(rows: Ints, lengths: Floats) -> Ints:
    """Lists of equal length in a row let the processor foresee where each ends.

    That nearly halved a product on `narrow`. Only neighbours are sorted, as they share points.
    """
    keys = rows // _SORTED_TOGETHER * (int(lengths.max()) + 1) + lengths.take(rows).astype(np.int64)
    return rows.take(sort_integers(keys)[1])


class _Listed(IncidenceMatrix):
    """Above two axes the matrix is kept, for the working set's points only."""

    def __init__(self, boxes: CellBoxes, points: Ints, lists: Lists) -> None:
        super().__init__(boxes, points)
        self._lists = lists
        self.product_cost = prices.listed_product(len(boxes), len(lists.members))
        self.gram_cost = lists.n_pairs * prices.LISTED_PAIR + self.n_points**2
        self.setup_cost = prices.LISTING_BOX * len(boxes) + prices.LISTING_ENTRY * len(
            lists.members
        )

    def box_sums(self, masses: Floats) -> Floats:
        return self._lists.box_sums(masses)

    probabilities = box_sums  # nothing cancels here

    def point_sums(self, values: Floats) -> Floats:
        return self._lists.point_sums(values)

    def gram(self, values: Floats) -> Floats:
        return self._lists.gram(values)

    def gram_operator(self, values: Floats) -> Operator:
        return partial(self._lists.gram_product, values)

    def only(self, kept: Bools) -> IncidenceMatrix:
        if kept.all():
            return self
        return _Listed(self.boxes, self.points.compress(kept, axis=1), self._lists.only(kept))
