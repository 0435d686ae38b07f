"""Read one column of numbers, dates, durations or text as floats, with NaN for a blank."""

import math
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle._inputs.tables import Column, library_of
from npmle._inputs.text import parse_text
from npmle._inputs.units import DATE, DURATION, NUMBER, date_unit, describe, to_days
from npmle._typing import Floats

_LARGEST_EXACT = 2**53
_EPOCH = datetime(1970, 1, 1)
_SECONDS_PER_DAY = 86_400
FLAG_REMEDY = (
    "A flag is not a time. Build X from flags with npmle.from_right_censored or "
    "npmle.from_current_status."
)
_LARGE_REMEDY = (
    "A float cannot hold this whole number exactly. Subtract an origin, or give dates as dates."
)


def read_values(column: Column, flags: bool = False, remedy: str = "") -> tuple[Floats, str | None]:
    """The values, which may share the caller's memory, and their unit.

    The unit is None where every cell is blank or infinite, since those suit any axis.
    Booleans are refused unless `flags` is set. `remedy` replaces the usual advice in an error.
    """
    array, zone = _to_numpy(column.data)
    kind = array.dtype.kind
    if kind in "mM":
        values, unit = to_days(array), DURATION if kind == "m" else date_unit(zone)
    elif kind == "f" or (kind == "b" and flags) or (kind in "iu" and _fit_floats(array)):
        values, unit = array.astype(np.float64, copy=False), NUMBER
    else:
        return _read_cells(array.tolist(), column, flags, remedy)
    informative = len(values) and (math.isfinite(values[0]) or np.isfinite(values).any())
    return values, unit if informative else None


def is_blank(value: object) -> bool:
    """None, NaN, NaT or pandas' NA."""
    if value is None or type(value).__name__ == "NAType":
        return True
    differs = value != value
    return isinstance(differs, bool | np.bool_) and bool(differs)


def _fit_floats(integers: NDArray[Any]) -> bool:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0))) <= _LARGEST_EXACT


def _to_numpy(data: Any) -> tuple[NDArray[Any], object]:
    """A NumPy array, with dates in UTC, and the zone that they had."""
    if isinstance(data, np.ndarray):
        return data, None
    if library_of(data) == "polars":
        return data.to_numpy(), getattr(data.dtype, "time_zone", None)
    if (zone := getattr(data.dtype, "tz", None)) is not None:
        return data.to_numpy(dtype=f"M8[{data.dtype.unit}]"), zone
    return np.asarray(data), None


def _read_cells(
    cells: list[Any], column: Column, flags: bool, remedy: str
) -> tuple[Floats, str | None]:
    values = np.empty(len(cells))
    first_row_with: dict[str | None, int] = {}
    known_text: dict[str, tuple[float, str | None]] = {}
    for row, cell in enumerate(cells):
        try:
            if not isinstance(cell, str):
                values[row], unit = _read_cell(cell, flags)
            else:
                if cell not in known_text:
                    known_text[cell] = _read_cell(parse_text(cell), flags)
                values[row], unit = known_text[cell]
        except (ValueError, OverflowError) as usual:
            raise ValueError(
                f"Cannot read {cell!r} in {column.cell(row)}. {remedy or usual}"
            ) from None
        first_row_with.setdefault(unit, row)
    units = [unit for unit in first_row_with if unit]
    for unit in units[1:]:
        if describe(unit) != describe(units[0]):
            row, first = first_row_with[unit], first_row_with[units[0]]
            raise ValueError(
                f"{cells[row]!r} in {column.cell(row)} does not go with {cells[first]!r} in "
                f"{column.row(first)}: one axis cannot mix {describe(unit)} and "
                f"{describe(units[0])}. Convert the column to one kind."
            )
    return values, units[0] if units else None


def _read_cell(cell: Any, flags: bool) -> tuple[float, str | None]:
    if isinstance(cell, bytes):
        cell = parse_text(cell.decode())
    if isinstance(cell, bool | np.bool_):
        if not flags:
            raise ValueError(FLAG_REMEDY)
        return float(cell), NUMBER
    if is_blank(cell):
        return math.nan, None
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return to_days(np.array([cell]))[0], DATE if cell.dtype.kind == "M" else DURATION
    if isinstance(cell, float | Real | Decimal):
        if isinstance(cell, Integral) and int(float(cell)) != int(cell):
            raise ValueError(_LARGE_REMEDY)
        return float(cell), NUMBER if math.isfinite(cell) else None
    if isinstance(cell, timedelta):
        return _days(cell), DURATION
    if isinstance(cell, datetime):
        epoch = _EPOCH.replace(tzinfo=timezone.utc) if cell.tzinfo else _EPOCH
        return _days(cell - epoch), date_unit(cell.tzinfo)
    if isinstance(cell, date):
        return float((cell - _EPOCH.date()).days), DATE
    raise ValueError("Give a real number, a date, a duration or a blank.")


def _days(span: timedelta) -> float:
    """Rounded exactly as `to_days` rounds."""
    rest = (span.seconds * 10**6 + span.microseconds) * 1000 + getattr(span, "nanoseconds", 0)
    return span.days + rest / (_SECONDS_PER_DAY * 10**9)
