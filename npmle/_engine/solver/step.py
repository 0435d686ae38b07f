"""One damped Newton step on the support and the violators.

The masses need not sum to 1 during a step: maximising sum(weights * log P) - sum(masses) gives a
total of 1 by itself. The gradient of that is D - 1 (see `newton.py`). Its Hessian is singular
wherever masses are not unique, so a *ridge* is added to the diagonal, which shrinks with the gap
(Levenberg and Marquardt's damping). The step is then shortened until the likelihood surely rises.

How best to solve for the step depends on the *sharpness* of the data: the share of its box's
probability that a typical point carries. That is 1 for exact data, where the Hessian is diagonal,
and near 0 for wide boxes, where many points share each box and the Hessian is nearly singular.
"""

import math

import numpy as np

from npmle._engine.solver import costs
from npmle._engine.solver.conjugate import IterativeHessian, StoredHessian
from npmle._engine.solver.hessian import DenseHessian, Hessian
from npmle._engine.solver.problem import Problem, Solution
from npmle._engine.solver.quadratic import constrained_step, staged_step
from npmle._engine.solver.support import merged
from npmle._engine.sweeps.incidence import IncidenceMatrix, incidence
from npmle._engine.sweeps.segments import with_crossings
from npmle._runtime.compilation import kernel
from npmle._runtime.work import WorkLimit
from npmle._typing import Floats, Ints

# One step leaves each box this share of its probability: near 0, log P is far from a quadratic.
_KEPT_PROBABILITY = 0.1
ROUGH_GAP = 1e-2  # above this gap an EM step follows the Newton step, and below it corrections do
_CORRECTIONS, _LAST_CORRECTIONS = 2, 6  # the most in a round, and in one that may be the last
_SETTLING_GAP = 1e-4  # below this gap, a new point gets mass only if it clearly wants some
_WIDE_BOXES = 0.2  # the preconditioner of `vecchia.py` helps only at a sharpness below this
_SLOW_ROUNDS = 10  # after so many rounds that fail to halve the gap, each one halves the ridge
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
        """New points, masses and probabilities, or None where rounding allows no gain.

        `ratios` are the boxes' weights over their probabilities.
        """
        problem = self._problem
        violators = with_crossings(problem.boxes, ratios, 1 + 0.1 * self._tol, violators)
        matrix, masses = self._working_set(current, violators)
        self._limit.spend(costs.round_without_solves(matrix))
        if (pooled := matrix.pooled(problem.weights)) is None:
            found = self._move(matrix, problem.weights, masses, current.probabilities, current.gap)
        elif found := self._move(*pooled, masses, pooled[0].probabilities(masses), current.gap):
            found = found[0], matrix.probabilities(found[0])
        if found is None:
            return None
        moved, reached = found
        kept, total = moved.nonzero()[0], moved.sum()
        reached /= total
        return matrix.points.take(kept, axis=1), moved.take(kept) / total, reached

    def _move(
        self, matrix: IncidenceMatrix, weights: Floats, masses: Floats, before: Floats, gap: float
    ) -> tuple[Floats, Floats] | None:
        """The masses and the probabilities after the step, from the probabilities `before`."""
        ratios = weights / before
        gradient = matrix.point_sums(ratios) - 1
        if gap < _SETTLING_GAP:
            _bar_doubtful(masses, gradient)
        ratios /= before
        if (step := self._direction(matrix, masses, gradient, ratios, min(gap, 1.0))) is None:
            return None
        moved = masses + step
        reached = matrix.probabilities(moved)
        if (length := step_length(weights, before, reached, gradient.dot(step))) == 0:
            return None
        if length < 1:
            reached = length * reached + (1 - length) * before
            moved = masses + length * step
        if gap > ROUGH_GAP:  # an EM step mends boxes that a long step left too unlikely
            moved *= np.maximum(matrix.point_sums(weights / reached), 1e-6)
            reached = matrix.probabilities(moved)
        elif self._hessian and length == 1:
            moved, reached = self._corrected(self._hessian, matrix, weights, moved, reached)
        self._hessian = None
        return moved, reached

    def _corrected(
        self,
        hessian: Hessian,
        matrix: IncidenceMatrix,
        weights: Floats,
        masses: Floats,
        probabilities: Floats,
    ) -> tuple[Floats, Floats]:
        """Further steps with the same Hessian, which cost far less than the rounds they save.

        Once the gradient is near `tol` they go on to a thousandth of it, because the error in the
        masses can be a hundred times the gap.
        """
        free = masses > 0
        for count in range(_LAST_CORRECTIONS):
            gradient = (matrix.point_sums(weights / probabilities) - 1) * free
            size = math.sqrt(gradient.dot(gradient)) / self._tol
            if size < 1e-3 or (count >= _CORRECTIONS and size > 1e2):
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

    def _working_set(self, current: Solution, violators: Ints) -> tuple[IncidenceMatrix, Floats]:
        """The support and the violators."""
        boxes = self._problem.boxes
        if boxes.n_axes == 1:  # most violators are in the support already, and are quickly dropped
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
        matrix: IncidenceMatrix,
        masses: Floats,
        gradient: Floats,
        curvature: Floats,
        gap: float,
    ) -> Floats | None:
        """The step of the cheapest method, damped more and more until one is found."""
        diagonal = np.maximum(matrix.point_sums(curvature), 1.0)
        sharpness = min(float(diagonal.dot(masses * masses)), 1.0)
        ridge = self._ridge(sharpness, gap)
        while ridge < _MOST_RIDGE:
            self._hessian = None
            n_products = max(self._last_products, costs.expected_products(sharpness, gap))
            preconditioned = self._preconditioner_works and sharpness < _WIDE_BOXES
            factorised = matrix.n_points <= costs.LARGEST_FACTORISED or not preconditioned
            if not costs.storing_is_cheaper(matrix, n_products, factorised):
                # A residual of gap**1.5 is small enough for convergence to stay faster than linear.
                # An exact step squares the gap: if that would reach `tol`, solve exactly.
                enough = 0.0 if gap * gap < self._tol else min(0.3, math.sqrt(gap)) * gap
                wanted = max(0.2 * self._tol, enough)
                swept = IterativeHessian(matrix, curvature, diagonal, ridge, wanted)
                step = staged_step(swept, gradient, masses, max(wanted, 0.2 * gap))
                self._last_products = swept.n_products
                self._limit.spend(costs.swept_solves(matrix, swept.n_products))
            elif factorised:
                self._limit.spend(costs.stored_solves(matrix, factorised))
                self._hessian = DenseHessian(matrix, curvature, ridge)
                step = constrained_step(self._hessian, gradient, masses)
            else:
                self._limit.spend(costs.stored_solves(matrix, factorised))
                # Neighbouring points are nearly interchangeable, so only an accurate solve tells
                # which of their masses goes negative.
                accuracy = max(0.02 * self._tol, min(1e-3, 0.1 * math.sqrt(gap)) * gap)
                stored = StoredHessian(matrix, curvature, ridge, accuracy)
                step = constrained_step(stored, gradient, masses)
                affordable = costs.products_per_factorisation(matrix.n_points)
                self._preconditioner_works = stored.n_products < affordable
                self._hessian = stored if self._preconditioner_works else None
            if step is not None:
                return step
            ridge = max(30 * ridge, 1e-6)
        return None

    def _ridge(self, sharpness: float, gap: float) -> float:
        """In proportion to the gap, and to the Hessian's least useful eigenvalues.

        A tiny mass that enters and leaves by turns can keep the gap large. The ridge then fades
        anyway, or it would slow all the other masses down for good.
        """
        self._slow_rounds += 1
        if gap < 0.5 * self._gap_to_halve:
            self._gap_to_halve, self._slow_rounds = gap, 0
        return max(0.5 ** max(1, self._slow_rounds - _SLOW_ROUNDS) * sharpness * gap, _LEAST_RIDGE)


