"""CDF and survival curves."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import cbook, colors
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from sklearn.utils.validation import check_is_fitted

from npmle import BootstrapResult, Delay, StratifiedNPMLE
from npmle._inference.matching import check_confidence, limits_by_group
from npmle.plot import _at_risk, _series
from npmle.plot._canvas import PALETTE, Floats, Scale, legend_above, new_axes, rows_of

Limits = BootstrapResult | Mapping[Any, BootstrapResult] | None
_CURVE, _BAND = "npmle curve", "npmle band"
_UNDETERMINED = "undetermined by the data"
_DASHES = "-", "--", ":", "-."  # in turn, each time that the colours run out
_DARK, _PALE = 0.4, 0.14  # the opacity of what is undetermined, and of confidence limits
# An invisible character, since matplotlib keeps a label that starts with _ out of legends.
_WORD_JOINER = "\N{WORD JOINER}"


def cdf(
    model: Any,
    axis: int | str = 0,
    *,
    limits: Limits = None,
    confidence: float = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
    color: Any = None,
    at_risk: Any = False,
    given: Any = None,
    **style: Any,
) -> Axes:
    """Draw the CDF of one axis or of a delay, with a curve for each group.

    Dark shading shows where the data leave an NPMLE undetermined. It is not a confidence interval.

    Parameters
    ----------
    model : a fitted IntervalCensoredNPMLE, SmoothedNPMLE or StratifiedNPMLE, or a Delay
    axis : int or str
        A position or a name.
    limits : BootstrapResult, optional
        `npmle.bootstrap` of this model. It adds pointwise limits, as a pale band.
    confidence : float, default 0.95
    label : str, optional
        The curve's name in the legend, or the words before each group's name.
    ax : matplotlib Axes, optional
    color : colour, or for groups a list or dict of colours, optional
    at_risk : bool or array-like of times, default False
        Add a table of the subjects known to be free of the event, at the ticks or at these times.
    given : time, optional
        On one axis, condition on T > given.
    **style
        Passed to the curve, such as `linestyle`, `linewidth` and `alpha`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from npmle import StratifiedNPMLE, datasets, plot
    >>> cosmesis = datasets.load_cosmesis()
    >>> arms = StratifiedNPMLE().fit(cosmesis.group, cosmesis.data)
    >>> plot.cdf(arms, color=["black", "red"], at_risk=True).get_ylabel()
    'P(T ≤ t)'
    """
    scale, curves, times = _curves(model, axis, limits, confidence, label, given, at_risk)
    return _draw(ax, scale, curves, confidence, color, times, style, given, falling=False)


def survival(
    model: Any,
    axis: int | str = 0,
    *,
    limits: Limits = None,
    confidence: float = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
    color: Any = None,
    at_risk: Any = False,
    given: Any = None,
    **style: Any,
) -> Axes:
    """Draw the survival function of one axis or of a delay, with a curve for each group.

    Dark shading shows where the data leave an NPMLE undetermined. It is not a confidence interval.

    Parameters
    ----------
    model : a fitted IntervalCensoredNPMLE, SmoothedNPMLE or StratifiedNPMLE, or a Delay
    axis, limits, confidence, label, ax, color, at_risk, given, **style
        As for `cdf`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from npmle import StratifiedNPMLE, datasets, plot
    >>> cosmesis = datasets.load_cosmesis()
    >>> arms = StratifiedNPMLE().fit(cosmesis.group, cosmesis.data)
    >>> plot.survival(arms, color=["black", "red"], at_risk=True).get_ylabel()
    'P(T > t)'
    """
    scale, curves, times = _curves(model, axis, limits, confidence, label, given, at_risk)
    return _draw(ax, scale, curves, confidence, color, times, style, given, falling=True)


class _Curve(NamedTuple):
    group: Any
    name: str
    model: Any
    series: _series.Series


def _curves(
    model: Any,
    axis: int | str,
    limits: Limits,
    confidence: float,
    label: str | None,
    given: Any,
    at_risk: Any,
) -> tuple[Scale, list[_Curve], Floats | None]:
    """All the numbers come first, so that an error leaves the caller's axes untouched."""
    check_confidence(confidence, limits)
    if isinstance(model, Delay):
        if given is not None:
            raise ValueError("A delay does not take given=. Leave it out.")
        scale = Scale(_series.extent_of(model), axis)
        result = limits_by_group({None: model.model}, limits, grouped=False).get(None)
        series = _series.of_delay(model, scale, result, confidence)
        curve = _Curve(None, label or _kind(series), model, series)
        return scale, [curve], _at_risk.read_times(at_risk, model, axis)
    grouped = isinstance(model, StratifiedNPMLE)
    if grouped:
        check_is_fitted(model)
    models = model.estimators_ if grouped else {None: model}
    for part in models.values():
        rows_of(part)
        times = _at_risk.read_times(at_risk, part, axis)
    scale = _series.scale_of(list(models.values()), axis, np.empty(0) if times is None else times)
    results, curves = limits_by_group(models, limits, grouped), []
    for group, part in models.items():
        series = _series.of_model(part, scale, results.get(group), confidence, given)
        words = ", ".join(map(str, group)) if isinstance(group, tuple) else str(group)
        name = f"{label or ''} {words}".strip() if grouped else label or _kind(series)
        curves.append(_Curve(group, str(name), part, series))
    return scale, curves, times


