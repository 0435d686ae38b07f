"""Cut each feature into at most 255 bins. All that is learnt is a function of the bins.

Bin 0 holds the blanks. Numbers are cut at quantiles, so skewness and outliers do no harm.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from npmle._inputs.observations import Feature
from npmle._runtime.compilation import kernel
from npmle._runtime.pickles import record
from npmle._typing import Floats

Binned = NDArray[np.uint8]
"""The bin of each row's value, in the shape (features, rows)."""

MOST_BINS = 255
_FEWEST_BINS, _ROWS_PER_BIN = 64, 8  # with few rows, more bins only cost time


@record("feature bins")
@dataclass(frozen=True, eq=False)
class FeatureBins:
    """A value above k of the `cuts` is in bin k + 1. The bins of plain categories have no order."""

    cuts: Floats
    ordered: bool

    @property
    def size(self) -> int:
        """The number of bins, with that of the blanks."""
        return len(self.cuts) + 2

    @cached_property
    def padded(self) -> Floats:
        """The cuts at one length for all features."""
        return np.append(self.cuts, np.full(MOST_BINS - len(self.cuts), np.inf))


def with_common_categories(
    feature: Feature, values: Floats, weights: Floats
) -> tuple[Feature, Floats]:
    """Keep the categories that fit in the bins, the commonest first. The others count as blank."""
    if feature.labels is None or feature.ordered:
        return feature, values
    codes = np.nan_to_num(values, nan=len(feature.labels)).astype(int)
    totals = np.bincount(codes, weights, len(feature.labels) + 1)[:-1]
    kept = np.sort(np.argsort(-totals, kind="stable")[: min(np.count_nonzero(totals), MOST_BINS)])
    renumbered = np.full(len(feature.labels) + 1, np.nan)
    renumbered[kept] = np.arange(len(kept))
    return replace(feature, labels=tuple(feature.labels[k] for k in kept)), renumbered[codes]


def find_bins(feature: Feature, values: Floats, weights: Floats) -> FeatureBins:
    if feature.labels is not None and not feature.ordered:
        return FeatureBins(np.arange(0.5, len(feature.labels) - 1, dtype=float), ordered=False)
    known = ~np.isnan(values) & (weights > 0)
    distinct, which = np.unique(values[known], return_inverse=True)
    totals = np.bincount(which, weights[known])
    n_bins = int(np.clip(weights.sum() / _ROWS_PER_BIN, _FEWEST_BINS, MOST_BINS))
    after = np.arange(len(distinct) - 1)
    if len(distinct) > n_bins:
        reached = totals.cumsum().searchsorted(totals.sum() * np.arange(1, n_bins) / n_bins)
        after = np.unique(np.minimum(reached, len(distinct) - 2))
    return FeatureBins(distinct[after] / 2 + distinct[after + 1] / 2, ordered=True)


def binned(values: Floats, bins: tuple[FeatureBins, ...]) -> Binned:
    found = np.empty(values.shape, np.uint8)
    _find_bins(np.ascontiguousarray(values), np.array([b.padded for b in bins]), found)
    return found


@kernel("f8[2], f8[2], u1[2]")
def _find_bins(values: Floats, cuts: Floats, found: Binned) -> None:
    """A binary search with no branches, which is several times as quick as `searchsorted`."""
    for j in range(len(cuts)):
        for i in range(values.shape[1]):
            value, below = values[j, i], np.uint64(0)
            for bit in range(7, -1, -1):
                step = np.uint64(1 << bit)
                below += step * np.uint64(cuts[j, below + step - np.uint64(1)] < value)
            found[j, i] = (below + np.uint64(1)) * np.uint64(value == value)
