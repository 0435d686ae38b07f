"""How far the bootstrap's limits must reach where few events support the estimate.

A resample holds no outcome that the sample lacks. If by chance nobody is seen to fail early, every
resample says that nobody does, and likewise for survival to a late time. So in the lower tail of
each axis the upper limit is at least the likelihood's, and in the upper tail the lower limit is at
most the likelihood's. A tail ends at the quartile, and takes in all that lies outside the visits.
"""

from dataclasses import dataclass, replace

import numpy as np

from npmle._fits.estimate import Band
from npmle._inputs.boxes import on_axes
from npmle._inputs.observations import Observations
from npmle._profile.profile import Limit, Profile
from npmle._typing import Floats

_QUARTILE = 0.25
_SMALL_SAMPLE = 1.4  # times n**(-1/3): below 175 subjects, few events reach past the quartile


@dataclass(frozen=True)
class _Tails:
    """One axis's likelihood limits. Values of its CDF from `start` to `end` are in no tail."""

    lower: Limit
    upper: Limit
    start: float
    end: float

    def lowest(self, times: Floats) -> Floats:
        return np.maximum(self.lower.at(times), self.end)

    def highest(self, times: Floats) -> Floats:
        return np.minimum(self.upper.at(times), self.start)


@dataclass(frozen=True)
class FewEvents:
    """For rows whose windows have no upper limits, given T > `time` unless that is None."""

    data: Observations
    is_smooth: bool
    confidence: float
    time: float | None

    def widen_probabilities(self, limits: Band, points: Floats, survival: bool) -> Band:
        """No joint probability exceeds a margin's, so each margin bounds the lower limit."""
        lower, upper = (limit.copy() for limit in limits)
        left_out = points == (-np.inf if survival else np.inf)
        for axis in np.flatnonzero(~left_out.all(axis=1)).tolist():
            tails, times = self._tails(axis), points[axis]
            marginal = np.delete(left_out, axis, 0).all(axis=0)
            if survival:
                some = lower > 1 - tails.start
                lower[some] = np.minimum(lower[some], 1 - tails.highest(times[some]))
                some = marginal & (upper < 1 - tails.end)
                upper[some] = np.maximum(upper[some], 1 - tails.lowest(times[some]))
            else:
                some = lower > tails.end
                lower[some] = np.minimum(lower[some], tails.lowest(times[some]))
                some = marginal & (upper < tails.start)
                upper[some] = np.maximum(upper[some], tails.highest(times[some]))
        return lower, upper

    def widen_quantiles(self, limits: Band, levels: Floats, axis: int) -> Band:
        (lower, upper), tails = (limit.copy() for limit in limits), self._tails(axis)
        early, late = levels <= tails.start, levels >= tails.end
        lower[early] = np.minimum(lower[early], tails.upper.crossing(levels[early]))
        upper[late] = np.maximum(upper[late], tails.lower.crossing(levels[late]))
        return lower, upper

    def _tails(self, axis: int) -> _Tails:
        side = replace(self.data, rows=on_axes(self.data.rows, [axis]))
        lower, upper = Profile(side).limits(self.confidence, self.time)
        tail = end_of_tail(side)
        start, end = max(tail, upper.edge), min(1 - tail, lower.edge)
        if side.windows is not None and start > tail and len(np.unique(side.windows.bounds)) > 2:
            # A few early entrants sway the whole of an NPMLE, and hardly sway a smooth estimate.
            start, end = (tail, end) if self.is_smooth else (1.0, 0.0)
        return _Tails(lower, upper, start, end)


def end_of_tail(data: Observations) -> float:
    return float(np.clip(_SMALL_SAMPLE * data.weights.sum() ** (-1 / 3), _QUARTILE, 0.5))
