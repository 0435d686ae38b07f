"""One NPMLE for each group."""

from typing import Any, TypeVar

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from npmle._estimators.base import (
    closure_of_new_rows,
    doubts_of,
    fit_of,
    fitted_copy,
    give_warnings,
    read_like_training,
    without_single_axis,
)
from npmle._estimators.columns import check_columns
from npmle._estimators.parts import part_estimator, with_later_parameters
from npmle._estimators.pickles import StoredEstimator
from npmle._estimators.plain import IntervalCensoredNPMLE
from npmle._estimators.scores import mean_log_likelihood
from npmle._inputs.groups import match_groups, read_groups
from npmle._inputs.misplaced import holds_intervals, holds_labels
from npmle._inputs.observations import read_observations
from npmle._inputs.reader import read_table
from npmle._inputs.row_order import check_row_order
from npmle._inputs.tables import index_of
from npmle._inputs.wording import quoted
from npmle._typing import Closed, Floats, Ints, Placement, Table

Model = TypeVar("Model", bound="StratifiedNPMLE")


class StratifiedNPMLE(StoredEstimator):
    """A separate NPMLE for each distinct row of X, like ``~ group`` in R.

    A group that the fit has not seen gets the pooled estimate, with a warning.

    Parameters
    ----------
    closed, solver, tol, max_iter, max_hours
        As for `IntervalCensoredNPMLE`.
    n_jobs : int or None
        How many groups to fit at once, through joblib.
    estimator : SmoothedNPMLE, IntervalCensoredNPMLE or None
        What to fit to each group. None is the plain NPMLE, with the options above.

    Attributes
    ----------
    estimators_ : dict
        The fitted `IntervalCensoredNPMLE` of each group. A key is the group's value, or a tuple
        if X has several columns.
    pooled_ : IntervalCensoredNPMLE
        The fit to all rows.
    n_iter_ : int
        The most iterations that any of these fits took.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from npmle import StratifiedNPMLE
    >>> model = StratifiedNPMLE().fit([["a"], ["a"], ["b"]], [[0, 2], [2, 4], [4, 8]])
    >>> model.predict([["a"], ["b"]]).tolist()
    [2.0, 6.0]
    """

    def __init__(
        self,
        closed: Closed = "right",
        solver: str = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        estimator: Any = None,
        max_hours: float = 1.0,
    ) -> None:
        self.closed = closed
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.estimator = estimator
        self.max_hours = max_hours

    def fit(
        self: Model, X: Table, y: Table, sample_weight: Table = None, closed: Closed | None = None
    ) -> Model:
        """Fit each group, and all rows pooled.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        y : array-like or data frame of shape (n, 2d)
            The intervals; see `read_boxes`.
        sample_weight : array-like of shape (n,), optional
            A weight counts as that many copies of its row.
        closed : str, list of str, or booleans of shape (n, 2d), optional
            Overrides the parameter of that name, and may give a flag for each endpoint.

        Returns
        -------
        self

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.estimators_["a"].masses_.tolist()
        [0.5, 0.5]
        """
        part = part_estimator(self)
        usual = closure_of_new_rows(part.closed, closed)
        if y is None:
            raise ValueError(
                "StratifiedNPMLE requires y to be passed, but the target y is None. "
                "Give the groups as X and the intervals as y."
            )
        if holds_labels(y) and holds_intervals(X):
            raise ValueError(
                "X holds intervals and y does not, so they seem to be swapped. StratifiedNPMLE "
                "takes the groups first: call fit(groups, intervals), with a left and a right end "
                "in each row of the intervals."
            )
        data = read_observations(y, part.closed if closed is None else closed, sample_weight, "y")
        groups = read_groups(X, y, data.weights)
        if index_of(y) is None:  # otherwise both have been compared with y
            check_row_order(X=X, sample_weight=sample_weight)
        give_warnings(doubts_of(part, data))
        part.set_params(closed=usual)
        pooled, *models = Parallel(self.n_jobs)(
            delayed(fitted_copy)(part, data[rows]) for rows in (slice(None), *groups.values())
        )
        for model in (pooled, *models):
            check_columns(model, y, reset=True)
        check_columns(self, X, reset=True)
        self.pooled_: Any = pooled
        self.estimators_: dict[Any, Any] = dict(zip(groups, models, strict=True))
        self.n_iter_ = max(model.n_iter_ for model in (pooled, *models))
        for label, model in self.estimators_.items():
            give_warnings(fit_of(model).cautions(), f"Group {quoted(label)}: ")
        give_warnings(fit_of(pooled).cautions(), "All groups pooled: ")
        return self

    def _models(self, X: Table, y: Table = None) -> list[tuple[Any, Ints]]:
        """Each model that X calls for, with its rows."""
        check_is_fitted(self)
        _refuse_bare_label(X, self.n_features_in_)
        check_columns(self, X, reset=False)
        seen, unseen = match_groups(X, list(self.estimators_), y)
        models = [(self.estimators_[label], rows) for label, rows in seen.items()]
        return [*models, (self.pooled_, unseen)] if len(unseen) else models

    def predict(self, X: Table) -> Floats:
        """The mean event times of each row's group.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.

        Returns
        -------
        ndarray of shape (n, d), or (n,) when d = 1
            The means, with mass uniform in its region.

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.predict(["b", "a"]).tolist()
        [6.0, 2.0]
        """
        models = self._models(X)
        anything = np.full((1, self.pooled_.boxes_.shape[1]), np.nan)
        whole = read_table(anything, "right", "X")
        return without_single_axis(
            _by_row([(m.predict(whole).ravel(), rows) for m, rows in models])
        )

    def predict_cdf(self, X: Table, points: Table, placement: Placement = "right") -> Floats:
        """The CDF of each row's group at each point.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        points : array-like of shape (k, d), or (k,) when d = 1
            The times to ask about.
        placement : {"right", "left", "uniform"}
            Where in its region a mass sits; see `IntervalCensoredNPMLE.predict_cdf`.

        Returns
        -------
        ndarray of shape (n, k)
            P(T <= t on every axis).

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.predict_cdf(["a", "b"], [2, 8]).tolist()
        [[0.5, 1.0], [0.0, 1.0]]
        """
        return _by_row([(m.predict_cdf(points, placement), rows) for m, rows in self._models(X)])

    def predict_survival(self, X: Table, points: Table, placement: Placement = "right") -> Floats:
        """The survival function of each row's group at each point.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        points : array-like of shape (k, d), or (k,) when d = 1
            The times to ask about.
        placement : {"right", "left", "uniform"}
            Where in its region a mass sits; see `IntervalCensoredNPMLE.predict_cdf`.

        Returns
        -------
        ndarray of shape (n, k)
            P(T > t on every axis).

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.predict_survival(["a", "b"], [2, 8]).tolist()
        [[0.5, 0.0], [1.0, 0.0]]
        """
        return _by_row(
            [(m.predict_survival(points, placement), rows) for m, rows in self._models(X)]
        )

    def score(
        self, X: Table, y: Table, sample_weight: Table = None, closed: Closed | None = None
    ) -> float:
        """The mean log-likelihood of intervals, given their groups.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        y : array-like or data frame of shape (n, 2d)
            The intervals to score, on the axes of the fit.
        sample_weight : array-like of shape (n,), optional
            The weight of each row in the mean.
        closed : str, list of str, or booleans of shape (n, 2d), optional
            Which ends belong to these intervals. The default is the closure of the fit.

        Returns
        -------
        float
            The weighted mean of log P(row), floored as in `IntervalCensoredNPMLE.score`.

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> round(model.score(["a"], [[0, 2]]), 3)
        -0.693
        """
        check_is_fitted(self)
        boxes = read_like_training(self.pooled_, y, closed, "y")
        logs = np.empty(len(boxes))
        for model, rows in self._models(X, y):
            logs[rows] = model.score_samples(boxes[rows])
        paired = {"X": X} if index_of(y) is None else {"y": y}
        check_row_order(**paired, sample_weight=sample_weight)
        smooth = not isinstance(self.pooled_, IntervalCensoredNPMLE)
        return mean_log_likelihood(logs, sample_weight, smooth=smooth)

    def _from_format_1(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return with_later_parameters(attributes)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.sparse = tags.input_tags.string = True
        return tags


def _refuse_bare_label(X: Table, n_columns: int) -> None:
    """A label of several columns is a tuple, which would be read as several rows of one column."""
    if isinstance(X, list | tuple):
        bare = len(X) == n_columns > 1 and np.ndim(X[0]) == 0
    else:
        bare = X is not None and (np.isscalar(X) or not hasattr(X, "shape")) and np.ndim(X) == 0
    if bare:
        raise ValueError(
            f"X is the single label {quoted(X)}, but needs a label for each row of the answer. "
            f"Put it in a list: [{quoted(X)}]."
        )


def _by_row(answers: list[tuple[Floats, Ints]]) -> Floats:
    result = np.empty((sum(len(rows) for _, rows in answers), len(answers[0][0])))
    for answer, rows in answers:
        result[rows] = answer
    return result
