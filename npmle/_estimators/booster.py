"""The boosted estimator: a thin front on the smooth baseline and the ensemble over it."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from npmle._boosting.features import feature_columns
from npmle._boosting.fit import fit_boosted
from npmle._boosting.options import BoostOptions
from npmle._estimators.base import (
    closure_of_new_rows,
    fit_of,
    fitted_copy,
    give_warnings,
    read_like_training,
    rows_to_score,
)
from npmle._estimators.columns import check_columns
from npmle._estimators.pickles import StoredEstimator
from npmle._estimators.scores import mean_log_likelihood
from npmle._estimators.smoothed import SmoothedNPMLE
from npmle._inputs.arguments import check_switch, read_levels, read_points, read_random_state
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import read_observations
from npmle._inputs.row_order import check_row_order
from npmle._inputs.tables import index_of
from npmle._inputs.units import LAST_DAY, NUMBER, from_days
from npmle._runtime.progress import progress
from npmle._typing import Closed, Floats, Table

Model = TypeVar("Model", bound="IntervalCensoredBooster")


class IntervalCensoredBooster(RegressorMixin, StoredEstimator):
    """Predict the whole distribution of an interval-censored time from features.

    It starts from the `SmoothedNPMLE` of all rows. Boosting then shifts, sharpens and skews that
    curve for each subject, first by smooth terms in single features and then by trees. It stops by
    cross-validation within the training rows, and keeps the baseline where features say nothing.

    Parameters
    ----------
    closed : {"right", "left", "both", "neither"}, default "right"
        Which ends belong to the intervals of `y`. As for `SmoothedNPMLE`, it decides only whether
        a row meets its window, and does not move the estimate.
    learning_rate : float, default 0.1
        The share of each step that is taken, up to 1.
    max_iter : int, default 2000
        The most rounds in each stage, of terms or of trees. Reaching it gives a warning.
    max_depth : int, default 4
        The depth of each tree, up to 10.
    min_samples_leaf : int, default 10
        The least weight in a leaf, among the rows drawn for its tree.
    subsample : float, default 0.7
        The share of the rows that is drawn for each tree.
    n_iter_no_change : int, default 30
        The last stage stops after this many rounds without progress on the held-out rows, and
        the earlier ones after a third as many.
    random_state : int, NumPy generator or None
        Seeds the folds and the draws of rows and features.
    verbose : bool
        Show live progress.

    Attributes
    ----------
    baseline_ : SmoothedNPMLE
        The fit without features. Its `score` shows how much they add.
    converged_ : bool
        Whether boosting stopped by itself, before `max_iter`.
    n_iter_ : int
        The number of rounds that were run, in all stages.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    Subjects with a higher dose fail sooner, and each is seen at whole months.

    >>> import numpy as np
    >>> from npmle import IntervalCensoredBooster
    >>> random = np.random.default_rng(0)
    >>> dose = random.uniform(0, 1, (500, 1))
    >>> month = np.floor(12 * np.exp(random.normal(-dose, 0.3)))
    >>> model = IntervalCensoredBooster(random_state=0).fit(dose, np.hstack([month, month + 1]))
    >>> model.predict([[0.4], [0.9]]).round().tolist()  # the true medians are 8.0 and 4.9
    [8.0, 5.0]
    """

    def __init__(
        self,
        closed: Closed = "right",
        *,
        learning_rate: float = BoostOptions.learning_rate,
        max_iter: int = BoostOptions.max_iter,
        max_depth: int = BoostOptions.max_depth,
        min_samples_leaf: int = BoostOptions.min_samples_leaf,
        subsample: float = BoostOptions.subsample,
        n_iter_no_change: int = BoostOptions.n_iter_no_change,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.closed = closed
        self.learning_rate = learning_rate
        self.max_iter = max_iter
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.subsample = subsample
        self.n_iter_no_change = n_iter_no_change
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self: Model, X: Table, y: Table, sample_weight: Table = None, truncation: Table = None
    ) -> Model:
        """Learn how the distribution of the time depends on the features.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Numbers, dates and categorical columns. NaN stands for a value that is not known.
        y : array-like or data frame of shape (n, 2)
            Rows ``[left, right]``; see `read_boxes`.
        sample_weight : array-like of shape (n,), optional
            A weight counts as that many copies of its row.
        truncation : array-like of shape (n,), optional
            Entry times, where a row was seen only because T > entry.

        Returns
        -------
        self

        Examples
        --------
        >>> from npmle import IntervalCensoredBooster, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> X = (cosmesis.group == "RCT").reshape(-1, 1)
        >>> IntervalCensoredBooster(random_state=0).fit(X, cosmesis.data).converged_
        True
        """
        options = BoostOptions(**{f.name: getattr(self, f.name) for f in fields(BoostOptions)})
        check_switch("verbose", self.verbose)
        random, closed = (
            read_random_state(self.random_state),
            closure_of_new_rows(self.closed, None),
        )
        if y is None:
            raise ValueError(
                "IntervalCensoredBooster requires y to be passed, but the target y is None. "
                "Give the features as X and the intervals as y."
            )
        columns = feature_columns(X)
        data = read_observations(y, closed, sample_weight, "y", truncation=truncation)
        _check_targets(len(columns[0]), data.rows, data.windows)
        _check_order(X, y, sample_weight, truncation)
        baseline = fitted_copy(SmoothedNPMLE(closed), data)
        check_columns(baseline, y, reset=True)
        with progress(self.verbose, "rounds") as advance:
            fit = fit_boosted(columns, fit_of(baseline), options, random, advance)
        validate_data(self, X, reset=True, skip_check_array=True)
        self.baseline_, self._fit = baseline, fit
        self.converged_, self.n_iter_ = fit.ensemble.converged, fit.ensemble.n_iter
        give_warnings(fit_of(baseline).cautions(), "The baseline: ")
        give_warnings(fit.cautions())
        return self

    def predict(self, X: Table) -> Floats:
        """The median time of each row.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)

        Returns
        -------
        ndarray of shape (n,)
            Always finite: beyond the training endpoints it is an extrapolation. Dates and
            durations are days; `predict_quantile` gives them as they were given.

        Examples
        --------
        >>> from npmle import IntervalCensoredBooster, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> X = (cosmesis.group == "RCT").reshape(-1, 1)
        >>> IntervalCensoredBooster(random_state=0).fit(X, cosmesis.data).predict(X).shape
        (94,)
        """
        outputs = self._outputs(X)
        return self._fit.quantiles(outputs, np.array([0.5]))[:, 0]

    def predict_cdf(self, X: Table, points: Table) -> Floats:
        """P(T <= t) for each row, at each of some times.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
        points : array-like of shape (k,)

        Returns
        -------
        ndarray of shape (n, k)

        Examples
        --------
        >>> from npmle import IntervalCensoredBooster, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> X = (cosmesis.group == "RCT").reshape(-1, 1)
        >>> model = IntervalCensoredBooster(random_state=0).fit(X, cosmesis.data)
        >>> model.predict_cdf([[True], [False]], [12, 24, 36]).shape
        (2, 3)
        """
        outputs = self._outputs(X)
        return self._fit.curves(outputs, read_points(points, self.baseline_.boxes_)[0], False)

    def predict_survival(self, X: Table, points: Table) -> Floats:
        """P(T > t) for each row, at each of some times.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
        points : array-like of shape (k,)

        Returns
        -------
        ndarray of shape (n, k)

        Examples
        --------
        >>> from npmle import IntervalCensoredBooster, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> X = (cosmesis.group == "RCT").reshape(-1, 1)
        >>> model = IntervalCensoredBooster(random_state=0).fit(X, cosmesis.data)
        >>> model.predict_survival([[True], [False]], [0]).tolist()
        [[1.0], [1.0]]
        """
        outputs = self._outputs(X)
        return self._fit.curves(outputs, read_points(points, self.baseline_.boxes_)[0], True)

    def predict_quantile(self, X: Table, q: Table) -> Any:
        """The time at which each row's CDF reaches `q`.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
        q : float or array-like of shape (k,)
            Probabilities from 0 to 1.

        Returns
        -------
        ndarray of shape (n,) or (n, k)
            Dates and durations come back as such, with NaT for one thousands of years away.

        Examples
        --------
        >>> from npmle import IntervalCensoredBooster, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> X = (cosmesis.group == "RCT").reshape(-1, 1)
        >>> model = IntervalCensoredBooster(random_state=0).fit(X, cosmesis.data)
        >>> model.predict_quantile(X, [0.1, 0.9]).shape
        (94, 2)
        """
        outputs, levels = self._outputs(X), read_levels(q)
        days, unit = self._fit.quantiles(outputs, levels.ravel()), self.baseline_.boxes_.units[0]
        if unit != NUMBER:  # a tail can reach beyond the calendar
            days[np.abs(days) > LAST_DAY] = np.inf
        return from_days(days.reshape(len(days), *levels.shape), unit)

    def score(
        self, X: Table, y: Table, sample_weight: Table = None, truncation: Table = None
    ) -> float:
        """The mean log-likelihood of the rows, on the scale of `SmoothedNPMLE.score`.

        Parameters
        ----------
        X, y, sample_weight, truncation
            As for `fit`.

        Returns
        -------
        float
            Higher is better. An exact value scores its density.

        Examples
        --------
        >>> from npmle import IntervalCensoredBooster, datasets
        >>> cosmesis = datasets.load_cosmesis()
        >>> X, y = (cosmesis.group == "RCT").reshape(-1, 1), cosmesis.data
        >>> model = IntervalCensoredBooster(random_state=0).fit(X, y)
        >>> model.score(X, y) >= model.baseline_.score(y)
        True
        """
        outputs = self._outputs(X)
        rows = read_like_training(self.baseline_, y, None, "y")
        rows, windows = rows_to_score(self.baseline_, rows, truncation, y, "y")
        _check_targets(outputs.shape[1], rows, windows)
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        logs = self._fit.log_likelihoods(outputs, rows, windows)
        return mean_log_likelihood(logs, sample_weight, smooth=True)

    def _outputs(self, X: Table) -> Floats:
        check_is_fitted(self)
        columns = feature_columns(X)
        validate_data(self, X, reset=False, skip_check_array=True)
        return self._fit.outputs(columns)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


def _check_targets(n_rows: int, rows: Boxes, windows: Boxes | None) -> None:
    if len(rows.names) > 1:
        raise ValueError(
            f"y has {len(rows.names)} axes, and IntervalCensoredBooster predicts one time. Give "
            "the two columns [left, right] of one axis, and fit a booster for each."
        )
    if len(rows) != n_rows:
        raise ValueError(
            f"X has {n_rows} rows and y has {len(rows)}. Give one interval for each row of X."
        )
    if windows is not None and (limited := windows.bounds[:, 1] < np.inf).any():
        raise ValueError(
            f"Row {limited.argmax()} of truncation has an upper limit, and IntervalCensoredBooster "
            "takes entry times only. For upper limits, use npmle.SmoothedNPMLE, within groups by "
            "npmle.StratifiedNPMLE."
        )


def _check_order(X: Table, y: Table, sample_weight: Table, truncation: Table) -> None:
    if index_of(y) is None:
        check_row_order(X=X, y=y, sample_weight=sample_weight, truncation=truncation)
    else:  # the reader has compared the other two with y
        check_row_order(X=X, y=y)
