"""The scikit-learn estimator: a thin front on the reader, the solver and the queries."""

from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from npmle._diagnostics.report import Diagnosis, diagnosis
from npmle._diagnostics.solutions import Solutions
from npmle._distribution.placed import Distribution
from npmle._estimators.base import (
    FittingOptions,
    check_columns,
    mean_log_probability,
    without_single_axis,
)
from npmle._fits.cautions import warn_of_slivers, warn_unconverged
from npmle._heightmap.clique_matrix import containment, full_clique_matrix
from npmle._heightmap.regions import list_regions
from npmle._inputs.arguments import (
    check_count,
    check_switch,
    read_axis,
    read_levels,
    read_points,
    read_random_state,
    read_weights,
)
from npmle._inputs.boxes import Boxes, format_table
from npmle._inputs.reader import read_boxes, read_like
from npmle._inputs.units import from_days
from npmle._runtime.memory import DEFAULT_MAX_BYTES
from npmle._runtime.progress import ProgressLine
from npmle._solver.fit import estimate
from npmle._solver.options import SolverOptions
from npmle._solver.sample import Sample
from npmle._typing import Bools, Closed, Floats, Placement, Table

Model = TypeVar("Model", bound="IntervalCensoredNPMLE")


class IntervalCensoredNPMLE(FittingOptions, BaseEstimator):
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

    support_: Floats
    support_closed_: Bools
    masses_: Floats
    log_likelihood_: float
    optimality_gap_: float
    converged_: bool
    n_iter_: int
    sample_weight_: Floats
    _rows: dict[str, Any]
    _closed: Closed

    def __init__(
        self,
        closed: Closed = "right",
        solver: str = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.closed = closed
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose

    def fit(
        self: Model,
        X: Table,
        y: None = None,
        sample_weight: Table = None,
        closed: Closed | None = None,
    ) -> Model:
        """Find an NPMLE.

        `X` has rows ``[left_1, right_1, ..., left_d, right_d]``; see `read_boxes`. A weight
        counts as that many copies of its row. `closed` overrides the parameter, and may also
        be a boolean (n, 2d) array with a flag for each endpoint. `y` is ignored.
        """
        self._check_options()
        check_switch("verbose", self.verbose)
        boxes = read_boxes(X, self.closed if closed is None else closed)
        fitted = self._solve(boxes, read_weights(sample_weight, len(boxes)), closed)
        check_columns(self, X, reset=True)
        self.__dict__.update(fitted)
        self._warn()
        return self

    def _solve(self, boxes: Boxes, weights: Floats, closed: Closed | None) -> dict[str, Any]:
        """Every fitted attribute, so that they can be set all at once."""
        sample = Sample.of(boxes, weights)
        with ProgressLine(bool(self.verbose)) as progress:

            def report(n_iter: int, gap: float, size: int) -> None:
                if self.verbose:
                    progress.show(f"iteration {n_iter}: gap {gap:.2e}, {size} regions")

            result = estimate(
                sample.canonical,
                sample.problem,
                SolverOptions(self.solver, self.tol, self.max_iter),
                report,
            )
        support, support_closed = result.regions.real()
        logs = np.log(np.minimum(result.solution.probabilities, 1))
        return {
            "support_": np.ascontiguousarray(support),
            "support_closed_": np.ascontiguousarray(support_closed),
            "masses_": result.masses,
            "log_likelihood_": float((sample.merged_weights * logs).sum()),
            "optimality_gap_": result.solution.gap,
            "converged_": bool(result.solution.gap <= self.tol),
            "n_iter_": result.solution.n_iter,
            "sample_weight_": weights,
            "_rows": dict(vars(boxes)),
            "_closed": self._closure_of_new_rows(closed),
        }

    def _warn(self, context: str = "") -> None:
        if not self.converged_:
            warn_unconverged(self.optimality_gap_, self.tol, self.n_iter_, self.solver, context)
        warn_of_slivers(self.boxes_, self._support(), self.masses_, context)

    @property
    def boxes_(self) -> Boxes:
        check_is_fitted(self)
        return Boxes(**self._rows)

    def _support(self) -> Boxes:
        rows = self.boxes_
        return Boxes(self.support_, self.support_closed_, rows.names, rows.units)

    def _distribution(self, placement: Placement) -> Distribution:
        return Distribution(self._support(), self.masses_, placement)

    def _sample(self) -> Sample:
        return Sample.of(self.boxes_, self.sample_weight_)

    def _read_rows(self, X: Table, closed: Closed | None) -> Boxes:
        check_is_fitted(self)
        check_columns(self, X, reset=False)
        return self._read_like_training(X, closed, "X")

    def _read_like_training(self, X: Table, closed: Closed | None, what: str) -> Boxes:
        fitted = self.boxes_
        rows = read_like(fitted, X, closed, self._closed, what)
        # The training rows themselves keep their flags, which no word may describe.
        same = (
            closed is None
            and not isinstance(X, Boxes)
            and np.array_equal(rows.bounds, fitted.bounds)
        )
        return fitted if same else rows

    def summary(self, max_rows: int = 60) -> str:
        """The certificate and a table of the regions and their masses, as text."""
        check_count("max_rows", max_rows)
        support, shown = self._support(), slice(max_rows)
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
        return _Text("\n".join(lines))

    def predict_cdf(self, points: Table, placement: Placement = "right") -> Floats:
        """P(T <= t on every axis) at (k, d) points, or (k,) when d = 1. inf gives a marginal.

        `placement` says where in its region a mass sits: at the upper corner ("right", as in
        Kaplan-Meier), the lower corner ("left"), or spread evenly ("uniform", where an
        unbounded side uses its finite end).
        """
        return self._distribution(placement).cdf(read_points(points, self.boxes_))

    def predict_survival(self, points: Table, placement: Placement = "right") -> Floats:
        """P(T > t on every axis); -inf leaves an axis out. See `predict_cdf`."""
        return self._distribution(placement).survival(read_points(points, self.boxes_))

    def predict_probability(
        self, boxes: Table, placement: Placement = "right", closed: Closed | None = None
    ) -> Floats:
        """The probability of each box. Boxes are read like the training rows."""
        rows = self._read_like_training(boxes, closed, "boxes")
        return self._distribution(placement).probability(rows.bounds, rows.closed)

    def quantile(self, q: Table, axis: int | str = 0, placement: Placement = "right") -> Any:
        """The least t at which one axis's CDF reaches `q`, in the shape of `q`.

        It is infinite where the mass sits at an unbounded end. Dates come back as dates,
        with NaT for infinity.
        """
        k = read_axis(axis, self.boxes_)
        days = self._distribution(placement).quantile(read_levels(q), k)
        return from_days(days, self.boxes_.units[k])[()]

    def sample(
        self, n: int = 1, random_state: Any = None, placement: Placement = "uniform"
    ) -> Floats:
        """Draw event times: (n, d), or (n,) when d = 1."""
        distribution = self._distribution(placement)
        check_count("n", n, least=0)
        return without_single_axis(distribution.sample(n, read_random_state(random_state)))

    def predict(self, X: Table, closed: Closed | None = None) -> Floats:
        """The expected event times given each row's box: (n, d), or (n,) when d = 1.

        Mass is uniform in its region. If a box meets no mass, each axis takes the marginal mean
        within its own interval; if that meets none either, the midpoint, or the finite end.
        """
        rows = self._read_rows(X, closed)
        return without_single_axis(self._distribution("uniform").conditional_means(rows))

    def score_samples(self, X: Table, closed: Closed | None = None) -> Floats:
        """log P(row), with mass uniform in its region; -inf where a row meets no mass."""
        rows = self._read_rows(X, closed)
        with np.errstate(divide="ignore"):
            return np.log(self._distribution("uniform").probability(rows.bounds, rows.closed))

    def score(
        self, X: Table, y: None = None, sample_weight: Table = None, closed: Closed | None = None
    ) -> float:
        """The weighted mean of `score_samples`, with each probability raised to at least 1e-9."""
        return mean_log_probability(self.score_samples(X, closed), sample_weight)

    def maximal_intersections(self, *, max_bytes: float = DEFAULT_MAX_BYTES) -> Boxes:
        """`npmle.maximal_intersections` of the training rows that have a positive weight."""
        return list_regions(self._sample().boxes, max_bytes, "Use support_ for those with mass")

    def clique_matrix(
        self, support_only: bool = False, *, max_bytes: float = DEFAULT_MAX_BYTES
    ) -> sparse.csc_array:
        """A sparse matrix whose entry (j, i) is 1 where training row i holds region j.

        The regions are `maximal_intersections()`, or `support_` with `support_only=True`.
        """
        check_switch("support_only", support_only)
        if support_only:
            remedy = "Raise max_bytes, or use score_samples for the rows' probabilities."
            return containment(self._support(), self.boxes_, max_bytes, remedy)
        return full_clique_matrix(self._sample().boxes, self.boxes_, max_bytes)

    def diagnose(self, *, max_bytes: float = DEFAULT_MAX_BYTES) -> Diagnosis:
        """Decide exactly what the data leave undetermined. It polishes a copy of the fit first."""
        return diagnosis(Solutions.of(self._sample(), self._support(), self.masses_, max_bytes))

    def predict_cdf_bounds(
        self, points: Table, *, max_bytes: float = DEFAULT_MAX_BYTES
    ) -> tuple[Floats, Floats]:
        """The least and greatest CDF over all NPMLEs. This is not a confidence interval."""
        at = read_points(points, self.boxes_)
        return Solutions.of(self._sample(), self._support(), self.masses_, max_bytes).cdf_bounds(at)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def fitted_part(
    options: FittingOptions, boxes: Boxes, weights: Floats, closed: Closed
) -> IntervalCensoredNPMLE:
    """A model for a larger estimator, which gives the warnings itself: a worker's would be lost."""
    model = IntervalCensoredNPMLE(closed, options.solver, options.tol, options.max_iter)
    model.__dict__.update(model._solve(boxes, weights, None))
    return model


class _Text(str):
    """Shows as its lines at a prompt, without quotes and escapes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)
