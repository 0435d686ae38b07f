"""Put a user's question to any estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from npmle._cautions import about_answers, thresholds
from npmle._cautions.record import Caution, warn
from npmle._core.contracts import Estimate, Question
from npmle._core.questions import OwnTimes, in_unit, read_given, read_upto
from npmle._core.reach import start_of_follow_up
from npmle._engine.distribution.interface import Curve, NoMassError
from npmle._inputs.arguments.options import read_axis, read_levels, read_points, read_weights
from npmle._inputs.boxes import Boxes
from npmle._runtime.units import show
from npmle._typing import Floats, Given, Placement, Table

_LEAST_HAZARD = 1e-9  # over all follow-up. It keeps a prediction finite where no event was seen


@dataclass(frozen=True)
class Answers:
    """For a batch, each answer has a row for each subject. `context` opens every message."""

    estimate: Estimate
    context: str = ""

    @property
    def axes(self) -> Boxes:
        return self.estimate.observed.rows

    def curve(self, placement: Placement | None, given: Any) -> Curve:
        return self._curve(
            self._time(given), self.estimate.form.placement(placement, "right"), given
        )

    def _curve(self, time: Given | None, placement: Placement, given: Any) -> Curve:
        try:
            return self.estimate.curves(time, placement)
        except NoMassError as error:
            at, where = 0, ""
            if isinstance(given, OwnTimes):
                at, where = error.subject, f" for row {given.rows[error.subject]} of X"
            shown = show(np.ravel(0.0 if time is None else time)[at], self.axes.units[0])
            raise NoMassError(
                f"{self.context}The estimate has no mass after given={shown}{where}, so there is "
                "nothing to condition on. Give an earlier time."
            ) from None

    def cdf(
        self, points: Table, placement: Placement | None, given: Any, *, survival: bool = False
    ) -> Floats:
        curve, at = self.curve(placement, given), self._points(points)
        found = curve.survival(at) if survival else curve.cdf(at)
        question, cdf = self._question(placement, given), 1 - found if survival else found
        self._warn(self.estimate.form.cautions_of_cdf(question, at, cdf))
        return found

    def incidences(
        self, points: Table, placement: Placement | None, given: Any, some: slice = slice(None)
    ) -> Floats:
        """The CDF of each kind of event, or of `some` kinds, in a last dimension."""
        if not (kinds := list(self.estimate.incidences().values())):
            raise TypeError(
                "This model has one kind of event, whose incidence is predict_cdf. For causes in "
                "groups, use StratifiedNPMLE(estimator=CompetingRisksNPMLE())."
            )
        each = [Answers(one, self.context).cdf(points, placement, given) for one in kinds[some]]
        return np.stack(each, axis=-1)

    def density(self, points: Table, density: Callable[[Floats], Floats]) -> Floats:
        at = read_points(points, self.axes)
        self._warn(self.estimate.form.cautions_of_points(self.estimate, at))
        return density(at)

    def hazard(self, points: Table) -> Floats:
        if len(names := self.axes.names) > 1:
            raise ValueError(
                f"A hazard belongs to one axis, and this model has {len(names)}: {names}. Fit the "
                "two columns of one axis by themselves, or ask one of the margins_ of a "
                "JointRegressor."
            )
        if twin := self.estimate.form.smooth_twin:
            raise ValueError(f"An estimate in steps has no hazard. Use {twin}.")
        at = self._points(points)
        self._warn(self.estimate.form.cautions_of_points(self.estimate, at))
        return self.curve(None, None).hazard(at)

    def probability(self, boxes: Boxes, placement: Placement | None) -> Floats:
        curve = self.estimate.distribution(self.estimate.form.placement(placement, "right"))
        found = curve.probability(boxes.bounds, boxes.closed)
        ends = np.hstack([boxes.bounds.T[0::2], boxes.bounds.T[1::2]])
        self._warn(self.estimate.form.cautions_of_points(self.estimate, ends))
        return found

    def quantile(self, q: Table, axis: int | str, placement: Placement | None, given: Any) -> Any:
        k, levels = self._axis(axis), read_levels(q)
        curve, flat = self.curve(placement, given), levels.ravel()
        days, question = curve.quantile(flat, k), self._question(placement, given)
        self._warn(self.estimate.form.cautions_of_quantiles(question, curve, flat, days, k))
        return in_unit(days, levels.shape, self.axes.units[k])

    def restricted_mean(
        self, upto: Table, axis: int | str, placement: Placement | None, given: Any
    ) -> Any:
        k, is_own = self._axis(axis), isinstance(upto, OwnTimes)
        times = upto.days if is_own else read_upto(upto, self.axes, k)
        areas = self.areas(times, k, placement, given)
        return in_unit(areas, (1,) if is_own else np.shape(upto), self.axes.units[k])

    def areas(self, upto: Floats, k: int, placement: Placement | None, given: Any) -> Floats:
        """Restricted means as plain floats."""
        areas = self.curve(placement, given).restricted_mean(upto, k)
        question = self._question(placement, given)
        self._warn(self.estimate.form.cautions_of_means(question, upto, areas, k))
        return areas

    def prediction(self, given: Any, usual: Callable[[Curve, Given], Floats]) -> Floats:
        """A column of finite times: the `usual` ones, unless the median lies past follow-up.

        There each subject's hazard is taken to stay at its mean over follow-up. That keeps the
        order of survival at the end, which a flat or an extrapolated tail does not.
        """
        time = self._time(given)
        end = np.inf if self.estimate.is_parametric else self.estimate.reach[0].last
        start: Given = -np.inf if time is None else time
        curve = since = self.estimate.distribution("uniform")
        if time is not None:  # a later time would leave a curve in steps no mass
            since = self._curve(np.minimum(time, np.nextafter(end, -np.inf)), "uniform", given)
        found = usual(since, start)
        if not np.isfinite(end) or len(self.axes.names) > 1:
            return found
        span = end - start_of_follow_up(self.estimate.observed)
        left = _survival_to(curve, end)
        with np.errstate(divide="ignore"):
            rate = np.maximum(-np.log(left), _LEAST_HAZARD) / (span or 1)
            wait = np.log(2 * (left if since is curve else _survival_to(since, end)))
        return np.where(wait > 0, np.maximum(start, end) + wait.clip(0) / rate, found.clip(max=end))

    def outlasts_follow_up(self) -> bool:
        """Whether `prediction` finds a median past the end of follow-up."""
        return bool(np.isfinite(self.prediction(None, lambda *_: np.array([-np.inf]))).any())

    def _points(self, points: Table) -> Floats:
        return points.days if isinstance(points, OwnTimes) else read_points(points, self.axes)

    def _time(self, given: Any) -> Given | None:
        return given.days if isinstance(given, OwnTimes) else read_given(given, self.axes)

    def _axis(self, axis: int | str) -> int:
        if (k := read_axis(axis, self.axes)) == self.axes.cause_axis:
            self._warn([about_answers.causes_as_times(k)])
        return k

    def _question(self, placement: Placement | None, given: Any) -> Question:
        return Question(
            self.estimate, placement, partial(self.curve, given=given), given is not None
        )

    def _warn(self, cautions: list[Caution]) -> None:
        warn(*cautions, context=self.context)


def _survival_to(curve: Curve, end: float) -> Floats:
    """Where the last subject has its event at the `end`, steps leave nobody after it."""
    if (left := curve.survival(np.array([[end]]))).all():
        return left
    return np.where(left > 0, left, curve.survival(np.array([[np.nextafter(end, -np.inf)]])))


def mean_log_likelihood(logs: Floats, sample_weight: Table, estimate: Estimate) -> float:
    """The `score` of every estimator: the weighted mean, with one floor, so that they compare."""
    weights, twin = read_weights(sample_weight, len(logs)), estimate.form.smooth_twin
    if (floored := estimate.form.misses(logs) & (weights > 0)).any():
        warn(about_answers.rows_at_the_floor(floored.sum(), len(logs), int(floored.argmax()), twin))
    logs = np.where(floored | (weights == 0), np.log(thresholds.SCORE_FLOOR), logs)
    return float(np.average(logs, weights=weights / weights.max()))
