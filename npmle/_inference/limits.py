"""Confidence limits from the fits to the resamples."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npmle._distribution.interface import Curve, NoMassError
from npmle._distribution.placed import PlacedMasses
from npmle._estimators.base import fit_of
from npmle._fits import questions
from npmle._inference import percentiles, unseen
from npmle._inference.replicas import Replicas, with_groups
from npmle._inputs.arguments import check_between, read_axis, read_levels, read_points
from npmle._inputs.boxes import Boxes
from npmle._inputs.units import from_days
from npmle._runtime.pickles import Stored
from npmle._runtime.warn import warn
from npmle._typing import Bools, Floats, Table


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult(Stored):
    """The result of `bootstrap`. Its limits are pointwise, and hold between visit times too.

    A limit for a curve or a quantile takes the placement of mass that pushes it outwards, and on d
    axes leaves (1 - confidence) / 2d of the resamples beyond it. It also allows for outcomes that
    the sample happens to lack.

    Attributes
    ----------
    supports : tuple of Boxes
    masses : tuple of ndarray
        The NPMLE of each resample. They are empty for groups and for a smoothed estimate.
    converged : boolean ndarray of shape (n_resamples,)
        Whether each fit reached the model's `tol`. All are used either way.
    model : estimator
        The model that was resampled.
    groups : dict or None
        For a `StratifiedNPMLE`, each group's own result.

    Examples
    --------
    >>> from npmle import StratifiedNPMLE, bootstrap, datasets
    >>> cosmesis = datasets.load_cosmesis()
    >>> bootstrap(StratifiedNPMLE().fit(cosmesis.group, cosmesis.data), 50).groups["RT"]
    BootstrapResult(50 resamples, 50 converged)
    """

    supports: tuple[Boxes, ...]
    masses: tuple[Floats, ...]
    converged: Bools
    # A pickle of format 1 has none of these.
    model: Any = None
    groups: "dict[Any, BootstrapResult] | None" = None
    _replicas: Replicas | None = None

    def __repr__(self) -> str:
        each = f" in each of {len(self.groups)} groups" if self.groups else ""
        counts = f"{len(self.converged)} resamples{each}, {self.converged.sum()} converged"
        return f"BootstrapResult({counts})"

    def cdf_interval(
        self, points: Table, confidence: float = 0.95, *, given: Any = None
    ) -> tuple[Floats, Floats]:
        """Confidence limits for P(T <= t).

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) on one axis
        confidence : float, default 0.95
        given : time, optional
            On one axis, condition on T > given.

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
        return self._probability_limits(points, confidence, given, survival=False)

    def survival_interval(
        self, points: Table, confidence: float = 0.95, *, given: Any = None
    ) -> tuple[Floats, Floats]:
        """Confidence limits for P(T > t).

        Parameters
        ----------
        points, confidence, given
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
        return self._probability_limits(points, confidence, given, survival=True)

    def quantile_interval(
        self, q: Table, axis: int | str = 0, confidence: float = 0.95, *, given: Any = None
    ) -> tuple[Any, Any]:
        """Confidence limits for the quantiles of one axis.

        Parameters
        ----------
        q : float or array-like
        axis : int or str
            A position or a name.
        confidence, given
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
        axes, levels = self._question(confidence, given)[0], read_levels(q)
        k = read_axis(axis, axes)
        found = quantile_limits_in_days(self, levels.ravel(), k, confidence, given)
        lower, upper = (from_days(days.reshape(levels.shape), axes.units[k]) for days in found)
        return lower[()], upper[()]

    def interval(
        self, statistic: Callable[[Any], Any], confidence: float = 0.95
    ) -> tuple[Any, Any]:
        """Percentile limits for any function of a fitted model.

        They leave (1 - confidence) / 2 of the resamples on each side, and cover only sampling
        error: what the data leave undetermined is as `statistic` places it.

        Parameters
        ----------
        statistic : callable
            Takes a model like the one that was resampled, and returns a number, a date, a
            duration or an array of them.
        confidence : float, default 0.95

        Returns
        -------
        lower, upper : in the shape that `statistic` returns

        Examples
        --------
        The months free of retraction, out of 36, that chemotherapy costs:

        >>> from npmle import StratifiedNPMLE, bootstrap, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> result = bootstrap(StratifiedNPMLE().fit(cosmesis.group, cosmesis.data), 200, 0)
        >>> def difference(model):
        ...     alone, combined = model.restricted_mean(["RT", "RCT"], 36)
        ...     return alone - combined
        >>> lower, upper = result.interval(difference)
        >>> bool(0 < lower < upper < 12)
        True
        """
        check_between("confidence", confidence, 0, 1)
        if not callable(statistic):
            raise TypeError(
                f"statistic={statistic!r} is not a function. Give one that takes a fitted model, "
                "such as lambda model: model.quantile(0.5)."
            )
        values = [statistic(model) for model in self._models()]
        lower, upper = percentiles.of_statistic(values, (1 - confidence) / 2)
        self._doubt_infinite_dates(np.array(values))
        if np.size(lower) == 1 and all(np.array_equal(value, values[0]) for value in values):
            warn(
                f"statistic is {values[0]} in every resample, so its limits have no width and "
                "overstate what is known. For a probability or a quantile, use cdf_interval, "
                "survival_interval or quantile_interval, which allow for that."
            )
        return lower, upper

    def _doubt_infinite_dates(self, values: Any) -> None:
        """NaT stands for both infinities, and only an unbounded start can give the early one."""
        blank = np.isnat(values) if values.dtype.kind in "mM" else np.equal(values, np.array(None))
        models = self.model.estimators_.values() if self.groups else [self.model]
        if blank.any() and any(np.isinf(m.boxes_.bounds[:, :-1]).any() for m in models):
            warn(
                "statistic is an infinite date or duration in some resamples, which counts as "
                "later than any other. If it can be infinitely early, as with a placement at the "
                "left, these limits are wrong: use quantile_interval, or fit the times as numbers."
            )

    def _models(self) -> Iterator[Any]:
        if self.groups:
            each = zip(*(result._models() for result in self.groups.values()), strict=True)
            return (with_groups(self.model, parts) for parts in each)
        return self._whole_fits("interval").models(self.model)

    def _whole_fits(self, call: str) -> Replicas:
        if self._replicas is None:
            raise ValueError(
                f"{call} needs the model's rows, which a result from npmle 0.1 does not hold. Run "
                "npmle.bootstrap again."
            )
        return self._replicas

    def _question(self, confidence: float, given: Any) -> tuple[Boxes, float, float | None]:
        """The axes, the share of resamples beyond each limit, and the time to condition on."""
        if self.groups:
            raise ValueError(
                "This result holds several groups. Ask one of them, as in "
                f"result.groups[{next(iter(self.groups))!r}], or use npmle.report for all."
            )
        check_between("confidence", confidence, 0, 1)
        axes = self.supports[0] if self.model is None else self.model.boxes_
        # With more axes the NPMLE is biased in corners, and plain percentiles cover too little.
        tail = (1 - confidence) / (2 * len(axes.names))
        return axes, tail, questions.read_given(given, axes)

    def _probability_limits(
        self, points: Table, confidence: float, given: Any, survival: bool
    ) -> tuple[Floats, Floats]:
        axes, tail, time = self._question(confidence, given)
        at, rank = read_points(points, axes), percentiles.rank_of_limit(len(self.converged), tail)

        def ask(curve: Curve, some: Floats) -> Floats:
            return curve.survival(some) if survival else curve.cdf(some)

        lower = percentiles.order_statistic(self._curves(time, survival), ask, at, rank, 0)
        upper = percentiles.order_statistic(self._curves(time, not survival), ask, at, ~rank, 1)
        if self.model is not None:
            rows = unseen.known_past(fit_of(self.model).data, time)
            low, high = unseen.probability_reach(rows, at, tail, survival=survival)
            lower, upper = np.minimum(lower, low), np.maximum(upper, high)
        if time is not None:
            lower[at[0] <= time] = upper[at[0] <= time] = survival
        return lower, upper

    def _curves(self, time: float | None, earliest: bool) -> Sequence[Curve | None]:
        """Each resample's outermost curve. None stands for one that has no mass after `time`."""
        if self._replicas is None and time is None:
            pairs = zip(self.supports, self.masses, strict=True)
            return [PlacedMasses(*pair, "left" if earliest else "right") for pair in pairs]
        curves: list[Curve | None] = []
        for fit in self._whole_fits("given=").fits:
            try:
                curves.append(questions.outermost(fit, time, earliest=earliest))
            except NoMassError:
                curves.append(None)
        return curves


def quantile_limits_in_days(
    result: BootstrapResult, levels: Floats, axis: int, confidence: float, given: Any
) -> tuple[Floats, Floats]:
    """`quantile_interval` as floats, which keep the sign of an infinite date."""
    _, tail, time = result._question(confidence, given)
    rank = percentiles.rank_of_limit(len(result.converged), tail)

    def ask(curve: Curve, some: Floats) -> Floats:
        return curve.quantile(some, axis)

    lower = percentiles.order_statistic(result._curves(time, True), ask, levels, rank, -np.inf)
    upper = percentiles.order_statistic(result._curves(time, False), ask, levels, ~rank, np.inf)
    if result.model is not None:
        rows = unseen.known_past(fit_of(result.model).data, time)
        low, high = unseen.quantile_reach(rows, levels, axis, tail)
        lower, upper = np.minimum(lower, low), np.maximum(upper, high)
        if (windows := fit_of(result.model).data.windows) is not None:
            span = windows.bounds[:, 0].min(), windows.bounds[:, 1].max()
            lower, upper = lower.clip(*span), upper.clip(*span)
    return lower if time is None else np.maximum(lower, time), upper
