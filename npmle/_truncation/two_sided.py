"""Windows with both an entry time and an upper limit: a problem that is not concave.

The masses climb to a point where no small change raises the likelihood. That point need not
exist. If some rows' windows hold only those rows' own times, and other windows overlook them, the
likelihood keeps rising as their mass shrinks to nothing (Vardi, 1985). And if no window spans two
parts of the axis, any split of the mass between them fits equally well. Both are refused.
"""

import numpy as np

from npmle._inputs.units import show
from npmle._solver.fit import MAX_ROUNDS
from npmle._solver.options import SolverOptions
from npmle._solver.problem import Report
from npmle._truncation.ascent import Objective, climb
from npmle._truncation.runs import Layout, Runs, Solved
from npmle._typing import Floats, Ints

# Near a maximum Newton steps shrink fast. Where there is none, each takes a fixed share of some
# window's probability, however flat the likelihood has become.
_FLAT, _SETTLED, _STEPS_TO_SETTLE = 1e-9, 1e-3, 4


class NoMaximumError(ValueError):
    """The truncated likelihood has no single highest point."""


class _Logarithm:
    def slope(self, y: Floats) -> Floats:
        return 1 / y

    def bend(self, slope: Floats) -> Floats:
        return slope * slope

    def rise(self, slope: Floats, change: Floats) -> Floats:
        return np.log1p(change * slope)


def solve_two_sided(layout: Layout, options: SolverOptions, report: Report) -> Solved:
    """The gap is the largest relative gradient. It shows a stationary point, not a global one."""
    size, total = layout.rows.n_regions, layout.weights.sum()
    _check_linked(layout, np.arange(size))
    telling = _telling(layout.rows, layout.windows)
    rows, row_weights = layout.rows.take(telling).merged(layout.weights[telling] / total)
    windows, window_weights = layout.windows.take(telling).merged(layout.weights[telling] / total)
    # The likelihood ignores the masses' total, so a last run over everything anchors it.
    first = np.concatenate([rows.first, windows.first, [0]], dtype=np.int32)
    stop = np.concatenate([rows.stop, windows.stop, [size]], dtype=np.int32)
    both, weights = Runs(first, stop, size), np.concatenate([row_weights, -window_weights, [0]])
    objective = Objective(both.as_cells(), weights, _Logarithm(), np.zeros(size))
    support = rows.hitting_set()
    start = np.bincount(rows.among(support).first, row_weights).astype(np.float64)
    before, shrinkage, flat_steps = None, np.zeros(len(windows)), 0
    for n_iter, state in enumerate(climb(objective, support, start)):
        gap = max(float(state.excess.max()), float(-state.excess[state.support].min()), 0.0)
        report(n_iter, gap, len(state.support))
        seen = state.totals[len(rows) : -1] / state.x.sum()
        shrinkage, before = (shrinkage if before is None else 1 - seen / before), seen
        flat_steps += gap <= _FLAT
        settled = gap <= options.tol and shrinkage.max() < _SETTLED
        if settled or n_iter >= (options.max_iter or MAX_ROUNDS):
            break
        if flat_steps > _STEPS_TO_SETTLE and shrinkage.max() >= _SETTLED:
            raise _no_maximum(layout, windows.take(np.array([shrinkage.argmax()])))
    _check_linked(layout, state.support)
    log_masses, tiers = np.log(state.x / state.x.sum()), np.zeros(len(state.x), np.intp)
    value = float(total * (weights @ np.log(state.totals)))
    return Solved(state.support, log_masses, tiers, value, gap, n_iter)


def _telling(rows: Runs, windows: Runs) -> Ints:
    """A row that fills its window has probability 1 whatever the masses."""
    return np.flatnonzero((rows.first != windows.first) | (rows.stop != windows.stop))


def _check_linked(layout: Layout, regions: Ints) -> None:
    """Each two neighbouring regions must lie in the window of some row that tells anything."""
    rows, windows = layout.rows.among(regions), layout.windows.among(regions)
    windows = windows.take(_telling(rows, windows))
    links = Runs(windows.first, windows.stop - 1, len(regions)).counts()[:-1]
    if not links.all():
        at = int(links.argmin())
        time = show(layout.regions(regions[at : at + 1]).bounds[0, 1], layout.axis.units[0])
        raise NoMaximumError(
            f"The times up to {time} and those after it cannot be weighed against each other: no "
            "row that tells them apart has a window that covers both, so the likelihood has no "
            "unique maximum. Fit the rows on each side separately."
        )


def _no_maximum(layout: Layout, window: Runs) -> NoMaximumError:
    ends = layout.regions(np.array([window.first[0], window.stop[0] - 1])).bounds
    start, stop = (show(end, layout.axis.units[0]) for end in (ends[0, 0], ends[1, 1]))
    place = f"at {start}" if start == stop else f"from {start} to {stop}"
    return NoMaximumError(
        f"No maximum of the likelihood exists: it keeps rising as the mass {place} shrinks to 0, "
        "because the windows that lie there see no other times, while other windows cover it. "
        "Fit the rows with such windows separately, or use npmle.SmoothedNPMLE."
    )
