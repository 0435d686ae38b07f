"""One NPMLE for each group."""

from collections.abc import Callable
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
    rows_to_score,
    without_single_axis,
)
from npmle._estimators.columns import check_columns
from npmle._estimators.parts import part_estimator, with_later_parameters
from npmle._estimators.pickles import StoredEstimator
from npmle._estimators.plain import IntervalCensoredNPMLE
from npmle._estimators.scores import mean_log_likelihood
from npmle._estimators.text import Text
from npmle._fits import questions
from npmle._fits.interface import Fit
from npmle._inputs.arguments import check_count
from npmle._inputs.groups import match_groups, read_groups
from npmle._inputs.misplaced import holds_intervals, holds_labels
from npmle._inputs.observations import Observations, read_observations
from npmle._inputs.reader import read_table
from npmle._inputs.row_order import check_row_order
from npmle._inputs.tables import index_of
from npmle._inputs.wording import quoted
from npmle._runtime.optional import import_pandas
from npmle._typing import Closed, Floats, Ints, Placement, Table

Model = TypeVar("Model", bound="StratifiedNPMLE")
_POOLED = "All groups pooled: "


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
        The fitted model of each group. A key is the group's value, or a tuple
        if X has several columns.
    pooled_ : IntervalCensoredNPMLE or SmoothedNPMLE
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
        self: Model,
        X: Table,
        y: Table,
        sample_weight: Table = None,
        closed: Closed | None = None,
        truncation: Table = None,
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
        truncation : array-like of shape (n,) or (n, 2), optional
            Entry times or windows; see `IntervalCensoredNPMLE.fit`.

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
        data = read_observations(
            y, part.closed if closed is None else closed, sample_weight, "y", truncation=truncation
        )
        groups = read_groups(X, y, data.weights)
        if index_of(y) is None:  # otherwise both have been compared with y
            check_row_order(X=X, sample_weight=sample_weight, truncation=truncation)
        give_warnings(doubts_of(part, data))
        part.set_params(closed=usual)
        contexts = [_POOLED, *map(_context, groups)]
        pooled, *models = Parallel(self.n_jobs)(
            delayed(_fit_group)(part, data[rows], context)
            for rows, context in zip([slice(None), *groups.values()], contexts, strict=True)
        )
        for model in (pooled, *models):
            check_columns(model, y, reset=True)
        check_columns(self, X, reset=True)
        self.pooled_: Any = pooled
        self.estimators_: dict[Any, Any] = dict(zip(groups, models, strict=True))
        self.n_iter_ = max(model.n_iter_ for model in (pooled, *models))
        for label, model in self.estimators_.items():
            give_warnings(fit_of(model).cautions(), _context(label))
        give_warnings(fit_of(pooled).cautions(), _POOLED)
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

    def predict_cdf(
        self, X: Table, points: Table, placement: Placement = "right", *, given: Any = None
    ) -> Floats:
        """The CDF of each row's group at each point.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        points, placement, given
            As for `IntervalCensoredNPMLE.predict_cdf`.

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
        return self._ask(X, placement, lambda fit: questions.cdf(fit, points, placement, given))

    def predict_survival(
        self, X: Table, points: Table, placement: Placement = "right", *, given: Any = None
    ) -> Floats:
        """The survival function of each row's group at each point.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        points, placement, given
            As for `IntervalCensoredNPMLE.predict_cdf`.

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
        return self._ask(
            X, placement, lambda fit: questions.survival(fit, points, placement, given)
        )

    def quantile(
        self,
        X: Table,
        q: Table,
        axis: int | str = 0,
        placement: Placement = "right",
        *,
        given: Any = None,
    ) -> Any:
        """The quantiles of each row's group.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        q, axis, placement, given
            As for `IntervalCensoredNPMLE.quantile`.

        Returns
        -------
        ndarray of shape (n,) for one level, or (n, k) for k

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.quantile(["a", "b"], 0.5).tolist()
        [2.0, 8.0]
        """
        return self._ask(
            X, placement, lambda fit: questions.quantile(fit, q, axis, placement, given)
        )

    def restricted_mean(
        self, X: Table, upto: Table, axis: int | str = 0, placement: Placement = "right"
    ) -> Any:
        """The mean time free of the event between 0 and `upto`, in each row's group.

        Parameters
        ----------
        X : array-like or data frame of shape (n,) or (n, n_columns)
            The group of each row.
        upto, axis, placement
            As for `IntervalCensoredNPMLE.restricted_mean`.

        Returns
        -------
        ndarray of shape (n,) for one time, or (n, k) for k

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.restricted_mean(["a", "b"], 5).tolist()
        [3.0, 5.0]
        """
        return self._ask(
            X, placement, lambda fit: questions.restricted_mean(fit, upto, axis, placement)
        )

    def _ask(self, X: Table, placement: Placement, question: Callable[[Fit], Any]) -> Any:
        models = self._models(X)
        questions.check_placement(fit_of(models[0][0]), placement)
        return _by_row([(question(fit_of(model)), rows) for model, rows in models])

    def summary(self, max_rows: int = 60) -> str:
        """The summary of each group, as text.

        Parameters
        ----------
        max_rows : int, default 60
            The most regions to list for each group.

        Returns
        -------
        str

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.summary().splitlines()[0]
        "Group 'a': NPMLE from 2 rows: log-likelihood -1.3862944"
        """
        check_is_fitted(self)
        check_count("max_rows", max_rows)
        texts = [
            _context(label) + (m.summary(max_rows) if _is_plain(m) else m.summary())
            for label, m in self.estimators_.items()
        ]
        return Text("\n\n".join(texts))

    def to_frame(self) -> Any:
        """The regions and masses of every group, as a table.

        Returns
        -------
        pandas.DataFrame
            The column `group`, then those of `IntervalCensoredNPMLE.to_frame`.

        Examples
        --------
        >>> from npmle import StratifiedNPMLE
        >>> model = StratifiedNPMLE().fit(["a", "a", "b"], [[0, 2], [2, 4], [4, 8]])
        >>> model.to_frame()[["group", "mass"]].to_numpy().tolist()
        [['a', 0.5], ['a', 0.5], ['b', 1.0]]
        """
        check_is_fitted(self)
        if not _is_plain(next(iter(self.estimators_.values()))):
            raise TypeError(
                "to_frame lists regions, and a SmoothedNPMLE has none. Use npmle.report."
            )
        frames = [model.to_frame() for model in self.estimators_.values()]
        for label, frame in zip(self.estimators_, frames, strict=True):
            frame.insert(0, "group", [label] * len(frame))
        return import_pandas("to_frame").concat(frames, ignore_index=True)

    def score(
        self,
        X: Table,
        y: Table,
        sample_weight: Table = None,
        closed: Closed | None = None,
        truncation: Table = None,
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
        truncation : array-like of shape (n,) or (n, 2), optional
            The entry times or windows of these rows.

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
        boxes, windows = rows_to_score(self.pooled_, boxes, truncation, y, "y")
        logs = np.empty(len(boxes))
        for model, rows in self._models(X, y):
            seen = None if windows is None else windows[rows]
            logs[rows] = questions.log_likelihoods(fit_of(model), boxes[rows], seen)
        paired = {"X": X} if index_of(y) is None else {"y": y}
        check_row_order(**paired, sample_weight=sample_weight)
        return mean_log_likelihood(logs, sample_weight, smooth=not _is_plain(self.pooled_))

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


def _context(label: Any) -> str:
    return f"Group {quoted(label)}: "


def _is_plain(model: Any) -> bool:
    return isinstance(model, IntervalCensoredNPMLE)


def _fit_group(part: Any, data: Observations, context: str) -> Any:
    try:
        return fitted_copy(part, data)
    except ValueError as error:
        raise type(error)(f"{context}{error}") from None


def _by_row(answers: list[tuple[Any, Ints]]) -> Any:
    """Each group's answer, repeated for its rows."""
    which = np.empty(sum(len(rows) for _, rows in answers), np.intp)
    for position, (_, rows) in enumerate(answers):
        which[rows] = position
    return np.array([answer for answer, _ in answers])[which]
