"""Split arrays, lists and pandas or polars objects into columns, importing neither library."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from npmle._inputs.censored_data import censored_rows, is_censored_data
from npmle._typing import Table

LARGEST_EXACT = 2**53  # up to here a float holds every whole number
R_INTEGER_NA = -(2**31)


@dataclass(frozen=True)
class Column:
    """One column as it was given, with the words that point a user to it."""

    data: Any
    place: str
    name: str | None = None
    index: Any = None  # the row labels of a pandas object

    def __len__(self) -> int:
        return len(self.data)

    def row(self, row: int) -> str:
        """Such as "row 3", with the pandas label where that is something else."""
        if self.index is None or str(self.index[row]) == str(row):
            return f"row {row}"
        return f"row {row} (index {self.index[row]})"

    def cell(self, row: int) -> str:
        return f"{self.row(row)}, {self.place}"


def library_of(value: object) -> str:
    """Which of pandas and polars made `value`, subclasses included; otherwise empty."""
    modules = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((module for module in modules if module in ("pandas", "polars")), "")


def index_of(table: Table) -> Any:
    """The row labels of a pandas Series or DataFrame, and None for anything else."""
    return getattr(table, "index", None) if library_of(table) == "pandas" else None


def may_be_rounded(floats: NDArray[Any]) -> bool:
    """Whether some value is so large that it may be a whole number that lost its last digits."""
    with np.errstate(invalid="ignore"):
        large = (floats >= np.float64(LARGEST_EXACT)) | (floats <= -np.float64(LARGEST_EXACT))
    return bool(large.any() and np.isfinite(floats[large]).any())


def runs_inside_r() -> bool:
    """Whether R has started this Python, through reticulate."""
    return "rpytools" in sys.modules


def without_r_blanks(array: NDArray[Any]) -> NDArray[Any]:
    """NaN in place of R's integer NA, which reaches Python as the least 32-bit integer."""
    if array.dtype.kind == "i" and array.itemsize == 4 and array.min(initial=0) == R_INTEGER_NA:
        return np.where(array == R_INTEGER_NA, np.nan, array)
    return array


def split_columns(table: Table, what: str) -> tuple[list[Column], int]:
    """The columns of the argument called `what`, and whether it had 0, 1 or 2 dimensions."""
    library = library_of(table)
    if library and hasattr(type(table), "collect"):
        raise TypeError(f"{what} is a lazy frame. Call .collect() on it first.")
    if library and hasattr(type(table), "__len__"):
        index = index_of(table)
        if not hasattr(type(table), "columns"):
            return [Column(table, what, _text(getattr(table, "name", None)), index)], 1
        series = [s for _, s in table.items()] if library == "pandas" else table.get_columns()
        return [_numbered(s, j, s.name, what, index) for j, s in enumerate(series)], 2
    array = _as_array(table, what)
    if array.dtype.names and array.ndim == 1:
        return [_numbered(array[f], j, f, what) for j, f in enumerate(array.dtype.names)], 2
    if array.ndim < 2:
        return [Column(array.reshape(-1), what)], array.ndim
    return [_numbered(column, j, None, what) for j, column in enumerate(array.T)], 2


def single_column(values: Table, what: str) -> Column:
    """An argument that holds one value for each row."""
    columns, _ = split_columns(values, what)
    if len(columns) != 1:
        raise ValueError(f"{what} has {len(columns)} columns. Give one value for each row.")
    return columns[0]


def check_same_length(*columns: Column) -> None:
    for column in columns[1:]:
        if len(column) != len(columns[0]):
            raise ValueError(
                f"{columns[0].place} has {len(columns[0])} rows and {column.place} has "
                f"{len(column)}. Give both one value for each row."
            )


def _text(name: object) -> str | None:
    return str(name) if isinstance(name, str) and name else None


def _numbered(data: Any, position: int, name: object, what: str, index: Any = None) -> Column:
    label = f" ({_text(name)!r})" if _text(name) else ""
    return Column(data, f"column {position}{label} of {what}", _text(name), index)


def _as_array(table: Table, what: str) -> NDArray[Any]:
    if sparse.issparse(table):
        raise TypeError(f"{what} is sparse, and needs to be dense. Convert it with .toarray().")
    if table is None or isinstance(table, Mapping | set):
        raise ValueError(
            f"{what} should be an array, a list of rows or a data frame, not "
            f"{'None' if table is None else 'a ' + type(table).__name__}."
        )
    if is_censored_data(table):
        return censored_rows(table)
    if isinstance(table, np.ma.MaskedArray):
        if table.dtype.kind in "mM":
            table = table.filled(table.dtype.type("NaT"))
        else:
            with np.errstate(invalid="ignore"):
                table = np.where(
                    np.ma.getmaskarray(table), np.array(None), without_r_blanks(table.data)
                )
    try:
        with np.errstate(invalid="ignore"):  # a signalling NaN is a blank like any other
            array = without_r_blanks(np.asarray(table))
    except ValueError:
        sizes = [np.size(row) for row in table]
        row = next((i for i, size in enumerate(sizes) if size != sizes[0]), 0)
        raise ValueError(
            f"Row {row} of {what} has {sizes[row]} values and row 0 has {sizes[0]}. "
            "Give every row the same columns, with None for a blank."
        ) from None
    if isinstance(table, list | tuple) and _changed_some_cells(array):
        array = np.array(table, dtype=object)
    if array.ndim > 2:
        raise ValueError(f"{what} has shape {array.shape}. Reshape it to rows and columns.")
    return array


def _changed_some_cells(array: NDArray[Any]) -> bool:
    """NumPy gives a list one type: numbers among text become text, and integers become floats.

    It also hides R's NA, which comes in a list as True or as the least 32-bit integer.
    """
    if array.dtype.kind not in "if":
        return array.dtype.kind in "USm"
    return runs_inside_r() or may_be_rounded(array)
