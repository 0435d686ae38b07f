"""What the questions, the limits, the report and the pictures may ask of any method's result.

A `Fit` is what a method makes of some data. An `Estimate` is a distribution with the rows that it
speaks of. A model without features has a `CurveFit`, which is both. A model on features has a
`FeatureFit`, and a `Batch` is its estimate for some subjects.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from npmle._cautions.record import Caution
from npmle._core.reach import Reach, reach_on_each_axis, telling
from npmle._engine.distribution.interface import Curve, Distribution
from npmle._engine.distribution.shared import EachGivenItsTime, SharedCurve
from npmle._engine.solver.options import SolverOptions
from npmle._inputs.boxes import Boxes, same_boxes
from npmle._inputs.observations import Observations
from npmle._typing import Bools, Floats, Given, Ints, Placement

Band = tuple[Floats, Floats]
SameFit = TypeVar("SameFit", bound="Fit")


class Fit(ABC):
    """A frozen dataclass. Making one gives no warnings: ask it for its `cautions`."""

    data: Observations

    if TYPE_CHECKING:  # a field, or found when it is asked for

        @property
        def converged(self) -> bool: ...

    @abstractmethod
    def refit(self, weights: Floats) -> "Fit":
        """The same method, with the same options, on `data.reweighted(weights)`."""

    def with_data(self: SameFit, data: Observations) -> SameFit:
        """The same estimate beside other data. A bootstrap keeps its fits without their rows."""
        fit: Any = self
        return replace(fit, data=data)

    def for_resamples(self: SameFit, n_subjects: float) -> SameFit:
        """With the options under which resamples give limits that hold their level."""
        return self

    def masses_on_regions(self) -> tuple[Boxes, Floats] | None:
        return None

    def cautions(self) -> list[Caution]:
        """Why the result should not be taken at face value. The estimator gives the warnings."""
        return []


class Estimate(ABC):
    """A subclass gives its `form`, its rows and its distribution. The rest has defaults."""

    form: "Form"
    symbol = "T"  # for the time, in a picture's P(T > t)
    is_parametric = False  # then its tail is part of the model, and keeps the subjects' order
    late_tail = 1.0  # of the usual share of resamples, to leave beyond the later limit

    @property
    @abstractmethod
    def observed(self) -> Observations:
        """What the data say of each subject, on the axes on which questions are asked."""

    @property
    def followed(self) -> Observations | None:
        """The subjects whose counts, such as those at risk, bear directly on this estimate."""
        return self.observed

    @property
    def n_fitted_axes(self) -> int:
        """Of the fit behind it. On several, the NPMLE is biased in corners, so limits need room."""
        return len(self.observed.rows.names)

    @property
    def smoothed_dependence(self) -> bool:
        """Whether smoothing fills in what the data leave open of how the times go together."""
        return self.form.bridges_gaps and self.n_fitted_axes > 1

    @property
    def solver_options(self) -> SolverOptions:
        """For the NPMLEs that its limits need."""
        return SolverOptions()

    @abstractmethod
    def distribution(self, placement: Placement) -> Curve:
        """The estimate, with each mass at this place in its region."""

    def curve(self, time: float | None, placement: Placement) -> Curve:
        """The same given T > `time`, unless that is None."""
        whole = self.distribution(placement)
        return whole if time is None or time == -np.inf else whole.given(time)

    def curves(self, time: Given | None, placement: Placement) -> Curve:
        """The same for subjects who may each have a time, and a question, of their own."""
        if isinstance(time, np.ndarray):
            return EachGivenItsTime(partial(self.curve, placement=placement), time)
        return SharedCurve(self.curve(time, placement))

    def outermost(self, time: float | None, *, earliest: bool) -> Curve:
        """The curve with each mass as early, or as late, as the data allow, given T > `time`."""
        return self.curve(time, "left" if earliest else "right")

    def cdf_bounds(self, points: Floats, time: float | None) -> Band:
        """The least and the greatest CDF among the estimates that fit equally well."""
        latest, earliest = (self.outermost(time, earliest=e).cdf(points) for e in (False, True))
        return latest, earliest

    def incidences(self) -> Mapping[Any, "Estimate"]:
        """Where events are of several kinds, the chance of each by a time, under its name."""
        return {}

    def regions(self) -> Boxes | None:
        """Those in which it has mass, if it knows each mass only to lie somewhere in one."""
        return None

    def steps(self, axis: int) -> Floats:
        """The times at which a curve in steps can jump."""
        regions = self.regions()
        boxes = self.observed.rows if regions is None else regions
        return boxes.bounds[:, 2 * axis : 2 * axis + 2].ravel()

    def extent(self) -> Boxes:
        """Boxes that span what a picture should show."""
        return self.observed.rows

    @cached_property
    def reach(self) -> tuple[Reach, ...]:
        """For each axis, the range outside which the estimate is not borne out by data."""
        return reach_on_each_axis(self.observed, self.regions())

    def supported(self, axis: int) -> tuple[float, float]:
        """The times outside which a picture marks the curve as an extrapolation."""
        return self.form.supported(self.reach[axis])

    def heading(self, title: str) -> str | None:
        """What a table must say of its numbers, which are about the axis with this `title`."""
        return title if len(self.observed.rows.names) > 1 else None

    def cautions(self) -> list[Caution]:
        return []

    def cautions_of_limits(self, levels: Floats) -> list[Caution]:
        """Where resampled limits are known to fall short, at these values of the CDF."""
        return []


@dataclass(frozen=True)
class Question:
    """Who was asked, and how. `curve` gives the distribution in question, under any placement."""

    estimate: Estimate
    placement: Placement | None
    curve: Callable[[Placement | None], Curve]
    is_conditional: bool


class Form(ABC):
    """How an estimate lies between the data, which decides what to say beside its answers."""

    title: str  # of its curve, in a legend
    bridges_gaps: bool  # at times when few subjects are in sight, it borrows from other times
    smooth_twin: str | None  # what to use in place of steps, for new rows or a hazard

    @abstractmethod
    def placement(self, asked: Placement | None, usual: Placement) -> Placement:
        """The one to use. One that has no meaning is refused."""

    @abstractmethod
    def jumps(self, estimate: Estimate, axis: int) -> Floats | None:
        """The times at which to draw steps, or None for a line."""

    @abstractmethod
    def supported(self, reach: Reach) -> tuple[float, float]: ...

    @abstractmethod
    def misses(self, logs: Floats) -> Bools:
        """Which log-likelihoods score the floor."""

    def cautions_of_points(self, estimate: Estimate, points: Floats) -> list[Caution]:
        return []

    def cautions_of_cdf(self, question: Question, points: Floats, cdf: Floats) -> list[Caution]:
        return self.cautions_of_points(question.estimate, points)

    @abstractmethod
    def cautions_of_quantiles(
        self, question: Question, curve: Curve, levels: Floats, times: Floats, axis: int
    ) -> list[Caution]: ...

    @abstractmethod
    def cautions_of_means(
        self, question: Question, upto: Floats, areas: Floats, axis: int
    ) -> list[Caution]: ...


class CurveFit(Fit, Estimate):
    """The fit of a model without features. `options` is a record of its checked parameters."""

    options: Any
    n_iter: int

    if TYPE_CHECKING:  # a field, or found when it is asked for

        @property
        def log_likelihood(self) -> float: ...

    @property
    def observed(self) -> Observations:
        return self.data

    @abstractmethod
    def refit(self, weights: Floats) -> "CurveFit": ...

    @abstractmethod
    def distribution(self, placement: Placement) -> Distribution: ...

    def subjects(self) -> Observations:
        """The rows that resamples are drawn from."""
        return telling(self.data)

    def conditional_means(self, rows: Boxes) -> Floats:
        """The (n, d) expected times within each row's box."""
        means = np.empty((len(rows), len(rows.names)))
        for some, distribution in self._within(rows):
            means[some] = distribution.conditional_means(rows[some])
        return means

    def log_likelihoods(self, rows: Boxes, windows: Boxes | None) -> Floats:
        """log P(row), or with `windows` log P(row | window). Rows lie inside their windows."""
        if windows is None:
            return self.distribution("uniform").log_likelihoods(rows)
        logs = np.empty(len(rows))
        for some, distribution in self._within(windows):
            seen = distribution.log_likelihoods(windows[some])
            logs[some] = distribution.log_likelihoods(rows[some])
            logs[some] -= np.where(seen > -np.inf, seen, 0)
        return np.where(same_boxes(rows, windows), 0, logs)

    def _within(self, boxes: Boxes) -> Iterable[tuple[Ints | slice, Distribution]]:
        """Groups of boxes, each with the distribution that applies inside them."""
        return [(slice(None), self.distribution("uniform"))]


class FeatureFit(Fit):
    """The fit of a model on features, or on groups."""

    @abstractmethod
    def refit(self, weights: Floats) -> "FeatureFit": ...

    @abstractmethod
    def training_blocks(self) -> list["Block"]:
        """The estimates for its own rows. They cover at least those that have a weight."""


class Batch(Estimate):
    """Its `distribution` stands for n subjects, and `observed` holds the training rows."""

    def curve(self, time: Given | None, placement: Placement) -> Curve:
        whole = self.distribution(placement)
        return whole if time is None or np.all(time == -np.inf) else whole.given(time)

    def curves(self, time: Given | None, placement: Placement) -> Curve:
        return self.curve(time, placement)

    @abstractmethod
    def log_likelihoods(self, rows: Boxes, windows: Boxes | None) -> Floats:
        """As for a `CurveFit`, with one row for each subject."""


@dataclass(frozen=True)
class Block:
    """The estimate for some `rows` of X: a fit that they share, or a batch with one for each.

    `context` names the group or the stratum in messages.
    """

    estimate: Any  # an `Estimate`. Only a `CurveFit` or a `Batch` can score rows
    rows: Ints
    context: str = ""
