"""The boosted model of some features and observations: one plain function, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from npmle._cautions import about_fits, thresholds
from npmle._cautions.record import Caution
from npmle._core.contracts import Block, FeatureFit
from npmle._inputs.boxes import Boxes, is_non_negative
from npmle._inputs.observations import Feature, Observations, as_counts
from npmle._models.booster.curves import BoostedCurves, in_chunks
from npmle._models.booster.method.bins import FeatureBins, binned, find_bins, with_common_categories
from npmle._models.booster.method.boost import N_FOLDS, Ensemble, boost
from npmle._models.booster.method.folds import can_identify, deal, deal_subjects, number_patterns
from npmle._models.booster.method.member import Training
from npmle._models.booster.method.options import BoostOptions
from npmle._models.booster.method.targets import Targets
from npmle._models.booster.method.terms import SmoothTerms
from npmle._models.smooth.fit import SmoothFit, SmoothOptions, fit_smooth
from npmle._models.smooth.method.rounding import unrounded
from npmle._runtime.pickles import record
from npmle._runtime.progress import Advance
from npmle._runtime.threads import serial_blas
from npmle._typing import Floats

_SUBJECTS_TO_VARY = 4000


@record("boosted fit")
@dataclass(frozen=True, eq=False)
class BoostedFit(FeatureFit):
    """What boosting adds to the `baseline`. Its own `features` lack the rarest categories.

    `draws` is the state in which the random generator was, so that a refit draws alike.
    """

    data: Observations
    options: BoostOptions
    draws: Mapping[str, Any] | None
    baseline: SmoothFit
    features: tuple[Feature, ...]
    bins: tuple[FeatureBins, ...]
    ensemble: Ensemble

    def curves(self, values: Floats) -> BoostedCurves:
        """For subjects with these values of its own `features`."""
        parts = in_chunks(
            lambda some: self.ensemble.outputs(binned(values[:, some], self.bins)), values.shape[1]
        )
        return BoostedCurves(self.baseline, self.ensemble.law, np.concatenate(parts, axis=1))

    def training_blocks(self) -> list[Block]:
        values = _common_features(self.data)[1]
        return [Block(self.curves(values), np.arange(len(self.data)))]

    def refit(self, weights: Floats) -> "BoostedFit":
        if self.draws is None:
            raise ValueError("A booster from npmle 0.3 or before lacks its features. Fit it again.")
        generator = getattr(np.random, self.draws["bit_generator"])()
        generator.state = self.draws
        return fit_boosted(
            self.data.reweighted(weights), self.options, np.random.Generator(generator)
        )

    def with_data(self, data: Observations) -> "BoostedFit":
        return replace(self, data=data, baseline=self.baseline.with_data(data.outcomes()))

    @property
    def converged(self) -> bool:
        return self.ensemble.converged

    def moved(self) -> list[int]:
        """The outputs that the features change: see `Law`."""
        ensemble = self.ensemble
        return [
            k
            for k, table in enumerate(ensemble.tables)
            if table.any() or k in ensemble.trees.outputs
        ]

    @cached_property
    def importances(self) -> Floats:
        """Each feature's share in the squared change of the curves when one feature is redrawn."""
        data, random = self.data, np.random.default_rng(0)
        drawn = random.choice(len(data), _SUBJECTS_TO_VARY, p=data.weights / data.weights.sum())
        bins = binned(_common_features(data)[1][:, drawn], self.bins)
        followed = self.baseline.density.cdf(np.array([[self.baseline.reach[0].last]]))
        z = special.ndtri(followed * np.linspace(0.05, 0.95, 10))[:, None]
        ensemble, changes = self.ensemble, np.zeros(len(bins))
        terms = ensemble.terms(bins)
        curves = ensemble.law.cdf(z, ensemble.outputs(bins))
        for j, own in enumerate(bins.copy()):
            bins[j] = np.roll(own, 1)  # each subject takes another's value
            outputs = terms + (ensemble.tables[:, j, bins[j]] - ensemble.tables[:, j, own])
            ensemble.trees.add_to(outputs, bins)
            changes[j], bins[j] = np.square(ensemble.law.cdf(z, outputs) - curves).sum(), own
        return changes / (changes.sum() or 1)

    def cautions(self) -> list[Caution]:
        found = []
        if not self.moved() and any(len(bins.cuts) for bins in self.bins):
            found.append(about_fits.nothing_learnt())
        return found if self.ensemble.converged else [*found, about_fits.boosting_unconverged()]


def fit_boosted(
    given: Observations,
    options: BoostOptions,
    random: np.random.Generator,
    advance: Advance = lambda done, note: None,
) -> BoostedFit:
    draws, baseline = random.bit_generator.state, fit_smooth(given.outcomes(), SmoothOptions())
    counted, weights = given.weights > 0, _counts(given)
    features, columns = _common_features(given)
    cuts = tuple(find_bins(f, column, weights) for f, column in zip(features, columns, strict=True))
    values, subjects = columns[:, counted], given.clusters
    data, bins = baseline.data[counted], binned(values, cuts)
    times, windows = _as_the_baseline_read_them(replace(data, weights=weights[counted]))
    if windows is not None:
        times = np.column_stack([times, windows.bounds[:, 0]])
    ordered = np.array([feature.ordered for feature in cuts])
    pattern = number_patterns(values, len(times))
    if subjects is None:
        pieces = deal(
            pattern, can_identify(bins[ordered]), times, weights[counted], N_FOLDS, random
        )
    else:
        pieces = deal_subjects(subjects[counted], pattern, times, weights[counted], N_FOLDS, random)
    bins, times = bins.take(pieces.rows, axis=1), times[pieces.rows]
    entries = None if data.windows is None else times[:, 2]
    with serial_blas():
        training = Training(
            bins,
            ordered,
            SmoothTerms.of(cuts, bins, pieces.weights),
            Targets.of(baseline.density.margins[0], times[:, :2], entries),
            pieces.weights,
            options,
        )
        ensemble = boost(training, pieces.folds, random, advance)
    return BoostedFit(given, options, draws, baseline, features, cuts, ensemble)


def _counts(data: Observations) -> Floats:
    """How many subjects each row stands for."""
    counted, weights = data.weights > 0, data.weights.copy()
    weights[counted] = as_counts(weights[counted])
    return weights


def _common_features(data: Observations) -> tuple[tuple[Feature, ...], Floats]:
    assert data.values is not None
    weights, pairs = _counts(data), zip(data.features, data.values, strict=True)
    features, columns = zip(
        *(with_common_categories(*pair, weights) for pair in pairs), strict=True
    )
    return features, np.array(columns)


def _as_the_baseline_read_them(data: Observations) -> tuple[Floats, Boxes | None]:
    """A heap of exact values becomes the interval that rounds to it, or it would be chased."""
    left, right = data.rows.bounds.T
    which = np.unique(left[left == right], return_inverse=True)[1]
    heaps = np.bincount(which, data.weights[left == right], minlength=1)
    if heaps.max() < thresholds.BOOSTED_HEAP * data.weights.sum():
        return data.rows.bounds, data.windows
    floored = is_non_negative(data.rows, data.windows)
    return unrounded(data.rows, data.weights, data.windows, floored)
