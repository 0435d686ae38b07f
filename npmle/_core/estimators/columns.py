"""Record and compare a table's columns, as scikit-learn expects of an estimator."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from npmle._inputs.boxes import Boxes
from npmle._inputs.tables.containers import column_names, is_pandas, split_columns
from npmle._inputs.tables.sides import is_interval_column
from npmle._typing import Table


def check_columns(estimator: Any, X: Table, reset: bool) -> None:
    """Record or compare the number and names of the columns, as scikit-learn expects."""
    if isinstance(X, Boxes) or (_is_flat(X) and not _has_named_fields(X)):
        width = len(split_columns(X, "X")[0])
        if not reset and (width == estimator.n_features_in_ or isinstance(X, Boxes)):
            return  # the reader compares the axes of Boxes
        X = np.empty((1, width))
    elif not reset and not hasattr(estimator, "feature_names_in_") and _are_pairs(estimator, X):
        return
    _check(estimator, X, reset)


def check_feature_names(estimator: Any, X: Table, reset: bool = False) -> None:
    """The same for features. The reader explains any shape that is not a table's."""
    n_dimensions = np.ndim(X) if isinstance(X, list | tuple) else len(getattr(X, "shape", (0, 0)))
    if reset or n_dimensions == 2 or column_names(X):
        _check(estimator, X, reset)


def _check(estimator: Any, X: Table, reset: bool) -> None:
    """scikit-learn finds names in only some kinds of table, and takes a tenth of a small fit."""
    names, known = column_names(X), getattr(estimator, "feature_names_in_", None)
    width = getattr(estimator, "n_features_in_", None)
    is_unique = not is_pandas(X, "DataFrame") or X.columns.is_unique
    if reset and (names or (type(X) is np.ndarray and X.ndim == 2)):
        vars(estimator).pop("feature_names_in_", None)
        estimator.n_features_in_ = len(names) if names else X.shape[1]
        if names:
            estimator.feature_names_in_ = np.array(names, dtype=object)
    elif known is None and type(X) is np.ndarray and X.shape[1:] == (width,):
        return
    elif reset or known is None or names != list(known):
        is_seen = is_pandas(X, "DataFrame") and is_unique
        if not (reset or is_seen or known is None) and (names or not is_unique):
            raise ValueError(
                "The feature names should match those that were passed during fit. X has "
                f"{names or list(X.columns)}: take the columns as {list(known)}."
            )
        if not is_unique or (names and _is_flat(X)):
            X = np.empty((1, len(names or X.columns)))
        validate_data(estimator, X, reset=reset, skip_check_array=True)


def _are_pairs(estimator: Any, frame: Table) -> bool:
    """Columns of Intervals, after a fit that had two unnamed columns for each of them."""
    width = len(getattr(frame, "columns", ()))
    return getattr(estimator, "n_features_in_", None) == 2 * width and all(
        map(is_interval_column, split_columns(frame, "X")[0])
    )


def _has_named_fields(X: Table) -> bool:
    """A structured array, other than scikit-survival's (event, time), whose names are free."""
    return bool(column_names(X)) and not (len(X.dtype) == 2 and X.dtype[0].kind == "b")


def _is_flat(X: Table) -> bool:
    """A Series, a structured array or a flat list, in which scikit-learn finds no columns."""
    if isinstance(X, list | tuple):
        return bool(X) and np.ndim(X[0]) == 0
    return len(getattr(X, "shape", [0])) == 1  # Arrow's arrays have no shape
