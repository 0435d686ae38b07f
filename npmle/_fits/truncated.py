"""The NPMLE of observations that were seen only within windows."""

from dataclasses import dataclass

import numpy as np

from npmle._distribution.tiers import TieredMasses
from npmle._fits.npmle import NPMLEFit, fit_npmle
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._runtime.memory import require_memory
from npmle._runtime.pickles import record
from npmle._runtime.threads import serial_blas
from npmle._runtime.warn import EstimateWarning
from npmle._runtime.work import WorkLimit
from npmle._solver.fit import quiet
from npmle._solver.options import SolverOptions
from npmle._solver.problem import Report
from npmle._truncation.one_sided import solve_one_sided
from npmle._truncation.runs import Layout
from npmle._truncation.two_sided import solve_two_sided

_BYTES_PER_ROW = 400  # the peak of a fit, with some room to spare
_NANOSECONDS_PER_ROW = 100  # in a round: a million rows took about a second for ten rounds


@record("truncated npmle fit")
@dataclass(frozen=True, eq=False)
class TruncatedFit(NPMLEFit):
    """Keeps what lies past walls. Unless `certified`, the gap shows only a stationary point."""

    tiered: TieredMasses
    certified: bool
    notes: tuple[str, ...]
    unknown: Boxes | None  # stretches that nobody is followed across
    backwards: bool  # the windows have upper limits only, so hazards run back in time

    def cautions(self) -> list[Warning]:
        return [*map(EstimateWarning, self.notes), *super().cautions()]


def fit_truncated(data: Observations, options: SolverOptions, report: Report = quiet) -> NPMLEFit:
    """Find the NPMLE under truncation, or raise `NoMaximumError`."""
    if options.solver != "auto":
        raise ValueError(f'solver={options.solver!r} does not take truncation. Use solver="auto".')
    require_memory(_BYTES_PER_ROW * len(data), f"A truncated fit of {len(data):,} rows")
    layout = Layout.of(data.counted())
    has_entries = layout.windows.first.any()
    has_limits = (layout.windows.stop < layout.windows.n_regions).any()
    if not has_entries and not has_limits:
        return fit_npmle(data, options, report)
    two_sided = bool(has_entries and has_limits)
    limit = WorkLimit(options.max_hours)

    def count_a_round(n_iter: int, gap: float, size: int) -> None:
        limit.spend(_NANOSECONDS_PER_ROW * len(layout.rows))
        report(n_iter, gap, size)

    with serial_blas():
        solved = (solve_two_sided if two_sided else solve_one_sided)(layout, options, count_a_round)
    tiered = TieredMasses(
        layout.regions(solved.regions), solved.log_masses.copy(), solved.tiers.copy()
    )
    support, masses = tiered.normalised(np.flatnonzero(solved.tiers == 0))
    return TruncatedFit(
        data,
        options,
        support,
        masses,
        solved.log_likelihood,
        solved.gap,
        converged=bool(solved.gap <= options.tol),
        n_iter=solved.n_iter,
        tiered=tiered,
        certified=not two_sided,
        notes=solved.notes,
        unknown=solved.unknown,
        backwards=not has_entries,
    )
