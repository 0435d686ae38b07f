"""Build intervals from laboratory results, some of which are known only to pass a limit."""

import re
from numbers import Real
from typing import Any

import numpy as np
from narwhals.stable.v2.dependencies import get_pandas
from numpy.typing import NDArray

from npmle._inputs.boxes import Boxes
from npmle._inputs.column import Column
from npmle._inputs.flags import names_a_detection, read_flags, warn_of_opposite
from npmle._inputs.reader import assemble
from npmle._inputs.row_order import read_together
from npmle._inputs.sides import CLOSURES, Side
from npmle._inputs.text import tidy
from npmle._inputs.units import NUMBER, describe, show
from npmle._inputs.values import read_values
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
    columns, *flagged = read_together(values=values, **({} if below is None else {"below": below}))
    flags = _matched(flagged[0], columns) if flagged else [None] * len(columns)
    sides = [_side(column, flag, lowest) for column, flag in zip(columns, flags, strict=True)]
    boxes = assemble(sides, "right", "values")
    return boxes if columns[0].index is None else _interval_frame(boxes, columns[0].index)


def _matched(flags: list[Column], columns: list[Column]) -> list[Any]:
    if len(flags) != len(columns):
        raise ValueError(
            f"values has {len(columns)} columns and below has {len(flags)}. Give a flag for each "
            "value."
        )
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
            f"The result in {column.cell(bad)} is below lowest="
            f"{show(lowest, NUMBER)}. Correct it, or give a smaller `lowest`."
        )
    left, right = np.where(under, lowest, numbers), np.where(over, np.inf, numbers)
    closed = np.column_stack([signs != ">", signs != "<"])
    return Side((column, column), left, right, NUMBER, column.name, closed)


def _is_below(level: float, numbers: Floats, signs: NDArray[np.str_]) -> NDArray[np.bool_]:
    return (numbers < level) | ((numbers == level) & (signs == "<"))


def _numbers_and_signs(column: Column) -> tuple[Floats, NDArray[np.str_]]:
    """Each cell's number, and the sign written before it, which may be empty."""
    cells = column.data
    signs = np.full(len(cells), "", dtype="U2")
    if cells.dtype.kind in "OUST":
        cells = cells.astype(object)
        for row, cell in enumerate(cells):
            text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
            if isinstance(text, str) and (found := _SIGNED.fullmatch(tidy(text))):
                signs[row], cells[row] = found.groups()
    numbers, unit = read_values(column.holding(cells), remedy=_VALUE_REMEDY)
    if unit not in (NUMBER, None):
        raise ValueError(f"There are {describe(unit)} in {column.place}. {_VALUE_REMEDY}")
    if np.isinf(numbers).any():
        raise ValueError(
            f"The value in {column.cell(np.isinf(numbers))} is infinite. {_VALUE_REMEDY}"
        )
    return numbers, signs


def _with_flags(
    signs: NDArray[np.str_], numbers: Floats, column: Column, flag: Column
) -> NDArray[np.str_]:
    written, blank = signs != "", np.isnan(numbers)
    flags = read_flags(flag, _FLAG_REMEDY, may_be_blank=blank | written)
    if (bad := blank & (flags == 1)).any():
        raise ValueError(
            f"The value in {column.cell(bad)} is blank, but is flagged as below its "
            "limit. Give the limit as the value."
        )
    if (bad := written & (flags == ~np.isin(signs, ("<", "<=")))).any():
        raise ValueError(
            f"The sign {signs[bad][0]} in {column.cell(bad)} contradicts the flag in {flag.place}. "
            "Correct one of them, or leave `below` out."
        )
    if names_a_detection(flag):
        warn_of_opposite(flag, "the result is below its limit", "below")
    return np.where(~written & (flags == 1), "<", signs)


def _interval_frame(boxes: Boxes, index: Any) -> Table:
    """Cells of object dtype, since an Interval dtype has one closure for all its rows."""
    pd, words = get_pandas(), {flags: word for word, flags in CLOSURES.items()}
    cells = np.empty((len(boxes), len(boxes.names)), dtype=object)
    for k in range(len(boxes.names)):
        ends, closed = boxes.bounds[:, 2 * k : 2 * k + 2], boxes.closed[:, 2 * k : 2 * k + 2]
        cells[:, k] = [
            pd.Interval(left, right, words[a, b])
            for (left, right), (a, b) in zip(ends.tolist(), closed.tolist(), strict=True)
        ]
    return pd.DataFrame(cells, index=index, columns=list(boxes.names), dtype=object)
