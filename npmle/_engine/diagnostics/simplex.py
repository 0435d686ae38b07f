"""Thousands of linear programs over one set of solutions, by the simplex method on a tableau.

SciPy's solver starts each program from nothing. Here each starts where the last one ended, and
takes a few pivots. The equations hold counts, so the tableau holds simple fractions, mostly 0 and
±1, and there is little to round.
"""

import copy

import numpy as np
from scipy import sparse

from npmle._engine.diagnostics.null_space import ZERO, Shifts
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

# Pivots are chosen on masses that are nudged by this share of their total. That breaks all ties,
# so the method cannot go in circles. The true masses follow beside them.
_NUDGE = 1e-13
_TRUE, _NUDGED, _LOWEST, _HIGHEST = range(4)  # the lines of `Simplex._masses`
_PROGRAMS_AT_ONCE = 64  # returning to Python this often lets Ctrl-C through
_MOST_ROUNDED = 200  # pivots other than ±1, before the tableau is taken afresh
_STEPS_PER_MASS = 100  # far more than a program takes


class Simplex:
    """Over the non-negative masses that `shifts` reach from these."""

    def __init__(self, masses: Floats, shifts: Shifts) -> None:
        self._start, self._shifts, self._masses = masses, shifts, np.tile(masses, (4, 1))
        self._restart()

    @property
    def lowest(self) -> Floats:
        """Each mass's least value on the way so far."""
        return self._masses[_LOWEST]

    @property
    def highest(self) -> Floats:
        return self._masses[_HIGHEST]

    def gains(self, objectives: Floats | sparse.csr_array) -> Floats:
        """The most that each row of objectives @ masses can rise above its first value."""
        best = np.empty(objectives.shape[0])
        for at in range(0, len(best), _PROGRAMS_AT_ONCE):
            some = objectives[at : at + _PROGRAMS_AT_ONCE]
            rows = np.ascontiguousarray(some if isinstance(some, np.ndarray) else some.toarray())
            self._n_rounded += _maximise(*self._now, self._masses, rows, best[at:])
            if self._n_rounded > _MOST_ROUNDED:
                self._restart()
        if np.isnan(best).any():
            raise RuntimeError("A linear program over the set of NPMLEs failed to converge.")
        return np.maximum(best - objectives @ self._start, 0)

    def _restart(self) -> None:
        self._now, self._n_rounded = copy.deepcopy(self._shifts), 0
        self._masses[[_TRUE, _NUDGED]] = self._start
        nudges = np.random.default_rng(0).uniform(1, 2, len(self._now.bound))
        self._masses[_NUDGED, self._now.bound] += _NUDGE * self._start.sum() * nudges


@kernel("f8[2], i8[1], i8[1], f8[2], f8[2], f8[1]")
def _maximise(
    table: Floats, bound: Ints, free: Ints, masses: Floats, objectives: Floats, best: Floats
) -> int:
    """Fill in the `best` values, NaN for a failure, and count the pivots other than ±1."""
    slopes, n_rounded = np.empty(len(free)), 0
    for k, objective in enumerate(objectives):
        for j in range(len(free)):
            slopes[j] = objective[free[j]]
        for i in range(len(bound)):
            _add_multiple(slopes, objective[bound[i]], table[i])
        best[k] = np.nan
        for _ in range(_STEPS_PER_MASS * len(objective)):
            column, steepest = -1, ZERO
            for j, slope in enumerate(slopes):  # a free mass may rise, or fall if it has any
                if abs(slope) > steepest and (slope > 0 or masses[_NUDGED, free[j]] > 0):
                    column, steepest = j, abs(slope)
            if column < 0:
                best[k] = 0.0
                for j, weight in enumerate(objective):
                    best[k] += weight * masses[_TRUE, j]
                break
            row = _move(table, bound, free, masses, column, 1.0 if slopes[column] > 0 else -1.0)
            if row >= 0:
                n_rounded += abs(table[row, column]) != 1
                pivot(table, bound, free, row, column)
                slope, slopes[column] = slopes[column], 0.0
                _add_multiple(slopes, slope, table[row])
    return n_rounded


@kernel
def _move(table: Floats, bound: Ints, free: Ints, masses: Floats, column: int, sign: float) -> int:
    """Raise or lower a free mass until some mass is 0. Returns that one's row, or -1 for itself."""
    moved = free[column]
    row, length = -1, masses[_NUDGED, moved] if sign < 0 else np.inf
    for i in range(len(bound)):
        fall = -sign * table[i, column]
        if fall > ZERO and masses[_NUDGED, bound[i]] < length * fall:
            row, length = i, masses[_NUDGED, bound[i]] / fall
    for line in range(2):
        step = -masses[line, moved] if row < 0 else -masses[line, bound[row]] / table[row, column]
        masses[line, moved] += step
        for i in range(len(bound)):
            masses[line, bound[i]] += step * table[i, column]
        masses[line, moved if row < 0 else bound[row]] = 0.0
    for i in range(len(bound) + 1):
        j = bound[i] if i < len(bound) else moved
        masses[_LOWEST, j] = min(masses[_LOWEST, j], masses[_TRUE, j])
        masses[_HIGHEST, j] = max(masses[_HIGHEST, j], masses[_TRUE, j])
    return row


@kernel("f8[2], i8[1], i8[1], int, int")
def pivot(table: Floats, bound: Ints, free: Ints, row: int, column: int) -> None:
    """Let the bound mass of this row and the free mass of this column change places."""
    entry, table[row, column] = table[row, column], -1.0
    for j in range(len(free)):
        table[row, j] *= -1 / entry
    for i in range(len(bound)):
        if i != row:
            factor, table[i, column] = table[i, column], 0.0
            _add_multiple(table[i], factor, table[row])
    bound[row], free[column] = free[column], bound[row]


@kernel
def _add_multiple(values: Floats, factor: float, others: Floats) -> None:
    if abs(factor) > ZERO**2:
        for j in range(len(values)):
            values[j] += factor * others[j]
