"""Smooth effects of single features, which trees would need many steps to imitate.

Each feature offers a few terms, each a table over its bins: a line in its value, a line in its
normal score if it is skewed, two curves, and a flag for a blank. A categorical feature offers a
flag for each category. A step moves all the terms at once, the stronger ones much further. That
shares an effect among collinear features, and leaves noise nearly alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from npmle._models.booster.method.bins import Binned, FeatureBins
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

_CURVE_PRIORITY = 0.5  # a curve's chi-square counts this much beside a line's
_FOCUS = 1.0  # a term moves by its Newton step, times its chi-square to this power
_SKEWED = 0.5  # above this skewness, a feature offers its normal scores too
_NOTHING_LEFT = 1e-9
_FENCE = 0.05  # a value is clipped half the span of this quantile and its mirror beyond them


@dataclass(frozen=True, eq=False)
class SmoothTerms:
    """Each row of `tables` is a term's centred value in every bin, feature after feature."""

    tables: sparse.csr_array
    squares: sparse.csr_array
    priorities: Floats
    width: int

    @classmethod
    def of(cls, features: tuple[FeatureBins, ...], bins: Binned, weights: Floats) -> "SmoothTerms":
        width = max(feature.size for feature in features)
        blocks, priorities = [], []
        for feature, own in zip(features, bins, strict=True):
            shares = np.bincount(own, weights, feature.size) / weights.sum()
            offered = _offered(feature, shares)
            blocks.append(np.zeros((len(offered), width)))
            for row, (table, priority) in zip(blocks[-1], offered, strict=True):
                row[: feature.size] = table
                priorities.append(priority)
        tables = sparse.csr_array(sparse.block_diag([sparse.csr_array(b) for b in blocks]))
        return cls(tables, tables.power(2), np.array(priorities), width)

    def sums(self, bins: Binned, rows: Ints, values: Floats) -> Floats:
        """The total of the rows' values in every bin, feature after feature."""
        return _bin_sums(bins, rows, values, self.width).ravel()

    def direction(
        self, gradients: Floats, curvatures: Floats, ridge: float
    ) -> tuple[Floats, float]:
        """A (features, bins) table to move along, and the chi-square of its strongest term.

        The arguments are `sums` of the rows' gradients and curvatures.
        """
        slopes = self.tables @ gradients
        steps = slopes / (self.squares @ curvatures + ridge)
        strengths = self.priorities * slopes * steps
        strongest = float(strengths.max(initial=0))
        if strongest > 0:
            steps *= self.priorities * (strengths / strongest) ** _FOCUS
        return (steps @ self.tables).reshape(-1, self.width), strongest


def _offered(feature: FeatureBins, shares: Floats) -> list[tuple[Floats, float]]:
    """A feature's terms and their priorities, given the share of the weight in each bin."""
    flagged = np.flatnonzero(shares > 0) if not feature.ordered else np.flatnonzero(shares[:1] > 0)
    flags = [(np.arange(len(shares)) == k) - shares[k] for k in flagged if shares[k] < 1]
    terms = [(flag, 1.0) for flag in flags]
    if not feature.ordered or not len(feature.cuts):
        return terms
    known = shares[1:] / shares[1:].sum()
    ranks = known.cumsum() - known / 2
    lines = _standardised([_clipped_values(feature.cuts, ranks)], known)
    if not lines or abs(known @ lines[0] ** 3) > _SKEWED:
        lines += _standardised([special.ndtri(ranks)], known)
    if not lines:
        return terms
    curves = _standardised([lines[-1], (ranks - 0.5) ** 2, (ranks - 0.5) ** 3], known)[1:]
    terms += [(np.append(0, line), 1.0) for line in lines[: len(known) - 1]]
    return terms + [(np.append(0, curve), _CURVE_PRIORITY) for curve in curves]


def _standardised(shapes: list[Floats], shares: Floats) -> list[Floats]:
    """Each shape made uncorrelated with those before, with variance 1, unless nothing is left."""
    found = [np.ones(len(shares))]
    for shape in shapes:
        for earlier in found:
            shape = shape - (shares @ (shape * earlier)) * earlier
        if (deviation := np.sqrt(shares @ shape**2)) > _NOTHING_LEFT:
            found.append(shape / deviation)
    return found[1:]


def _clipped_values(cuts: Floats, ranks: Floats) -> Floats:
    """About the middle of each bin, on a scale of size 1, with outliers drawn in."""
    if len(cuts) == 1:
        return np.array([0.0, 1.0])
    cuts = cuts / np.abs(cuts).max()
    ends = np.r_[2 * cuts[0] - cuts[1], cuts, 2 * cuts[-1] - cuts[-2]]
    middles = (ends[1:] + ends[:-1]) / 2
    low, high = np.interp([_FENCE, 1 - _FENCE], ranks, middles)
    return middles.clip(low - (high - low) / 2, high + (high - low) / 2)


@kernel("u1[2], i8[1], f8[1], int")
def _bin_sums(bins: Binned, rows: Ints, values: Floats, width: int) -> Floats:
    sums = np.zeros((len(bins), width))
    for feature in range(len(bins)):
        for i in range(len(rows)):
            sums[feature, bins[feature, rows[i]]] += values[i]
    return sums


@kernel("f8[2], u1[2]")
def table_sums(table: Floats, bins: Binned) -> Floats:
    """For each row, the sum over the features of the table's entry for its bin."""
    sums = np.zeros(bins.shape[1])
    for feature in range(len(bins)):
        for row in range(len(sums)):
            sums[row] += table[feature, bins[feature, row]]
    return sums
