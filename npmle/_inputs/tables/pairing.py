"""Doubt columns that are valid as intervals, but were probably not meant to be read so.

Nothing here is certain, so each sign gives a warning and the reading stands.
"""

from itertools import pairwise

import numpy as np

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.tables.names import differ_in_number, look_like_ends, run_crosswise
from npmle._inputs.tables.sides import Side, in_pairs
from npmle._runtime.units import NUMBER
from npmle._typing import Floats

_ROWS_TO_LOOK_AT = 1000
_ENOUGH_ROWS = 10  # fewer can show a pattern by chance
_SERIAL_DATES = 29_221, 54_789  # 1980 to 2049


def doubt_pairs(sides: list[Side], what: str, features: bool) -> None:
    """`features` is for a transformer, whose users are used to one column for each feature."""
    named = [side for side in sides if side.closed is None and all(_names(side))]
    unclear = [side for side in named if not look_like_ends(*_names(side))]
    if not unclear:
        return
    names = [name for side in named for name in _names(side)]
    if len(unclear) == len(sides) > 1 and run_crosswise(names) and _narrower_crosswise(sides):
        order = in_pairs([column for side in sides for column in side.columns])
        warn(about_inputs.lefts_before_rights(what, order))
        return
    # A table that names some of its ends as such would name the others so too.
    names_its_ends = any(look_like_ends(*two) for two in pairwise(names))
    for side in unclear:
        left, right = _sample(side.left), _sample(side.right)
        if differ_in_number(*_names(side)) or _shows_censoring(left, right):
            continue
        if features or names_its_ends or _counts_rows(side.left) != _counts_rows(side.right):
            first, second = side.columns
            warn(about_inputs.unlike_ends(first.place, second.place, are_features=features))


def doubt_numbers(sides: list[Side], are_calendar_times: bool) -> None:
    """Dates that were saved as numbers. Serial ones spoil only a line list's whole days."""
    for side in sides:
        if (
            side.unit != NUMBER
            or not len(side.left)
            or not may_be_dates(side.left[0], side.right[0])
        ):
            continue
        values = np.append(_sample(side.left), _sample(side.right))
        values = values[np.isfinite(values)]
        if not len(values) or (values % 1).any():
            continue
        low, high, months, days = values.min(), values.max(), values // 100 % 100, values % 100
        are_serial = are_calendar_times and _SERIAL_DATES[0] <= low <= high <= _SERIAL_DATES[1]
        are_valid = ((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all()
        if are_serial or (are_valid and 1900_00_00 < low <= high < 2100_00_00):
            names = dict.fromkeys(name for other in sides for name in _names(other) if name)
            names = names if are_calendar_times else dict.fromkeys(filter(None, _names(side)))
            warn(about_inputs.dates_as_numbers(side.columns[0].place, [*names], low, are_serial))
            if are_calendar_times:
                return


def may_be_dates(left: float, right: float) -> bool:
    """A look at one row, which spares most numbers any other."""
    return not -np.inf < (right if right < np.inf else left) < _SERIAL_DATES[0]


def _names(side: Side) -> tuple[str, str]:
    return side.columns[0].name or "", side.columns[1].name or ""


def _sample(values: Floats) -> Floats:
    return values[:: 1 + len(values) // _ROWS_TO_LOOK_AT]


def _shows_censoring(left: Floats, right: Floats) -> bool:
    """Infinite ends, many exact values, or visits that start some intervals and end others."""
    if np.isinf(left).any() or np.isinf(right).any():
        return True
    starts, stops = set(left[~np.isnan(left)]), set(right[~np.isnan(right)])
    if len(starts | stops) <= 3:  # codes, which agree by chance
        return False
    many_exact = (left == right).sum() >= max(2, len(left) / 5)
    shared = len(left) >= _ENOUGH_ROWS and len(starts & stops) > 0.6 * len(starts | stops)
    return bool(many_exact or shared)


def _counts_rows(values: Floats) -> bool:
    """Whether the values go up by one in each row, as an id does."""
    return len(values) >= _ENOUGH_ROWS and bool((np.diff(values[:_ROWS_TO_LOOK_AT]) == 1).all())


def _narrower_crosswise(sides: list[Side]) -> bool:
    """Whether the other order is valid too, and gives narrower intervals in nearly every row."""
    ends = np.array([_sample(values) for side in sides for values in (side.left, side.right)])
    lefts, rights = np.split(ends, 2)
    if (lefts > rights).any():
        return False
    ends = ends[:, np.isfinite(ends).all(axis=0)]
    lefts, rights = np.split(ends, 2)
    narrower = (rights - lefts).sum(axis=0) < (ends[1::2] - ends[0::2]).sum(axis=0)
    return len(narrower) >= _ENOUGH_ROWS and bool(narrower.mean() > 0.8)
