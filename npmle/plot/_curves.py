"""CDF and survival curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from npmle import BootstrapResult, IntervalCensoredNPMLE, StratifiedNPMLE
from npmle.plot._canvas import PALETTE, Scale, new_axes, points_on, rows_of

Limits = BootstrapResult | Mapping[Any, BootstrapResult] | None
_EXTRA_KNOTS = 1500
_CURVE = "npmle curve"


def cdf(
    model: IntervalCensoredNPMLE | StratifiedNPMLE,
    axis: int | str = 0,
    *,
    limits: Limits = None,
    confidence: float = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the CDF of one axis, with a curve for each group of a `StratifiedNPMLE`.

    Shading shows where the data leave the curve undetermined. It is not a confidence interval.

    Parameters
    ----------
    axis : int or str
        A position or a name.
    limits : BootstrapResult, or a dict with one for each group
        Adds pointwise limits at this `confidence`, as dashed lines.
    label : str
        The curve's name in the legend, or the words before each group's name.
    """
    return _draw(model, axis, limits, confidence, label, ax, falling=False)


def survival(
    model: IntervalCensoredNPMLE | StratifiedNPMLE,
    axis: int | str = 0,
    *,
    limits: Limits = None,
    confidence: float = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the survival function of one axis. See `cdf`."""
    return _draw(model, axis, limits, confidence, label, ax, falling=True)


def _draw(
    model: IntervalCensoredNPMLE | StratifiedNPMLE,
    axis: int | str,
    limits: Limits,
    confidence: float,
    label: str | None,
    ax: Axes | None,
    falling: bool,
) -> Axes:
    curves = _curves(model, limits, label)
    rows = rows_of(model.pooled_ if isinstance(model, StratifiedNPMLE) else model)
    scale, ax = Scale(rows, axis), new_axes(ax)
    for name, fit, resamples in curves:
        ends = scale.ends[:: 1 + len(scale.ends) // _EXTRA_KNOTS], scale.sides(fit.support_).ravel()
        knots = np.unique(np.concatenate([*ends, scale.limits]).clip(*scale.limits))
        # Each step runs from just after its knot to the next knot.
        points = points_on([scale], [np.nextafter(knots, np.inf)], len(rows.names), np.inf)
        values = [fit.predict_cdf(points), *fit.predict_cdf_bounds(points)]
        if resamples:
            if resamples.supports[0].names != rows.names:
                raise ValueError(
                    "limits come from another model. Give npmle.bootstrap of this one."
                )
            values += resamples.cdf_interval(points, confidence)
        estimate, lower, upper, *dashed = (1 - v if falling else v for v in values)
        at, colour = scale.place(knots), PALETTE[len(_drawn(ax)) % len(PALETTE)]
        ax.fill_between(at, lower, upper, step="post", color=colour, alpha=0.25, linewidth=0)
        ax.step(at, estimate, where="post", color=colour, label=name, gid=_CURVE)
        for limit in dashed:
            ax.step(at, limit, where="post", color=colour, linestyle="--", linewidth=0.8)
    key = [
        *_drawn(ax),
        Patch(color="0.5", alpha=0.3, linewidth=0, label="undetermined by the data"),
    ]
    if limits:
        text = f"{100 * confidence:g}% confidence limits"
        key.append(Line2D([], [], color="0.3", linestyle="--", linewidth=0.8, label=text))
    ax.legend(handles=key, frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    ax.set(ylim=(-0.02, 1.02), ylabel="P(T > t)" if falling else "P(T ≤ t)")
    scale.label(ax, "x")
    reach = np.concatenate([np.asarray(line.get_xdata()) for line in _drawn(ax)])
    ax.set_xlim(reach.min(), reach.max())  # earlier curves stay in view
    return ax


def _drawn(ax: Axes) -> list[Line2D]:
    return [line for line in ax.lines if line.get_gid() == _CURVE]


def _curves(
    model: IntervalCensoredNPMLE | StratifiedNPMLE, limits: Limits, label: str | None
) -> list[tuple[str, IntervalCensoredNPMLE, BootstrapResult | None]]:
    if not isinstance(model, StratifiedNPMLE):
        if isinstance(limits, Mapping):
            raise ValueError("For a single model, give limits=npmle.bootstrap(model).")
        return [(label or "NPMLE", model, limits)]
    limits = {} if limits is None else limits
    if not isinstance(limits, Mapping) or not limits.keys() <= model.estimators_.keys():
        raise ValueError(
            "For groups, give limits={group: npmle.bootstrap(fit) for group, fit in "
            "model.estimators_.items()}."
        )
    return [
        (f"{label or ''} {group}".strip(), fit, limits.get(group))
        for group, fit in model.estimators_.items()
    ]
