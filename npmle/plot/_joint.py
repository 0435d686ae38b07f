"""The joint CDF of a pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from npmle import IntervalCensoredNPMLE, SmoothedNPMLE
from npmle.plot._canvas import ACCENT, Floats, Pixels, new_axes, rows_of, scales_of

_CONTOURS = 0.1, 0.25, 0.5, 0.75, 0.9
_NOTABLE_GAP = 0.01  # between the bounds; on large data they differ by a trifle nearly everywhere


def joint_cdf(
    model: IntervalCensoredNPMLE | SmoothedNPMLE,
    pair: Sequence[int | str] = (0, 1),
    *,
    ax: Any = None,
) -> Any:
    """Draw the joint CDF of a pair of axes, with contours.

    An NPMLE is drawn between its least and greatest value over all NPMLEs, and hatched where those
    differ. They are not confidence limits. A smoothed estimate takes a single panel.

    Parameters
    ----------
    model : a fitted IntervalCensoredNPMLE or SmoothedNPMLE
    pair : two positions or names
        The axes to show.
    ax : three matplotlib Axes, or one for a smoothed estimate, optional
        Make a scale logarithmic before you draw, and the grid follows it.

    Returns
    -------
    The axes, as in `ax`

    Examples
    --------
    >>> from npmle import IntervalCensoredNPMLE, datasets, plot
    >>> model = IntervalCensoredNPMLE("both").fit(datasets.load_h1n1().data)
    >>> plot.joint_cdf(model)[0].get_title()
    'least over all NPMLEs'
    """
    rows = rows_of(model)
    x, y = scales_of(rows, pair)
    if isinstance(model, SmoothedNPMLE):
        if np.size(ax) != 1:
            raise ValueError("joint_cdf draws a smoothed estimate on one panel. Give a single ax.")
        pixels = Pixels(ax := new_axes(ax), x, y)
        mesh = _panel(ax, pixels, model.predict_cdf(pixels.points(len(rows.names))))
        ax.figure.colorbar(mesh, ax=ax, label="joint CDF")
        return ax
    if ax is None:
        _, ax = pyplot.subplots(
            1, 3, figsize=(11, 4), sharex=True, sharey=True, layout="constrained"
        )
    if np.size(ax) != 3:
        raise ValueError("joint_cdf draws three panels. Give ax=pyplot.subplots(1, 3)[1].")
    panels = np.ravel(ax)
    pixels = Pixels(panels[0], x, y)
    points = pixels.points(len(rows.names))
    lower, upper = model.predict_cdf_bounds(points)
    contents = {
        "least over all NPMLEs": lower,
        "estimate, mass spread evenly": model.predict_cdf(points, "uniform"),
        "greatest over all NPMLEs": upper,
    }
    for panel, (title, values) in zip(panels, contents.items(), strict=True):
        mesh = _panel(panel, pixels, values)
        panel.set_title(title, fontsize="medium")
    _hatch(panels[1], pixels, upper - lower)
    panels[0].figure.colorbar(mesh, ax=ax, label="joint CDF; the bounds are\nnot confidence limits")
    return ax


def _panel(ax: Axes, pixels: Pixels, values: Floats) -> Any:
    mesh = pixels.paint(ax, values, cmap="Blues", vmin=0, vmax=1)
    levels = [level for level in _CONTOURS if values.min() < level < values.max()]
    if levels:
        # A CDF that is flat at exactly a level would give a contour of rounding noise.
        image = pixels.image(values) + 1e-6
        inks = ["white" if level > 0.6 else "black" for level in levels]
        lines = ax.contour(*pixels.places(), image, levels, colors=inks, linewidths=0.7)
        ax.clabel(lines, fmt="%g", fontsize="x-small")
    return mesh


def _hatch(ax: Axes, pixels: Pixels, gaps: Floats) -> None:
    least = max(_NOTABLE_GAP, round(float(gaps.max()) / 4, 2))
    if gaps.max() <= least:
        words = f"the bounds differ by at most {gaps.max():.1g}"
        key = Patch(visible=False)
    else:
        words = f"the bounds differ by over {least:g}, and at most {gaps.max():.2f}"
        key = Patch(facecolor="none", edgecolor=ACCENT, hatch="////", linewidth=0)
        wide = pixels.image(gaps > least).astype(float)
        with pyplot.rc_context({"hatch.color": ACCENT}):
            ax.contourf(*pixels.places(), wide, [0.5, 1.5], colors="none", hatches=["////"])
    where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)}
    ax.legend([key], [words], frameon=False, fontsize="small", **where)
