"""Cut each feature into at most 255 bins. All that is learnt is a function of the bins.

Bin 0 holds the blanks. Numbers are cut at quantiles, so skewness and outliers do no harm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from npmle._boosting.features import Labels, is_ordered, labels_of, values_of
from npmle._inputs.tables import Column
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

    labels: Labels
    cuts: Floats
    ordered: bool

    @property
    def size(self) -> int:
        """The number of bins, with that of the blanks."""
        return len(self.cuts) + 2

    def of(self, values: Floats) -> NDArray[np.uint8]:
        return np.where(np.isnan(values), 0, self.cuts.searchsorted(values) + 1).astype(np.uint8)


def find_bins(column: Column, weights: Floats) -> FeatureBins:
    labels = labels_of(column)
    values = values_of(column, labels)
    known = ~np.isnan(values) & (weights > 0)
    distinct, which = np.unique(values[known], return_inverse=True)
    totals = np.bincount(which, weights[known])
    if labels is not None and not is_ordered(column):
        commonest = np.sort(np.argsort(-totals, kind="stable")[:MOST_BINS])
        kept = tuple(labels[int(code)] for code in distinct[commonest])
        return FeatureBins(kept, np.arange(0.5, len(kept) - 1, dtype=float), ordered=False)
    n_bins = int(np.clip(weights.sum() / _ROWS_PER_BIN, _FEWEST_BINS, MOST_BINS))
    after = np.arange(len(distinct) - 1)
    if len(distinct) > n_bins:
        reached = totals.cumsum().searchsorted(totals.sum() * np.arange(1, n_bins) / n_bins)
        after = np.unique(np.minimum(reached, len(distinct) - 2))
    return FeatureBins(labels, distinct[after] / 2 + distinct[after + 1] / 2, ordered=True)


def binned(columns: list[Column], bins: tuple[FeatureBins, ...]) -> Binned:
    return np.array([b.of(values_of(c, b.labels)) for c, b in zip(columns, bins, strict=True)])
