"""What every kind of confidence limits answers, so that tables and pictures take any of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from npmle._cautions import thresholds
from npmle._cautions.record import warn
from npmle._core.contracts import Estimate
from npmle._core.estimators.on_features import given_only
from npmle._core.estimators.one_distribution import estimate_of
from npmle._core.questions import in_unit, on_one_axis, read_given
from npmle._engine.distribution.interface import NoMassError
from npmle._inputs.arguments.options import check_between, read_axis, read_levels, read_points
from npmle._inputs.boxes import Boxes
from npmle._typing import Floats, Table


@dataclass(frozen=True)
class Asked:
    """A question to put to each resample, at some times or levels, on axis `k`."""

    kind: Literal["survival", "quantile", "mean"]
    at: tuple[float, ...]
    time: float | None
    placement: Any
    k: int = 0

    def of(self, estimate: Estimate) -> Floats:
        """NaN for a resample that has no mass after `time`."""
        at = np.array(self.at)
        try:
            curve = estimate.curve(self.time, self.placement)
        except NoMassError:
            return np.full(len(at), np.nan)
        if self.kind == "survival":
            return curve.survival(
                on_one_axis(at, self.k, len(estimate.observed.rows.names), -np.inf)
            )
        return (curve.quantile if self.kind == "quantile" else curve.restricted_mean)(at, self.k)


class Resamples(NamedTuple):
    """How some limits were resampled. `answers` has a row for each resample."""

    answers: Callable[[Asked], Floats]
    is_plain: bool
    has_clusters: bool


class Limits(ABC):
    """A method gives limits on plain floats, given T > `time` unless that is None.

    `model` is what they belong to. For groups, `groups` holds the limits of each.
    """

    model: Any
    groups: dict[Any, Any] | None
    _is_rough = False  # see `for_a_picture`

    @abstractmethod
    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> tuple[Floats, Floats]:
        """For the CDF or the survival function, at (d, k) points."""

    @abstractmethod
    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> tuple[Floats, Floats]:
        """For k levels. Dates and durations are days."""

    def _axes(self) -> Boxes:
        return estimate_of(self.model).observed.rows

    def _resamples(self) -> "Resamples | None":
        return None

    def _of_incidence(self, label: Any) -> "Limits":
        """Those of one kind of event."""
        raise ValueError("These curves need resamples. Give limits=npmle.bootstrap(model).")

    def _of_rows(self, X: Table, subjects: dict[str, Table]) -> "Limits":
        """Those that answer for these rows of features."""
        if X is not None or subjects:
            names = " and ".join(given_only(X=X, **subjects))
            raise TypeError(f"Only the bootstrap of a regression takes {names}. Leave that out.")
        if self.groups:
            raise ValueError(
                "This result holds several groups. Ask one of them, as in "
                f"result.groups[{next(iter(self.groups))!r}], or use npmle.report for all."
            )
        return self

    def cdf_interval(
        self,
        points: Table,
        confidence: float = 0.95,
        *,
        given: Any = None,
        X: Table = None,
        **subjects: Table,
    ) -> tuple[Floats, Floats]:
        """Confidence intervals for P(T <= t).

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) on one axis
        confidence : float, default 0.95
        given : time, optional
            On one axis, condition on T > given.
        X : array-like or data frame, optional
            For the bootstrap of a regression: the subjects. The confidence intervals then have a
            row for each.
        **subjects
            What else its predictions take, such as `strata`.

        Returns
        -------
        lower, upper : ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE, bootstrap
        >>> result = bootstrap(IntervalCensoredNPMLE().fit([[500, None]] * 3), 50)
        >>> [limit.round(3).tolist() for limit in result.cdf_interval([400])]
        [[0.0], [0.708]]
        """
        return self._of_rows(X, given_only(**subjects))._at_points(
            points, confidence, given, survival=False
        )

    def survival_interval(
        self,
        points: Table,
        confidence: float = 0.95,
        *,
        given: Any = None,
        X: Table = None,
        **subjects: Table,
    ) -> tuple[Floats, Floats]:
        """Confidence intervals for P(T > t).

        Parameters
        ----------
        points, confidence, given, X, **subjects
            As for `cdf_interval`.

        Returns
        -------
        lower, upper : ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE, bootstrap
        >>> result = bootstrap(IntervalCensoredNPMLE().fit([[500, None]] * 3), 50)
        >>> [limit.round(3).tolist() for limit in result.survival_interval([400])]
        [[0.292], [1.0]]
        """
        return self._of_rows(X, given_only(**subjects))._at_points(
            points, confidence, given, survival=True
        )

    def quantile_interval(
        self,
        q: Table,
        axis: int | str = 0,
        confidence: float = 0.95,
        *,
        given: Any = None,
        X: Table = None,
        **subjects: Table,
    ) -> tuple[Any, Any]:
        """Confidence intervals for the quantiles of one axis.

        Parameters
        ----------
        q : float or array-like
        axis : int or str
            A position or a name.
        confidence, given, X, **subjects
            As for `cdf_interval`.

        Returns
        -------
        lower, upper : float or ndarray in the shape of `q`
            They may be infinite. Dates come back as dates, with NaT for infinity.

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE, bootstrap
        >>> model = IntervalCensoredNPMLE().fit([[0, 1], [2, 3]], sample_weight=[20, 80])
        >>> [float(limit) for limit in bootstrap(model, 50, 0).quantile_interval(0.5)]
        [2.0, 3.0]
        """
        limits, levels = self._of_rows(X, given_only(**subjects)), read_levels(q)
        axes, time = limits._read_question(confidence, given)
        k = read_axis(axis, axes)
        lower, upper = quantile_limits(limits, levels.ravel(), k, confidence, time)
        warn_of_limits(limits, levels, confidence)
        return in_unit(lower, levels.shape, axes.units[k]), in_unit(
            upper, levels.shape, axes.units[k]
        )

    def _at_points(
        self, points: Table, confidence: float, given: Any, survival: bool
    ) -> tuple[Floats, Floats]:
        axes, time = self._read_question(confidence, given)
        lower, upper = probability_limits(
            self, read_points(points, axes), confidence, time, survival=survival
        )
        both = np.append(lower, upper)
        warn_of_limits(self, 1 - both if survival else both, confidence)
        return lower, upper

    def _read_question(self, confidence: float, given: Any) -> tuple[Boxes, float | None]:
        check_between("confidence", confidence, 0, 1)
        axes = self._axes()
        return axes, read_given(given, axes)


def probability_limits(
    limits: Limits, points: Floats, confidence: float, time: float | None, *, survival: bool
) -> tuple[Floats, Floats]:
    """`cdf_interval` or `survival_interval`, for arguments that have been read."""
    lower, upper = limits._probability_limits(points, confidence, time, survival)
    if time is not None:
        lower[..., points[0] <= time] = upper[..., points[0] <= time] = survival
    return lower, upper


def quantile_limits(
    limits: Limits, levels: Floats, axis: int, confidence: float, time: float | None
) -> tuple[Floats, Floats]:
    """`quantile_interval` as floats, which keep the sign of an infinite date."""
    lower, upper = limits._quantile_limits(levels, axis, confidence, time)
    return lower if time is None else np.maximum(lower, time), upper


def warn_of_limits(limits: Limits, levels: Floats, confidence: float) -> None:
    """Where they are known to fall short, at these values of the CDF."""
    if limits.model is not None and confidence < thresholds.CAUTIOUS_CONFIDENCE:
        warn(*estimate_of(limits.model).cautions_of_limits(levels))


def for_a_picture(limits: Limits) -> Limits:
    """A band takes a thousand limits, and shows three digits of each."""
    rough = object.__new__(type(limits))
    vars(rough).update(vars(limits), _is_rough=True)
    return rough


def limits_of_incidence(limits: Limits, label: Any) -> Limits:
    return limits._of_incidence(label)


def axes_of(limits: Limits) -> Boxes:
    """Any boxes with the names and the units of the axes that the limits are about."""
    return limits._axes()


def resamples_of(limits: Limits | None) -> Resamples | None:
    return None if limits is None else limits._resamples()
