"""The default solver: sweeps find where mass is wanted, and projected Newton steps move it."""

import math
from dataclasses import replace

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._solver.hessian import DenseHessian, Hessian, IterativeHessian
from npmle._solver.problem import Problem, Report, Solution
from npmle._solver.quadratic import constrained_step
from npmle._solver.support import find_dust, merged
from npmle._sweeps.incidence import Incidence, incidence
from npmle._sweeps.peaks import find_peaks
from npmle._typing import Floats, Ints

_DUST_SHARES = (1e-10, 1e-8, 1e-6)  # tried from the last: a mass that comes back was no dust
_LARGEST_DENSE = 10_000  # points; the matrix and its factor then take 1.6 GB
_KEPT_PROBABILITY = 0.1  # of each box in one step: the model cannot see the logarithm's pole
_SETTLING_GAP = 1e-4
_ROUNDING_GAP = 1e-11
_SLOW_ROUNDS = 10  # without halving the gap, after which the ridge fades
_PATIENCE = 5  # rounds without a better gap, once rounding may be the cause


def solve(
    problem: Problem, matrix: Incidence, masses: Floats, tol: float, max_iter: int, report: Report
) -> Solution:
    """Improve masses that give every box some probability, until the gap is within `tol`."""
    points, masses = matrix.points, masses / masses.sum()
    probabilities = matrix.probabilities(masses)
    stepper, dust_shares = _Stepper(problem, tol), list(_DUST_SHARES)
    certified: Solution | None = None
    n_iter, best_gap, stalled = 0, math.inf, 0
    while True:
        ratios = problem.weights / probabilities
        gap, violators = sweep(problem, ratios, points, tol)
        report(n_iter, gap, len(masses))
        solution = Solution(points, masses, probabilities, gap, n_iter)
        if gap <= tol:
            certified = solution
            if not dust_shares:
                return solution
            matrix = incidence(problem.boxes, points)
            dust = find_dust(problem, matrix, masses, dust_shares.pop())
            if not dust.any():
                return solution
            matrix, masses = matrix.only(~dust), masses[~dust] / masses[~dust].sum()
            points, probabilities = matrix.points, matrix.probabilities(masses)
            best_gap = math.inf
            continue
        stalled = stalled + 1 if best_gap <= gap <= _ROUNDING_GAP else 0
        best_gap = min(best_gap, gap)
        moved = None
        if n_iter < max_iter and stalled < _PATIENCE:
            moved = stepper.step(solution, ratios, violators)
        if moved is None:
            return replace(certified or solution, n_iter=n_iter)
        points, masses, probabilities = moved
        n_iter += 1


def sweep(problem: Problem, ratios: Floats, points: Ints, tol: float) -> tuple[float, Ints]:
    """The gap, max D - 1 over the whole space, and a spread of points where D is too high."""
    floor = 1 + min(1e-13, 0.1 * tol)
    peaks, heights = find_peaks(problem.boxes, ratios, floor, points, 60 + points.shape[1])
    gap = float(heights[heights.argmax()]) - 1 if len(heights) else 0.0
    return gap, peaks.compress(heights > 1 + 0.1 * tol, axis=1)


