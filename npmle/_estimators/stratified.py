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
    rows_to_score,
)
from npmle._estimators.by_group import QuestionsByGroup
from npmle._estimators.columns import check_columns
from npmle._estimators.parts import part_estimator, with_later_parameters
from npmle._estimators.plain import IntervalCensoredNPMLE
from npmle._estimators.scores import mean_log_likelihood
from npmle._estimators.text import Text
from npmle._fits import questions
from npmle._inputs.arguments import check_count
from npmle._inputs.groups import read_groups
from npmle._inputs.misplaced import holds_intervals, holds_labels
from npmle._inputs.observations import Observations, read_observations
from npmle._inputs.row_order import check_row_order
from npmle._inputs.tables import index_of
from npmle._inputs.wording import quoted
from npmle._runtime.optional import import_pandas
from npmle._truncation.existence import NoMaximumError
from npmle._typing import Closed, Table

Model = TypeVar("Model", bound="StratifiedNPMLE")
_POOLED = "All groups pooled: "


class StratifiedNPMLE(QuestionsByGroup):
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
        The fit to all rows. It is None if the groups' windows of truncation leave it no maximum.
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
        fitted = models if pooled is None else [pooled, *models]
        for model in fitted:
            check_columns(model, y, reset=True)
        check_columns(self, X, reset=True)
        self.pooled_ = pooled
        self.estimators_ = dict(zip(groups, models, strict=True))
        self.n_iter_ = max(model.n_iter_ for model in fitted)
        for label, model in self.estimators_.items():
            give_warnings(fit_of(model).cautions(), _context(label))
        if pooled is not None:
            give_warnings(fit_of(pooled).cautions(), _POOLED)
        return self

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
        reader = self._any_model()
        boxes = read_like_training(reader, y, closed, "y")
        boxes, windows = rows_to_score(reader, boxes, truncation, y, "y")
        logs = np.empty(len(boxes))
        for model, rows in self._models(X, y):
            seen = None if windows is None else windows[rows]
            logs[rows] = questions.log_likelihoods(fit_of(model), boxes[rows], seen)
        paired = {"X": X} if index_of(y) is None else {"y": y}
        check_row_order(**paired, sample_weight=sample_weight)
        return mean_log_likelihood(logs, sample_weight, smooth=not _is_plain(reader))

    def _from_format_1(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return with_later_parameters(attributes)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.sparse = tags.input_tags.string = True
        return tags


def _context(label: Any) -> str:
    return f"Group {quoted(label)}: "


def _is_plain(model: Any) -> bool:
    return isinstance(model, IntervalCensoredNPMLE)


def _fit_group(part: Any, data: Observations, context: str) -> Any:
    try:
        return fitted_copy(part, data)
    except ValueError as error:
        if context == _POOLED and isinstance(error, NoMaximumError):
            return None
        raise type(error)(f"{context}{error}") from None
