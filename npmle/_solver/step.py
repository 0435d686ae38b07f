"""One damped Newton step on the support and the violators.

The masses need not sum to 1 during a step: maximising sum(weights * log P) - sum(masses) gives a
total of 1 by itself. The gradient of that is D - 1. Its Hessian is singular wherever masses are
not unique, so a *ridge* is added, which shrinks with the gap (Levenberg and Marquardt's damping).
The step is then shortened until the likelihood surely rises.
"""

import math

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._runtime.work import WorkLimit
from npmle._solver import costs
from npmle._solver.conjugate import IterativeHessian, StoredHessian
from npmle._solver.hessian import DenseHessian, Hessian
from npmle._solver.problem import Problem, Solution
from npmle._solver.quadratic import constrained_step, staged_step
from npmle._solver.support import merged
from npmle._sweeps.incidence import Incidence, incidence
from npmle._sweeps.segments import with_crossings
from npmle._typing import Floats, Ints

_KEPT_PROBABILITY = 0.1  # of each box in one step: the model cannot see the logarithm's pole
ROUGH_GAP = 1e-2  # above this an EM step follows the Newton step, and below it corrections do
_CORRECTIONS, _LAST_CORRECTIONS = 2, 6
_SETTLING_GAP = 1e-4  # below this, doubtful violators are kept out
_WIDE_BOXES = 0.2  # a sharpness; above it, long chains of small boxes defeat the preconditioner
_SLOW_ROUNDS = 10  # without halving the gap, after which the ridge fades
_LEAST_RIDGE, _MOST_RIDGE = 1e-12, 1e9  # as shares of the Hessian's diagonal


