"""How far the bootstrap's limits must reach where few events support the estimate.

An NPMLE at one time rests on the few visits around it, and resamples understate its error, above
all where visits bunch. So on each axis its limits reach as far as the likelihood's.

A smooth estimate needs that only in the tails. A resample holds no outcome that the sample lacks:
if by chance nobody is seen to fail early, every resample says that nobody does. So in the lower
tail the upper limit is at least the likelihood's, and likewise in the upper tail. A tail ends at
the quartile, and takes in all that lies outside the visits. Upper limits of truncation are entry
times when time runs backwards.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from npmle._cautions import thresholds
from npmle._core.contracts import Band
from npmle._engine.profile.backwards import (
    BackwardLimit,
    backwards,
    has_upper_limits_only,
    mirrored,
)
from npmle._engine.profile.cutoff import VisitPattern, fall_at_a_thin_edge, usual_fall
from npmle._engine.profile.gaps import just_after
from npmle._engine.profile.profile import Limit, Profile, has_upper_limits
from npmle._engine.solver.options import SolverOptions
from npmle._inference.bootstrap.corners import upper_limits
from npmle._inputs.observations import Observations
from npmle._typing import Floats

_Curve = Callable[[Floats], Floats]

_MOST_FOR_AN_NPMLE = 5000  # rows on two axes. With more, one may cost far more than a smooth fit


@dataclass(frozen=True)
class _Widening:
    """One axis's likelihood limits. Values of its CDF from `start` to `end` are in no tail."""

    lower: Limit | BackwardLimit
    upper: Limit | BackwardLimit
    start: float
    end: float

    def of(self, survival: bool) -> tuple[_Curve, _Curve, float, float]:
        """The same four for the CDF, or for survival."""
        if not survival:
            return self.lower.at, self.upper.at, self.start, self.end
        lower, upper = (lambda t: 1 - self.upper.at(t)), (lambda t: 1 - self.lower.at(t))
        return lower, upper, 1 - self.end, 1 - self.start


@dataclass(frozen=True)
class FewEvents:
    """Given T > `time`, unless that is None.

    A smooth estimate on several axes `is_biased` in the tails, where its dependence pulls at the
    margins and few visits hold them. There both its limits reach as far as the likelihood's.
    """

    data: Observations
    bridges_gaps: bool
    is_biased: bool
    confidence: float
    time: float | None
    is_rough: bool = False

    @property
    def has_likelihood(self) -> bool:
        """Limits need a concave one, which windows with two ends do not give."""
        if has_upper_limits(self.data):
            return self.time is None and has_upper_limits_only(self.data)
        return len(self.data) > 0

    def widen_probabilities(self, limits: Band, points: Floats, survival: bool) -> Band:
        """No joint probability exceeds a margin's, so each margin bounds the lower limit."""
        lower, upper = (limit.copy() for limit in limits)
        left_out = points == (-np.inf if survival else np.inf)
        least = np.ones(len(upper))  # the joint probability that the margins' upper limits ensure
        for axis in np.flatnonzero(~left_out.all(axis=1)).tolist():
            (low, high, start, end), times = self._tails(axis).of(survival), points[axis]
            marginal = np.delete(left_out, axis, 0).all(axis=0)
            some = lower > end
            lower[some] = np.minimum(lower[some], np.maximum(low(times[some]), end))
            some = marginal & (upper < start)
            upper[some] = np.maximum(upper[some], np.minimum(high(times[some]), start))
            if self.is_biased:
                some = limits[0] < start
                lower[some] = np.minimum(lower[some], low(times[some]))
                some = limits[1] > end
                least[some] -= 1 - high(times[some])
                least[~some] = 0
        return lower, np.maximum(upper, least) if self.is_biased else upper

    def widen_corners(
        self, upper: Floats, points: Floats, survival: bool, options: SolverOptions
    ) -> Floats:
        """On several axes. A joint event can be rare where neither of its parts is."""
        data, corners, d = self.data, points, len(points)
        if self.is_biased and (d > 2 or len(data) > _MOST_FOR_AN_NPMLE):
            return upper
        if survival:
            data, corners = replace(data, rows=mirrored(data.rows)), -just_after(points)
        most = min(
            end_of_tail(data), thresholds.SMALL_JOINT_PROBABILITY * data.weights.sum() ** (-2 / 3)
        )
        few = (upper < most) & (np.isfinite(points).sum(axis=0) > 1)
        few &= (points != (np.inf if survival else -np.inf)).all(axis=0)
        if not few.any():
            return upper
        floor, reach = np.full(d, -np.inf), np.zeros(len(upper))
        fall = usual_fall(self.confidence)
        if any(VisitPattern.of(data.outcomes(axis)).thin_start for axis in range(d)):
            fall = fall_at_a_thin_edge(1 - (1 - self.confidence) / d)
        reach[few] = upper_limits(data, floor, corners[:, few], fall, most, options)
        return np.maximum(upper, reach)

    def widen_quantiles(
        self, limits_at: Callable[[Floats], Band], levels: Floats, axis: int
    ) -> Band:
        (lower, upper), tails = limits_at(levels), self._tails(axis)
        early, late = levels <= tails.start, levels >= tails.end
        if self.is_biased and (early | late).any():  # as far as the tail's end, like the CDF's
            first, last = limits_at(np.array([tails.end, tails.start]))
            upper[early] = np.maximum(
                upper[early], tails.lower.crossing(levels[early]).clip(max=last[1])
            )
            lower[late] = np.minimum(
                lower[late], tails.upper.crossing(levels[late]).clip(min=first[0])
            )
        lower[early] = np.minimum(lower[early], tails.upper.crossing(levels[early]))
        upper[late] = np.maximum(upper[late], tails.lower.crossing(levels[late]))
        return lower, upper

    def _tails(self, axis: int) -> _Widening:
        side = self.data.outcomes(axis)
        if not has_upper_limits(side):
            return self._tails_of(side)
        back, origin = self._tails_of(backwards(side)), side.rows.bounds.min()
        lower, upper = (BackwardLimit(limit, origin) for limit in (back.upper, back.lower))
        return _Widening(lower, upper, 1 - back.end, 1 - back.start)

    def _tails_of(self, side: Observations) -> _Widening:
        lower, upper = Profile(side).limits(self.confidence, self.time, self.is_rough)
        if not self.bridges_gaps:
            return _Widening(lower, upper, 1.0, 0.0)
        tail = end_of_tail(side)
        start, end = max(tail, upper.edge), min(1 - tail, lower.edge)
        if side.windows is not None and len(np.unique(side.windows.bounds)) > 2:
            start = tail  # a few early entrants hardly sway a smooth estimate
        return _Widening(lower, upper, start, end)


def end_of_tail(data: Observations) -> float:
    return float(
        np.clip(thresholds.SMALL_SAMPLE_TAIL * data.weights.sum() ** (-1 / 3), thresholds.TAIL, 0.5)
    )
