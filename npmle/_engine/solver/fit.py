"""From canonical boxes to a certified estimate on maximal intersections.

The solvers put masses on single cells. Each cell is then grown into the maximal intersection
around it, which is the region that the user sees.
"""

from dataclasses import dataclass, replace

import numpy as np

from npmle._engine.cells.canonical import Canonical
from npmle._engine.cells.ranks import RankedBoxes
from npmle._engine.cells.sorting import sort_integers
from npmle._engine.heightmap.maxima import TooManyRegionsError, list_maximal
from npmle._engine.solver import barrier, costs, newton, small
from npmle._engine.solver.options import SolverOptions
from npmle._engine.solver.problem import Problem, Report, Solution
from npmle._engine.solver.support import find_dust, merged, rebalanced, warm_start
from npmle._engine.solver.textbook import ExpectationMaximisation, ProjectedGradient
from npmle._engine.sweeps.incidence import incidence
from npmle._runtime import prices
from npmle._runtime.memory import DEFAULT_MAX_BYTES
from npmle._runtime.threads import serial_blas
from npmle._runtime.work import WorkLimit
from npmle._typing import Floats, Ints

_TEXTBOOK = {"em": ExpectationMaximisation, "projected-gradient": ProjectedGradient}
_WORTH_PROVING = 500  # boxes; with fewer, growing the points twice is quicker than the proof
_ROUNDING = 1e-11  # of D, with room to spare
MAX_ROUNDS, _MAX_TEXTBOOK_STEPS = 1_000, 200_000


@dataclass(frozen=True)
class Optimum:
    """Masses on sorted maximal intersections; `solution` is the same fit in the solver's terms."""

    regions: RankedBoxes
    masses: Floats
    solution: Solution


def quiet(n_iter: int, gap: float, size: int) -> None:
    """The report of a fit that shows no progress."""


def estimate(
    data: Canonical, problem: Problem, options: SolverOptions, report: Report = quiet
) -> Optimum:
    """Run the chosen solver until the gap is within `tol` or `max_iter` is reached."""
    tol, rounds = options.tol, options.max_iter or MAX_ROUNDS
    advice = "" if options.solver == "auto" else 'Use solver="auto", which is far quicker. Or: '
    limit = WorkLimit(options.max_hours, advice=advice)
    limit.spend(prices.PREPARATION * problem.boxes.lo.size)
    if options.solver == "auto" and (
        found := _estimate_if_small(data, problem, options, report, limit)
    ):
        return found
    with serial_blas():
        if options.solver != "auto":
            solution = _solve_over_all_regions(data, problem, options, report, limit)
        else:
            start = barrier.start(problem, limit) or warm_start(problem)
            solution = newton.solve(problem, *start, tol, rounds, report, limit)
        return _on_regions(data, problem, solution, tol, limit)


def estimate_from(
    data: Canonical, problem: Problem, points: Ints, masses: Floats, options: SolverOptions
) -> Optimum:
    """The "auto" solver, from masses that give every box some probability."""
    tol, rounds, limit = options.tol, options.max_iter or MAX_ROUNDS, WorkLimit(options.max_hours)
    if found := _estimate_if_small(data, problem, options, quiet, limit):
        return found
    with serial_blas():
        if (start := barrier.start(problem, limit)) is None:
            matrix, masses = merged(problem, points, masses)
            start = matrix, rebalanced(problem, matrix, masses)
        solution = newton.solve(problem, *start, tol, rounds, quiet, limit)
        return _on_regions(data, problem, solution, tol, limit)


def _estimate_if_small(
    data: Canonical, problem: Problem, options: SolverOptions, report: Report, limit: WorkLimit
) -> Optimum | None:
    """The certified estimate from the whole clique matrix, or None where `newton.py` is needed."""
    if problem.boxes.n_axes != 2 or len(problem.boxes) > costs.MOST_SMALL_BOXES:
        return None
    try:
        regions = list_maximal(data.merged_ranks(), costs.MOST_SMALL_REGIONS, limit)
    except TooManyRegionsError:
        return None
    regions = regions.take(np.lexsort(regions.columns()[::-1]))
    points, rounds = data.cells_in(regions.lo), options.max_iter or MAX_ROUNDS
    if (solution := small.solve(problem, points, options.tol, rounds, report, limit)) is None:
        return None
    kept = solution.masses.nonzero()[0]
    solution = replace(solution, points=points.take(kept, 1), masses=solution.masses.take(kept))
    return Optimum(regions.take(kept), solution.masses, solution)


def _solve_over_all_regions(
    data: Canonical, problem: Problem, options: SolverOptions, report: Report, limit: WorkLimit
) -> Solution:
    solver, tol = options.solver, options.tol
    d = problem.boxes.n_axes
    # Above two axes the clique matrix is stored, and about a third of it may be ones.
    bytes_per_region = 100 + 16 * d + (4 * len(problem.boxes) if d > 2 else 0)
    most = DEFAULT_MAX_BYTES // bytes_per_region
    try:
        points = data.cells_in(list_maximal(data.ranked, most, limit).lo)
    except TooManyRegionsError:
        raise ValueError(
            f"solver={solver!r} works over all maximal intersections, and these data have more "
            f'than {most:,}, too many to hold. Use solver="auto", which never lists them.'
        ) from None
    points = points.take(sort_integers(points[0])[1], axis=1)
    steps = options.max_iter or _MAX_TEXTBOOK_STEPS
    rough = _TEXTBOOK[solver](problem, points).solve(tol, steps, report, limit)
    # Fading masses never reach zero by themselves. Once they are cut, Newton restores the gap.
    matrix = incidence(problem.boxes, points)
    kept = ~find_dust(problem, matrix, rough.masses, 1e-9) & (rough.masses > 0)
    rounds = MAX_ROUNDS if rough.gap <= tol else 0
    clean = newton.solve(problem, matrix.only(kept), rough.masses[kept], tol, rounds, quiet, limit)
    return replace(clean, n_iter=rough.n_iter)


def _on_regions(
    data: Canonical, problem: Problem, solution: Solution, tol: float, limit: WorkLimit
) -> Optimum:
    """Grow each point into a maximal intersection, and certify the masses there."""
    regions, masses, all_were_maximal = data.regions_around(
        solution.points, solution.masses, _surely_maximal(problem, solution)
    )
    if not all_were_maximal:
        matrix, pooled = merged(problem, data.cells_in(regions.lo), masses)
        points, probabilities = matrix.points, matrix.probabilities(pooled)
        gap, _ = newton.sweep(problem, problem.weights / probabilities, points, tol, limit)
        solution = Solution(points, pooled, probabilities, gap, solution.n_iter)
    if not solution.probabilities.min() > 0:  # a NaN would pass for a gap of zero
        raise FloatingPointError("Rounding left a row without probability. Even out the weights.")
    return Optimum(regions, masses, solution)


def _surely_maximal(problem: Problem, solution: Solution) -> bool:
    """A box that cut into a point's region would raise D there by its weight over its probability.

    So none does if that would take D past its maximum.
    """
    if problem.boxes.n_axes == 1:
        return True
    if len(problem.boxes) < _WORTH_PROVING:
        return False
    ratios = problem.weights / solution.probabilities
    lowest = incidence(problem.boxes, solution.points).point_sums(ratios).min()
    return bool(lowest + ratios.min() > 1 + solution.gap + _ROUNDING)
