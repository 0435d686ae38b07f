"""The table of a statistician's report: a row for each group."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from npmle._distribution.interface import NoMassError
from npmle._estimators.base import DistributionEstimator, fit_of
from npmle._estimators.stratified import StratifiedNPMLE
from npmle._fits import questions
from npmle._fits.npmle import NPMLEFit
from npmle._inference.limits import BootstrapResult, quantile_limits_in_days
from npmle._inference.matching import check_confidence, limits_by_group
from npmle._inputs.arguments import read_axis
from npmle._inputs.boxes import on_axes
from npmle._inputs.units import from_days, show
from npmle._inputs.wording import quoted
from npmle._runtime.optional import import_pandas
from npmle._typing import Floats, Table

_NOT_REACHED = "not reached"


def report(
    model: Any,
    times: Table = (),
    limits: BootstrapResult | Mapping[Any, BootstrapResult] | None = None,
    *,
    axis: int | str = 0,
    confidence: float = 0.95,
    given: Any = None,
) -> Any:
    """A table with the subjects, events, median and survival of each group.

    Parameters
    ----------
    model : a fitted IntervalCensoredNPMLE, SmoothedNPMLE or StratifiedNPMLE
    times : array-like of shape (k,)
        When to give survival.
    limits : BootstrapResult, optional
        `bootstrap` of this model. It adds confidence limits to the median and to survival.
    axis : int or str
        The axis to describe, by position or name.
    confidence : float, default 0.95
    given : time, optional
        On one axis, condition the median and survival on T > given. The counts stay those of all.

    Returns
    -------
    pandas.DataFrame
        A row for each group, or the one row "all". `events` are the subjects whose interval has
        an end. Mass sits at the right of its region, as in Kaplan-Meier. A median, or a limit of
        one, that follow-up did not reach is the text "not reached".

    Examples
    --------
    >>> from npmle import StratifiedNPMLE, report
    >>> model = StratifiedNPMLE().fit(["a", "a", "b", "b"], [[0, 2], [2, 6], [9, None], [7, None]])
    >>> report(model, times=[4])
           subjects  events       median  S(4)
    group
    a             2       2          2.0   0.5
    b             2       0  not reached   1.0
    """
    pd = import_pandas("report")
    if not isinstance(model, DistributionEstimator | StratifiedNPMLE):
        raise TypeError(
            "report takes a fitted IntervalCensoredNPMLE, SmoothedNPMLE or StratifiedNPMLE, not a "
            f"{type(model).__name__}. Fit one of those to the intervals."
        )
    check_is_fitted(model)
    check_confidence(confidence, limits)
    grouped = isinstance(model, StratifiedNPMLE)
    models = model.estimators_ if grouped else {"all": model}
    results = limits_by_group(models, limits, grouped)
    axes = next(iter(models.values())).boxes_[:0]
    k = read_axis(axis, axes)
    at = questions.read_times(times if np.ndim(times) else [times], on_axes(axes, [k]), "times")
    rows = []
    for group, part in models.items():
        try:
            rows.append(_row(part, results.get(group), k, at, confidence, given))
        except NoMassError as error:
            raise NoMassError(f"Group {quoted(group)}: {error}") from None
    names = list(getattr(model, "feature_names_in_", [])) if grouped else []
    if isinstance(next(iter(models)), tuple):
        index = pd.MultiIndex.from_tuples(list(models), names=names or None)
    else:
        index = pd.Index(list(models), name=names[0] if names else "group")
    return pd.DataFrame(rows, index=index)


def _row(
    model: Any, limits: BootstrapResult | None, k: int, times: Floats, confidence: float, given: Any
) -> dict[str, Any]:
    fit = fit_of(model)
    data, unit = fit.data.counted(), fit.data.rows.units[k]
    ends = data.rows.bounds[:, 2 * k : 2 * k + 2]
    counts = data.weights.sum(), data.weights[np.isfinite(ends[:, 1])].sum()
    row: dict[str, Any] = dict(zip(("subjects", "events"), map(_count, counts), strict=True))
    # A smoothed curve always comes down, but past the data that is an extrapolation.
    last = np.inf if isinstance(fit, NPMLEFit) else ends[np.isfinite(ends)].max(initial=-np.inf)
    start = questions.read_given(given, data.rows)
    curve = questions.curve(fit, "right", start)
    condition = "" if start is None else f" | T > {show(start, unit)}"
    medians = {"median": float(curve.quantile(np.array(0.5), k))}
    points = np.full((len(times), len(data.rows.names)), -np.inf)
    points[:, k] = times
    survival = {"": curve.survival(points.T)}
    if limits is not None:
        lower, upper = quantile_limits_in_days(limits, np.array([0.5]), k, confidence, given)
        medians |= {"median lower": lower[0], "median upper": upper[0]}
        found = limits.survival_interval(points, confidence, given=given)
        survival |= dict(zip((" lower", " upper"), found, strict=True))
    for name, days in medians.items():
        reached = days < np.inf and days <= last
        row[name] = from_days(np.array(days), unit)[()] if reached else _NOT_REACHED
    for j, time in enumerate(times):
        row |= {
            f"S({show(time, unit)}{condition}){side}": values[j]
            for side, values in survival.items()
        }
    return row


def _count(total: float) -> float:
    return int(total) if total == round(total) else float(total)