class _Stepper:
    """Takes damped Newton steps, and learns from each what the next will cost."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._tol = problem, tol
        self._last_products = 0
        self._gap_to_halve, self._slow_rounds = math.inf, 0

    def step(
        self, current: Solution, ratios: Floats, violators: Ints
    ) -> tuple[Ints, Floats, Floats] | None:
        """New points, masses and probabilities, or None where rounding allows no gain."""
        problem = self._problem
        matrix, masses = merged(
            problem,
            np.concatenate([current.points, violators], axis=1),
            np.concatenate([current.masses, np.zeros(violators.shape[1])]),
        )
        gradient = matrix.point_sums(ratios) - 1
        if current.gap < _SETTLING_GAP:
            _bar_doubtful(masses, gradient)
        step = self._direction(
            matrix, masses, gradient, ratios / current.probabilities, current.gap
        )
        if step is None:
            return None
        moved = masses + step
        reached = matrix.probabilities(moved)
        length = _step_length(problem.weights, current.probabilities, reached, gradient.dot(step))
        if length == 0:
            return None
        if length < 1:
            reached = length * reached + (1 - length) * current.probabilities
            moved = masses + length * step
        kept, total = moved.nonzero()[0], moved.sum()
        reached /= total
        return matrix.points.take(kept, axis=1), moved.take(kept) / total, reached

    def _direction(
        self, matrix: Incidence, masses: Floats, gradient: Floats, curvature: Floats, gap: float
    ) -> Floats | None:
        diagonal = np.maximum(matrix.point_sums(curvature), 1.0)
        # The share of its box that a typical point carries: 1 for exact data, near 0 for wide
        # boxes. It sets both the Hessian's smallest useful eigenvalues and its conditioning.
        sharpness = min(float(diagonal.dot(masses * masses)), 1.0)
        gap = min(gap, 1.0)
        # A tiny mass that comes and goes can hold the gap up, and must not hold the ridge up too.
        self._slow_rounds += 1
        if gap < 0.5 * self._gap_to_halve:
            self._gap_to_halve, self._slow_rounds = gap, 0
        ridge = max(0.5 ** max(1, self._slow_rounds - _SLOW_ROUNDS) * sharpness * gap, 1e-12)
        while ridge < 1e9:
            hessian: Hessian
            if self._dense_is_cheaper(matrix, sharpness, gap):
                hessian = DenseHessian(matrix, curvature, ridge)
            else:
                accuracy = max(0.2 * self._tol, min(0.3, math.sqrt(gap)) * gap)
                hessian = IterativeHessian(matrix, curvature, diagonal, ridge, accuracy)
            step = constrained_step(hessian, gradient, masses)
            if isinstance(hessian, IterativeHessian):
                self._last_products = hessian.n_products
            if step is not None:
                return step
            ridge = max(30 * ridge, 1e-6)
        return None

    def _dense_is_cheaper(self, matrix: Incidence, sharpness: float, gap: float) -> bool:
        """Compare operation counts, scaled to rough nanoseconds; never the clock."""
        size = matrix.n_points
        products = max(self._last_products, min(20, 6 - 4 * math.log10(gap)) / sharpness)
        dense = 0.04 * size**3 + 30 * size**2 + matrix.product_cost * (1 + size / 60)
        return size <= _LARGEST_DENSE and dense < products * (matrix.product_cost + 20_000)


@kernel
def _step_length(weights: Floats, before: Floats, after: Floats, slope: float) -> float:
    """Backtrack until the likelihood surely rises.

    log(1 + c) >= c - c**2 / (2 + c + min(c, 0)), which shows a gain too small for a logarithm.
    """
    length = 1.0
    for i in range(len(weights)):
        if after[i] < _KEPT_PROBABILITY * before[i]:
            length = min(length, (1 - _KEPT_PROBABILITY) * before[i] / (before[i] - after[i]))
    while length > 1e-10:
        bend = 0.0
        for i in range(len(weights)):
            rise = length * (after[i] - before[i])
            bend += weights[i] * rise * rise / (before[i] * (2 * before[i] + rise + min(rise, 0.0)))
        if bend <= 0.9999 * length * slope:
            return length
        length /= 2
    return 0.0


@kernel
def _bar_doubtful(masses: Floats, gradient: Floats) -> None:
    """A new point that is high only because the support is unsettled would collect dust."""
    unsettled = 0.0
    for j in range(len(masses)):
        unsettled = max(unsettled, abs(gradient[j]) * (masses[j] > 0))
    for j in range(len(masses)):
        if masses[j] == 0 and gradient[j] < 4 * unsettled:
            gradient[j] = -1.0
