"""Limits of a curve from its resamples: percentiles, widened where resamples cannot differ."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from npmle._estimators.one_distribution import estimate_of
from npmle._fits.estimate import Estimate
from npmle._inference import few_events, percentiles, zero_counts
from npmle._inference.limits import Limits
from npmle._inference.resampling import telling
from npmle._inputs.observations import Observations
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

    def _subjects(self) -> Observations | None:
        """The rows that can widen the percentiles. Those of a delay overstate what is unknown."""
        if self.model is None or (estimate := estimate_of(self.model)).is_delay:
            return None
        return telling(estimate.observed)

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> tuple[Floats, Floats]:
        tail = self._tail(confidence)
        lower, upper = percentiles.of_probability(self._estimates(), points, tail, time, survival)
        if (data := self._subjects()) is None:
            return lower, upper
        low, high = zero_counts.probability_reach(data, points, tail, time, survival=survival)
        found = np.minimum(lower, low), np.maximum(upper, high)
        return few_events.widen_probabilities(found, data, points, confidence, time, survival)

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> tuple[Floats, Floats]:
        tail = self._tail(confidence)
        lower, upper = percentiles.of_quantile(self._estimates(), levels, axis, tail, time)
        if (data := self._subjects()) is None:
            return lower, upper
        low, high = zero_counts.quantile_reach(data, levels, axis, tail, time)
        found = np.minimum(lower, low), np.maximum(upper, high)
        lower, upper = few_events.widen_quantiles(found, data, levels, axis, confidence, time)
        if data.windows is None:
            return lower, upper
        span = data.windows.bounds[:, 0].min(), data.windows.bounds[:, 1].max()
        return lower.clip(*span), upper.clip(*span)
