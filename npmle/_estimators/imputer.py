"""Turn interval-censored features into numbers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from npmle._estimators.base import FittingOptions, check_columns
from npmle._estimators.plain import IntervalCensoredNPMLE, fitted_part
from npmle._inputs.arguments import check_switch, read_weights
from npmle._inputs.boxes import Boxes, on_axes
from npmle._inputs.names import axis_name, complete
from npmle._inputs.reader import read_boxes, read_like
from npmle._typing import Closed, Floats, Table

Model = TypeVar("Model", bound="IntervalImputer")


class IntervalImputer(FittingOptions, TransformerMixin, BaseEstimator):
    """Replace each pair of endpoint columns by the expected value within the interval.

    Parameters
    ----------
    joint : bool, default False
        Fit one distribution to all features, so that each informs the others. That suits two or
        three features. The default fits each feature by itself, for any number of them.
    closed, solver, tol, max_iter
        As for `IntervalCensoredNPMLE`.

    Attributes
    ----------
    estimators_ : list of IntervalCensoredNPMLE
        One for each feature, or a single one if `joint`.
    n_iter_ : int
        The most iterations that any of these fits took.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    A value below a detection limit of 5 takes the mean of the values known to be that low.

    >>> from npmle import IntervalImputer
    >>> IntervalImputer().fit_transform([[1, 1], [2, 2], [9, 9], [0, 5]]).round(6).tolist()
    [[1.0], [2.0], [9.0], [1.5]]
    """

    def __init__(
        self,
        joint: bool = False,
        closed: Closed = "right",
        solver: str = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
    ) -> None:
        self.joint = joint
        self.closed = closed
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter

    def fit(self: Model, X: Table, y: Table = None, sample_weight: Table = None) -> Model:
        """Estimate the features' distribution from (n, 2d) intervals. `y` is ignored."""
        self._check_options()
        check_switch("joint", self.joint)
        boxes = read_boxes(X, self.closed)
        weights = read_weights(sample_weight, len(boxes))
        d = len(boxes.names)
        for k, name in enumerate(boxes.names):
            if np.isinf(on_axes(boxes, [k]).bounds[weights > 0]).all():
                raise ValueError(
                    f"Feature {k} ({name}) of X is blank in every row, so there is nothing to "
                    "impute it from. Drop its columns."
                )
        parts = [boxes] if self.joint else [on_axes(boxes, [k]) for k in range(d)]
        usual = self._closure_of_new_rows(None)
        closures = [usual] * len(parts) if self.joint or isinstance(usual, str) else list(usual)
        models = [fitted_part(self, p, weights, c) for p, c in zip(parts, closures, strict=True)]
        for model, part in zip(models, parts, strict=True):
            check_columns(model, part, reset=True)
        check_columns(self, X, reset=True)
        self.estimators_: list[IntervalCensoredNPMLE] = models
        self.n_iter_ = max(model.n_iter_ for model in models)
        self._axes, self._closed = (boxes.names, boxes.units), usual
        for model in models:
            model._warn(f"{', '.join(model.boxes_.names)}: ")
        return self

    def transform(self, X: Table) -> Floats:
        """The (n, d) conditional means, by the rule of `IntervalCensoredNPMLE.predict`."""
        check_is_fitted(self)
        check_columns(self, X, reset=False)
        fitted = Boxes(np.empty((0, 0)), np.empty((0, 0), dtype=bool), *self._axes)
        boxes = read_like(fitted, X, None, self._closed)
        parts = (
            [boxes]
            if len(self.estimators_) == 1
            else [on_axes(boxes, [k]) for k in range(len(boxes.names))]
        )
        return np.column_stack([m.predict(p) for m, p in zip(self.estimators_, parts, strict=True)])

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """A name for each feature: "dose" for the columns dose_left and dose_right."""
        # The mixin checks the input's names, and makes up x0, x1, ... where there are none.
        columns = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        names = self._axes[0]
        if not hasattr(self, "feature_names_in_") and len(columns) == 2 * len(names):
            stems = map(axis_name, columns[0::2], columns[1::2])
            default = list(columns) == [f"x{j}" for j in range(len(columns))]
            names = complete([f"x{k}" if default else stem for k, stem in enumerate(stems)])
        return np.array(names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
