"""The boosted model of some features and observations: one plain function, and its result."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from npmle._boosting.bins import MOST_BINS, FeatureBins, binned, find_bins
from npmle._boosting.boost import N_FOLDS, Ensemble, boost
from npmle._boosting.features import values_of, warn_of_unseen
from npmle._boosting.folds import can_identify, deal, number_patterns
from npmle._boosting.member import Training
from npmle._boosting.options import BoostOptions
from npmle._boosting.targets import Targets, normal_scores
from npmle._boosting.terms import Terms
from npmle._inputs.boxes import Boxes
from npmle._inputs.tables import Column
from npmle._runtime.pickles import record
from npmle._runtime.progress import Advance
from npmle._runtime.threads import serial_blas
from npmle._runtime.warn import ConvergenceWarning
from npmle._smoothing.checks import as_counts
from npmle._smoothing.density import SmoothDensity
from npmle._smoothing.fit import SmoothFit
from npmle._typing import Floats

_VALUES_AT_ONCE = 2**16  # of an answer; this bounds the memory of the steps on the way to it
_WIDEST_SCORE = 8.2  # the normal score of the last level below 1 that a float can hold
_BISECTIONS = 44  # these leave an error of 1e-12 in a normal score


@record("boosted fit")
@dataclass(frozen=True, eq=False)
class BoostedFit:
    """Each query takes the (3, n) outputs of some subjects."""

    baseline: SmoothDensity
    features: tuple[FeatureBins, ...]
    ensemble: Ensemble

    def outputs(self, columns: list[Column]) -> Floats:
        for column, feature in zip(columns, self.features, strict=True):
            # With too many categories the rare ones are not kept, and cannot be told from new ones.
            if feature.labels is not None and len(feature.labels) < MOST_BINS:
                warn_of_unseen(column, feature.labels)
        return self.ensemble.outputs(binned(columns, self.features))

    def curves(self, outputs: Floats, times: Floats, falling: bool) -> Floats:
        """The (n, k) CDF, or if `falling` the survival function."""
        law, z = self.ensemble.law, normal_scores(self.baseline.margins[0], times)[:, None]
        curves = np.empty((outputs.shape[1], len(times)))
        for some in _chunks(*curves.shape):
            curves[some] = (law.survival if falling else law.cdf)(z, outputs[:, some]).T
        return curves

    def quantiles(self, outputs: Floats, levels: Floats) -> Floats:
        """The (n, k) times at which each CDF reaches each level, by bisection in normal scores."""
        found = np.empty((outputs.shape[1], len(levels)))
        for some in _chunks(*found.shape):
            z = np.zeros(found[some].T.shape)
            for stride in _WIDEST_SCORE * 0.5 ** np.arange(1, _BISECTIONS):
                short = self.ensemble.law.cdf(z, outputs[:, some]) < levels[:, None]
                z += np.where(short, stride, -stride)
            reached = np.where((levels == 0) | (levels == 1), levels, special.ndtr(z.T))
            found[some] = self.baseline.quantile(reached, 0)
        return found

    def log_likelihoods(self, outputs: Floats, rows: Boxes, windows: Boxes | None) -> Floats:
        logs, entries = self.baseline.log_likelihoods(rows), None
        if windows is not None:
            seen = self.baseline.log_likelihoods(windows)
            logs, entries = logs - np.where(seen > -np.inf, seen, 0), windows.bounds[:, 0]
        law, targets = self.ensemble.law, Targets.of(self.baseline.margins[0], rows.bounds, entries)
        return logs + targets.gains(law, law.warped(targets.z), outputs)

    def cautions(self) -> list[Warning]:
        if self.ensemble.converged:
            return []
        message = (
            "Boosting reached max_iter before the held-out likelihood had stopped rising, so more "
            "rounds may predict better. Raise max_iter or learning_rate."
        )
        return [ConvergenceWarning(message)]


def fit_boosted(
    columns: list[Column],
    baseline: SmoothFit,
    options: BoostOptions,
    random: np.random.Generator,
    advance: Advance,
) -> BoostedFit:
    """Boost over `baseline`, which holds the observations. This gives no warnings."""
    counted, weights = baseline.data.weights > 0, baseline.data.weights.copy()
    weights[counted] = as_counts(weights[counted])
    features = tuple(find_bins(column, weights) for column in columns)
    data, bins = baseline.data[counted], binned(columns, features)[:, counted]
    times = data.rows.bounds
    if data.windows is not None:
        times = np.column_stack([times, data.windows.bounds[:, 0]])
    ordered = np.array([feature.ordered for feature in features])
    values = (values_of(c, f.labels)[counted] for c, f in zip(columns, features, strict=True))
    pattern = number_patterns(values, len(times))
    pieces = deal(pattern, can_identify(bins[ordered]), times, weights[counted], N_FOLDS, random)
    bins, times = bins.take(pieces.rows, axis=1), times[pieces.rows]
    entries = None if data.windows is None else times[:, 2]
    with serial_blas():
        training = Training(
            bins,
            ordered,
            Terms.of(features, bins, pieces.weights),
            Targets.of(baseline.density.margins[0], times[:, :2], entries),
            pieces.weights,
            options,
        )
        return BoostedFit(
            baseline.density, features, boost(training, pieces.folds, random, advance)
        )


def _chunks(n_rows: int, n_columns: int) -> list[slice]:
    size = max(_VALUES_AT_ONCE // max(n_columns, 1), 1)
    return [slice(at, at + size) for at in range(0, n_rows, size)]
