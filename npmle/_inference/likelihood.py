"""Confidence limits from the likelihood-ratio test."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from npmle._core.estimators.holding import fit_of
from npmle._core.sample_size import SampleSize
from npmle._engine.profile.profile import Limit, Profile, has_upper_limits
from npmle._inference.bootstrap.resampling import subjects_of
from npmle._inference.limits import Limits
from npmle._inputs.arguments.options import check_choice, check_counts
from npmle._models.npmle.estimator import IntervalCensoredNPMLE
from npmle._models.wrappers.inner_estimator import context_of
from npmle._models.wrappers.stratified import StratifiedNPMLE
from npmle._runtime.pickles import stored
from npmle._runtime.threads import in_parts
from npmle._typing import Floats

_WORTH_THREADS = 10_000  # rows; with fewer, two threads mostly wait for Python
_CUT_OFFS = {
    "calibrated": "the chi-squared cut-off, calibrated for current status data and for the ends of "
    "scattered visits or entries",
    "chi2": "the chi-squared cut-off",
}


@stored
@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodLimits(Limits):
    """The result of `likelihood_limits`. Its intervals are pointwise, and hold between visits.

    Attributes
    ----------
    model : estimator
        The model that the confidence intervals belong to.
    groups : dict or None
        For a `StratifiedNPMLE`, each group's own confidence intervals.
    method : str
        As it was given. Print the result for a line that names it.

    Examples
    --------
    >>> from npmle import StratifiedNPMLE, datasets, likelihood_limits
    >>> cosmesis = datasets.load_cosmesis()
    >>> model = StratifiedNPMLE().fit(cosmesis.group, cosmesis.data)
    >>> likelihood_limits(model, method="chi2").groups["RT"]
    LikelihoodLimits(46 subjects)
    Method: likelihood-ratio confidence intervals, with the chi-squared cut-off.
    """

    model: Any
    groups: "dict[Any, LikelihoodLimits] | None" = None
    method: str = "calibrated"

    def __repr__(self) -> str:
        parts = self.model.estimators_.values() if self.groups else [self.model]
        weights = np.concatenate([part.sample_weight_ for part in parts])
        size = f"{len(self.groups)} groups" if self.groups else f"{weights.sum():,.0f} subjects"
        method = f"Method: likelihood-ratio confidence intervals, with {_CUT_OFFS[self.method]}."
        return "\n".join([f"LikelihoodLimits({size})", *SampleSize.of(weights).lines(), method])

    def _limits(self, confidence: float, time: float | None) -> tuple[Limit, Limit]:
        data = subjects_of(fit_of(self.model))
        profile = Profile(data, calibrated=self.method == "calibrated")
        return profile.limits(confidence, time, self._is_rough)

    def _probability_limits(
        self, points: Floats, confidence: float, time: float | None, survival: bool
    ) -> tuple[Floats, Floats]:
        limits = self._limits(confidence, time)
        is_long = self._is_rough and len(self.model.boxes_) > _WORTH_THREADS
        lower, upper = in_parts(lambda limit: limit.at(points[0]), limits, is_long)
        return (1 - upper, 1 - lower) if survival else (lower, upper)

    def _quantile_limits(
        self, levels: Floats, axis: int, confidence: float, time: float | None
    ) -> tuple[Floats, Floats]:
        lower, upper = self._limits(confidence, time)
        return upper.crossing(levels), lower.crossing(levels)


def likelihood_limits(model: Any, *, method: str = "calibrated") -> LikelihoodLimits:
    """Confidence intervals for an NPMLE on one axis, by inverting the likelihood-ratio test.

    They need no resampling and no seed, and hold in the tails too. Between visits they include
    all that the data leave undetermined. Weights count as repeated rows, so they must be whole.

    Parameters
    ----------
    model : a fitted IntervalCensoredNPMLE, or a StratifiedNPMLE of them
        On one axis, with or without entry times. For other models, use `bootstrap`.
    method : {"calibrated", "chi2"}, default "calibrated"
        "chi2" takes the chi-squared cut-off throughout. "calibrated" takes a lower one for current
        status data, and higher ones at the ends of scattered visits and entries.

    Returns
    -------
    LikelihoodLimits
        `report` and the plots take it as `limits=`.

    See Also
    --------
    bootstrap : Confidence intervals for any model.

    References
    ----------
    The cut-offs of method="calibrated" are our own, and so only measured.

    Thomas DR, Grunkemeier GL (1975). Confidence interval estimation of survival probabilities for
    censored data. Journal of the American Statistical Association 70, 865-871.

    Banerjee M, Wellner JA (2005). Confidence intervals for current status data. Scandinavian
    Journal of Statistics 32, 405-424.

    Examples
    --------
    Twenty exact times, five of them at or before 5:

    >>> from npmle import IntervalCensoredNPMLE, likelihood_limits
    >>> model = IntervalCensoredNPMLE().fit([[t, t] for t in range(1, 21)])
    >>> [limit.round(6).tolist() for limit in likelihood_limits(model).cdf_interval([5])]
    [[0.097815], [0.46247]]
    """
    check_choice("method", method, tuple(_CUT_OFFS))
    if not isinstance(model, StratifiedNPMLE):
        return _of_one(model, method, "")
    check_is_fitted(model)
    groups = {
        label: _of_one(part, method, context_of(label)) for label, part in model.estimators_.items()
    }
    return LikelihoodLimits(copy.copy(model), groups, method)


def _of_one(model: Any, method: str, context: str) -> LikelihoodLimits:
    if not isinstance(model, IntervalCensoredNPMLE):
        raise TypeError(
            "likelihood_limits takes a fitted IntervalCensoredNPMLE or groups of them, not a "
            f"{type(model).__name__}. For any other model without features, use npmle.bootstrap"
            "(model), and for a curve taken from one npmle.bootstrap(curve.model)."
        )
    data = fit_of(model).data
    if len(data.rows.names) > 1:
        raise ValueError(
            f"likelihood_limits works on one axis, and the model has {len(data.rows.names)}. Fit "
            "one axis's two columns by themselves, or use npmle.bootstrap(model)."
        )
    check_counts(data.weights, f"{context}likelihood_limits")
    if has_upper_limits(subjects_of(fit_of(model))):
        raise ValueError(
            f"{context}likelihood_limits takes entry times, but this model's truncation has upper "
            "limits, which is right truncation. Use npmle.bootstrap(model)."
        )
    return LikelihoodLimits(copy.copy(model), None, method)  # the caller may go on to refit theirs
