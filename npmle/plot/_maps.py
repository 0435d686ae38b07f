"""Heat maps: the joint CDF, the height map and the clique matrix."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy import sparse

import npmle
from npmle import Boxes, IntervalCensoredNPMLE
from npmle.plot._canvas import (
    ACCENT,
    Floats,
    Scale,
    draw_boxes,
    new_axes,
    points_on,
    rows_of,
    scales_of,
)

_CDF_PIXELS, _PIXELS = 120, 600
_MOST_OUTLINES, _MOST_NUMBERS = 2000, 200


def joint_cdf(
    model: IntervalCensoredNPMLE, pair: Sequence[int | str] = (0, 1), *, ax: Any = None
) -> Any:
    """Draw the joint CDF of a pair of axes between its least and greatest value over all NPMLEs.

    The bounds are not confidence limits. `ax`, and the result, are three axes.
    """
    x, y = scales_of(rows_of(model), pair)
    if ax is None:
        _, ax = pyplot.subplots(
            1, 3, figsize=(11, 3.6), sharex=True, sharey=True, layout="constrained"
        )
    if np.size(ax) != 3:
        raise ValueError("joint_cdf draws three panels. Give ax=pyplot.subplots(1, 3)[1].")
    edges = [np.linspace(scale.limits[0], scale.limits[1], _CDF_PIXELS + 1) for scale in (x, y)]
    centres = np.meshgrid(*((e[:-1] + e[1:]) / 2 for e in edges))
    points = points_on([x, y], centres, len(model.boxes_.names), np.inf)
    lower, upper = model.predict_cdf_bounds(points)
    panels = {
        "least over all NPMLEs": lower,
        "estimate, mass spread evenly": model.predict_cdf(points, "uniform"),
        "greatest over all NPMLEs": upper,
    }
    for panel, (title, values) in zip(np.ravel(ax), panels.items(), strict=True):
        image = values.reshape(_CDF_PIXELS, _CDF_PIXELS)
        mesh = panel.pcolormesh(
            x.place(edges[0]),
            y.place(edges[1]),
            image,
            cmap="viridis",
            vmin=0,
            vmax=1,
            rasterized=True,
        )
        panel.set_title(title, fontsize="medium")
        x.label(panel, "x")
        y.label(panel, "y")
    panel.figure.colorbar(mesh, ax=ax, label="joint CDF; the bounds are\nnot confidence limits")
    return ax


def height_map(X: Any, closed: Any = "right", *, ax: Axes | None = None) -> Axes:
    """Draw how many rows cover each place, on one or two axes, with the maximal intersections.

    `X` is a table of intervals or a fitted model.
    A grid finer than the picture is coarsened, and beyond 2,000 regions an even share is shown.
    """
    rows = npmle.read_boxes(X.boxes_ if isinstance(X, IntervalCensoredNPMLE) else X, closed)
    scales = [Scale(rows, k) for k in range(len(rows.names))]
    result = npmle.height_map(_coarsened(rows, scales))
    regions, ax = npmle.maximal_intersections(rows).bounds, new_axes(ax)
    every = math.ceil(len(regions) / _MOST_OUTLINES)
    regions, share = regions[::every], f" (1 in {every:,})" if every > 1 else ""
    edges = [
        scale.place(np.append(cells.bounds[:, 0], cells.bounds[-1, 1]))
        for scale, cells in zip(scales, result.grid, strict=True)
    ]
    if len(scales) == 1:
        _heights_on_a_line(ax, scales[0], edges[0], result, regions)
    else:
        _heights_in_the_plane(ax, scales[0], scales[1], edges, result, regions)
    key = Patch(
        facecolor="none", edgecolor=ACCENT, linewidth=2, label=f"maximal intersection{share}"
    )
    ax.legend(handles=[key], frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    scales[0].label(ax, "x")
    return ax


def _coarsened(rows: Boxes, scales: list[Scale]) -> Boxes:
    if max(len(scale.ends) for scale in scales) <= _PIXELS:
        return rows
    steps = np.repeat([np.ptp(scale.limits) / _PIXELS for scale in scales], 2)
    return npmle.read_boxes(np.round(rows.bounds / steps) * steps)


def _heights_on_a_line(
    ax: Axes, x: Scale, edges: Floats, result: npmle.HeightMap, regions: Floats
) -> None:
    ax.stairs(result.heights, edges, fill=True, color="0.8")
    exact = edges[:-1] == edges[1:]
    ax.vlines(edges[:-1][exact], 0, result.heights[exact], color="0.8")
    spans = [(left, right - left) for left, right in x.place(regions)]
    ax.broken_barh(
        spans, (0, 0.04), color=ACCENT, linewidth=1.5, transform=ax.get_xaxis_transform()
    )
    ax.set_ylabel("rows that cover the place")


def _heights_in_the_plane(
    ax: Axes, x: Scale, y: Scale, edges: list[Floats], result: npmle.HeightMap, regions: Floats
) -> None:
    heights = result.heights
    mesh = ax.pcolormesh(
        *edges, heights.T, cmap="Blues", vmin=0, vmax=1.3 * heights.max(), rasterized=True
    )
    bar = ax.figure.colorbar(
        mesh, ax=ax, label="rows that cover the place", ticks=MaxNLocator(integer=True)
    )
    bar.ax.set_ylim(0, heights.max())
    if heights.size <= _MOST_NUMBERS:
        for i, j in zip(*heights.nonzero(), strict=True):
            xs, ys = edges[0][i : i + 2], edges[1][j : j + 2]
            if min(np.ptp(xs) / np.ptp(x.limits), np.ptp(ys) / np.ptp(y.limits)) > 0.02:
                ax.text(xs.mean(), ys.mean(), heights[i, j], ha="center", va="center", size="small")
    draw_boxes(ax, x, y, regions, "none", ACCENT, 2 if len(regions) < 100 else 0.5, zorder=3)
    y.label(ax, "y")


def clique_matrix(
    model: IntervalCensoredNPMLE, support_only: bool = True, *, ax: Axes | None = None
) -> Axes:
    """Draw which training row holds which region. Large matrices are averaged down to pixels."""
    names = ", ".join(rows_of(model).names)
    matrix, ax = model.clique_matrix(support_only), new_axes(ax)
    m, n = matrix.shape
    image = (_averager(m) @ matrix @ _averager(n).T).toarray()
    extent = -0.5, n - 0.5, m - 0.5, -0.5
    ax.imshow(image, cmap="Greys", vmin=0, aspect="auto", extent=extent, interpolation="nearest")
    regions = "region with mass" if support_only else "maximal intersection"
    ax.set(xlabel=f"row of the data ({names})", ylabel=regions)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True))
    return ax


def _averager(size: int) -> sparse.csr_array:
    pixel = np.arange(size) * min(size, _PIXELS) // size
    return sparse.csr_array((1 / np.bincount(pixel)[pixel], (pixel, np.arange(size))))
