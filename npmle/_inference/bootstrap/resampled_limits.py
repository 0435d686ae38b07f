"""Limits of a curve from its resamples: percentiles, widened where resamples cannot differ."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from npmle._cautions import about_inference
from npmle._cautions.record import Caution, warn
from npmle._core.contracts import Band, Estimate
from npmle._core.estimators.one_distribution import estimate_of
from npmle._core.reach import telling
from npmle._inference.bootstrap import percentiles, zero_counts
from npmle._inference.bootstrap.few_events import FewEvents
from npmle._inference.bootstrap.percentiles import Tails
from npmle._inference.bootstrap.resampling import Replicas
from npmle._inference.limits import Asked, Limits, Resamples
from npmle._inputs.observations import Observations
from npmle._typing import Bools, Floats


class ResampledLimits(Limits):
    _replicas: Replicas

    @abstractmethod
    def _estimates(self) -> Sequence[Estimate]:
        """That of each resample."""

    @property
    def _is_plain(self) -> bool:
        return self._replicas.method == "percentile"

    def _resamples(self) -> Resamples:
        def answers(asked: Asked) -> Floats:
            return np.array([asked.of(estimate) for estimate in self._estimates()])

        return Resamples(answers, self._is_plain, self._replicas.plan.clusters is not None)

    def _tails(self, confidence: float) -> Tails:
        own = self._estimates()[0] if self.model is None else estimate_of(self.model)
        tail = (1 - confidence) / (2 if self._is_plain else 2 * own.n_fitted_axes)
        warn(*percentiles.cautions_of_size(len(self._replicas.fits), tail))
        return Tails(tail, tail if self._is_plain else tail * own.late_tail, not self._is_plain)

    def _percentiles(self, limits_of: Callable[[Sequence[Estimate]], Band]) -> Band:
        """Resamples of a smooth dependence are smoothed less, so they may lie to one side of it."""
        lower, upper = limits_of(self._estimates())
        if self._is_plain or self.model is None:
            return lower, upper
        if not (own := estimate_of(self.model)).smoothed_dependence:
            return lower, upper
        low, high = limits_of([own])
        return np.minimum(lower, low), np.maximum(upper, high)

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> Band:
        tails = self._tails(confidence)
        if self.model is not None:
            warn(*cautions_of_dependence(estimate_of(self.model), points))
        lower, upper = self._percentiles(
            lambda fits: percentiles.of_probability(fits, points, tails, time, survival)
        )
        if (few := self._few_events(confidence, time)) is None:
            return lower, upper
        low, high = zero_counts.probability_reach(
            _counted(few), points, tails.early, time, survival=survival
        )
        found = np.minimum(lower, low), np.maximum(upper, high)
        if not few.has_likelihood:
            return found
        lower, upper = few.widen_probabilities(found, points, survival)
        options = estimate_of(self.model).solver_options
        return lower, few.widen_corners(upper, points, survival, options)

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> Band:
        tails, few = self._tails(confidence), self._few_events(confidence, time)

        def limits_at(some: Floats) -> Band:
            lower, upper = self._percentiles(
                lambda fits: percentiles.of_quantile(fits, some, axis, tails, time)
            )
            if few is None:
                return lower, upper
            low, high = zero_counts.quantile_reach(_counted(few), some, axis, tails.early, time)
            return np.minimum(lower, low), np.maximum(upper, high)

        if few is None:
            return limits_at(levels)
        lower, upper = (
            few.widen_quantiles(limits_at, levels, axis)
            if few.has_likelihood
            else limits_at(levels)
        )
        if (windows := few.data.windows) is None:
            return lower, upper
        span = windows.bounds[:, 0].min(), windows.bounds[:, 1].max()
        return lower.clip(*span), upper.clip(*span)

    def _few_events(self, confidence: float, time: float | None) -> FewEvents | None:
        if self._is_plain or self.model is None:
            return None
        if (rows := (own := estimate_of(self.model)).followed) is None:
            return None
        bridges, is_biased = own.form.bridges_gaps, own.smoothed_dependence
        subjects = self._replicas.plan.as_subjects(telling(rows))
        return FewEvents(subjects, bridges, is_biased, confidence, time, self._is_rough)


def _counted(few: FewEvents) -> Observations:
    """A smooth estimate bridges the times at which few are in sight."""
    return replace(few.data, windows=None) if few.bridges_gaps else few.data


def cautions_of_dependence(joint: Estimate, points: Floats | None = None) -> list[Caution]:
    """Where limits, at (d, k) points or of any kind, speak of a dependence that no row shows."""
    if not joint.smoothed_dependence:
        return []
    if points is not None and not _differ(points.T, np.isfinite(points.T)).any():
        return []
    ends = telling(joint.observed).rows.bounds
    starts = np.zeros(ends.shape, dtype=bool)
    starts[:, 0::2] = ends[:, 0::2] == ends[:, 0::2].min(axis=0)
    exact = ends[:, 0::2] == ends[:, 1::2]
    if exact.any() or _differ(ends, np.isfinite(ends) & ~starts).any():
        return []
    return [about_inference.one_inspection()]


def _differ(times: Floats, counted: Bools) -> Bools:
    """Whether the counted times in each row are not all the same."""
    earliest = times.min(axis=1, where=counted, initial=np.inf)
    return earliest < times.max(axis=1, where=counted, initial=-np.inf)
