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
from npmle._inputs.observations import read_observations
from npmle._inputs.reader import read_table
from npmle._typing import Closed, Floats, Ints, Placement, Table

Model = TypeVar("Model", bound="StratifiedNPMLE")


class StratifiedNPMLE(StoredEstimator):
    """A separate NPMLE for each distinct row of X, like ``~ group`` in R.

    A group that the fit has not seen gets the pooled estimate.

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
        """Fit each group. `X` holds the groups' labels, and `y` the (n, 2d) intervals."""
        part = part_estimator(self)
        usual = closure_of_new_rows(part.closed, closed)
        if y is None:
            raise ValueError(
                "StratifiedNPMLE requires y to be passed, but the target y is None. "
                "Give the groups as X and the intervals as y."
            )
        data = read_observations(y, part.closed if closed is None else closed, sample_weight, "y")
        groups = read_groups(X, y, data.weights)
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
            give_warnings(fit_of(model).cautions(), f"Group {label!r}: ")
        give_warnings(fit_of(pooled).cautions(), "All groups pooled: ")
        return self

    def _models(self, X: Table, y: Table = None) -> list[tuple[Any, Ints]]:
        """Each model that X calls for, with its rows."""
        check_is_fitted(self)
        check_columns(self, X, reset=False)
        seen, unseen = match_groups(X, list(self.estimators_), y)
        models = [(self.estimators_[label], rows) for label, rows in seen.items()]
        return [*models, (self.pooled_, unseen)] if len(unseen) else models

    def predict(self, X: Table) -> Floats:
        """The mean event times of each row's group: (n, d), or (n,) when d = 1."""
        models = self._models(X)
        anything = np.full((1, self.pooled_.boxes_.shape[1]), np.nan)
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
        boxes = read_like_training(self.pooled_, y, closed, "y")
        logs = np.empty(len(boxes))
        for model, rows in self._models(X, y):
            logs[rows] = model.score_samples(boxes[rows])
        smooth = not isinstance(self.pooled_, IntervalCensoredNPMLE)
        return mean_log_likelihood(logs, sample_weight, smooth=smooth)

    def _from_format_1(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return with_later_parameters(attributes)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.sparse = tags.input_tags.string = True
        return tags


def _by_row(answers: list[tuple[Floats, Ints]]) -> Floats:
    result = np.empty((sum(len(rows) for _, rows in answers), len(answers[0][0])))
    for answer, rows in answers:
        result[rows] = answer
    return result
