"""The NPMLE of some observations, as one plain function and its result."""

from dataclasses import dataclass, replace

import numpy as np

from npmle._diagnostics.solutions import Solutions
from npmle._distribution.placed import PlacedMasses
from npmle._fits.cautions import slivers, unconverged
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._runtime.pickles import record
from npmle._solver.fit import Estimate, estimate, quiet
from npmle._solver.options import SolverOptions
from npmle._solver.problem import Report
from npmle._solver.sample import Sample
from npmle._typing import Floats, Placement


@record("npmle fit")
@dataclass(frozen=True, eq=False)
class NPMLEFit:
    """Masses on regions, with their certificate. See `IntervalCensoredNPMLE` for the fields."""

    data: Observations
    options: SolverOptions
    support: Boxes
    masses: Floats
    log_likelihood: float
    optimality_gap: float
    converged: bool
    n_iter: int

    def distribution(self, placement: Placement) -> PlacedMasses:
        return PlacedMasses(self.support, self.masses, placement)

    def sample(self) -> Sample:
        """The data in the solver's terms."""
        return Sample.of(self.data.rows, self.data.weights)

    def cautions(self) -> list[Warning]:
        found = slivers(self.data.rows, self.support, self.masses)
        if self.converged:
            return found
        return [unconverged(self.optimality_gap, self.n_iter, self.options), *found]


def fit_npmle(data: Observations, options: SolverOptions, report: Report = quiet) -> NPMLEFit:
    """Find an NPMLE. This gives no warnings: ask the result for its `cautions`."""
    sample = Sample.of(data.rows, data.weights)
    result = estimate(sample.canonical, sample.problem, options, report)
    return as_fit(data, options, result, sample.merged_weights)


def as_fit(
    data: Observations, options: SolverOptions, result: Estimate, weights: Floats
) -> NPMLEFit:
    """The solver's answer in the data's terms. `weights` are those of the solver's merged rows."""
    bounds, closed = result.regions.real()
    logs = np.log(np.minimum(result.solution.probabilities, 1))
    return NPMLEFit(
        data,
        options,
        replace(data.rows, bounds=bounds.copy(), closed=closed.copy()),
        result.masses,
        log_likelihood=float((weights * logs).sum()),
        optimality_gap=result.solution.gap,
        converged=bool(result.solution.gap <= options.tol),
        n_iter=result.solution.n_iter,
    )


def all_solutions(fit: NPMLEFit, max_bytes: float) -> Solutions:
    """The set of all NPMLEs of a fit's data."""
    return Solutions.of(fit.sample(), fit.support, fit.masses, max_bytes, fit.options.max_hours)
