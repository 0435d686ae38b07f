"""Bootstrap limits for the incidence of one cause."""

import numpy as np

from npmle._cautions.record import warn
from npmle._core.contracts import Band
from npmle._engine.profile.cutoff import usual_fall
from npmle._inference.bootstrap import few_events, percentiles, zero_counts
from npmle._inference.bootstrap.corners import upper_limits
from npmle._inference.bootstrap.percentiles import Tails
from npmle._inference.bootstrap.resampling import Replicas, distinct
from npmle._inference.limits import Limits, for_a_picture, probability_limits
from npmle._models.competing.fit import Incidence
from npmle._typing import Floats

_MOST_TIMES = 500


class IncidenceLimits(Limits):
    """`any_cause` are the limits of the time to any event."""

    def __init__(self, any_cause: Limits, replicas: Replicas, of: Incidence) -> None:
        self.model, self.groups = any_cause.model, None
        self._any_cause, self._replicas, self._of = any_cause, replicas, of
        self._estimates = [Incidence(fit, of.code) for fit in replicas.fits]

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> tuple[Floats, Floats]:
        """Widened for the reasons in `few_events`.

        A limit moves with that of any cause, and a small upper limit reaches as far as its own
        likelihood's.
        """
        if time is not None:
            raise ValueError("The incidences of an NPMLE take no given=. Leave it out.")
        assert not survival
        tail, is_plain = (1 - confidence) / 2, self._replicas.method == "percentile"
        tails = Tails(tail, tail, outermost=not is_plain)
        lower, upper = percentiles.of_probability(self._estimates, points, tails, None, False)
        if is_plain:
            warn(*percentiles.cautions_of_size(len(self._estimates), tail))
            return lower, upper
        low, high = self._parts_of_any_cause(points, confidence, tails)
        lower, upper = np.minimum(lower, low), np.maximum(upper, high * (upper > 0))
        data = distinct(self._replicas.plan.as_subjects(self._of.fit.subjects()))
        upper = np.maximum(upper, zero_counts.incidence_reach(data, self._of.code, points[0], tail))
        most = few_events.end_of_tail(data)
        if (few := upper < most).any():
            fall, options = usual_fall(confidence), self._of.fit.options
            floor = np.array([-np.inf, self._of.code])
            corners = np.vstack([points[0, few], np.full(few.sum(), self._of.code)])
            reach = upper_limits(data, floor, corners, fall, most, options)
            upper[few] = np.maximum(upper[few], reach)
        return lower, upper

    def _parts_of_any_cause(self, points: Floats, confidence: float, tails: Tails) -> Band:
        """The limits of any cause reach past their percentiles. This is the cause's part of them.

        It is read off the curve that the cause's percentiles trace against those of any cause.
        """
        ends = np.unique(self._of.fit.subjects().rows.bounds[:, 1])
        times = ends[None, np.linspace(0, len(ends) - 1, min(len(ends), _MOST_TIMES)).astype(int)]
        own = percentiles.of_probability(self._estimates, times, tails, None, False)
        plain = percentiles.of_probability(self._replicas.fits, times, tails, None, False)
        any_cause = for_a_picture(self._any_cause) if self._is_rough else self._any_cause
        widened = probability_limits(any_cause, points, confidence, None, survival=False)
        lower, upper = (
            np.interp(limit, [0, *whole, 1], [0, *part, part[-1] / (whole[-1] or 1)])
            for limit, whole, part in zip(widened, plain, own, strict=True)
        )
        return lower, upper

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> tuple[Floats, Floats]:
        raise TypeError("An incidence ends below 1, so it has no quantiles.")
