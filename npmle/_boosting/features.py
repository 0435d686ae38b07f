"""Read a table of features as floats, with NaN for a blank and a code for each category."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from npmle._inputs.labels import in_float32
from npmle._inputs.tables import Column, library_of, split_columns
from npmle._inputs.values import is_blank, read_values, to_numpy
from npmle._inputs.wording import quoted
from npmle._runtime.memory import require_memory
from npmle._runtime.warn import warn
from npmle._typing import Floats, Table

Labels = tuple[str, ...] | None
"""The categories of a column, in the order of their codes; None for a column of numbers."""

_TEXT_REMEDY = (
    'Features are numbers or categories. Convert the column with .astype("category") in pandas, '
    "or encode it with sklearn.preprocessing.OneHotEncoder."
)


def feature_columns(X: Table) -> list[Column]:
    """The columns of X, which must have two dimensions, some rows and some columns."""
    if sparse.issparse(X):  # as from a OneHotEncoder
        require_memory(8 * np.prod(X.shape, dtype=float), "Making the sparse X dense")
        X = X.toarray()
    if not library_of(X):  # scikit-learn's own words for a wrong shape, or for complex numbers
        check_array(X, dtype=None, ensure_all_finite=False)
    columns, n_dimensions = split_columns(X, "X")
    if n_dimensions != 2 or not columns or not len(columns[0]):
        raise ValueError(
            "X needs a row for each subject and a column for each feature, and at least one of "
            "each. For a single feature, use X.to_frame()."
        )
    return columns


def labels_of(column: Column) -> Labels:
    """The categories of a categorical column of pandas or polars."""
    dtype = column.data.dtype
    if type(dtype).__name__ not in ("CategoricalDtype", "Categorical", "Enum"):
        return None
    if is_ordered(column):
        return tuple(map(_key, dtype.categories))
    return tuple(sorted({_key(cell) for cell in set(_cells(column)) if not is_blank(cell)}))


def is_ordered(column: Column) -> bool:
    return bool(getattr(column.data.dtype, "ordered", False))


def values_of(column: Column, labels: Labels) -> Floats:
    """Numbers, or codes into `labels`. A category that is not among them counts as blank."""
    if labels is None:
        return _numbers(column)
    cells, position = _cells(column), {label: k for k, label in enumerate(labels)}
    codes = {cell: position.get(_key(cell), np.nan) for cell in set(cells) if not is_blank(cell)}
    return np.array([codes.get(cell, np.nan) for cell in cells], dtype=float)


def warn_of_unseen(column: Column, labels: tuple[str, ...]) -> None:
    cells = _cells(column)
    unseen = {cell for cell in set(cells) if not is_blank(cell) and _key(cell) not in labels}
    if unseen:
        row = next(row for row, cell in enumerate(cells) if cell in unseen)
        warn(
            f"The fit has not seen the category {quoted(cells[row])} in {column.cell(row)}, so it "
            f"counts as blank. The known ones include {', '.join(labels[:5])}. Correct it if it "
            "is one of those."
        )


def _cells(column: Column) -> list[Any]:
    data = column.data
    return list(data.tolist() if isinstance(data, np.ndarray) else data.to_list())


def _key(label: object) -> str:
    """Text that is the same for True, 1 and 1.0, and for 0.1 after a trip through float32."""
    if isinstance(label, bool | np.bool_):
        return str(int(label))
    return str(in_float32(label)).removesuffix(".0") if isinstance(label, Real) else str(label)


def _numbers(column: Column) -> Floats:
    array, _ = to_numpy(column.data)
    for row, cell in enumerate(array.tolist() if array.dtype.kind in "OUST" else ()):
        if isinstance(cell, str | bytes):
            raise ValueError(
                f"There is text, {quoted(cell)}, in {column.cell(row)}. {_TEXT_REMEDY}"
            )
        if isinstance(cell, dict | list | tuple | set):
            raise TypeError(
                f"There is a {type(cell).__name__} in {column.cell(row)}. Each cell of this "
                "argument must be a category, such as a string, or a number."
            )
    values, _ = read_values(
        column, flags=True, remedy=_TEXT_REMEDY if array.dtype == object else ""
    )
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"The feature in {column.cell(int(infinite.argmax()))} is infinite. Give a finite "
            "number, or NaN for one that is not known."
        )
    return values
