"""Whether the likelihood under two-sided windows has a single highest point.

Draw an arrow from each time to every time in its row's window. If some stretch of times has no
arrow leading out, its rows are indifferent to its total mass, while other windows that cover it
prefer that mass to be 0. Then there is no maximum (Vardi, 1985). And if no window spans two parts
of the axis, any split of the mass between them fits equally well.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from npmle._engine.sweeps.incidence import incidence
from npmle._engine.truncation.runs import Layout, Runs
from npmle._inputs.observations import NoMaximumError
from npmle._runtime.compilation import kernel
from npmle._runtime.units import show
from npmle._typing import Floats, Ints

_SHRUNK = 1e-3  # the share of its mass that a suspect stretch keeps in the trial
_ROUNDING = 1e-12
_MOST_TRIALS = 50


def telling_rows(rows: Runs, windows: Runs) -> Ints:
    """A row that fills its window has probability 1 whatever the masses."""
    return np.flatnonzero((rows.first != windows.first) | (rows.stop != windows.stop))


def check_linked(layout: Layout, regions: Ints) -> None:
    """Each two neighbouring regions must lie in the window of some row that tells anything."""
    rows, windows = layout.rows.among(regions), layout.windows.among(regions)
    windows = windows.take(telling_rows(rows, windows))
    links = Runs(windows.first, windows.stop - 1, len(regions)).counts()[:-1]
    if not links.all():
        at = int(links.argmin())
        time = show(layout.regions(regions[at : at + 1]).bounds[0, 1], layout.axis.units[0], 6)
        raise NoMaximumError(
            f"The times up to {time} and those after it cannot be weighed against each other: no "
            "row that tells them apart has a window that covers both, so the likelihood has no "
            "unique maximum. Fit the rows on each side separately."
        )


def check_no_stretch_vanishes(layout: Layout, support: Ints, masses: Floats) -> None:
    """Refuse masses that lose nothing when a stretch without a way out is shrunk.

    A censored row's arrows start from its median region. For exact rows any masses will do.
    """
    rows, windows = layout.rows.among(support), layout.windows.among(support)
    if (starved := (rows.first == rows.stop) & ~layout.certain).any():
        row = int(starved.argmax())
        raise no_maximum(layout, layout.windows.first[row], layout.windows.stop[row])
    counted = np.flatnonzero(~layout.certain)
    rows, windows, weights = rows.take(counted), windows.take(counted), layout.weights[counted]
    below = np.append(0, masses.cumsum())
    medians = below.searchsorted((below[rows.first] + below[rows.stop]) / 2) - 1
    closed = _closed_stretches(medians.clip(rows.first, rows.stop - 1), windows)
    everywhere = np.arange(len(support), dtype=np.int32)[None]

    def likelihood(values: Floats) -> float:
        held, seen = (
            incidence(r.as_cells(), everywhere).probabilities(values) for r in (rows, windows)
        )
        return float(np.average(np.log(held / seen), weights=weights))

    for first, stop in closed[:_MOST_TRIALS]:
        shrunk = masses.copy()
        shrunk[first:stop] *= _SHRUNK
        if stop - first < len(support) and likelihood(shrunk) > likelihood(masses) - _ROUNDING:
            raise no_maximum(layout, support[first], support[stop - 1] + 1)


def no_maximum(layout: Layout, first: int, stop: int) -> NoMaximumError:
    """For a run of regions whose mass goes to 0."""
    ends = layout.regions(np.array([first, stop - 1])).bounds
    start, end = (show(value, layout.axis.units[0], 6) for value in (ends[0, 0], ends[1, 1]))
    place = f"at {start}" if start == end else f"from {start} to {end}"
    return NoMaximumError(
        f"No maximum of the likelihood exists: it keeps rising as the mass {place} shrinks to 0, "
        "because the windows that lie there see no other times, while other windows cover it. "
        "Fit the rows with such windows apart from the others, or use npmle.SmoothedNPMLE."
    )


def _closed_stretches(places: Ints, windows: Runs) -> Ints:
    """The smallest runs (first, stop) that hold the window of every row placed in them."""
    nodes, node_of = np.unique(places, return_inverse=True)
    reach = _spans(node_of, windows.among(nodes), len(nodes))
    # Reach is an interval, so an arrow from the nearest node on each side stands for all arrows.
    sources, stack = np.empty((2, len(nodes)), np.int32), np.empty(len(nodes), np.int32)
    _nearest_reaching(reach[:, 1].copy(), stack, sources[0])
    _nearest_reaching(len(nodes) - reach[::-1, 0], stack, sources[1])
    sources[1] = len(nodes) - 1 - sources[1, ::-1]
    arrows = sources.ravel(), np.tile(np.arange(len(nodes), dtype=np.int32), 2)
    graph = sparse.csr_array((np.ones(sources.size), arrows), shape=(len(nodes),) * 2)
    count, part = csgraph.connected_components(graph, connection="strong")
    has_a_way_out = np.zeros(count, dtype=bool)
    has_a_way_out[part[arrows[0]][part[arrows[0]] != part[arrows[1]]]] = True
    return _spans(part[node_of], windows, count)[~has_a_way_out]


def _spans(owner: Ints, runs: Runs, count: int) -> Ints:
    """For each owner, the first and the stop of all its runs together."""
    first, stop = np.full(count, runs.n_regions, np.int32), np.zeros(count, np.int32)
    np.minimum.at(first, owner, runs.first)
    np.maximum.at(stop, owner, runs.stop)
    return np.column_stack([first, stop])


@kernel("i4[1], i4[1], i4[1]")
def _nearest_reaching(stops: Ints, stack: Ints, sources: Ints) -> None:
    """For each node the nearest earlier one that reaches it, or itself."""
    depth = 0
    for node in range(len(stops)):
        while depth and stops[stack[depth - 1]] <= node:
            depth -= 1
        sources[node] = stack[depth - 1] if depth else node
        stack[depth] = node
        depth += 1
