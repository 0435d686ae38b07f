"""The scikit-learn estimator: a thin front on the reader, the solver and the queries."""

from dataclasses import fields
from typing import Any

from npmle._estimators.base import (
    fit_of,
    read_like_training,
    without_single_axis,
)
from npmle._estimators.text import Text
from npmle._estimators.uniqueness import UniquenessMethods
from npmle._fits import questions, tables
from npmle._fits.cautions import inconsistency
from npmle._fits.npmle import NPMLEFit, fit_npmle
from npmle._fits.truncated import fit_truncated
from npmle._inputs.arguments import (
    check_count,
    check_switch,
    read_random_state,
)
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._runtime.progress import progress
from npmle._solver.options import SolverOptions
from npmle._typing import Bools, Closed, Floats, Placement, Table

_SOLVER_PARAMETERS = [field.name for field in fields(SolverOptions)]


class IntervalCensoredNPMLE(UniquenessMethods):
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
    n_features_in_, feature_names_in_
        As in scikit-learn. The other fitted attributes are properties.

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
        fit = fit_npmle if data.windows is None else fit_truncated
        if not self.verbose:
            return fit(data, options)
        with progress(True, "iterations") as advance:
            return fit(
                data, options, lambda n, gap, size: advance(n, f"gap {gap:.2e}, {size} regions")
            )

    @property
    def support_(self) -> Floats:
        """The (s, 2d) maximal intersections that carry mass, sorted. Dates are days."""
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
        """The certificate and a table of the regions and their masses, as text.

        Parameters
        ----------
        max_rows : int, default 60
            The most regions to list.

        Returns
        -------
        str

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.summary().splitlines()[-2:]
        ['(0, 4]   0.500000', '(6, 10]  0.500000']
        """
        check_count("max_rows", max_rows)
        return Text(tables.summary(fit_of(self), max_rows))

    def to_frame(self) -> Any:
        """The regions and their masses, as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each region: `<axis>_left` and `<axis>_right` for each axis, with dates as
            dates; then `mass`; then whether each end is closed.

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.to_frame()[["time_left", "time_right", "mass"]]
           time_left  time_right  mass
        0        0.0         4.0   0.5
        1        6.0        10.0   0.5
        """
        return tables.to_frame(fit_of(self))

    def predict_cdf(
        self, points: Table, placement: Placement = "right", *, given: Any = None
    ) -> Floats:
        """P(T <= t on every axis).

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) on one axis
            A coordinate of inf leaves its axis out.
        placement : {"right", "left", "uniform"}
            Where in its region a mass sits: at the upper corner, as in Kaplan-Meier; at the lower
            corner; or spread evenly, with an unbounded side shrunk to its finite end.
        given : time, optional
            On one axis, condition on T > given.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.predict_cdf([2, 5]).tolist(), model.predict_cdf([2, 5], "uniform").tolist()
        ([0.0, 0.5], [0.25, 0.5])
        """
        return questions.cdf(fit_of(self), points, placement, given)

    def predict_survival(
        self, points: Table, placement: Placement = "right", *, given: Any = None
    ) -> Floats:
        """P(T > t on every axis).

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) on one axis
            A coordinate of -inf leaves its axis out.
        placement, given
            As for `predict_cdf`.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.predict_survival([8]).tolist(), model.predict_survival([8], given=5).tolist()
        ([0.5], [1.0])
        """
        return questions.survival(fit_of(self), points, placement, given)

    def predict_probability(
        self, boxes: Table, placement: Placement = "right", closed: Closed | None = None
    ) -> Floats:
        """The probability of each box.

        Parameters
        ----------
        boxes : array-like or data frame of shape (k, 2d)
        placement : str
            As for `predict_cdf`.
        closed : str, list of str, or booleans of shape (k, 2d), optional
            By default, boxes are read like the training rows.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.predict_probability([[5, None]]).tolist()
        [0.5]
        """
        rows = read_like_training(self, boxes, closed, "boxes")
        return fit_of(self).distribution(placement).probability(rows.bounds, rows.closed)

    def quantile(
        self, q: Table, axis: int | str = 0, placement: Placement = "right", *, given: Any = None
    ) -> Any:
        """The least t at which one axis's CDF reaches `q`.

        Parameters
        ----------
        q : float or array-like
        axis : int or str
            A position or a name.
        placement, given
            As for `predict_cdf`.

        Returns
        -------
        float or ndarray in the shape of `q`
            Infinite where the mass sits at an unbounded end. Dates come back as dates, with NaT
            for infinity.

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.quantile([0.5, 0.9]).tolist()
        [4.0, 10.0]
        """
        return questions.quantile(fit_of(self), q, axis, placement, given)

    def restricted_mean(
        self, upto: Table, axis: int | str = 0, placement: Placement = "right"
    ) -> Any:
        """The mean time free of the event between 0 and `upto`: the area under the survival curve.

        Parameters
        ----------
        upto : time or array-like of shape (k,)
        axis : int or str
            A position or a name. It must hold numbers or durations.
        placement : str
            As for `predict_cdf`.

        Returns
        -------
        float, duration or ndarray in the shape of `upto`

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> float(model.restricted_mean(8))
        6.0
        """
        return questions.restricted_mean(fit_of(self), upto, axis, placement)

    def sample(
        self, n: int = 1, random_state: Any = None, placement: Placement = "uniform"
    ) -> Floats:
        """Draw event times.

        Parameters
        ----------
        n : int, default 1
        random_state : int, Generator, RandomState or None
        placement : str
            As for `predict_cdf`.

        Returns
        -------
        ndarray of shape (n, d), or (n,) on one axis
            Dates and durations are days.

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.sample(3, random_state=0).shape
        (3,)
        """
        distribution = fit_of(self).distribution(placement)
        check_count("n", n, least=0)
        return without_single_axis(distribution.sample(n, read_random_state(random_state)))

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
