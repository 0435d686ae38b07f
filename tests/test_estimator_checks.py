"""scikit-learn's common checks, which feed unordered numbers in tables of any width."""

import numpy as np
import pytest
from sklearn.utils import check_array
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import check_is_fitted, validate_data

from npmle import IntervalCensoredNPMLE, IntervalImputer, StratifiedNPMLE, read_boxes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def widened(values):
    """Each value x becomes (x, x + 0.3]."""
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    return read_boxes(np.stack([values, values + 0.3], axis=2).reshape(len(values), -1))


class Widening:
    def read(self, X, reset=False):
        if not reset:
            check_is_fitted(self)
        return widened(validate_data(self, X, reset=reset, ensure_all_finite="allow-nan"))

    def fit(self, X, y=None, sample_weight=None):
        super().fit(self.read(X, reset=True), sample_weight=sample_weight)
        self.read(X, reset=True)  # the columns are the values, not the ends
        return self


class WideningNPMLE(Widening, IntervalCensoredNPMLE):
    def predict(self, X):
        return super().predict(self.read(X))

    def score_samples(self, X, closed=None):
        return super().score_samples(self.read(X))


class WideningImputer(Widening, IntervalImputer):
    def transform(self, X):
        return super().transform(self.read(X))


class WideningStratified(StratifiedNPMLE):
    def fit(self, X, y, sample_weight=None):
        check_array(X, accept_sparse=True)
        return super().fit(X, None if y is None else self.read(y), sample_weight)

    def predict(self, X):
        check_array(X, accept_sparse=True)
        return super().predict(X)

    def score(self, X, y):
        return super().score(X, self.read(y))

    def read(self, y):
        return widened(check_array(y, ensure_2d=False))


@parametrize_with_checks([WideningNPMLE(), WideningImputer(), WideningStratified()])
def test_every_check_passes_once_values_are_intervals(estimator, check):
    check(estimator)
