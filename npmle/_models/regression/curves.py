"""The distributions that a regression gives to some subjects of one stratum."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from npmle._core.contracts import Batch, Form
from npmle._core.forms import Continuous, Stepwise
from npmle._engine.distribution.interface import Curve, NoMassError
from npmle._engine.distribution.placed import LEVEL_SLACK, PlacedMasses
from npmle._engine.distribution.shared import SharedCurve
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._models.regression.method.baselines import SmoothBaseline, StepBaseline
from npmle._models.regression.method.few_shifts import MANY_SHIFTS, stand_ins
from npmle._models.regression.method.links import ENTRY, RIGHT, Link
from npmle._models.regression.method.spline import coordinates_at
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Given, Placement

_WIDEST_Z = 25.0  # beyond this a curve is 0 or 1, as far as an area can tell
_VALUES_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class SubjectCurves(Batch, Curve):
    """`shifts` is a column with each subject's x'coef.

    `on_curve` is told the time that each question conditions on. `predict` and scores ask none.
    """

    training: Observations
    link: Link
    shifts: Floats
    on_curve: Callable[[float], None]

    @property
    def observed(self) -> Observations:
        return self.training

    def curve(self, time: Given | None, placement: Placement) -> Curve:
        self.on_curve(-np.inf if time is None else float(np.min(time)))
        return super().curve(time, placement)

    def cdf(self, points: Floats) -> Floats:
        return 0 - np.expm1(self._log_survival(points))

    def survival(self, points: Floats) -> Floats:
        return np.exp(self._log_survival(points))

    def given(self, time: Given) -> Curve:
        self.check_mass(time)
        return self.restarted(time)

    @abstractmethod
    def distribution(self, placement: Placement) -> "SubjectCurves": ...

    @abstractmethod
    def check_mass(self, time: Given) -> None:
        """Raise `NoMassError` if none lies after this time."""

    @abstractmethod
    def restarted(self, time: Given) -> Curve:
        """As `given`. Where no mass is left, it is the curve from the last time at which any is."""

    @abstractmethod
    def log_survival_between(self, start: Floats, end: Floats) -> Floats:
        """The log of the chance of getting from one time to another, which is no earlier."""

    @abstractmethod
    def _log_survival(self, points: Floats) -> Floats: ...

    def _at_heights(self, heights: Floats) -> Floats:
        return np.where(heights == np.inf, -np.inf, self.link.log_survival(heights + self.shifts))

    def _heights_at(self, log_survival: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.link.inverse(log_survival) - self.shifts


@dataclass(frozen=True, eq=False)
class SmoothCurves(SubjectCurves):
    """Given that the event comes `after` a place on the spline's scale."""

    baseline: SmoothBaseline
    after: Given
    is_parametric: bool = False
    form: Form = field(default_factory=Continuous)

    def distribution(self, placement: Placement) -> SubjectCurves:
        return self

    def check_mass(self, time: Given) -> None:
        NoMassError.unless(np.less(time, np.inf))

    def restarted(self, time: Given) -> "SmoothCurves":
        place = self.baseline.scale.of_times(np.minimum(time, np.finfo(float).max))
        return replace(self, after=np.maximum(place, self.after))

    def log_survival_between(self, start: Floats, end: Floats) -> Floats:
        return np.where(start < end, self.restarted(start)._log_survival(end[None]), 0)

    def survived(self) -> Given:
        return self.baseline.scale.to_times(np.array(self.after))

    def hazard(self, points: Floats) -> Floats:
        baseline, places = self.baseline, self.baseline.scale.of_times(points[0])
        inside = np.isfinite(places) & (places >= self.after)
        places = np.where(inside, places, 0)
        rates = self.link.rate(baseline.heights(places) + self.shifts) * baseline.slopes(places)
        return np.where(inside, rates, 0)

    def _unconditional(self, places: Given) -> Floats:
        return self._at_heights(self.baseline.heights(np.atleast_1d(places)))

    def _log_survival(self, points: Floats) -> Floats:
        places = self.baseline.scale.of_times(points[0])
        return np.minimum(self._unconditional(places) - self._unconditional(self.after), 0)

    def quantile(self, levels: Floats, axis: int) -> Floats:
        with np.errstate(divide="ignore"):
            wanted = np.log1p(-levels) + self._unconditional(self.after)
        places = np.maximum(self.baseline.places(self._heights_at(wanted)), self.after)
        times = np.minimum(self.baseline.scale.to_times(places), np.finfo(float).max)
        return np.where(levels < 1, times, np.inf)

    def knots(self) -> Floats:
        shifts = self.shifts.clip(-4 * _WIDEST_Z, 4 * _WIDEST_Z)
        heights = np.arange(-np.ceil(shifts.max()) - _WIDEST_Z, _WIDEST_Z - shifts.min(), 0.25)
        places = np.append(self.baseline.places(heights), self.baseline.table(8))
        return self.baseline.scale.to_times(places)

    def log_likelihoods(self, rows: Boxes, windows: Boxes | None) -> Floats:
        baseline, data = self.baseline, Observations(rows, np.ones(len(rows)), windows)
        ends = baseline.scale.ends(data)
        starts = np.where(ends[ENTRY] == -np.inf, self.after, -np.inf)  # for rows without an entry
        impossible, ends = ends[RIGHT] <= starts, np.maximum(ends, starts)
        z = coordinates_at(baseline.knots, baseline.levels, ends)
        terms = self.link.terms(z, np.isfinite(ends), self.shifts[:, 0], data.weights)
        logs = terms.logs - baseline.scale.log_exact_widths(ends)
        return np.where(impossible, -np.inf, logs)


