"""How far the bootstrap's limits must reach where few events support the estimate.

A resample holds no outcome that the sample lacks. If by chance nobody is seen to fail early, every
resample says that nobody does, and likewise for survival to a late time. So in the lower tail of
each axis the upper limit is at least the likelihood's, and in the upper tail the lower limit is at
most the likelihood's. A tail ends at the quartile, and takes in all that lies outside the visits.
"""

from dataclasses import dataclass

import numpy as np

from npmle._inputs.boxes import on_axes
from npmle._inputs.observations import Observations
from npmle._profile.profile import Limit, Profile, has_upper_limits
from npmle._typing import Floats

_QUARTILE = 0.25
_SMALL_SAMPLE = 1.4  # times n**(-1/3): below 200 subjects, few events reach past the quartile


@dataclass(frozen=True)
class _Tails:
    """One axis's likelihood limits, and the values of its CDF that count as no tail."""

    lower: Limit
    upper: Limit
    start: float
    end: float

    @classmethod
    def of(cls, data: Observations, axis: int, confidence: float, time: float | None) -> "_Tails":
        side = Observations(on_axes(data.rows, [axis]), data.weights, data.windows)
        lower, upper = Profile(side).limits(confidence, time)
        tail = end_of_tail(data)
        return cls(lower, upper, max(tail, upper.edge), min(1 - tail, lower.edge))


def end_of_tail(data: Observations) -> float:
    return float(np.clip(_SMALL_SAMPLE * data.weights.sum() ** (-1 / 3), _QUARTILE, 0.5))


def widen_probabilities(
    limits: tuple[Floats, Floats],
    data: Observations,
    points: Floats,
    confidence: float,
    time: float | None,
    survival: bool,
) -> tuple[Floats, Floats]:
    """No joint probability exceeds a margin's, so each margin bounds the lower limit."""
    if has_upper_limits(data) or not len(data):
        return limits
    lower, upper = (limit.copy() for limit in limits)
    left_out = points == (-np.inf if survival else np.inf)
    for axis, times in enumerate(points):
        if left_out[axis].all():
            continue
        tails = _Tails.of(data, axis, confidence, time)
        marginal = np.delete(left_out, axis, 0).all(axis=0)
        if survival:
            some = lower > 1 - tails.start
            lower[some] = np.minimum(lower[some], 1 - _highest(tails, times[some]))
            some = marginal & (upper < 1 - tails.end)
            upper[some] = np.maximum(upper[some], 1 - _lowest(tails, times[some]))
        else:
            some = lower > tails.end
            lower[some] = np.minimum(lower[some], _lowest(tails, times[some]))
            some = marginal & (upper < tails.start)
            upper[some] = np.maximum(upper[some], _highest(tails, times[some]))
    return lower, upper


def widen_quantiles(
    limits: tuple[Floats, Floats],
    data: Observations,
    levels: Floats,
    axis: int,
    confidence: float,
    time: float | None,
) -> tuple[Floats, Floats]:
    if has_upper_limits(data) or not len(data):
        return limits
    (lower, upper), tails = (
        (limit.copy() for limit in limits),
        _Tails.of(data, axis, confidence, time),
    )
    early, late = levels <= tails.start, levels >= tails.end
    lower[early] = np.minimum(lower[early], tails.upper.crossing(levels[early]))
    upper[late] = np.maximum(upper[late], tails.lower.crossing(levels[late]))
    return lower, upper


def _lowest(tails: _Tails, times: Floats) -> Floats:
    return np.maximum(tails.lower.at(times), tails.end)


def _highest(tails: _Tails, times: Floats) -> Floats:
    return np.minimum(tails.upper.at(times), tails.start)
