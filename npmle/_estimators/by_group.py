"""The methods of `StratifiedNPMLE` that answer each row of labels from its group's fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from npmle._estimators.base import (
    fit_of,
    without_single_axis,
)
from npmle._estimators.columns import check_columns
from npmle._estimators.pickles import StoredEstimator
from npmle._fits import questions
from npmle._fits.interface import Fit
from npmle._inputs.groups import match_groups
from npmle._inputs.reader import read_table
from npmle._inputs.wording import quoted
from npmle._typing import Floats, Ints, Placement, Table


class QuestionsByGroup(StoredEstimator):
    """Every answer has a row for each row of X."""

    estimators_: dict[Any, Any]
    pooled_: Any

    def _models(self, X: Table, y: Table = None) -> list[tuple[Any, Ints]]:
        """Each model that X calls for, with its rows."""
        check_is_fitted(self)
        _refuse_bare_label(X, self.n_features_in_)
        check_columns(self, X, reset=False)
        seen, unseen = match_groups(X, list(self.estimators_), y)
        models = [(self.estimators_[label], rows) for label, rows in seen.items()]
        if len(unseen) and self.pooled_ is None:
            raise ValueError(
                f"Row {unseen.min()} of X has a new label, and these truncated groups have no "
                "pooled estimate to fall back on. Ask only about the groups of the fit."
            )
        return [*models, (self.pooled_, unseen)] if len(unseen) else models

    def _any_model(self) -> Any:
        """A model that reads rows as all of them do."""
        return next(iter(self.estimators_.values())) if self.pooled_ is None else self.pooled_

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
        anything = np.full((1, models[0][0].boxes_.shape[1]), np.nan)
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


def _by_row(answers: list[tuple[Any, Ints]]) -> Any:
    """Each group's answer, repeated for its rows."""
    which = np.empty(sum(len(rows) for _, rows in answers), np.intp)
    for position, (_, rows) in enumerate(answers):
        which[rows] = position
    return np.array([answer for answer, _ in answers])[which]
