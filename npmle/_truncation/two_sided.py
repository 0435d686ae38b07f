"""Windows with both an entry time and an upper limit: a problem that is not concave.

The masses climb to a point where no small change raises the likelihood. That point need not
exist. If some rows' windows hold only those rows' own times, and other windows overlook them, the
likelihood keeps rising as their mass shrinks to nothing (Vardi, 1985). And if no window spans two
parts of the axis, any split of the mass between them fits equally well. Both are refused.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from npmle._inputs.units import show
from npmle._solver.fit import MAX_ROUNDS, quiet
from npmle._solver.options import SolverOptions
from npmle._solver.problem import Report
from npmle._truncation.ascent import Objective, State, climb
from npmle._truncation.runs import Layout, Runs, Solved
from npmle._typing import Floats, Ints

# Near a maximum Newton steps shrink fast. Where there is none, each takes a fixed share of some
# window's probability, however flat the likelihood has become.
_FLAT, _SETTLED, _STEPS_TO_SETTLE = 1e-9, 1e-3, 4
_VANISHED = 1e-13  # a window this unlikely is lost in the rounding of the others
_FEW_REGIONS, _EM_STEPS = 200, 30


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
    fewest = rows.hitting_set()
    start = np.bincount(rows.among(fewest).first, row_weights).astype(np.float64)
    top = _summit(objective, climb(objective, fewest, start), options, report)
    if len(fewest) < size <= _FEW_REGIONS:
        # Few rows can leave several local maxima. Turnbull's start, even masses, may find another.
        states = climb(objective, np.arange(size, dtype=np.int32), np.ones(size), _EM_STEPS)
        other = _summit(objective, states, options, quiet)
        top = other if other.value > top.value + 10 * options.tol else top
    support, masses = top.state.support, top.state.x / top.state.x.sum()
    if top.vanishing is not None:
        raise _no_maximum(layout, both.take(top.vanishing))
    held = layout.rows.among(support)
    if (starved := (held.first == held.stop) & ~layout.certain).any():
        raise _no_maximum(layout, layout.windows.take(np.flatnonzero(starved)))
    _check_linked(layout, support)
    tiers = np.zeros(len(support), np.intp)
    return Solved(support, np.log(masses), tiers, total * top.value, top.gap, top.n_iter)


class _Summit(NamedTuple):
    """Where a climb ended. `vanishing` are windows whose probability was still on its way to 0."""

    state: State
    value: float
    gap: float
    n_iter: int
    vanishing: Ints | None


def _summit(
    objective: Objective, states: Iterator[State], options: SolverOptions, report: Report
) -> _Summit:
    windows = np.flatnonzero(objective.weights < 0)
    before, falling, flat_steps = None, windows[:0], 0
    for n_iter, state in enumerate(states):
        gap = max(float(state.excess.max()), float(-state.excess[state.support].min()), 0.0)
        report(n_iter, gap, len(state.support))
        seen = state.totals[windows] / state.x.sum()
        falling = windows[seen < _VANISHED]
        if before is not None and not len(falling):
            falling = windows[seen < (1 - _SETTLED) * before]
        before, flat_steps = seen, flat_steps + (gap <= _FLAT)
        settled = gap <= options.tol and (n_iter or gap <= _FLAT) and not len(falling)
        hopeless = len(falling) and (flat_steps > _STEPS_TO_SETTLE or seen.min() < _VANISHED)
        if settled or hopeless or n_iter >= (options.max_iter or MAX_ROUNDS):
            break
    value = float(objective.weights @ np.log(state.totals))
    return _Summit(state, value, gap, n_iter, falling if hopeless else None)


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
