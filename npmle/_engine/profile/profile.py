"""Limits of a CDF and of its quantiles: the values that the likelihood-ratio test lets stand."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from npmle._cautions import about_inference
from npmle._cautions.record import warn
from npmle._engine.profile.cutoff import VisitPattern, fall_at_a_thin_edge
from npmle._engine.profile.extreme import Hazards, extreme
from npmle._engine.profile.gaps import GapLikelihood, Gaps, just_after
from npmle._inputs.observations import Observations
from npmle._runtime.threads import serial_blas
from npmle._typing import Floats

_MANY_GAPS = 3_000  # up to here, exact limits for a whole picture take a second or two


@dataclass(frozen=True)
class Limit:
    """The lower or the upper limit of a CDF, as a function of time. It never decreases.

    `times` are those at which it can step, with the first possible time and inf at the two ends.
    At times `after` some start, it goes at least as far out as `edge`.
    """

    search: "_LimitSearch"
    times: Floats
    after: float
    edge: float

    def at(self, times: Floats) -> Floats:
        distinct, which = np.unique(times, return_inverse=True)
        with serial_blas():
            values = np.array([self._value(time) for time in distinct])
        return np.maximum.accumulate(values)[which]  # the solver's tolerance could make it dip

    def crossing(self, levels: Floats) -> Floats:
        """When it reaches each level. So the upper limit gives the lower limit of a quantile."""
        find = bisect.bisect_left if self.search.sign > 0 else bisect.bisect_right
        steps = just_after(self.times[:-1])
        with serial_blas():
            return self.times[[find(steps, level, key=self._value) for level in levels]]

    def _value(self, time: float) -> float:
        outer = max if self.search.sign > 0 else min
        value = self.search(time)
        return outer(value, self.edge) if self.after < time < np.inf else value


class Profile:
    """Of rows on one axis, with positive weights and no upper limits to their windows.

    Times are plain floats. `given` conditions on T > given, and None is no condition. Unless
    `calibrated`, the cut-off is chi-squared's throughout.
    """

    def __init__(self, data: Observations, *, calibrated: bool = True) -> None:
        self._gaps = Gaps.of(data)
        self._design = VisitPattern.of(data) if calibrated else VisitPattern()
        self._ends = np.unique(data.rows.bounds)
        self._entries = np.array([-np.inf]) if data.windows is None else data.windows.bounds[:, 0]

    def limits(
        self, confidence: float, given: float | None, rough: bool = False
    ) -> tuple[Limit, Limit]:
        """The lower and the upper. Their edges are their values at the last and the first visit.

        If `rough`, those of a large sample are only as exact as a picture needs.
        """
        rough = rough and len(self._gaps.costs) > _MANY_GAPS
        start = -np.inf if given is None else given
        conditional, origin = start > self._ends[0], max(start, self._ends[0])
        times = np.unique(np.concatenate([self._entries, self._ends, [np.inf]]).clip(min=start))
        visits = self._ends[(self._ends > origin) & (self._ends < np.inf)]
        first, last = visits[[0, -1]] if len(visits) else (origin, origin)
        falls, limits = self._design.falls(confidence, start, conditional=conditional), []
        for sign, fall, time, thin in (
            (-1, falls[0], just_after(last), self._design.thin_end),
            (1, falls[1], -just_after(-first), self._design.thin_start and not conditional),
        ):
            at_edge = max(fall, fall_at_a_thin_edge(confidence)) if thin else fall
            with serial_blas():
                edge = _LimitSearch(self._gaps, at_edge, start, sign)(time)
            search = _LimitSearch(self._gaps, fall, start, sign, rough)
            limits.append(Limit(search, times, origin, edge))
        return limits[0], limits[1]


class _LimitSearch:
    """The test's own limit at a time. Each search starts where the last one ended."""

    def __init__(
        self, gaps: Gaps, fall: float, given: float, sign: int, rough: bool = False
    ) -> None:
        self._rough = rough
        self._gaps, self._fall, self._given, self.sign = gaps, fall, given, sign
        self._known: dict[tuple[int, int], float] = {}
        self._last: tuple[tuple[int, int], GapLikelihood, Hazards, Hazards] | None = None

    def __call__(self, time: float) -> float:
        if time <= self._given or time == np.inf:
            return float(time == np.inf)
        # Mass in a gap that `time` or `given` cuts may lie on whichever side widens the limits.
        span = self._gaps.between(self._given, time, partly=self.sign > 0)
        if span not in self._known:
            self._known[span] = abs(math.expm1(-max(self._total(*span), 0.0)))
        return self._known[span]

    def _total(self, first: int, stop: int) -> float:
        """The extreme total hazard of these gaps."""
        if stop <= first:
            return 0.0
        before, through = self._gaps.free.searchsorted([first, stop]).tolist()
        if before < through and self.sign > 0:
            return math.inf
        free = (before, through) if before < through else (0, 0)
        if self._last is None or self._last[0] != free:
            likelihood, hazards = self._gaps.likelihood(*free)
            some = np.flatnonzero(hazards).astype(np.int32)
            cold = Hazards(some, hazards[some], math.sqrt(self._gaps.weights.sum()))
            self._last = free, likelihood, cold, cold
        _, likelihood, cold, warm = self._last
        push, best = np.zeros(len(self._gaps.costs)), self._gaps.maximum[0]
        push[first:stop] = self.sign
        for start in [cold] if warm is cold else [warm, cold]:
            if found := extreme(likelihood, best, self._fall, push, start, self._rough):
                self._last = free, likelihood, cold, found[1]
                return self.sign * found[0]
        warn(about_inference.limit_unconverged())
        return self.sign * math.inf


def has_upper_limits(data: Observations) -> bool:
    return data.windows is not None and bool((data.windows.bounds[:, 1] < np.inf).any())
