"""The one way from a user's table to checked Boxes."""

from dataclasses import replace
from typing import Any

import numpy as np

from npmle._inputs.boxes import Boxes
from npmle._inputs.tables.containers import marked_axis_name, marked_causes, split_columns
from npmle._inputs.tables.names import complete
from npmle._inputs.tables.pairing import doubt_numbers, doubt_pairs, may_be_dates
from npmle._inputs.tables.row_order import check_row_order
from npmle._inputs.tables.sides import CLOSURES, Side, in_pairs, read_sides
from npmle._runtime.text import quoted, reordering
from npmle._runtime.units import NUMBER, describe, show
from npmle._typing import Bools, Closed, Floats, Table

_SMALL = 20_000  # cells
_CLOSED_FORMS = (
    'Use "right", "left", "both" or "neither", one of those for each axis, or a boolean array '
    "with a flag for each endpoint."
)


def read_boxes(X: Table, closed: Closed = "right") -> Boxes:
    """Read a table of intervals exactly as every estimator here does.

    Parameters
    ----------
    X : array-like or data frame of shape (n, 2d), Boxes, or scipy.stats.CensoredData
        Rows ``[left_1, right_1, ..., left_d, right_d]`` of numbers, dates, durations or text.
        A blank or infinite end is unbounded, and ``left == right`` is an exact value. A column
        of pandas Intervals stands for a pair, and brings its own closure.
    closed : {"right", "left", "both", "neither"}, a list of those, or booleans of shape (n, 2d)
        Which ends belong to the intervals: for all axes, for each axis, or for each endpoint.

    Returns
    -------
    Boxes of length n
        A checked copy of the data.

    Examples
    --------
    >>> from npmle import read_boxes
    >>> read_boxes([[1, 4], [None, 2], ["3", "NA"], [5, 5]])
    4 boxes
    time
    (1, 4]
    (-inf, 2]
    (3, inf)
    5
    """
    return read_intervals(X, closed, "X")


def read_intervals(X: Table, closed: Closed, what: str, *, features: bool = False) -> Boxes:
    """`read_boxes` for an argument of any name. `features` is for the input of a transformer."""
    if (boxes := _plain_floats(X, closed)) is not None:
        return boxes
    sides = read_sides(X, what)
    if name := marked_axis_name(X):
        sides = [replace(sides[0], name=name)]
    boxes = assemble(sides, closed, what)
    doubt_pairs(sides, what, features)
    doubt_numbers(sides, are_calendar_times=False)
    _check_order_of_flags(X, closed, what)
    causes = marked_causes(X)
    if causes is None or not _are_codes(boxes.bounds[:, 2 * causes : 2 * causes + 2]):
        return boxes
    return replace(boxes, cause_axis=causes)


def _plain_floats(X: Table, closed: Closed) -> Boxes | None:
    """A small array with nothing to fill in, refuse or doubt, read in one piece.

    Column by column, a hundred rows would take a fifth of the time of their fit.
    """
    if type(X) is not np.ndarray or X.dtype != np.float64 or X.dtype.metadata or X.ndim != 2:
        return None
    if not 0 < X.size <= _SMALL or X.shape[1] % 2 or type(closed) is not str:
        return None
    ends = X.T.copy()
    left, right, finite = ends[0::2], ends[1::2], np.isfinite(ends)
    exact = left == right
    is_valid = ((left < right) | (exact & finite[0::2])).all()  # which a blank is not
    first = X[0].tolist()
    if not is_valid or closed not in CLOSURES or any(map(may_be_dates, first[0::2], first[1::2])):
        return None
    for side, is_closed in enumerate(CLOSURES[closed]):
        finite[side::2] &= is_closed or exact
    return Boxes(ends.T, finite.T, complete([None] * len(left)), (NUMBER,) * len(left))


def _are_codes(ends: Floats) -> bool:
    """Whether each row still has one whole code, or allows all."""
    one = (ends == ends[:, :1].round()).all(axis=1)
    return ends.size > 0 and bool((one | np.isinf(ends).all(axis=1)).all())


def read_like(
    fitted: Boxes, X: Table, closed: Closed | None, usual: Closed, what: str = "X"
) -> Boxes:
    """Read new rows for a fitted model. Its `usual` closure yields to any that they bring."""
    sides = read_sides(X, what)
    if len(sides) != len(fitted.names):
        raise ValueError(
            f"{what} has {len(sides)} axes and the model has {len(fitted.names)}. Give "
            f"{2 * len(fitted.names)} columns: a left and a right end for each of {fitted.names}."
        )
    check_axis_order(fitted, [side.name for side in sides], what)
    for side, unit in zip(sides, fitted.units, strict=True):
        check_unit(side.unit, unit, side.columns[0].place)
    if closed is None:
        return assemble(sides, usual, what, insist=False)
    _check_order_of_flags(X, closed, what)
    return assemble(sides, closed, what)


def _check_order_of_flags(X: Table, closed: Closed, what: str) -> None:
    if hasattr(closed, "columns"):
        check_row_order(**{what: X, "closed": closed})


def check_axis_order(fitted: Boxes, names: list[str | None], what: str) -> None:
    if set(names) == set(fitted.names) and tuple(names) != fitted.names:
        raise ValueError(
            f"{what} has its axes in the order {names}. Put them in the model's order, "
            f"{list(fitted.names)}."
        )


