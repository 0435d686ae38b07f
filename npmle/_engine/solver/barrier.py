"""A start by the interior-point method, for exact times whose cause is not known.

The likelihood must share each such event out among the causes, and only the interval-censored rows
say how. That is thousands of nearly tied choices, which `newton.py` settles a few in a round. Here
every cell has some mass and a *slack*, its estimate of 1 - D. Newton steps lower all products of
the two together, so that each cell ends with one of them near zero, in a few dozen steps.
"""

from functools import partial

import numpy as np

from npmle._engine.cells.canonical import CellBoxes
from npmle._engine.solver import costs
from npmle._engine.solver.conjugate import IterativeHessian
from npmle._engine.solver.problem import Problem
from npmle._engine.solver.support import merged, rebalanced
from npmle._engine.sweeps.incidence import IncidenceMatrix, Operator, incidence
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._runtime.work import WorkLimit
from npmle._typing import Bools, Floats, Ints

_MOST_CAUSES = 12  # the work grows as their cube
_FEWEST_ROWS = 500  # of each kind in `_suits`; with fewer, `newton.py` is as quick by itself
_BYTES_PER_PAIR = 100  # of causes, at each time
_NARROWEST = 0.08  # of all times. On narrower rows the preconditioner is poor
_MOST_STEPS = 150
_CENTRING = 0.2  # each step aims at this share of the products' total
_TO_BOUNDARY = 0.99  # no step takes more than this share of a mass or a slack
_LAST_TOTAL = 1e-16  # by then the masses that are dropped no longer show in the gap
_FINEST = 1e-11  # of a residual; beyond it lies rounding


def _suits(boxes: CellBoxes) -> bool:
    """Whether there are many exact rows of unknown cause, and many wide ones of known cause."""
    if boxes.n_axes != 2 or boxes.shape[1] > _MOST_CAUSES:
        return False
    exact, known = boxes.lo == boxes.hi
    widths = (boxes.hi[0] - boxes.lo[0])[~exact & known]
    is_many = min((exact & ~known).sum(), len(widths)) >= _FEWEST_ROWS
    return bool(is_many and np.median(widths) >= _NARROWEST * boxes.shape[0])


def start(problem: Problem, limit: WorkLimit) -> tuple[IncidenceMatrix, Floats] | None:
    """Points in every box, with nearly optimal masses. None for any other kind of data."""
    boxes, weights = problem.boxes, problem.weights
    if not _suits(boxes):
        return None
    require_memory(_BYTES_PER_PAIR * boxes.shape[0] * boxes.shape[1] ** 2, "This fit")
    matrix = incidence(boxes, np.indices(boxes.shape, np.int32).reshape(2, -1))
    masses = rebalanced(problem, matrix, np.full(matrix.n_points, 1 / matrix.n_points))
    slacks, everywhere = np.ones(len(masses)), np.ones(len(masses), dtype=bool)
    for _ in range(_MOST_STEPS):
        probabilities, total = matrix.probabilities(masses), float(masses @ slacks)
        if total < _LAST_TOTAL:
            break
        aims, ratios = _CENTRING * total / len(masses) / masses, weights / probabilities
        hessian = _WithBarrier(matrix, ratios / probabilities, slacks / masses, max(total, _FINEST))
        step = hessian.minimise(matrix.point_sums(ratios) - 1 + aims, 0 * masses, everywhere)
        slacks = _moved(slacks, aims - slacks * (1 + step / masses))
        masses = _moved(masses, step)
        limit.spend(costs.swept_solves(matrix, 2 * hessian.n_products + 3))
    kept = masses * matrix.point_sums(1 / probabilities) > slacks
    missed = matrix.box_sums(kept.astype(np.float64)) == 0
    kept |= matrix.point_sums(missed.astype(np.float64)) > 0
    return merged(problem, matrix.points[:, kept], masses[kept])


def _moved(values: Floats, step: Floats) -> Floats:
    return values + step / max(1.0, float(-(step / values).min()) / _TO_BOUNDARY)


class _WithBarrier(IterativeHessian):
    """The likelihood's, plus a diagonal `barrier`.

    A censored row bends the difference of the cumulative masses at its two ends. The preconditioner
    lets it bend each by itself, as the iterative convex minorant algorithm does. Each time is then
    tied only to the next, and one pass in each direction solves it, as in Kalman's smoother.
    """

    def __init__(
        self, matrix: IncidenceMatrix, curvature: Floats, barrier: Floats, accuracy: float
    ) -> None:
        super().__init__(matrix, curvature, barrier, 1.0, accuracy)
        boxes, (n_times, n_causes) = matrix.boxes, matrix.boxes.shape
        self._blocks = np.zeros((n_times, n_causes, 2 * n_causes))
        self._blocks.reshape(n_times, -1)[:, :: 2 * n_causes + 1] = barrier.reshape(n_times, -1)
        _factorise(boxes.lo, boxes.hi, curvature, self._blocks)

    def _preconditioner(self, free: Bools) -> Operator:
        return partial(_solve, self._blocks)


@kernel("i4[2], i4[2], f8[1], f8[3]")
def _factorise(lo: Ints, hi: Ints, curvature: Floats, blocks: Floats) -> None:
    """Each time's block is [D, V]: the curvatures by its own masses, and by the cumulative ones.

    From the last time back, it becomes [inverse(D + V), inverse(D + V) V], and passes on the rest.
    """
    size = blocks.shape[1]
    for i in range(len(curvature)):
        first, last = lo[0, i], hi[0, i]
        for a in range(lo[1, i], hi[1, i] + 1):
            for b in range(lo[1, i], hi[1, i] + 1):
                blocks[last, a, b + size * (first < last)] += curvature[i]
                if 0 < first < last:
                    blocks[first - 1, a, b + size] += curvature[i]
    later = np.empty((size, size))
    for t in range(len(blocks) - 1, -1, -1):
        for a in range(size):
            for b in range(size):
                later[a, b] = blocks[t, a, b + size]
                blocks[t, a, b] += later[a, b]
        for a in range(size):  # Gauss and Jordan's elimination, in place
            pivot, blocks[t, a, a] = blocks[t, a, a], 1.0
            for c in range(2 * size):
                blocks[t, a, c] /= pivot
            for b in range(size):
                if b != a:
                    factor, blocks[t, b, a] = blocks[t, b, a], 0.0
                    for c in range(2 * size):
                        blocks[t, b, c] -= factor * blocks[t, a, c]
        for a in range(size * (t > 0)):
            for b in range(size):
                rest = later[a, b]
                for c in range(size):
                    rest -= later[a, c] * blocks[t, c, b + size]
                blocks[t - 1, a, b + size] += rest


@kernel("f8[3], f8[1]")
def _solve(blocks: Floats, residual: Floats) -> Floats:
    size = blocks.shape[1]
    result, here, carried = np.empty(len(residual)), np.empty(size), np.zeros((2, size))
    for t in range(len(blocks) - 1, -1, -1):
        for a in range(size):
            here[a] = residual[t * size + a] + carried[0, a]
        for a in range(size):
            own = back = 0.0
            for b in range(size):
                own += blocks[t, a, b] * here[b]
                back += blocks[t, b, a + size] * here[b]
            result[t * size + a] = own
            carried[0, a] -= back
    for t in range(len(blocks)):
        for a in range(size):
            for b in range(size):
                result[t * size + a] -= blocks[t, a, b + size] * carried[1, b]
        for a in range(size):
            carried[1, a] += result[t * size + a]
    return result
