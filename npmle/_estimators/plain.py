"""The scikit-learn estimator: a thin front on the reader, the solver and the queries."""

from dataclasses import fields
from typing import Any

from scipy import sparse

from npmle._diagnostics.report import Diagnosis, diagnosis
from npmle._estimators.base import (
    DistributionEstimator,
    fit_of,
    read_like_training,
    without_single_axis,
)
from npmle._estimators.scores import mean_log_likelihood
from npmle._estimators.text import Text
from npmle._fits.cautions import inconsistency
from npmle._fits.npmle import NPMLEFit, all_solutions, fit_npmle
from npmle._heightmap.clique_matrix import containment, full_clique_matrix
from npmle._heightmap.regions import list_regions
from npmle._inputs.arguments import (
    check_count,
    check_switch,
    read_axis,
    read_levels,
    read_points,
    read_random_state,
)
from npmle._inputs.boxes import Boxes, format_table
from npmle._inputs.observations import Observations
from npmle._inputs.units import from_days
from npmle._runtime.memory import DEFAULT_MAX_BYTES
from npmle._runtime.progress import progress
from npmle._solver.options import SolverOptions
from npmle._typing import Bools, Closed, Floats, Placement, Table

_SOLVER_PARAMETERS = [field.name for field in fields(SolverOptions)]