def check_unit(given: str | None, fitted: str, place: str) -> None:
    """Plain numbers suit every axis, as days."""
    if given not in (None, NUMBER) and describe(given) != describe(fitted):
        raise ValueError(
            f"There are {describe(given)} in {place}, but the model was fitted on "
            f"{describe(fitted)}. Give values of the same kind."
        )


def assemble(sides: list[Side], closed: Closed, what: str, insist: bool = True) -> Boxes:
    """Check the sides and copy them into Boxes, a column at a time."""
    shape = len(sides[0].left), 2 * len(sides)
    bounds, flags = np.empty(shape, order="F"), np.empty(shape, dtype=bool, order="F")
    asked = _read_closed(closed, shape)
    for k, side in enumerate(sides):
        ends = slice(2 * k, 2 * k + 2)
        left = np.fmax(side.left, -np.inf, out=bounds[:, 2 * k])  # fmax replaces NaN
        right = np.fmin(side.right, np.inf, out=bounds[:, 2 * k + 1])
        exact, finite = (left == right)[:, None], np.isfinite(bounds[:, ends])
        if (left > right).any() or (exact[:, 0] & ~finite[:, 0]).any():
            raise ValueError(_explain_bad_row(sides, side, what))
        wanted = asked[..., ends]
        flags[:, ends] = wanted if side.closed is None else side.closed
        flags[:, ends] &= finite
        flags[:, ends] |= exact
        is_default = wanted.shape == (2,) and tuple(wanted) == CLOSURES["right"]
        contested = side.closed is not None and insist and not is_default
        if contested and (flags[:, ends] != (wanted & finite) | exact).any():
            raise ValueError(
                f"The intervals in {side.columns[0].place} have a closure of their own, "
                "which `closed` contradicts. Leave `closed` at its default."
            )
    names = complete([side.name for side in sides])
    return Boxes(bounds, flags, names, tuple(side.unit or NUMBER for side in sides))


def _read_closed(closed: Closed, shape: tuple[int, int]) -> Bools:
    """Flags of shape (2d,) or (n, 2d)."""
    d = shape[1] // 2
    words: list[Any] = [closed] * d
    if hasattr(closed, "__len__") and not isinstance(closed, str):
        columns, n_dimensions = split_columns(closed, "closed")
        if n_dimensions == 2:
            return _read_endpoint_flags(np.array([column.data for column in columns]).T, shape)
        words = list(columns[0].data)
    for word in words:
        if not isinstance(word, str) or word not in CLOSURES:
            raise ValueError(f"closed={quoted(word)} is not known. {_CLOSED_FORMS}")
    if len(words) != d:
        raise ValueError(f"closed has {len(words)} entries for {d} axes. {_CLOSED_FORMS}")
    return np.array([flag for word in words for flag in CLOSURES[word]])


def _read_endpoint_flags(flags: Table, shape: tuple[int, int]) -> Bools:
    flags = np.array(flags.tolist()) if flags.dtype == object else flags
    if flags.shape != shape or flags.dtype.kind not in "biu" or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"closed is an array of {flags.dtype} with shape {flags.shape}. Give True or False for "
            f"each endpoint, in the shape {shape}."
        )
    return flags.astype(bool)


def _explain_bad_row(sides: list[Side], side: Side, what: str) -> str:
    (first, second), unit = side.columns, side.unit or NUMBER
    bad = _is_empty(side.left, side.right)
    row = int(bad.argmax())
    left, right = side.left[row], side.right[row]
    if left == np.inf:
        fault = f"The left end in {first.cell(row)} is +inf, and no time is that late."
        remedy = "For an event not seen by time t, write left t and right inf."
    elif right == -np.inf:
        fault = f"The right end in {second.cell(row)} is -inf, and no time is that early."
        remedy = "For an event before time t, write left -inf and right t."
    else:
        fault = (
            f"In {first.row(row)} the left end, {show(left, unit)} in {first.place}, is above "
            f"the right end, {show(right, unit)} in {second.place}."
        )
        remedy = "Swap or correct them; an unbounded end is blank or infinite."
        if np.isclose(left, right, rtol=1e-7, atol=0) and unit == NUMBER:
            remedy = "They may differ only by rounding: round both columns."
        elif np.isin(side.right, (0, 1)).all() and len(bad) > 1:
            remedy += " If the columns are (time, event), use npmle.from_right_censored."
        elif bad.sum() > max(3, len(bad) / 5):
            remedy += " If the columns are features, they are not the two ends of an interval."
    ends = [values for other in sides for values in (other.left, other.right)]
    if len(sides) > 1 and not _is_empty(*np.split(np.array(ends), 2)).any():
        order = in_pairs([column for other in sides for column in other.columns])
        remedy += f" Or {what} has all left ends before the right ends. {reordering(order)}"
    others = f" {bad.sum():,} rows have such a fault." if bad.sum() > 1 else ""
    return f"{fault} {remedy}{others}"


def _is_empty(left: Table, right: Table) -> Bools:
    return np.asarray((left > right) | (left == np.inf) | (right == -np.inf))