class Stepper:
    """Takes damped Newton steps, and learns from each what the next will cost."""

    def __init__(self, problem: Problem, tol: float, limit: WorkLimit) -> None:
        self._problem, self._tol, self._limit = problem, tol, limit
        self._last_products, self._preconditioner_works = 0, True
        self._hessian: Hessian | None = None  # this round's, if it is stored
        self._gap_to_halve, self._slow_rounds = math.inf, 0

    def step(
        self, current: Solution, ratios: Floats, violators: Ints
    ) -> tuple[Ints, Floats, Floats] | None:
        """New points, masses and probabilities, or None where rounding allows no gain."""
        problem = self._problem
        violators = with_crossings(problem.boxes, ratios, 1 + 0.1 * self._tol, violators)
        matrix, masses = self._working_set(current, violators)
        self._limit.spend(costs.round_without_solves(matrix))
        curvature = ratios / current.probabilities
        gradient = matrix.point_sums(ratios) - 1
        if current.gap < _SETTLING_GAP:
            _bar_doubtful(masses, gradient)
        step = self._direction(matrix, masses, gradient, curvature, min(current.gap, 1.0))
        if step is None:
            return None
        moved = masses + step
        reached = matrix.probabilities(moved)
        length = step_length(problem.weights, current.probabilities, reached, gradient.dot(step))
        if length == 0:
            return None
        if length < 1:
            reached = length * reached + (1 - length) * current.probabilities
            moved = masses + length * step
        if current.gap > ROUGH_GAP:  # an EM step mends the boxes that a long step has starved
            moved *= np.maximum(matrix.point_sums(problem.weights / reached), 1e-6)
            reached = matrix.probabilities(moved)
        elif self._hessian and length == 1:
            moved, reached = self._corrected(self._hessian, matrix, moved, reached)
        self._hessian = None
        kept, total = moved.nonzero()[0], moved.sum()
        reached /= total
        return matrix.points.take(kept, axis=1), moved.take(kept) / total, reached

    def _corrected(
        self, hessian: Hessian, matrix: Incidence, masses: Floats, probabilities: Floats
    ) -> tuple[Floats, Floats]:
        """Further steps with the same Hessian, which cost far less than the rounds they save.

        Near the end they go well past `tol`, since masses err by a hundred times the gap or so.
        """
        weights, free = self._problem.weights, masses > 0
        for count in range(_LAST_CORRECTIONS):
            gradient = (matrix.point_sums(weights / probabilities) - 1) * free
            left = math.sqrt(gradient.dot(gradient)) / self._tol
            if left < 1e-3 or (count >= _CORRECTIONS and left > 1e2):
                break
            step = hessian.minimise(gradient, np.zeros(len(masses)), free)
            moved = masses + step
            if moved.min() < 0 or not step.any():
                break
            reached = matrix.probabilities(moved)
            if step_length(weights, probabilities, reached, gradient.dot(step)) < 1:
                break
            masses, probabilities = moved, reached
        return masses, probabilities

    def _working_set(self, current: Solution, violators: Ints) -> tuple[Incidence, Floats]:
        """The support and the violators."""
        boxes = self._problem.boxes
        if boxes.n_axes == 1:  # where each cell is in boxes of its own, and most violators are old
            is_new = np.ones(boxes.shape[0], dtype=bool)
            is_new[current.points[0]] = False
            violators = violators.compress(is_new.take(violators[0]), axis=1)
            if not violators.size:
                return incidence(boxes, current.points), current.masses
        points = np.concatenate([current.points, violators], axis=1)
        masses = np.concatenate([current.masses, np.zeros(violators.shape[1])])
        return merged(self._problem, points, masses)

    def _direction(
        self,
        matrix: Incidence,
        masses: Floats,
        gradient: Floats,
        curvature: Floats,
        gap: float,
    ) -> Floats | None:
        """The step of the cheapest method, damped more and more until one is found."""
        diagonal = np.maximum(matrix.point_sums(curvature), 1.0)
        # The share of its box that a typical point carries: 1 for exact data, near 0 for wide
        # boxes. It sets both the Hessian's smallest useful eigenvalues and its conditioning.
        sharpness = min(float(diagonal.dot(masses * masses)), 1.0)
        ridge = self._ridge(sharpness, gap)
        while ridge < _MOST_RIDGE:
            self._hessian = None
            n_products = max(self._last_products, costs.expected_products(sharpness, gap))
            preconditioned = self._preconditioner_works and sharpness < _WIDE_BOXES
            factorised = matrix.n_points <= costs.LARGEST_FACTORISED or not preconditioned
            if not costs.storing_is_cheaper(matrix, n_products, factorised):
                # Solving to gap**1.5 keeps Newton's convergence faster than linear. An exact step
                # squares the gap, so one that may then be the last is solved in full.
                enough = 0.0 if gap * gap < self._tol else min(0.3, math.sqrt(gap)) * gap
                wanted = max(0.2 * self._tol, enough)
                swept = IterativeHessian(matrix, curvature, diagonal, ridge, wanted)
                step = staged_step(swept, gradient, masses, max(wanted, 0.2 * gap))
                self._last_products = swept.n_products
                self._limit.spend(costs.swept_solves(matrix, swept.n_products))
            else:
                self._limit.spend(costs.stored_solves(matrix, factorised))
                if factorised:
                    self._hessian = DenseHessian(matrix, curvature, ridge)
                    step = constrained_step(self._hessian, gradient, masses)
                else:
                    step = self._preconditioned_step(
                        matrix, masses, gradient, curvature, ridge, gap
                    )
            if step is not None:
                return step
            ridge = max(30 * ridge, 1e-6)
        return None

    def _ridge(self, sharpness: float, gap: float) -> float:
        # A tiny mass that comes and goes can hold the gap up, and must not hold the ridge up too.
        self._slow_rounds += 1
        if gap < 0.5 * self._gap_to_halve:
            self._gap_to_halve, self._slow_rounds = gap, 0
        return max(0.5 ** max(1, self._slow_rounds - _SLOW_ROUNDS) * sharpness * gap, _LEAST_RIDGE)

    def _preconditioned_step(
        self,
        matrix: Incidence,
        masses: Floats,
        gradient: Floats,
        curvature: Floats,
        ridge: float,
        gap: float,
    ) -> Floats | None:
        # Neighbouring points are nearly interchangeable, so only an accurate solve tells which
        # of them goes negative.
        accuracy = max(0.02 * self._tol, min(1e-3, 0.1 * math.sqrt(gap)) * gap)
        hessian = StoredHessian(matrix, curvature, ridge, accuracy)
        step = constrained_step(hessian, gradient, masses)
        affordable = costs.products_per_factorisation(matrix.n_points)
        self._preconditioner_works = hessian.n_products < affordable
        self._hessian = hessian if self._preconditioner_works else None
        return step


@kernel
def step_length(weights: Floats, before: Floats, after: Floats, slope: float) -> float:
    """Halve the step until the likelihood surely rises.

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