def _kind(series: _series.Series) -> str:
    return "NPMLE" if series.steps else "smoothed"


def _draw(
    ax: Axes | None,
    scale: Scale,
    curves: list[_Curve],
    confidence: float,
    color: Any,
    table_times: Floats | None,
    style: dict[str, Any],
    given: Any,
    falling: bool,
) -> Axes:
    style = cbook.normalize_kwargs(style, Line2D)
    colours = _colours(style.pop("color", color), curves, len(_drawn(ax)) if ax else 0)
    ax = new_axes(ax)
    for curve, colour in zip(curves, colours, strict=True):
        _draw_one(
            ax, scale, curve, colour, f"{100 * confidence:g}% confidence limits", style, falling
        )
    _legend(ax)
    subject = "delay" if isinstance(curves[0].model, Delay) else "T"
    condition = "" if given is None else f" | T > {given}"
    ax.set(ylim=(-0.02, 1.02), ylabel=f"P({subject} {'>' if falling else '≤'} t{condition})")
    scale.label(ax, "x", start=min(curve.series.knots[0] for curve in curves))
    if table_times is not None:
        times = _at_risk.fix_ticks(ax, scale, table_times)
        for curve, colour in zip(curves, colours, strict=True):
            counts = _at_risk.count_at_risk(curve.model, scale, times)
            _at_risk.add_row(ax, curve.name, scale.place(times), counts, colour)
    return ax


def _draw_one(
    ax: Axes,
    scale: Scale,
    curve: _Curve,
    colour: Any,
    limits_name: str,
    style: dict[str, Any],
    falling: bool,
) -> None:
    series = curve.series
    at, step = scale.place(series.knots), "post" if series.steps else None
    bands = (series.undetermined, _DARK, _UNDETERMINED), (series.limits, _PALE, limits_name)
    for band, alpha, name in bands:
        if band is not None and (band[1] - band[0]).max() > 1e-9:
            low, high = (1 - edge if falling else edge for edge in band)
            shade = {
                "color": colour,
                "alpha": alpha,
                "linewidth": 0,
                "label": f"_{name}",
                "gid": _BAND,
            }
            ax.fill_between(at, low, high, step=step, **shade)  # type: ignore[arg-type]
    # Escaped, the name also survives in a legend that the caller makes.
    name = curve.name.replace("$", r"\$")
    name = _WORD_JOINER + name if name.startswith("_") else name
    dashes = _DASHES[len(_drawn(ax)) // len(PALETTE) % len(_DASHES)]
    style = {
        "linestyle": dashes,
        "drawstyle": "steps-post" if series.steps else "default",
        **style,
        "gid": _CURVE,
    }
    ax.plot(at, 1 - series.cdf if falling else series.cdf, color=colour, label=name, **style)


def _drawn(ax: Axes) -> list[Line2D]:
    return [line for line in ax.lines if line.get_gid() == _CURVE]


def _legend(ax: Axes) -> None:
    """Every curve so far, then each kind of shading in the colours that it has."""
    entries: list[tuple[Any, str]] = [
        (line, str(line.get_label()).removeprefix(_WORD_JOINER).replace(r"\$", "$"))
        for line in _drawn(ax)
    ]
    patches: dict[str, list[Patch]] = {}
    for band in ax.collections:
        if band.get_gid() == _BAND:
            patch = Patch(facecolor=band.get_facecolor()[0], linewidth=0)  # type: ignore[arg-type]
            patches.setdefault(str(band.get_label())[1:], []).append(patch)
    legend_above(ax, entries + [(tuple(some), name) for name, some in patches.items()])


def _colours(color: Any, curves: list[_Curve], n_drawn: int) -> list[Any]:
    chosen: list[Any]
    if color is None:
        return [PALETTE[(n_drawn + k) % len(PALETTE)] for k in range(len(curves))]
    if isinstance(color, Mapping):
        chosen = [color.get(curve.group) for curve in curves]
    elif colors.is_color_like(color):
        chosen = [color] * len(curves)
    else:
        chosen = list(color) if np.iterable(color) else []
    if len(chosen) < len(curves) or not all(map(colors.is_color_like, chosen)):
        raise ValueError(
            f"color={color!r} is not valid. Give one colour, or a list or dict with one for each "
            f"of {[curve.name for curve in curves]}."
        )
    return chosen[: len(curves)]