@dataclass(frozen=True, eq=False)
class StepCurves(SubjectCurves):
    """Given that the event comes `after` a time.

    A time counts through its *position*: the number of regions before it, with a fraction where it
    cuts one. A distribution with the same mass in every region converts between the two, so that
    placements mean just what they do for the plain NPMLE. `at_wall` is told the time of a wall that
    ends these curves although the baseline goes on.
    """

    form = Stepwise(smooth_twin='baseline="smooth"')

    baseline: StepBaseline
    at_wall: Callable[[float], None]
    placement: Placement = "uniform"
    after: Given = -np.inf

    def distribution(self, placement: Placement) -> SubjectCurves:
        return replace(self, placement=placement)

    def check_mass(self, time: Given) -> None:
        NoMassError.unless(np.less(time, self._even.latest))

    def restarted(self, time: Given) -> "StepCurves":
        time = np.minimum(time, np.nextafter(self._even.latest, -np.inf))
        return replace(self, after=np.maximum(time, self.after))

    def log_survival_between(self, start: Floats, end: Floats) -> Floats:
        self.restarted(start.min())._next_walls()
        return self._between(self._positions_at(start), self._positions_at(end))

    def survived(self) -> Given:
        return self.after

    def regions(self) -> Boxes:
        return self.baseline.regions

    def knots(self) -> Floats:
        return self.baseline.regions.bounds.ravel()

    @property
    def _size(self) -> int:
        return len(self.baseline.levels)

    @cached_property
    def _even(self) -> PlacedMasses:
        masses = np.full(self._size, 1 / self._size)
        return PlacedMasses(self.baseline.regions, masses, self.placement)

    @cached_property
    def _start(self) -> Floats:
        return self._positions_at(np.atleast_1d(self.after))

    def _positions_at(self, times: Floats) -> Floats:
        return self._positions(SharedCurve(self._even).cdf(times[None]))

    def _positions(self, shares: Floats) -> Floats:
        positions = shares * self._size
        whole = np.abs(positions - positions.round()) < 1e-14 * self._size**1.5
        return np.where(whole, positions.round(), positions)

    def _since_wall(self, positions: Floats) -> tuple[Floats, Floats]:
        """The number of walls passed, and the log of the survival since the last of them."""
        levels, passed = self.baseline.levels, positions.astype(np.intp)
        before = np.append(-np.inf, np.where(np.isinf(levels), -np.inf, levels)).take(passed)
        logs, share = self._at_heights(before), positions - passed
        if share.any():
            fall = np.expm1(self._at_heights(levels.take(passed, mode="clip")) - logs)
            logs = logs + np.log1p(share * fall)
        return np.append(0, np.isinf(levels).cumsum()).take(passed), logs

    def _between(self, start: Floats, end: Floats) -> Floats:
        """The log of the chance of getting from one position to another."""
        (tier, first), (last_tier, last) = map(self._since_wall, (start, np.maximum(start, end)))
        return np.where(last_tier > tier, -np.inf, np.minimum(last - first, 0))

    def _next_walls(self) -> list[tuple[int, int]]:
        """The runs of finite levels in which subjects start: each one's first, and its wall."""
        levels = self.baseline.levels
        walls = np.flatnonzero(np.isinf(levels))
        tiers = np.unique(walls.searchsorted(self._start.astype(np.intp)).clip(max=len(walls) - 1))
        if np.isfinite(levels[walls[tiers[0]] :]).any():
            self.at_wall(self.baseline.regions.bounds[walls[tiers[0]], 1])
        return list(zip(np.append(0, walls + 1)[tiers], walls[tiers], strict=True))

    def _log_survival(self, points: Floats) -> Floats:
        self._next_walls()
        return self._between(self._start, self._positions_at(points[0]))

    def quantile(self, levels: Floats, axis: int) -> Floats:
        with np.errstate(divide="ignore"):
            wanted = np.log1p(-np.maximum(levels - LEVEL_SLACK * (levels < 1), 0))
        heights = self._heights_at(wanted + self._since_wall(self._start)[1])
        region = np.zeros(heights.shape)
        for first, wall in self._next_walls():
            reached = first + self.baseline.levels[first:wall].searchsorted(heights)
            region = np.where(self._start >= first, np.maximum(reached, self._start // 1), region)
        share: Floats | float = 0.5
        if self.placement == "uniform":
            start = np.maximum(region, self._start)
            low, high = (-np.expm1(self._between(self._start, at)) for at in (start, region + 1))
            inside = np.clip((levels - low) / np.maximum(high - low, np.finfo(float).tiny), 0, 1)
            share = start - region + inside * (region + 1 - start)
        left, right = self._even.as_boxes().bounds.T
        left, right = left.take(region.astype(np.intp)), right.take(region.astype(np.intp))
        widths = np.subtract(right, left, out=np.zeros(left.shape), where=left < right)
        return left + share * widths

    def restricted_mean(self, upto: Floats, axis: int) -> Floats:
        if len(self.shifts) < MANY_SHIFTS:
            return super().restricted_mean(upto, axis)
        self._next_walls()
        ends = np.array(np.broadcast_arrays(np.clip(self.after, 0, upto), upto))
        # Survival is straight between edges, so a piece's area follows from its middle.
        edges = np.union1d(self.knots().clip(0, upto.max(initial=0)), ends)
        at, middles = map(self._positions_at, (edges, (edges[:-1] + edges[1:]) / 2))
        spans, areas = edges.searchsorted(ends), np.zeros((len(self.shifts), upto.shape[-1]))
        at_once = 1 + _VALUES_AT_ONCE // (len(edges) + spans.size)
        for rows, shifts, weights in stand_ins(self.shifts[:, 0], at_once):
            between = replace(self, shifts=shifts[:, None])._between
            pieces = np.diff(edges) * np.exp(between(at[:-1], middles))
            onwards = _areas_onwards(pieces, np.exp(between(at[:-1], at[1:])))
            first, last = spans if spans.ndim == 2 else spans[:, rows].reshape(2, -1)
            each = onwards[:, first] - np.exp(between(at[first], at[last])) * onwards[:, last]
            if spans.ndim == 2:
                areas[rows] += weights @ each
            else:
                areas[rows] += np.einsum("ij,jik->ik", weights, each.reshape(*weights.T.shape, -1))
        return ends[0] + np.exp(self._between(self._start, at[spans[0]])) * areas

    def log_likelihoods(self, rows: Boxes, windows: Boxes | None) -> Floats:
        (left, right), entry = self._span(rows), np.zeros((len(rows), 1))
        if windows is not None:
            entry = self._span(windows)[0]
        with np.errstate(divide="ignore"):
            logs = self._between(entry, left) + np.log(-np.expm1(self._between(left, right)))
        return logs[:, 0]

    def _span(self, rows: Boxes) -> tuple[Floats, Floats]:
        """The positions of the rows' ends, as columns."""
        bounds = np.column_stack([np.full(len(rows), -np.inf), rows.bounds[:, 1]])
        up_to = self._even.probability(bounds, rows.closed & [False, True])
        before = np.maximum(up_to - np.exp(self._even.log_likelihoods(rows)), 0)
        return self._positions(before)[:, None], self._positions(up_to)[:, None]


@kernel("f8[2], f8[2]")
def _areas_onwards(pieces: Floats, passing: Floats) -> Floats:
    """The area past each edge for one who is there, from each piece's area and chance to pass."""
    onwards = np.zeros((len(pieces), pieces.shape[1] + 1))
    for i in range(len(pieces)):
        for j in range(pieces.shape[1] - 1, -1, -1):
            onwards[i, j] = pieces[i, j] + passing[i, j] * onwards[i, j + 1]
    return onwards
