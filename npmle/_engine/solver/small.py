"""Newton's method on the whole clique matrix, for data so small that it can simply be stored.

With a hundred rows, the rounds of `newton.py` spend their time in Python calls and not in
arithmetic. Here one compiled call takes each Newton step over all maximal intersections. On 30 and
100 rows, whole fits by `newton.py` take 1.3 to 4.3 times as long (`python -m benchmarks.small`).

The objective is sum(weights * log P) - sum(masses)**2 / 2, which gives a total of 1 by itself. Its
quadratic model is a least-squares problem, which `least_squares.py` solves exactly.
"""

import math

import numpy as np

from npmle._engine.solver.least_squares import NonNegativeLeastSquares
from npmle._engine.solver.problem import Problem, Report, Solution
from npmle._engine.solver.step import ROUGH_GAP, step_length
from npmle._engine.sweeps.incidence import dense_columns
from npmle._runtime import prices
from npmle._runtime.compilation import kernel
from npmle._runtime.work import WorkLimit
from npmle._typing import Floats, Ints

_MOST_ROUNDS = 30  # the workloads take 4 to 8
_FIRST_EM_STEPS = 5
_ROUNDING = 1e-13  # of a gap
_SAFE_SHARE = 0.9  # a step that leaves each box this much of its probability cannot overshoot


def solve(
    problem: Problem, points: Ints, tol: float, max_iter: int, report: Report, limit: WorkLimit
) -> Solution | None:
    """Masses on `points`, one in each maximal intersection, or None if `tol` is not reached."""
    boxes, weights = problem.boxes, problem.weights
    holds = dense_columns(boxes, points).T.copy()
    model, n_regions = NonNegativeLeastSquares(holds), points.shape[1]
    masses, heights = np.ones(n_regions), np.empty(n_regions)
    aim = np.zeros(n_regions)  # the best masses by the quadratic model
    probabilities, curvature = np.empty((2, len(weights)))
    gap, length = math.inf, 0.0
    for n_iter in range(min(max_iter, _MOST_ROUNDS) + 1):
        # EM steps give the start, and mend boxes that a long step has left too unlikely.
        n_steps, last_gap = int(gap > ROUGH_GAP) if n_iter else _FIRST_EM_STEPS, gap
        gap, fall, size = _evaluate(
            holds, weights, n_steps, masses, probabilities, curvature, heights
        )
        gap = 0.0 if gap <= _ROUNDING else gap
        report(n_iter, gap, size)
        if gap <= tol:
            # The gap hardly shows a mass on its way to zero, so look also at D's fall below 1.
            error = max(gap, fall)
            # A full step leaves no needless region, and in the simplest cases there is none.
            is_clean = length == 1 or (len(masses) <= len(boxes) and error <= _ROUNDING)
            if is_clean and (error <= 1e-3 * tol or last_gap <= tol):
                return Solution(points, masses, probabilities, gap, n_iter)
        limit.spend(prices.ROUND + prices.SMALL_ENTRY * holds.size)
        accuracy = max(0.1 * min(gap, 1.0) ** 2, 0.5 * _ROUNDING)
        model.minimise(curvature, 2 * heights, accuracy, aim)
        length = _move_towards(aim, holds, weights, probabilities, heights, masses, curvature)
    return None


@kernel("f8[2], f8[1], int, f8[1], f8[1], f8[1], f8[1]")
def _evaluate(
    holds: Floats,
    weights: Floats,
    n_em_steps: int,
    masses: Floats,
    probabilities: Floats,
    curvature: Floats,
    heights: Floats,
) -> tuple[float, float, int]:
    """Take EM steps, fill in the rest, and give the gap, D's fall at a mass, and their count."""
    for step in range(n_em_steps + 1):
        total = 0.0
        for mass in masses:
            total += mass
        for j in range(len(masses)):
            masses[j], heights[j] = masses[j] / total, 0.0
        _box_sums(holds, masses, probabilities)
        for i in range(len(weights)):
            ratio = weights[i] / probabilities[i]
            curvature[i] = ratio / probabilities[i]
            for j in range(len(masses)):
                heights[j] += ratio * holds[i, j]
        for j in range(len(masses) * (step < n_em_steps)):
            masses[j] *= heights[j]
    highest, lowest, size = 0.0, math.inf, 0
    for j, height in enumerate(heights):
        highest = max(highest, height) if height == height else math.inf
        if masses[j] > 0:
            lowest, size = min(lowest, height), size + 1
    return highest - 1, 1 - lowest, size


@kernel("f8[1], f8[2], f8[1], f8[1], f8[1], f8[1], f8[1]")
def _move_towards(
    aim: Floats,
    holds: Floats,
    weights: Floats,
    probabilities: Floats,
    heights: Floats,
    masses: Floats,
    reached: Floats,
) -> float:
    """Move the masses as far as surely gains, and return that share of the way."""
    _box_sums(holds, aim, reached)
    is_safe, slope = True, 0.0
    for i in range(len(weights)):
        is_safe &= reached[i] > _SAFE_SHARE * probabilities[i]
    for j in range(len(aim)):
        slope += (heights[j] - 1) * (aim[j] - masses[j])
    length = 1.0 if is_safe else step_length(weights, probabilities, reached, slope)
    for j in range(len(aim)):
        masses[j] = aim[j] if length == 1 else masses[j] + length * (aim[j] - masses[j])
    return length


@kernel
def _box_sums(holds: Floats, masses: Floats, sums: Floats) -> None:
    for i in range(len(sums)):
        sums[i] = 0.0
    for j, mass in enumerate(masses):
        for i in range(len(sums) * (mass != 0)):
            sums[i] += mass * holds[i, j]
