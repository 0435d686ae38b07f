"""Read `sample_weight` by the estimator's rules, which npmle applies only within a fit."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle import InputWarning


def read_weights(sample_weight: Any, X: Any, n_rows: int) -> NDArray[np.float64]:
    """One weight for each row of X: finite, not negative and not all zero."""
    given: Any = np.ma.asarray(1 if sample_weight is None else sample_weight)
    if given.ndim and type(X).__name__ == "CensoredData":
        raise ValueError(
            "X is a CensoredData, which sorts its values by kind of censoring, so its rows cannot "
            "be paired with those of sample_weight. Give rows [left, right]."
        )
    if given.shape not in ((), (n_rows,), (n_rows, 1)):
        raise ValueError(
            f"sample_weight has the shape {given.shape} for {n_rows} rows. Give one for each row."
        )
    weights = _numbers(given.ravel()) * np.ones(n_rows)
    if (bad := ~((weights >= 0) & (weights < np.inf))).any():
        row = int(bad.argmax())
        raise ValueError(
            f"The weight in row {row} of sample_weight is {given.ravel()[row]}. Weights must be "
            "finite numbers, not negative; a weight of 0 leaves a row out."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero in every row. Give some row a positive weight.")
    if weights.max() > np.finfo(float).max / n_rows:
        raise ValueError("sample_weight is too large to add up. Divide it by a constant.")
    if hasattr(X, "iloc") and hasattr(sample_weight, "iloc"):
        _check_order(X.index.tolist(), sample_weight.index.tolist())
    return weights


def _numbers(values: Any) -> NDArray[np.float64]:
    """NaN stands for whatever is no number."""
    if values.dtype.kind in "biuf":
        return values.astype(float).filled(np.nan)
    numbers = np.full(len(values), np.nan)
    for row, value in enumerate(values.tolist() if values.dtype.kind in "OSU" else []):
        with suppress(TypeError, ValueError):
            numbers[row] = float(value)
    return numbers


def _check_order(rows: list[Any], weights: list[Any]) -> None:
    if rows != weights and set(rows) == set(weights):
        warnings.warn(
            "X and sample_weight have the same index labels in a different order. Rows are paired "
            "by position. To pair them by label, pass sample_weight.loc[X.index]; if position is "
            "right, pass sample_weight.to_numpy().",
            InputWarning,
            stacklevel=4,
        )
