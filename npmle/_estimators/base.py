"""What the three estimators share."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from npmle._estimators.pickles import VersionedPickle
from npmle._inputs.arguments import check_between, check_choice, check_count, read_weights
from npmle._inputs.boxes import Boxes
from npmle._inputs.tables import split_columns
from npmle._solver.options import SOLVERS
from npmle._typing import Closed, Floats, Table

# One floor for every model and stratum, or model selection would favour the smallest strata.
# It is below the probability of an exact value in any sample that fits in memory.
_LOG_FLOOR = np.log(1e-9)


class FittingOptions(VersionedPickle):
    """The parameters that reach the solver."""

    closed: Closed
    solver: str
    tol: float
    max_iter: int | None

    def _check_options(self) -> None:
        check_choice("solver", self.solver, SOLVERS)
        check_between("tol", self.tol)
        if self.max_iter is not None:
            check_count("max_iter", self.max_iter)
        if np.ndim(self.closed) > 1:
            raise ValueError(
                "The parameter closed takes a word, or one for each axis. Flags belong to the "
                "rows: pass npmle.read_boxes(X, closed=flags) as the intervals."
            )

    def _closure_of_new_rows(self, closed: Closed | None) -> str | list[str]:
        """Flags for single endpoints say nothing about other rows."""
        usual: Any = self.closed if closed is None or np.ndim(closed) > 1 else closed
        return usual if isinstance(usual, str) else [str(word) for word in usual]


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


def mean_log_probability(logs: Floats, sample_weight: Table) -> float:
    weights = read_weights(sample_weight, len(logs))
    return float(np.average(np.maximum(logs, _LOG_FLOOR), weights=weights / weights.max()))


def without_single_axis(times: Floats) -> Floats:
    return times[:, 0] if times.shape[1] == 1 else times
