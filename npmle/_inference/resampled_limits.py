"""Limits of a curve from its resamples: percentiles, widened where resamples cannot differ."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npmle._estimators.one_distribution import estimate_of
from npmle._fits.estimate import Band, Estimate
from npmle._inference import percentiles, zero_counts
from npmle._inference.few_events import FewEvents
from npmle._inference.limits import Limits
from npmle._inference.resampling import telling
from npmle._inputs.observations import Observations
from npmle._profile.profile import has_upper_limits
from npmle._typing import Floats


class ResampledLimits(Limits):
    @abstractmethod
    def _estimates(self) -> Sequence[Estimate]:
        """That of each resample."""

    @abstractmethod
    def _n_axes(self) -> int:
        """Of the fit. On several, the NPMLE is biased in corners, and limits need more room."""

    def _tail(self, confidence: float) -> float:
        return (1 - confidence) / (2 * self._n_axes())

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> Band:
        tail = self._tail(confidence)
        lower, upper = percentiles.of_probability(self._estimates(), points, tail, time, survival)
        if (few := self._few_events(confidence, time)) is None:
            return lower, upper
        low, high = zero_counts.probability_reach(
            _counted(few), points, tail, time, survival=survival
        )
        found = np.minimum(lower, low), np.maximum(upper, high)
        return few.widen_probabilities(found, points, survival) if _has_profile(few) else found

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> Band:
        tail = self._tail(confidence)
        lower, upper = percentiles.of_quantile(self._estimates(), levels, axis, tail, time)
        if (few := self._few_events(confidence, time)) is None:
            return lower, upper
        low, high = zero_counts.quantile_reach(_counted(few), levels, axis, tail, time)
        found = np.minimum(lower, low), np.maximum(upper, high)
        lower, upper = few.widen_quantiles(found, levels, axis) if _has_profile(few) else found
        if (windows := few.data.windows) is None:
            return lower, upper
        span = windows.bounds[:, 0].min(), windows.bounds[:, 1].max()
        return lower.clip(*span), upper.clip(*span)

    def _few_events(self, confidence: float, time: float | None) -> FewEvents | None:
        """The rows of a delay overstate what is unknown, so they widen nothing."""
        if self.model is None or (estimate := estimate_of(self.model)).is_delay:
            return None
        return FewEvents(telling(estimate.observed), not estimate.has_regions, confidence, time)


def _counted(few: FewEvents) -> Observations:
    """A smooth estimate bridges the times at which few are in sight."""
    return replace(few.data, windows=None) if few.is_smooth else few.data


def _has_profile(few: FewEvents) -> bool:
    return len(few.data) > 0 and not has_upper_limits(few.data)
