"""Record and compare a table's columns, as scikit-learn expects of an estimator."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from npmle._inputs.boxes import Boxes
from npmle._inputs.tables import split_columns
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
    if isinstance(X, Boxes):
        if not reset:
            return  # the reader compares their axes
        X = X.bounds
    elif _is_flat(X):
        columns, _ = split_columns(X, "X")
        if not reset and len(columns) == estimator.n_features_in_:
            return
        X = np.empty((1, len(columns)))
    validate_data(estimator, X, reset=reset, skip_check_array=True)
