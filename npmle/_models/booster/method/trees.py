"""Grow one small tree on binned features, from the gradient of one output.

Trees are complete: the children of node k are 2k + 1 and 2k + 2. A split lists the bins that go
right, which serves numbers, blanks and categories alike. A node that is not split sends all left.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from npmle._models.booster.method.bins import Binned
from npmle._runtime.compilation import kernel
from npmle._runtime.pickles import record
from npmle._typing import Bools, Floats, Ints

# Sorting k categories of pure noise by their means gains about this much for each.
_GAIN_BY_CHANCE = 0.64
_GRADIENT, _CURVATURE, _WEIGHT = range(3)  # the columns of the rows' statistics
_BLOCK = 1024  # rows that pass through all the trees together, within the processor's cache


@record("boosted trees")
@dataclass(frozen=True, eq=False)
class Trees:
    """Tree t adds `values[t, leaf]` to output `outputs[t]`.

    Node k looks at feature `features[t, k]`, and `sides[t, k]` has a bit for each of its bins.
    """

    outputs: Ints
    features: Ints
    sides: NDArray[np.uint8]
    values: Floats

    def add_to(self, outputs: Floats, bins: Binned) -> None:
        if len(self.outputs):
            _add_trees(self.outputs, self._splits, self.sides, self.values, bins, outputs)

    @cached_property
    def _splits(self) -> Ints:
        """The nodes that send any bin right, in order, as rows that `_add_trees` unpacks."""
        tree, node = np.nonzero(self.sides.any(axis=2))
        right = np.unpackbits(self.sides[tree, node], axis=1, bitorder="little")
        blank, right[:, 0] = right[:, 0].copy(), 0
        first, count = right.argmax(axis=1), right.sum(axis=1, dtype=np.int64)
        is_run = (first + count == right.shape[1] - right[:, ::-1].argmax(axis=1)) | (count == 0)
        level = np.frexp(node + 1)[1].astype(np.int64) - 1
        span = self.values.shape[1] >> level  # of the leaves under the node
        columns = tree, node, self.features[tree, node], (node + 1 - 2**level) * span, span // 2
        return np.column_stack([*columns, is_run, first, count, blank]).astype(np.int32)


@dataclass(frozen=True)
class Growth:
    """The limits on a tree. `ridge` is added to the curvature of each leaf."""

    depth: int
    least_weight: float
    ridge: float


def grow(
    bins: Binned,
    rows: Ints,
    statistics: Floats,
    candidates: Ints,
    ordered: Bools,
    width: int,
    growth: Growth,
) -> tuple[Ints, NDArray[np.uint8], Floats, float]:
    """A tree's features, sides and Newton values, and its gain as a chi-square.

    `statistics` has the gradient, curvature and weight of each of `rows`. Only the features in
    `candidates` are tried, and none has more than `width` bins.
    """
    n_inner = 2**growth.depth - 1
    features, sides = np.zeros(n_inner, dtype=np.int32), np.zeros((n_inner, width), dtype=bool)
    nodes, gain = np.zeros(len(rows), dtype=np.int32), 0.0
    for level in range(growth.depth):
        here = slice(2**level - 1, 2 ** (level + 1) - 1)
        best = np.zeros(2**level)
        _split_level(
            bins, rows, nodes, statistics, candidates, ordered,
            growth.least_weight, growth.ridge, best, features[here], sides[here],
        )  # fmt: skip
        _descend(bins, rows, nodes, features[here], sides[here])
        gain += float(best.sum())
    gradients, curvatures = (np.bincount(nodes, statistics[:, k], n_inner + 1) for k in (0, 1))
    packed = np.packbits(sides, axis=1, bitorder="little")
    return features, packed, gradients / (curvatures + growth.ridge), gain


@kernel("u1[2], i8[1], i4[1], f8[2], i8[1], b1[1], float, float, f8[1], i4[1], b1[2]")
def _split_level(
    bins: Binned,
    rows: Ints,
    nodes: Ints,
    statistics: Floats,
    candidates: Ints,
    ordered: Bools,
    least_weight: float,
    ridge: float,
    best: Floats,
    features: Ints,
    sides: Bools,
) -> None:
    """Write the gain, feature and side of each node's best split."""
    width = sides.shape[1]
    sums = np.empty((len(best), width, 3))
    blanks_first, blanks_last = np.arange(width), (np.arange(width) + 1) % width
    for feature in candidates:
        sums[:] = 0
        for i in range(len(rows)):
            node, bin_ = nodes[i], bins[feature, rows[i]]
            for k in range(3):
                sums[node, bin_, k] += statistics[i, k]
        for node in range(len(best)):
            own, handicap = sums[node], 0.0
            for attempt in range(2 if ordered[feature] and own[0, _WEIGHT] > 0 else 1):
                order = blanks_last if attempt else blanks_first
                if not ordered[feature]:
                    order = np.argsort(own[:, _GRADIENT] / (own[:, _CURVATURE] + ridge))
                    handicap = _GAIN_BY_CHANCE * max((own[:, _WEIGHT] > 0).sum() - 2, 0)
                gain, cut, right_is_heavier = _best_cut(own, order, least_weight, ridge)
                if gain - handicap > best[node]:
                    best[node], features[node] = gain - handicap, feature
                    for place in range(width):
                        # A blank or a category that this node has not met goes with the majority.
                        bin_ = order[place]
                        unmet = own[bin_, _WEIGHT] == 0 and (bin_ == 0 or not ordered[feature])
                        sides[node, bin_] = right_is_heavier if unmet else place > cut


