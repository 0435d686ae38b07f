"""Confidence limits from the fits to the resamples."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npmle._estimators.base import fit_of
from npmle._estimators.one_distribution import DerivedDistribution, estimate_of
from npmle._inference import few_events, percentiles, zero_counts
from npmle._inference.limits import Limits
from npmle._inference.replicas import Replicas, with_groups
from npmle._inference.resampling import subjects_of
from npmle._inputs.arguments import check_between
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._runtime.pickles import Stored
from npmle._runtime.warn import InferenceWarning, NPMLEWarning, give_warnings, warn
from npmle._typing import Bools, Floats


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult(Limits, Stored):
    """The result of `bootstrap`. Its limits are pointwise, and hold between visit times too.

    A limit for a curve or a quantile takes the placement of mass that pushes it outwards, and on d
    axes leaves (1 - confidence) / 2d of the resamples beyond it. In the tails, where resamples
    lack the outcomes that the sample happens to lack, it reaches as far as the likelihood's limit.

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
    model: Any = None  # which a pickle of format 1 lacks
    groups: "dict[Any, BootstrapResult] | None" = None
    _replicas: Replicas = field(default_factory=lambda: Replicas((), ()))

    def __repr__(self) -> str:
        each = f" in each of {len(self.groups)} groups" if self.groups else ""
        counts = f"{len(self.converged)} resamples{each}, {self.converged.sum()} converged"
        return f"BootstrapResult({counts})"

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
        ...     alone, combined = model.restricted_mean(["RT", "RCT"], 36, placement="uniform")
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
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", NPMLEWarning)
            values = [statistic(model) for model in self._models()]
        give_warnings(_common(caught, len(values)))
        lower, upper = percentiles.of_statistic(values, (1 - confidence) / 2)
        self._doubt_infinite_dates(np.array(values))
        if np.size(lower) == 1 and all(np.array_equal(value, values[0]) for value in values):
            _warn(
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
            _warn(
                "statistic is an infinite date or duration in some resamples, which counts as "
                "later than any other. If it can be infinitely early, as with a placement at the "
                "left, these limits are wrong: use quantile_interval, or fit the times as numbers."
            )

    def _models(self) -> Iterator[Any]:
        if self.groups:
            each = zip(*(result._models() for result in self.groups.values()), strict=True)
            return (with_groups(self.model, parts) for parts in each)
        if self.model is None:
            raise ValueError(
                "interval needs the model's rows, which a result from npmle 0.1 does not hold. Run "
                "npmle.bootstrap again."
            )
        return self._replicas.models(self.model)

    def _axes(self) -> Boxes:
        return self.supports[0] if self.model is None else super()._axes()

    def _tail(self, confidence: float) -> float:
        """With more axes the NPMLE is biased in corners, and plain percentiles cover too little."""
        return (1 - confidence) / (2 * len(self._axes().names))

    def _subjects(self) -> Observations | None:
        """The rows that can widen the percentiles. Those of a delay overstate what is unknown."""
        if self.model is None or (fit := fit_of(self.model)).is_delay:
            return None
        return subjects_of(fit)

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> tuple[Floats, Floats]:
        tail = self._tail(confidence)
        lower, upper = percentiles.of_probability(self._replicas.fits, points, tail, time, survival)
        if (data := self._subjects()) is None:
            return lower, upper
        low, high = zero_counts.probability_reach(data, points, tail, time, survival=survival)
        found = np.minimum(lower, low), np.maximum(upper, high)
        return few_events.widen_probabilities(found, data, points, confidence, time, survival)

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> tuple[Floats, Floats]:
        tail = self._tail(confidence)
        lower, upper = percentiles.of_quantile(self._replicas.fits, levels, axis, tail, time)
        if (data := self._subjects()) is None:
            return lower, upper
        low, high = zero_counts.quantile_reach(data, levels, axis, tail, time)
        found = np.minimum(lower, low), np.maximum(upper, high)
        lower, upper = few_events.widen_quantiles(found, data, levels, axis, confidence, time)
        if data.windows is None:
            return lower, upper
        span = data.windows.bounds[:, 0].min(), data.windows.bounds[:, 1].max()
        return lower.clip(*span), upper.clip(*span)


class DerivedLimits(Limits):
    """Percentile limits for a curve that follows from the resampled model, such as its delay."""

    def __init__(self, result: BootstrapResult, curve: DerivedDistribution) -> None:
        self.model, self.groups = curve, None
        self._estimates = [estimate_of(curve, fit) for fit in result._replicas.fits]

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> tuple[Floats, Floats]:
        tail = (1 - confidence) / 2
        return percentiles.of_probability(self._estimates, points, tail, time, survival)

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> tuple[Floats, Floats]:
        return percentiles.of_quantile(self._estimates, levels, axis, (1 - confidence) / 2, time)


def _common(caught: list[warnings.WarningMessage], n_resamples: int) -> list[Warning]:
    """One warning of each kind. Ours are passed on only if they are no fluke of a few resamples."""
    kinds: dict[type[Warning], list[Any]] = {}
    for warning in caught:
        kinds.setdefault(warning.category, []).append(warning.message)
    return [
        found[0]
        for kind, found in kinds.items()
        if 2 * len(found) >= n_resamples or not issubclass(kind, NPMLEWarning)
    ]


def _warn(message: str) -> None:
    warn(InferenceWarning(message))
