"""Record and compare a table's columns, as scikit-learn expects of an estimator."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from npmle._inputs.boxes import Boxes
from npmle._inputs.censored_data import is_censored_data
from npmle._inputs.sides import is_interval_column
from npmle._inputs.tables import library_of, split_columns
from npmle._typing import Table


def _is_flat(X: Table) -> bool:
    """A Series, a structured array or a flat list, in which scikit-learn finds no columns."""
    if isinstance(X, list | tuple):
        return bool(X) and np.ndim(X[0]) == 0
    return len(getattr(X, "shape", ())) == 1


def check_columns(estimator: Any, X: Table, reset: bool) -> None:
    """Record or compare the number and names of the columns, as scikit-learn expects."""
    if reset and type(X) is np.ndarray and X.ndim == 2:  # a tenth of a small fit, the long way
        vars(estimator).pop("feature_names_in_", None)
        estimator.n_features_in_ = X.shape[1]
        return
    if isinstance(X, Boxes) or is_censored_data(X):
        if not reset:
            return  # the reader compares their axes
        X = X.bounds if isinstance(X, Boxes) else np.empty((1, 2))
    elif _is_flat(X):
        columns, _ = split_columns(X, "X")
        if not reset and len(columns) == estimator.n_features_in_:
            return
        X = np.empty((1, len(columns)))
    elif library_of(X) == "pandas":
        if not X.columns.is_unique:
            _check_repeated_names(estimator, list(X.columns), reset)
            return
        if not reset and _stands_for_unnamed_pairs(estimator, X):
            return
    validate_data(estimator, X, reset=reset, skip_check_array=True)


def _stands_for_unnamed_pairs(estimator: Any, frame: Table) -> bool:
    """Columns of Intervals, after a fit that had two unnamed columns for each of them."""
    return (
        not hasattr(estimator, "feature_names_in_")
        and getattr(estimator, "n_features_in_", 0) == 2 * frame.shape[1]
        and all(map(is_interval_column, split_columns(frame, "X")[0]))
    )


def _check_repeated_names(estimator: Any, names: list[Any], reset: bool) -> None:
    """A column used twice gives exact values, but scikit-learn refuses to look at such a frame."""
    if not reset and hasattr(estimator, "feature_names_in_"):
        if names != list(estimator.feature_names_in_):
            raise ValueError(
                "The feature names should match those that were passed during fit. X has "
                f"{list(map(str, names))}: take the columns as {list(estimator.feature_names_in_)}."
            )
        return
    validate_data(estimator, np.empty((1, len(names))), reset=reset, skip_check_array=True)
    if reset and all(isinstance(name, str) for name in names):
        estimator.feature_names_in_ = np.array(list(map(str, names)), dtype=object)
