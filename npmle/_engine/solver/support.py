"""Choose, merge and clean the points that carry mass.

The *support* is a set of cells. Two cells in the same boxes are the same to the likelihood, so
they are merged. *Dust* is a mass that would be zero but for rounding and `tol`.
"""

import numpy as np

from npmle._engine.cells.sorting import sort_integers
from npmle._engine.solver.problem import Problem
from npmle._engine.sweeps.incidence import IncidenceMatrix, incidence
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats, Ints

_EM_STEPS = 3


def warm_start(problem: Problem) -> tuple[IncidenceMatrix, Floats]:
    """A small set of points that hits every box, with masses from a few EM steps."""
    boxes = problem.boxes
    if (boxes.lo > boxes.hi).any():
        raise ValueError("A row holds no point, so no distribution gives it any probability.")
    points = boxes.lo.compress((boxes.lo == boxes.hi).all(axis=0), axis=1)
    missed, batch = np.arange(len(boxes)), 16
    while len(missed):
        some = missed[:: max(1, len(missed) // batch)]
        centres = (boxes.lo.take(some, axis=1) + boxes.hi.take(some, axis=1)) // 2
        matrix, masses = merged(problem, np.concatenate([points, centres], axis=1))
        counts = matrix.box_sums(masses)  # whole numbers, so a miss is exactly zero
        points, missed, batch = matrix.points, (counts == 0).nonzero()[0], 2 * batch
    return matrix, rebalanced(problem, matrix, np.full(len(masses), 1 / len(masses)))


def rebalanced(problem: Problem, matrix: IncidenceMatrix, masses: Floats) -> Floats:
    """The masses after a few EM steps, which are far cheaper than Newton steps."""
    for _ in range(_EM_STEPS):
        heights = matrix.point_sums(problem.weights / matrix.probabilities(masses))
        masses = masses * np.maximum(heights, 1e-6)  # prefix sums can round a light row away
    return masses


def merged(
    problem: Problem, points: Ints, masses: Floats | None = None
) -> tuple[IncidenceMatrix, Floats]:
    """Sort points on the first axis, pool those in the same boxes, and drop those in none."""
    cells, order = sort_integers(points[0])
    masses = np.ones(len(order)) if masses is None else masses.take(order)
    points = points.take(order, axis=1)
    first = np.zeros(len(order), dtype=bool)
    table = np.zeros(2 << len(order).bit_length(), np.int32)
    if len(points) == 1:  # each cell of a line has a set of boxes of its own
        _pool_equal(cells + 1.0, masses, table, first)
        return incidence(problem.boxes, points.compress(first, axis=1)), masses[first]
    matrix = incidence(problem.boxes, points)
    _pool_equal(matrix.point_sums(problem.tags), masses, table, first)
    return matrix.only(first), masses[first]


@kernel("f8[1], f8[1], i4[1], b1[1]")
def _pool_equal(identity: Floats, masses: Floats, table: Ints, first: Bools) -> None:
    """Move each mass to the first point with its identity, through an open hash table."""
    for j in range(len(identity)):
        slot = np.int64(identity[j]) & (len(table) - 1)
        while table[slot] and identity[table[slot] - 1] != identity[j]:
            slot = (slot + 1) & (len(table) - 1)
        if table[slot]:
            masses[table[slot] - 1] += masses[j]
        else:
            table[slot], first[j] = j + 1, identity[j] > 0


def may_hold_dust(masses: Floats, share: float) -> bool:
    """A quick test: even a fading mass counts as dust only below about 1,000 times `share`."""
    return bool(masses.min() <= 2e3 * share)


def find_dust(problem: Problem, matrix: IncidenceMatrix, masses: Floats, share: float) -> Bools:
    """Masses that make up less than `share` of their boxes' probability, or are clearly fading."""
    if not may_hold_dust(masses, share):
        return np.zeros(len(masses), dtype=bool)
    probabilities = matrix.probabilities(masses)
    ratios = problem.weights / probabilities
    fading = np.maximum(1 - matrix.point_sums(ratios), 0)
    shares = masses * matrix.point_sums(ratios / probabilities)
    dust = shares < share + np.minimum(100 * fading, 1e3 * share)
    if dust.any():
        starved = matrix.probabilities(masses * ~dust) < 0.5 * probabilities
        dust &= matrix.point_sums(starved.astype(np.float64)) == 0
    return np.asarray(dust)
