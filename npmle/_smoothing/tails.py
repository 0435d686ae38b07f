"""Spread the mass that a fit puts beyond the data.

The data can say how much mass lies past the last endpoint, but not where. Each tail starts at the
density with which the fit ends, and falls like a power of the distance. So a value far outside
the data is unlikely but never impossible, and the mean is finite.
"""

import numpy as np

from npmle._smoothing.grid import Grid
from npmle._smoothing.margin import Margin
from npmle._typing import Floats

_POWER = 4.0  # the share of a tail beyond x is (1 + x / (4 scale))^-4
# A tail's cells end where exp(-depth) of its mass is left. They are finest near the data.
_DEPTHS = np.expm1(np.linspace(0, np.log(201), 161))
_LONGEST, _SHORTEST = 1e3, 1e-2  # a tail's scale: in ranges of the data, and in outermost cells
_NEAREST_ZERO = 1e-3  # below this share of the least endpoint, a density from zero is flat
_FLATTEST = 20.0  # a tail towards zero has at most this scale in log t


def with_tails(grid: Grid, masses: Floats, non_negative: bool, most: Floats) -> Margin:
    """`masses` has a lower tail, the grid's cells and an upper tail. `most` caps the two tails."""
    edges, body = grid.edges, masses[1:-1]
    tails = np.minimum(masses[[0, -1]], most * body.sum())
    widths = np.diff(edges)[[0, -1]]
    # The density half a cell on from the middle of each outermost cell.
    heights = body[[0, -1]] / widths
    inner_widths = np.diff(edges)[[1, -2]]
    trends = heights / (body[[1, -2]] / inner_widths)
    heights = heights * trends ** (widths / (widths + inner_widths))
    scales = np.clip(tails / heights, _SHORTEST * widths, _LONGEST * np.ptp(edges))

    distances = _POWER * np.expm1(_DEPTHS / _POWER)
    if grid.from_zero:
        lower = edges[0] * np.exp(-_DEPTHS * min(scales[0] / edges[0], _FLATTEST))
        lower = np.append(lower[:-1][lower[:-1] > _NEAREST_ZERO * edges[0]], 0)
    else:
        lower = edges[0] - scales[0] * distances
        if non_negative and lower[-1] < 0:
            lower = np.append(lower[lower > 0], 0)
    upper = edges[-1] + scales[1] * distances
    all_edges = np.concatenate([lower[:0:-1], edges, upper[1:]])
    all_masses = np.concatenate([tails[0] * _shares(lower)[::-1], body, tails[1] * _shares(upper)])
    return Margin.of(*_without_empty_cells(all_edges, all_masses))


def _shares(edges: Floats) -> Floats:
    """Of a tail's mass, in each cell outwards. The last cell takes all that is left."""
    return -np.diff(np.append(np.exp(-_DEPTHS[: len(edges) - 1]), 0))


def _without_empty_cells(edges: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Join each cell whose width is lost in rounding to a neighbour."""
    distinct, place = np.unique(edges, return_inverse=True)
    return distinct, np.bincount(np.minimum(place[:-1], len(distinct) - 2), masses).astype(float)
