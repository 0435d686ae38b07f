"""From canonical boxes to a certified estimate on maximal intersections."""

from dataclasses import dataclass, replace

from npmle._cells.canonical import Canonical
from npmle._cells.ranks import RankedBoxes
from npmle._cells.sorting import sort_integers
from npmle._heightmap.maxima import TooManyRegionsError, list_maximal
from npmle._runtime.memory import DEFAULT_MAX_BYTES
from npmle._runtime.threads import serial_blas
from npmle._solver import newton
from npmle._solver.options import SolverOptions
from npmle._solver.problem import Problem, Report, Solution
from npmle._solver.support import find_dust, merged, rebalanced, warm_start
from npmle._solver.textbook import ExpectationMaximisation, ProjectedGradient
from npmle._sweeps.incidence import incidence
from npmle._typing import Floats, Ints

_TEXTBOOK = {"em": ExpectationMaximisation, "projected-gradient": ProjectedGradient}
MAX_ROUNDS, _MAX_TEXTBOOK_STEPS = 1_000, 200_000


@dataclass(frozen=True)
class Estimate:
    """Masses on sorted maximal intersections; `solution` is the same fit in the solver's terms."""

    regions: RankedBoxes
    masses: Floats
    solution: Solution


def quiet(n_iter: int, gap: float, size: int) -> None:
    """The report of a fit that shows no progress."""


def estimate(
    data: Canonical, problem: Problem, options: SolverOptions, report: Report = quiet
) -> Estimate:
    """Run the chosen solver until the gap is within `tol` or `max_iter` is reached."""
    solver, tol, max_iter = options.solver, options.tol, options.max_iter
    with serial_blas():
        if solver == "auto":
            start = warm_start(problem)
            solution = newton.solve(problem, *start, tol, max_iter or MAX_ROUNDS, report)
        else:
            solution = _solve_over_all_regions(data, problem, solver, tol, max_iter, report)
        return on_regions(data, problem, solution, tol)


def estimate_from(
    data: Canonical,
    problem: Problem,
    points: Ints,
    masses: Floats,
    options: SolverOptions,
) -> Estimate:
    """The "auto" solver, from masses that give every box some probability."""
    tol, max_iter = options.tol, options.max_iter
    with serial_blas():
        matrix, masses = merged(problem, points, masses)
        masses = rebalanced(problem, matrix, masses)
        solution = newton.solve(problem, matrix, masses, tol, max_iter or MAX_ROUNDS, quiet)
        return on_regions(data, problem, solution, tol)


def _solve_over_all_regions(
    data: Canonical, problem: Problem, solver: str, tol: float, max_iter: int | None, report: Report
) -> Solution:
    d = problem.boxes.n_axes
    # Above two axes the clique matrix is stored, and about a third of it may be ones.
    bytes_per_region = 100 + 16 * d + (4 * len(problem.boxes) if d > 2 else 0)
    most = DEFAULT_MAX_BYTES // bytes_per_region
    try:
        points = data.cells_in(list_maximal(data.ranked, most).lo)
    except TooManyRegionsError:
        raise ValueError(
            f"solver={solver!r} works over all maximal intersections, and these data have more "
            f'than {most:,}, too many to hold. Use solver="auto", which never lists them.'
        ) from None
    points = points.take(sort_integers(points[0])[1], axis=1)
    rough = _TEXTBOOK[solver](problem, points).solve(tol, max_iter or _MAX_TEXTBOOK_STEPS, report)
    # Fading masses never reach zero by themselves. Once they are cut, Newton restores the gap.
    matrix = incidence(problem.boxes, points)
    kept = ~find_dust(problem, matrix, rough.masses, 1e-9) & (rough.masses > 0)
    rounds = MAX_ROUNDS if rough.gap <= tol else 0
    clean = newton.solve(problem, matrix.only(kept), rough.masses[kept], tol, rounds, quiet)
    return replace(clean, n_iter=rough.n_iter)


def on_regions(data: Canonical, problem: Problem, solution: Solution, tol: float) -> Estimate:
    """Grow each point into a maximal intersection, and certify the masses there."""
    regions, masses, all_were_maximal = data.regions_around(solution.points, solution.masses)
    if not all_were_maximal:
        matrix, pooled = merged(problem, data.cells_in(regions.lo), masses)
        points, probabilities = matrix.points, matrix.probabilities(pooled)
        gap, _ = newton.sweep(problem, problem.weights / probabilities, points, tol)
        solution = Solution(points, pooled, probabilities, gap, solution.n_iter)
    if not solution.probabilities.min() > 0:  # a NaN would pass for a gap of zero
        raise FloatingPointError("Rounding left a row without probability. Even out the weights.")
    return Estimate(regions, masses, solution)
