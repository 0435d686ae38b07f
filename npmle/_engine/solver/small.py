"""Newton's method on the whole clique matrix, for data so small that it can simply be stored.

With a hundred rows, the rounds of `newton.py` spend their time in Python calls and not in
arithmetic. Here one compiled call takes each Newton step over all maximal intersections. On 30 and
100 rows, whole fits by `newton.py` take 1.6 to 5.3 times as long (`python -m benchmarks.small`).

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
    columns = dense_columns(boxes, points)
    holds = columns.T.copy()  # each sum is quickest along its own layout
    model, n_regions = NonNegativeLeastSquares(holds), points.shape[1]
    masses, heights = np.ones(n_regions), np.empty(n_regions)
    aim = np.zeros(n_regions)  # the best masses by the quadratic model
    probabilities, curvature = np.empty((2, len(weights)))
    gap, length = math.inf, 0.0
    for n_iter in range(min(max_iter, _MOST_ROUNDS) + 1):
        # EM steps give the start, and mend boxes that a long step has left too unlikely.
        n_steps, last_gap = int(gap > ROUGH_GAP) if n_iter else _FIRST_EM_STEPS, gap
        gap, fall, size = _evaluate(
            holds, columns, weights, n_steps, masses, probabilities, curvature, heights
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
        reached, length = np.einsum("j,ji", aim, columns), 1.0  # BLAS's threads might round it
        if not (reached / probabilities).min() > _SAFE_SHARE:
            length = step_length(weights, probabilities, reached, (heights - 1).dot(aim - masses))
        masses = aim.copy() if length == 1 else masses + length * (aim - masses)
    return None


@kernel("f8[2], f8[2], f8[1], int, f8[1], f8[1], f8[1], f8[1]")
def _evaluate(
    holds: Floats,
    columns: Floats,
    weights: Floats,
    n_em_steps: int,
    masses: Floats,
    probabilities: Floats,
    curvature: Floats,
    heights: Floats,
) -> tuple[float, float, int]:
    """Take EM steps, fill in the rest, and give the gap, D's fall at a mass, and their count."""
    n, m = holds.shape
    for step in range(n_em_steps + 1):
        total = 0.0
        for j in range(m):
            masses[j] *= heights[j] if step else 1.0
            total += masses[j]
        for i in range(n):
            probabilities[i] = 0.0
        for j in range(m):
            mass = masses[j] = masses[j] / total
            heights[j] = 0.0
            for i in range(n if mass else 0):
                probabilities[i] += mass * columns[j, i]
        for i in range(n):
            ratio = weights[i] / probabilities[i]
            curvature[i] = ratio / probabilities[i]
            for j in range(m):
                heights[j] += ratio * holds[i, j]
    highest, lowest, size = heights[0], math.inf, 0
    for j in range(m):
        highest = heights[j] if heights[j] > highest else highest
        lowest = heights[j] if masses[j] > 0 and heights[j] < lowest else lowest
        size += masses[j] > 0
    return highest - 1, 1 - lowest, size