@kernel("f8[1], f8[1], f8[1], float")
def step_length(weights: Floats, before: Floats, after: Floats, slope: float) -> float:
    """The share of a step, from probabilities `before` to `after`, that surely gains.

    This is `line_search.backtrack`, compiled: with NumPy each call took over ten times as long.
    Near the top the gain is below the rounding of a logarithm, so it is bounded without one: for a
    relative change c, log(1 + c) >= c - c**2 / (2 + c + min(c, 0)). The terms c add up to the
    slope, and `loss` is the sum of the others.
    """
    length = 1.0
    for i in range(len(weights)):
        if after[i] < _KEPT_PROBABILITY * before[i]:
            length = min(length, (1 - _KEPT_PROBABILITY) * before[i] / (before[i] - after[i]))
    while length > 1e-10:
        loss = 0.0
        for i in range(len(weights)):
            rise = length * (after[i] - before[i])
            loss += weights[i] * rise * rise / (before[i] * (2 * before[i] + rise + min(rise, 0.0)))
        if loss <= 0.9999 * length * slope:
            return length
        length /= 2
    return 0.0


@kernel("f8[1], f8[1]")
def _bar_doubtful(masses: Floats, gradient: Floats) -> None:
    """Give a new point a negative gradient, unless its own is well above those of the support.

    Otherwise it may seem to want mass only because the present masses are not yet right. It would
    get a tiny mass, which takes further rounds to remove.
    """
    unsettled = 0.0
    for j in range(len(masses)):
        unsettled = max(unsettled, abs(gradient[j]) * (masses[j] > 0))
    for j in range(len(masses)):
        if masses[j] == 0 and gradient[j] < 4 * unsettled:
            gradient[j] = -1.0
