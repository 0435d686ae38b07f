"""Build intervals from laboratory results, some of which are known only to pass a limit."""

import re
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle._inputs.boxes import Boxes
from npmle._inputs.flags import names_a_detection, read_flags, warn_of_opposite
from npmle._inputs.reader import assemble
from npmle._inputs.row_order import check_row_order
from npmle._inputs.sides import CLOSURES, Side
from npmle._inputs.tables import Column, check_same_length, split_columns
from npmle._inputs.text import tidy
from npmle._inputs.units import NUMBER, describe, show
from npmle._inputs.values import read_values, to_numpy
from npmle._inputs.wording import quoted
from npmle._typing import Floats, Table

_SIGNED = re.compile(r"(<=|>=|<|>|=) ?([-+]?[.\d].*)")
_VALUE_REMEDY = (
    'Give a number, a limit such as "<5", "≤5" or ">100", or a blank, with a point for decimals '
    'and no unit. Replace words such as "ND" or "<LOD" by "<" and the limit.'
)
_FLAG_REMEDY = (
    "Give True or 1 where the value is a limit that the result lies below, and False or 0 where "
    'it was measured, for example remark == "<".'
)


def from_nondetects(values: Table, below: Table = None, *, lowest: float | None = None) -> Table:
    """Intervals from measurements, some of which are below or above a limit.

    "<5" becomes [0, 5), which does not hold a measured 5. "≤5" becomes [0, 5], ">5" becomes
    (5, inf) and "≥5" becomes [5, inf). A number is exact, and a blank is unobserved.

    Parameters
    ----------
    values : array-like of shape (n,) or (n, d)
        Numbers, or text such as "<5" among numbers. Each column is one quantity.
    below : booleans or 0/1 of the same shape, optional
        True where the value is a detection limit, and the result lies below it.
    lowest : float, optional
        The least possible result. The default is 0, but -inf in a column that has a result
        below zero. Give ``-numpy.inf`` for logarithms.

    Returns
    -------
    Boxes of length n, or a DataFrame of shape (n, d)
        For pandas input, a DataFrame of pandas Intervals with the same index. Either keeps the
        closure of every row when it is split or passed to an estimator.

    Examples
    --------
    >>> from npmle import from_nondetects
    >>> from_nondetects(["<5", "5", 8, ">100"])
    4 boxes
    time
    [0, 5)
    5
    8
    (100, inf)
    >>> from_nondetects([5, 5], below=[True, False]).bounds.tolist()
    [[0.0, 5.0], [5.0, 5.0]]
    """
    if lowest is not None and not (isinstance(lowest, Real) and float(lowest) < np.inf):
        raise ValueError(f"lowest={quoted(lowest)} is not valid. Use a number, or -numpy.inf.")
    columns, _ = split_columns(values, "values")
    if not columns or not len(columns[0]):
        raise ValueError("values is empty. Give at least one row and one column.")
    flags = [None] * len(columns) if below is None else _flag_columns(below, columns)
    check_row_order(values=values, below=below)
    sides = [_side(column, flag, lowest) for column, flag in zip(columns, flags, strict=True)]
    boxes = assemble(sides, "right", "values")
    return boxes if columns[0].index is None else _interval_frame(boxes, columns[0].index)


def _flag_columns(below: Table, columns: list[Column]) -> list[Any]:
    flags, _ = split_columns(below, "below")
    if len(flags) != len(columns):
        raise ValueError(
            f"values has {len(columns)} columns and below has {len(flags)}. Give a flag for each "
            "value."
        )
    check_same_length(*columns, *flags)
    names, others = [column.name for column in columns], [flag.name for flag in flags]
    if names != others and set(names) == set(others):
        raise ValueError(f"below has its columns in the order {others}. Take them as {names}.")
    return flags


def _side(column: Column, flag: Column | None, lowest: float | None) -> Side:
    numbers, signs = _numbers_and_signs(column)
    if flag is not None:
        signs = _with_flags(signs, numbers, column, flag)
    under, over = np.isin(signs, ("<", "<=")), np.isin(signs, (">", ">="))
    if lowest is None:
        lowest = -np.inf if _is_below(0, numbers, signs).any() else 0.0
    elif (bad := _is_below(lowest, numbers, signs)).any():
        raise ValueError(
            f"The result in {column.cell(int(bad.argmax()))} is below lowest="
            f"{show(lowest, NUMBER)}. Correct it, or give a smaller `lowest`."
        )
    left, right = np.where(under, lowest, numbers), np.where(over, np.inf, numbers)
    closed = np.column_stack([signs != ">", signs != "<"])
    return Side((column, column), left, right, NUMBER, column.name, closed)


def _is_below(level: float, numbers: Floats, signs: NDArray[np.str_]) -> NDArray[np.bool_]:
    return (numbers < level) | ((numbers == level) & (signs == "<"))


def _numbers_and_signs(column: Column) -> tuple[Floats, NDArray[np.str_]]:
    """Each cell's number, and the sign written before it, which may be empty."""
    cells, _ = to_numpy(column.data)
    signs = np.full(len(cells), "", dtype="U2")
    if cells.dtype.kind in "OUST":
        cells = cells.astype(object)
        for row, cell in enumerate(cells):
            text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
            if isinstance(text, str) and (found := _SIGNED.fullmatch(tidy(text))):
                signs[row], cells[row] = found.groups()
    numbers, unit = read_values(replace(column, data=cells), remedy=_VALUE_REMEDY)
    if unit not in (NUMBER, None):
        raise ValueError(f"There are {describe(unit)} in {column.place}. {_VALUE_REMEDY}")
    if np.isinf(numbers).any():
        row = int(np.isinf(numbers).argmax())
        raise ValueError(f"The value in {column.cell(row)} is infinite. {_VALUE_REMEDY}")
    return numbers, signs


def _with_flags(
    signs: NDArray[np.str_], numbers: Floats, column: Column, flag: Column
) -> NDArray[np.str_]:
    written, blank = signs != "", np.isnan(numbers)
    flags = read_flags(flag, _FLAG_REMEDY, may_be_blank=blank | written)
    if (bad := blank & (flags == 1)).any():
        raise ValueError(
            f"The value in {column.cell(int(bad.argmax()))} is blank, but is flagged as below its "
            "limit. Give the limit as the value."
        )
    if (bad := written & (flags == ~np.isin(signs, ("<", "<=")))).any():
        row = int(bad.argmax())
        raise ValueError(
            f"The sign {signs[row]} in {column.cell(row)} contradicts the flag in {flag.place}. "
            "Correct one of them, or leave `below` out."
        )
    if names_a_detection(flag):
        warn_of_opposite(flag, "the result is below its limit", "below")
    return np.where(~written & (flags == 1), "<", signs)


def _interval_frame(boxes: Boxes, index: Any) -> Table:
    """Cells of object dtype, since an Interval dtype has one closure for all its rows."""
    import pandas as pd

    words = {flags: word for word, flags in CLOSURES.items()}
    cells = np.empty((len(boxes), len(boxes.names)), dtype=object)
    for k in range(len(boxes.names)):
        ends, closed = boxes.bounds[:, 2 * k : 2 * k + 2], boxes.closed[:, 2 * k : 2 * k + 2]
        cells[:, k] = [
            pd.Interval(left, right, words[a, b])
            for (left, right), (a, b) in zip(ends.tolist(), closed.tolist(), strict=True)
        ]
    return pd.DataFrame(cells, index=index, columns=list(boxes.names), dtype=object)