@kernel
def _best_cut(
    sums: Floats, order: Ints, least_weight: float, ridge: float
) -> tuple[float, int, bool]:
    """For bins in this order: the best gain, the last place left of its cut, and the balance."""
    gradient = curvature = weight = 0.0
    for bin_ in order:
        gradient += sums[bin_, _GRADIENT]
        curvature += sums[bin_, _CURVATURE]
        weight += sums[bin_, _WEIGHT]
    unsplit = gradient**2 / (curvature + ridge)
    best, first, last, right_is_heavier = 0.0, 0, -2, False
    left_gradient = left_curvature = left_weight = 0.0
    for place in range(len(order)):
        bin_ = order[place]
        if sums[bin_, _WEIGHT] == 0:
            last += last == place - 1  # the cut goes in the middle of a run of empty bins
            continue
        left_gradient += sums[bin_, _GRADIENT]
        left_curvature += sums[bin_, _CURVATURE]
        left_weight += sums[bin_, _WEIGHT]
        if min(left_weight, weight - left_weight) >= least_weight:
            gain = left_gradient**2 / (left_curvature + ridge) - unsplit
            gain += (gradient - left_gradient) ** 2 / (curvature - left_curvature + ridge)
            if gain > best:
                best, first, last, right_is_heavier = gain, place, place, 2 * left_weight < weight
    return best, (first + last) // 2, right_is_heavier


@kernel("u1[2], i8[1], i4[1], i4[1], b1[2]")
def _descend(bins: Binned, rows: Ints, nodes: Ints, features: Ints, sides: Bools) -> None:
    """Move each row from its node to a child. Nodes are numbered within their level."""
    for i in range(len(rows)):
        nodes[i] = 2 * nodes[i] + sides[nodes[i], bins[features[nodes[i]], rows[i]]]


@kernel("i8[1], i4[2], u1[3], f8[2], u1[2], f8[2]")
def _add_trees(
    targets: Ints,
    splits: Ints,
    sides: NDArray[np.uint8],
    values: Floats,
    bins: Binned,
    outputs: Floats,
) -> None:
    """Each split tests a whole block of rows, which the processor does many at a time.

    A row is always at the first leaf under its node, so going right is a step up the leaves. A
    number's bins that go right are a run, and need no looking up.
    """
    leaves = np.empty(min(_BLOCK, bins.shape[1]), np.uint16)
    for start in range(0, bins.shape[1], _BLOCK):
        rows, k = range(np.uint64(min(_BLOCK, bins.shape[1] - start))), 0
        at = np.uint64(start)
        for tree in range(len(targets)):
            leaves[:] = 0
            while k < len(splits) and splits[k, 0] == tree:
                node, feature, is_run, blank = (
                    splits[k, 1],
                    splits[k, 2],
                    splits[k, 5],
                    splits[k, 8],
                )
                leaf, step = np.uint16(splits[k, 3]), np.uint16(splits[k, 4])
                first, count, k = np.uint8(splits[k, 6]), np.uint8(splits[k, 7]), k + 1
                if is_run:
                    for i in rows:
                        bin_ = bins[feature, at + i]
                        right = (np.uint8(bin_ - first) < count) | ((bin_ == 0) & (blank != 0))
                        leaves[i] += step * ((leaves[i] == leaf) & right)
                else:
                    for i in rows:
                        bin_ = bins[feature, at + i]
                        right = (sides[tree, node, bin_ >> 3] >> (bin_ & 7)) & 1 != 0
                        leaves[i] += step * ((leaves[i] == leaf) & right)
            for i in rows:
                outputs[targets[tree], at + i] += values[tree, leaves[i]]
