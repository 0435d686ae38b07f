"""The observed boxes, and the regions that carry mass."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch

from npmle import IntervalCensoredNPMLE
from npmle.plot._canvas import draw_boxes, new_axes, rows_of, scales_of

# Viridis without its yellow, which fades into white paper.
_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.8, 0, 256)))


def support(
    model: IntervalCensoredNPMLE,
    pair: Sequence[int | str] = (0, 1),
    *,
    mark_non_unique: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the observed rectangles in grey and the support coloured by mass.

    A side that runs to the picture's edge is unbounded.

    Parameters
    ----------
    pair : two positions or names
        The axes to show; others are projected away.
    mark_non_unique : bool
        Cross the regions whose mass differs between NPMLEs. This runs `diagnose`.
    """
    rows = rows_of(model)[model.sample_weight_ > 0]
    (x, y), ax = scales_of(rows, pair), new_axes(ax)
    observed = np.unique(rows.bounds, axis=0)
    faint = 0, 0, 0, float(np.clip(2.5 / np.sqrt(len(observed)) - 0.03, 0.012, 0.4))
    draw_boxes(ax, x, y, observed, "none", faint, 0.6, rasterized=len(observed) > 1000)
    shade = ScalarMappable(Normalize(0, model.masses_.max()), _COLOURS)
    order = model.masses_.argsort()
    colours = shade.to_rgba(model.masses_[order])
    width = 3 if len(order) < 40 else 1
    draw_boxes(
        ax, x, y, model.support_[order], colours, colours, width, zorder=3, joinstyle="round"
    )
    key: list[Artist] = [Patch(facecolor="none", edgecolor="0.6", label="observed")]
    if mark_non_unique and not (report := model.diagnose()).mixture_unique:
        moving = report.regions.bounds[report.mass_varies]
        centres = (scale.place(scale.sides(moving)).mean(axis=1) for scale in (x, y))
        key += ax.plot(
            *centres,
            "kX",
            markerfacecolor="white",
            markeredgewidth=0.6,
            zorder=4,
            label="mass not unique",
        )
    ax.legend(handles=key, frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    ax.figure.colorbar(shade, ax=ax, label="mass")
    x.label(ax, "x")
    y.label(ax, "y")
    return ax
