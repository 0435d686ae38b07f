"""What the estimators of a single distribution share, and how other modules get at their fit."""

import copy
from abc import abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np
from sklearn.base import clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from npmle._answers.scores import mean_log_likelihood
from npmle._estimators.columns import check_columns
from npmle._estimators.delay import Delay, delay_of
from npmle._estimators.one_distribution import OneDistribution, without_single_axis
from npmle._estimators.pickles import StoredEstimator
from npmle._estimators.text import Text
from npmle._fits.estimate import Fit
from npmle._inputs.arguments import check_count
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations, read_observations
from npmle._inputs.reader import read_like
from npmle._inputs.row_order import check_row_order
from npmle._inputs.windows import read_windows
from npmle._runtime.warn import give_warnings, warn
from npmle._typing import Closed, Floats, Table

Result = TypeVar("Result", bound=Fit)
Model = TypeVar("Model", bound="FitEstimator[Any]")
OnIntervals = TypeVar("OnIntervals", bound="DistributionEstimator[Any]")


class FitEstimator(OneDistribution, StoredEstimator, Generic[Result]):
    """Calls a plain function that makes a fit, and holds the result. A subclass reads the rows."""

    _fit: Result
    _windows_argument = "truncation"  # by which the caller says who could have been seen

    @abstractmethod
    def _make_fit(self, data: Observations) -> Result:
        """Check the parameters and fit. This changes nothing, and gives no warnings."""

    def _doubts(self, data: Observations) -> list[Warning]:
        """Warnings about the data that are worth having before the work starts."""
        return []

    @abstractmethod
    def _read_for_groups(
        self, y: Table, sample_weight: Table, closed: Closed | None, windows: Table
    ) -> Observations:
        """The rows of a `StratifiedNPMLE`. Clones made after this read new rows the same way."""

    @abstractmethod
    def _rows_to_score(
        self, y: Table, closed: Closed | None, windows: Table
    ) -> tuple[Boxes, Boxes | None]:
        """New rows of a model on features, and their windows."""

    def _hold(self, fit: Result) -> None:
        self._fit = fit

    def summary(self, max_rows: int = 60) -> str:
        """Describe the fit as text. An NPMLE gives its certificate, its regions and their masses.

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
        return Text("\n".join(fit_of(self).summary(max_rows)))

    @property
    def boxes_(self) -> Boxes:
        """The training rows as they were read, each cut down to its window if it has one."""
        return fit_of(self).data.rows

    @property
    def truncation_(self) -> Boxes | None:
        """The window of each training row, or None."""
        return fit_of(self).data.windows

    @property
    def sample_weight_(self) -> Floats:
        """The weight of each training row."""
        return fit_of(self).data.weights

    @property
    def log_likelihood_(self) -> float:
        """The weighted sum over the training rows."""
        return fit_of(self).log_likelihood

    @property
    def converged_(self) -> bool:
        """Whether the fit met its tolerance."""
        return fit_of(self).converged

    @property
    def n_iter_(self) -> int:
        """The number of iterations."""
        return fit_of(self).n_iter

    def _estimate(self) -> Result:
        return fit_of(self)

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class DistributionEstimator(FitEstimator[Result]):
    """Its rows are intervals on the axes on which questions are asked."""

    closed: Closed
    _closed: str | list[str]  # how new rows are read

    def fit(
        self: OnIntervals,
        X: Table,
        y: None = None,
        sample_weight: Table = None,
        closed: Closed | None = None,
        truncation: Table = None,
    ) -> OnIntervals:
        """Estimate the distribution of the event times.

        Parameters
        ----------
        X : array-like or data frame of shape (n, 2d)
            Rows ``[left_1, right_1, ..., left_d, right_d]``; see `read_boxes`.
        y : None
            Ignored.
        sample_weight : array-like of shape (n,), optional
            A weight counts as that many copies of its row.
        closed : str, list of str, or booleans of shape (n, 2d), optional
            Overrides the parameter of that name, and may give a flag for each endpoint.
        truncation : array-like of shape (n,) or (n, 2), optional
            On one axis: entry times, where a row was seen only because T > entry; or windows
            (entry, until], blank where open-ended.

        Returns
        -------
        self

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> IntervalCensoredNPMLE().fit([[0, 1], [2, 3]], sample_weight=[1, 3]).masses_.tolist()
        [0.25, 0.75]
        """
        usual = closure_of_new_rows(self.closed, closed)
        data = read_observations(
            X, self.closed if closed is None else closed, sample_weight, y=y, truncation=truncation
        )
        give_warnings(self._doubts(data))
        fit = self._make_fit(data)
        check_columns(self, X, reset=True)
        self._fit, self._closed = fit, usual
        give_warnings(fit.cautions())
        return self

    def predict(self, X: Table, closed: Closed | None = None) -> Floats:
        """The expected event times, given that they lie in each row's box.

        An NPMLE's mass counts as uniform in its region. If a box meets no mass, each axis takes the
        marginal mean within its own interval; if that meets none either, the midpoint, or the
        finite end.

        Parameters
        ----------
        X : array-like or data frame of shape (n, 2d)
        closed : str, list of str, or booleans of shape (n, 2d), optional
            By default, rows are read as in `fit`.

        Returns
        -------
        ndarray of shape (n, d), or (n,) on one axis
            Dates and durations are days.

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> IntervalCensoredNPMLE().fit([[0, 4], [6, 10]]).predict([[5, None]]).tolist()
        [8.0]
        """
        rows = self._read_rows(X, closed)
        return without_single_axis(self._fit.conditional_means(rows))

    def score_samples(
        self, X: Table, closed: Closed | None = None, *, truncation: Table = None
    ) -> Floats:
        """The log-likelihood of each row: log P(row), or under truncation log P(row | window).

        An NPMLE's mass counts as uniform in its region, and a row that meets none scores -inf. A
        smoothed estimate scores an exact value by its density.

        Parameters
        ----------
        X : array-like or data frame of shape (n, 2d)
        closed, truncation
            As for `fit`.

        Returns
        -------
        ndarray of shape (n,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10]])
        >>> model.score_samples([[0, 5], [4, 5]]).round(3).tolist()
        [-0.693, -inf]
        """
        rows = self._read_rows(X, closed)
        return self._fit.log_likelihoods(*in_windows(self._fit.data, rows, truncation, X, "X"))

    def score(
        self,
        X: Table,
        y: None = None,
        sample_weight: Table = None,
        closed: Closed | None = None,
        truncation: Table = None,
    ) -> float:
        """The weighted mean of `score_samples`. An impossible row counts as 1e-9, and warns.

        Parameters
        ----------
        X : array-like or data frame of shape (n, 2d)
        y, sample_weight, closed, truncation
            As for `fit`.

        Returns
        -------
        float

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> round(IntervalCensoredNPMLE().fit([[0, 4], [6, 10]]).score([[0, 5]]), 3)
        -0.693
        """
        check_row_order(X=X, sample_weight=sample_weight)
        extra = {} if truncation is None else {"truncation": truncation}  # a subclass may lack it
        logs = self.score_samples(X, closed, **extra)
        return mean_log_likelihood(logs, sample_weight, self._fit)

    def delay(self, start: int | str = 0, end: int | str = 1) -> Delay:
        """The distribution of the time from one event to another, T_end - T_start.

        Parameters
        ----------
        start, end : int or str
            Two axes, by position or by name.

        Returns
        -------
        Delay

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> model = IntervalCensoredNPMLE().fit([[0, 1, 3, 4], [2, 3, 9, 9]])
        >>> model.delay().predict_cdf([4, 7]).tolist()
        [0.5, 1.0]
        """
        return delay_of(copy.copy(self), fit_of(self), start, end)

    def _read_rows(self, X: Table, closed: Closed | None) -> Boxes:
        check_is_fitted(self)
        check_columns(self, X, reset=False)
        return read_like_training(self.boxes_, self._closed, X, closed, "X")

    def _read_boxes(self, boxes: Table, closed: Closed | None) -> Boxes:
        return read_like_training(fit_of(self).observed.rows, self._closed, boxes, closed, "boxes")

    def _read_for_groups(
        self, y: Table, sample_weight: Table, closed: Closed | None, windows: Table
    ) -> Observations:
        usual = closure_of_new_rows(self.closed, closed)
        closed, self.closed = self.closed if closed is None else closed, usual
        return read_observations(y, closed, sample_weight, "y", truncation=windows)

    def _rows_to_score(
        self, y: Table, closed: Closed | None, windows: Table
    ) -> tuple[Boxes, Boxes | None]:
        rows = read_like_training(self.boxes_, self._closed, y, closed, "y")
        return in_windows(self._fit.data, rows, windows, y, "y")

    def _hold(self, fit: Result) -> None:
        self._fit, self._closed = fit, closure_of_new_rows(self.closed, None)


def fit_of(model: FitEstimator[Result]) -> Result:
    """The fit that a model holds, or NotFittedError."""
    if not model.__sklearn_is_fitted__():
        check_is_fitted(model)
    return model._fit


def doubts_of(model: FitEstimator[Any], data: Observations) -> list[Warning]:
    """What `model.fit` would warn of before it starts."""
    return model._doubts(data)


def make_fit(model: FitEstimator[Result], data: Observations) -> Result:
    """The fit that `model` would make of `data`. It gives no warnings, and `model` is unchanged."""
    return model._make_fit(data)


def with_fit(model: Model, fit: Fit) -> Model:
    """A copy of a fitted model that holds another fit, on the same axes."""
    other = copy.copy(model)
    other._fit = fit
    return other


def fitted_copy(model: Model, data: Observations) -> Model:
    """A clone fitted to `data` in silence, since a warning in a worker process would be lost."""
    other: Model = clone(model)
    other._hold(model._make_fit(data))
    check_columns(other, data.rows, reset=True)
    return other


def read_like_training(
    fitted: Boxes, usual: Closed, X: Table, closed: Closed | None, what: str
) -> Boxes:
    """Read new rows on the axes of the `fitted` ones, with their closure unless told otherwise."""
    rows = read_like(fitted, X, closed, usual, what)
    # The training rows themselves keep their flags, which no word may describe.
    same = (
        closed is None and not isinstance(X, Boxes) and np.array_equal(rows.bounds, fitted.bounds)
    )
    return fitted if same else rows


def rows_to_score(
    model: FitEstimator[Any], y: Table, closed: Closed | None, truncation: Table
) -> tuple[Boxes, Boxes | None]:
    """The intervals of a model on features and their windows, read as `model` would."""
    return model._rows_to_score(y, closed, truncation)


def read_for_groups(
    model: FitEstimator[Any], y: Table, sample_weight: Table, closed: Closed | None, windows: Table
) -> Observations:
    """The rows of all the groups, to each of which a clone of `model` is then fitted."""
    return model._read_for_groups(y, sample_weight, closed, windows)


def windows_for(model: FitEstimator[Any], **arguments: Table) -> Table:
    """Of `truncation` and `until`, the one that `model` takes. The other is refused."""
    own = model._windows_argument
    for name, value in arguments.items():
        if name != own and value is not None:
            raise ValueError(
                f"{type(model).__name__} takes no {name}=. Use {own}= to say which rows could "
                "have been seen."
            )
    return arguments[own]


def in_windows(
    fitted: Observations, rows: Boxes, truncation: Table, intervals: Table, what: str
) -> tuple[Boxes, Boxes | None]:
    """The rows, read from `intervals`, cut down to their windows, and those windows."""
    if truncation is None and fitted.windows is not None:
        warn(
            "The model was fitted with truncation, and these rows are scored without. Pass their "
            "truncation= too, blank for rows that have none. In cross-validation, enable metadata "
            "routing and call set_score_request(truncation=True)."
        )
    check_row_order(**{what: intervals, "truncation": truncation})
    return read_windows(truncation, rows, what)


def closure_of_new_rows(parameter: Any, argument: Any) -> str | list[str]:
    """The words by which later rows are read. Flags for endpoints say nothing about other rows."""
    if not isinstance(parameter, str) and np.ndim(parameter) > 1:
        raise ValueError(
            "The parameter closed takes a word, or one for each axis. Flags belong to the "
            "rows: pass npmle.read_boxes(X, closed=flags) as the intervals."
        )
    usual = parameter if argument is None or np.ndim(argument) > 1 else argument
    return usual if isinstance(usual, str) or not np.ndim(usual) else [str(word) for word in usual]
