"""The regions and masses of an NPMLE, as text and as a data frame."""

from typing import Any

from npmle._fits.npmle import NPMLEFit
from npmle._fits.truncated import TruncatedFit
from npmle._inputs.boxes import format_table
from npmle._inputs.units import from_days
from npmle._runtime.optional import import_pandas


def summary(fit: NPMLEFit, max_rows: int) -> str:
    """The certificate, then the first `max_rows` regions."""
    verdict, notes = "Optimal" if fit.converged else "NOT CONVERGED", []
    if isinstance(fit, TruncatedFit):
        notes = list(fit.notes)
        if not fit.certified and fit.converged:
            verdict = "Stationary"
            notes.append(
                "With two-sided windows the likelihood is not concave. No small shift of mass "
                "raises it, but that does not prove this maximum the highest."
            )
    rows = "rows" if fit.data.windows is None else "truncated rows"
    lines = [
        f"NPMLE from {len(fit.data):,} {rows}: log-likelihood {fit.log_likelihood:.7f}",
        f"{verdict}: gap {fit.optimality_gap:.1e} after {fit.n_iter} iterations",
        *notes,
        "",
        *format_table(fit.support[:max_rows], mass=fit.masses[:max_rows]),
    ]
    if (hidden := len(fit.masses) - max_rows) > 0:
        lines.append(f"... {hidden:,} more regions: raise max_rows to see them")
    return "\n".join(lines)


def to_frame(fit: NPMLEFit) -> Any:
    """The ends of each axis in its own unit, then the masses, then the ends' closure."""
    support = fit.support
    ends = [f"{name}_{side}" for name in support.names for side in ("left", "right")]
    values = {e: from_days(support.bounds[:, j], support.units[j // 2]) for j, e in enumerate(ends)}
    flags = {f"{end}_closed": support.closed[:, j] for j, end in enumerate(ends)}
    columns = {**values, "mass": fit.masses, **flags}
    return import_pandas("to_frame").DataFrame(columns, copy=True).infer_objects()
