"""One NPMLE for each group."""

from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from npmle._estimators.base import (
    FittingOptions,
    check_columns,
    mean_log_probability,
    without_single_axis,
)
from npmle._estimators.plain import IntervalCensoredNPMLE, fitted_part
from npmle._inputs.arguments import read_weights
from npmle._inputs.boxes import Boxes
from npmle._inputs.labels import number_groups
from npmle._inputs.reader import read_table
from npmle._inputs.tables import split_columns
from npmle._typing import Closed, Floats, Ints, Placement, Table

Model = TypeVar("Model", bound="StratifiedNPMLE")


class StratifiedNPMLE(FittingOptions, BaseEstimator):
    """A separate NPMLE for each distinct row of X, like ``~ group`` in R.

    A group that the fit has not seen gets the pooled estimate.

    Parameters
    ----------
    closed, solver, tol, max_iter
        As for `IntervalCensoredNPMLE`.
    n_jobs : int or None
        How many groups to fit at once, through joblib.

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
    ) -> None:
        self.closed = closed
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs

    def fit(
        self: Model, X: Table, y: Table, sample_weight: Table = None, closed: Closed | None = None
    ) -> Model:
        """Fit each group. `X` holds the groups' labels, and `y` the (n, 2d) intervals."""
        self._check_options()
        if y is None:
            raise ValueError(
                "StratifiedNPMLE requires y to be passed, but the target y is None. "
                "Give the groups as X and the intervals as y."
            )
        boxes = read_table(y, self.closed if closed is None else closed, "y")
        weights = read_weights(sample_weight, len(boxes))
        groups = {label: rows for label, rows in _groups(X, boxes).items() if weights[rows].any()}
        usual = self._closure_of_new_rows(closed)
        pooled, *models = Parallel(self.n_jobs)(
            delayed(fitted_part)(self, boxes[rows], weights[rows], usual)
            for rows in (np.arange(len(boxes)), *groups.values())
        )
        for model in (pooled, *models):
            check_columns(model, y, reset=True)
        check_columns(self, X, reset=True)
        self.pooled_: IntervalCensoredNPMLE = pooled
        self.estimators_: dict[Any, IntervalCensoredNPMLE] = dict(zip(groups, models, strict=True))
        self.n_iter_ = max(model.n_iter_ for model in (pooled, *models))
        for label, model in self.estimators_.items():
            model._warn(f"Group {label!r}: ")
        pooled._warn("All groups pooled: ")
        return self

    def _models(self, X: Table, y: Boxes | None = None) -> list[tuple[IntervalCensoredNPMLE, Ints]]:
        """Each model that X calls for, with its rows."""
        check_is_fitted(self)
        check_columns(self, X, reset=False)
        groups = _groups(X, y)
        known = {str(label): label for label in self.estimators_}
        for label in groups.keys() - self.estimators_.keys():
            if str(label) in known:
                raise ValueError(
                    f"X has the label {label!r} in row {groups[label][0]}, where the fit had "
                    f"{known[str(label)]!r}. Give the labels the type that they had."
                )
        unseen = [rows for label, rows in groups.items() if label not in self.estimators_]
        models = [
            (self.estimators_[label], rows)
            for label, rows in groups.items()
            if label in self.estimators_
        ]
        return [*models, (self.pooled_, np.concatenate(unseen))] if unseen else models

    def predict(self, X: Table) -> Floats:
        """The mean event times of each row's group: (n, d), or (n,) when d = 1."""
        models = self._models(X)
        anything = np.full((1, self.pooled_.support_.shape[1]), np.nan)
        whole = read_table(anything, "right", "X")
        return without_single_axis(
            _by_row([(m.predict(whole).ravel(), rows) for m, rows in models])
        )

    def predict_cdf(self, X: Table, points: Table, placement: Placement = "right") -> Floats:
        """The (n, k) CDF of each row's group at each of k points."""
        return _by_row([(m.predict_cdf(points, placement), rows) for m, rows in self._models(X)])

    def predict_survival(self, X: Table, points: Table, placement: Placement = "right") -> Floats:
        """The (n, k) survival function of each row's group at each of k points."""
        return _by_row(
            [(m.predict_survival(points, placement), rows) for m, rows in self._models(X)]
        )

    def score(
        self, X: Table, y: Table, sample_weight: Table = None, closed: Closed | None = None
    ) -> float:
        """The mean log P(y) given the group, floored as in `IntervalCensoredNPMLE.score`."""
        check_is_fitted(self)
        boxes = self.pooled_._read_like_training(y, closed, "y")
        logs = np.empty(len(boxes))
        for model, rows in self._models(X, boxes):
            logs[rows] = model.score_samples(boxes[rows])
        return mean_log_probability(logs, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.sparse = tags.input_tags.string = True
        return tags


def _groups(X: Table, y: Boxes | None) -> dict[Any, Ints]:
    """Each label with its rows, sorted where labels can be compared."""
    columns, _ = split_columns(X.toarray() if sparse.issparse(X) else X, "X")
    if not columns or not len(columns[0]):
        raise ValueError("X is empty. Give at least one column, with a group label for each row.")
    if y is not None and len(y) != len(columns[0]):
        raise ValueError(
            f"X has {len(columns[0])} rows and y has {len(y)}. Give one group for each interval."
        )
    labels, group = number_groups(columns)
    rows = np.split(group.argsort(kind="stable"), np.bincount(group).cumsum()[:-1])
    pairs = list(zip(labels, rows, strict=True))
    try:
        return dict(sorted(pairs, key=lambda pair: pair[0]))
    except TypeError:
        return dict(pairs)


def _by_row(answers: list[tuple[Floats, Ints]]) -> Floats:
    result = np.empty((sum(len(rows) for _, rows in answers), len(answers[0][0])))
    for answer, rows in answers:
        result[rows] = answer
    return result