class IntervalCensoredNPMLE(DistributionEstimator[NPMLEFit]):
    """The nonparametric maximum likelihood estimator from interval-censored data.

    Each row says that a subject's d event times lie in a box. The estimate is a set of regions
    with a mass on each, and comes with a proof that it is optimal.

    Parameters
    ----------
    closed : {"right", "left", "both", "neither"} or a list with one for each axis
        Which ends belong to the intervals. The default reads (left, right].
    solver : {"auto", "em", "projected-gradient"}
        "auto" never lists the maximal intersections. The others are the textbook methods over
        the full list, for small data.
    tol : float, default 1e-9
        The fit stops once `optimality_gap_` is at most this.
    max_iter : int or None
        None allows 1,000 rounds of "auto", or 200,000 steps of the others.
    verbose : bool
        Show live progress.
    max_hours : float, default 1
        A fit that would take longer is refused within seconds. The time is reckoned from counts
        of operations on a reference machine, never from the clock.

    Attributes
    ----------
    support_ : ndarray of shape (s, 2d)
        The maximal intersections that carry mass, sorted. Dates and durations are days.
    support_closed_ : boolean ndarray of shape (s, 2d)
    masses_ : ndarray of shape (s,)
    log_likelihood_ : float
        The weighted sum of log P(row).
    optimality_gap_ : float
        No distribution has a log-likelihood per unit weight that is higher by more than this.
    converged_ : bool
    n_iter_ : int
    boxes_ : Boxes
        The training rows as they were read.
    sample_weight_ : ndarray of shape (n,)
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from npmle import IntervalCensoredNPMLE
    >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10], [6, None]])
    >>> model.support_.tolist()
    [[0.0, 4.0], [6.0, 10.0]]
    >>> model.predict_cdf([5, 10]).round(3).tolist()
    [0.333, 1.0]
    """

    def __init__(
        self,
        closed: Closed = "right",
        solver: str = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
        verbose: bool = False,
        max_hours: float = 1.0,
    ) -> None:
        self.closed = closed
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.max_hours = max_hours

    def _doubts(self, data: Observations) -> list[Warning]:
        return inconsistency(data)

    def _make_fit(self, data: Observations) -> NPMLEFit:
        options = SolverOptions(**solver_parameters(self))
        check_switch("verbose", self.verbose)
        if not self.verbose:
            return fit_npmle(data, options)
        with progress(True, "iterations") as advance:
            return fit_npmle(
                data, options, lambda n, gap, size: advance(n, f"gap {gap:.2e}, {size} regions")
            )

    @property
    def support_(self) -> Floats:
        """The (s, 2d) maximal intersections that carry mass, sorted."""
        return fit_of(self).support.bounds

    @property
    def support_closed_(self) -> Bools:
        """Whether each end in `support_` belongs to its region."""
        return fit_of(self).support.closed

    @property
    def masses_(self) -> Floats:
        """The probability of each region in `support_`."""
        return fit_of(self).masses

    @property
    def optimality_gap_(self) -> float:
        """The most by which the log-likelihood per unit weight can be below its maximum."""
        return fit_of(self).optimality_gap

    def summary(self, max_rows: int = 60) -> str:
        """The certificate and a table of the regions and their masses, as text."""
        check_count("max_rows", max_rows)
        support, shown = fit_of(self).support, slice(max_rows)
        lines = [
            f"NPMLE from {len(self.boxes_):,} rows: log-likelihood {self.log_likelihood_:.7f}",
            f"{'Optimal' if self.converged_ else 'NOT CONVERGED'}: "
            f"gap {self.optimality_gap_:.1e} after {self.n_iter_} iterations",
            "",
            *format_table(support[shown], mass=self.masses_[shown]),
        ]
        if len(support) > max_rows:
            lines.append(
                f"... {len(support) - max_rows:,} more regions: raise max_rows to see them"
            )
        return Text("\n".join(lines))

    def predict_cdf(self, points: Table, placement: Placement = "right") -> Floats:
        """P(T <= t on every axis) at (k, d) points, or (k,) when d = 1. inf gives a marginal.

        `placement` says where in its region a mass sits: at the upper corner ("right", as in
        Kaplan-Meier), the lower corner ("left"), or spread evenly ("uniform", where an
        unbounded side uses its finite end).
        """
        return fit_of(self).distribution(placement).cdf(read_points(points, self.boxes_))

    def predict_survival(self, points: Table, placement: Placement = "right") -> Floats:
        """P(T > t on every axis); -inf leaves an axis out. See `predict_cdf`."""
        return fit_of(self).distribution(placement).survival(read_points(points, self.boxes_))

    def predict_probability(
        self, boxes: Table, placement: Placement = "right", closed: Closed | None = None
    ) -> Floats:
        """The probability of each box. Boxes are read like the training rows."""
        rows = read_like_training(self, boxes, closed, "boxes")
        return fit_of(self).distribution(placement).probability(rows.bounds, rows.closed)

    def quantile(self, q: Table, axis: int | str = 0, placement: Placement = "right") -> Any:
        """The least t at which one axis's CDF reaches `q`, in the shape of `q`.

        It is infinite where the mass sits at an unbounded end. Dates come back as dates,
        with NaT for infinity.
        """
        k = read_axis(axis, self.boxes_)
        days = fit_of(self).distribution(placement).quantile(read_levels(q), k)
        return from_days(days, self.boxes_.units[k])[()]

    def sample(
        self, n: int = 1, random_state: Any = None, placement: Placement = "uniform"
    ) -> Floats:
        """Draw event times: (n, d), or (n,) when d = 1."""
        distribution = fit_of(self).distribution(placement)
        check_count("n", n, least=0)
        return without_single_axis(distribution.sample(n, read_random_state(random_state)))

    def predict(self, X: Table, closed: Closed | None = None) -> Floats:
        """The expected event times given each row's box: (n, d), or (n,) when d = 1.

        Mass is uniform in its region. If a box meets no mass, each axis takes the marginal mean
        within its own interval; if that meets none either, the midpoint, or the finite end.
        """
        rows = self._read_rows(X, closed)
        return without_single_axis(fit_of(self).distribution("uniform").conditional_means(rows))

    def score_samples(self, X: Table, closed: Closed | None = None) -> Floats:
        """log P(row), with mass uniform in its region; -inf where a row meets no mass."""
        rows = self._read_rows(X, closed)
        return fit_of(self).distribution("uniform").log_likelihoods(rows)

    def score(
        self, X: Table, y: None = None, sample_weight: Table = None, closed: Closed | None = None
    ) -> float:
        """The weighted mean of `score_samples`, with each probability raised to at least 1e-9."""
        return mean_log_likelihood(self.score_samples(X, closed), sample_weight, smooth=False)

    def maximal_intersections(self, *, max_bytes: float = DEFAULT_MAX_BYTES) -> Boxes:
        """`npmle.maximal_intersections` of the training rows that have a positive weight."""
        return list_regions(
            fit_of(self).sample().boxes, max_bytes, "Use support_ for those with mass"
        )

    def clique_matrix(
        self, support_only: bool = False, *, max_bytes: float = DEFAULT_MAX_BYTES
    ) -> sparse.csc_array:
        """A sparse matrix whose entry (j, i) is 1 where training row i holds region j.

        The regions are `maximal_intersections()`, or `support_` with `support_only=True`.
        """
        check_switch("support_only", support_only)
        if support_only:
            remedy = "Raise max_bytes, or use score_samples for the rows' probabilities."
            return containment(fit_of(self).support, self.boxes_, max_bytes, remedy)
        return full_clique_matrix(fit_of(self).sample().boxes, self.boxes_, max_bytes)

    def diagnose(self, *, max_bytes: float = DEFAULT_MAX_BYTES) -> Diagnosis:
        """Decide exactly what the data leave undetermined. It polishes a copy of the fit first."""
        return diagnosis(all_solutions(fit_of(self), max_bytes))

    def predict_cdf_bounds(
        self, points: Table, *, max_bytes: float = DEFAULT_MAX_BYTES
    ) -> tuple[Floats, Floats]:
        """The least and greatest CDF over all NPMLEs. This is not a confidence interval."""
        at = read_points(points, self.boxes_)
        return all_solutions(fit_of(self), max_bytes).cdf_bounds(at)

    def _from_format_1(self, attributes: dict[str, Any]) -> dict[str, Any]:
        old = {"max_hours": SolverOptions.max_hours, **attributes}
        if "_rows" not in old:
            return old
        rows = Boxes(**old.pop("_rows"))
        old["_fit"] = NPMLEFit(
            Observations(rows, old.pop("sample_weight_")),
            SolverOptions(),  # format 1 did not keep those of the fit, and only warnings use them
            Boxes(old.pop("support_"), old.pop("support_closed_"), rows.names, rows.units),
            old.pop("masses_"),
            old.pop("log_likelihood_"),
            old.pop("optimality_gap_"),
            old.pop("converged_"),
            old.pop("n_iter_"),
        )
        return old


def solver_parameters(estimator: Any) -> dict[str, Any]:
    """Those of an estimator's parameters that reach the solver."""
    return {name: getattr(estimator, name) for name in _SOLVER_PARAMETERS}
