"""Read a column that says yes or no for each row."""

import numpy as np

from npmle._inputs.column import Column
from npmle._inputs.names import words_in
from npmle._inputs.values import first_value, read_values
from npmle._runtime.warn import warn
from npmle._typing import Bools, Floats

_EVENT_REMEDY = (
    "Tools disagree on what other codes mean: give True or 1 where the event happened and "
    "False or 0 where it did not, for example status == 2."
)
_NEGATIONS = {"not", "non", "un", "no"}


def read_flags(column: Column, remedy: str, may_be_blank: Bools | bool = False) -> Floats:
    """1, 0, or NaN for a blank in the rows that allow one."""
    flags, _ = read_values(column, flags=True, remedy=remedy)
    if (bad := (flags != 0) & (flags != 1) & ~(may_be_blank & np.isnan(flags))).any():
        raise ValueError(f"The flag in {column.cell(bad)} is {flags[bad][0]:g}. {remedy}")
    return flags


def read_event_flags(column: Column, may_be_blank: bool = False) -> Floats:
    """Flags in which 1 says that the event happened."""
    flags = read_flags(column, _EVENT_REMEDY, may_be_blank)
    if _names_no_event(column):
        warn_of_opposite(column, "the event happened", "event")
    return flags


def names_a_detection(column: Column) -> bool:
    """True for "detected" or "DETECT_FLAG", but not for "not_detected" or "detection_limit"."""
    words = words_in(column.name or "")
    return bool(words & {"detect", "detected", "quantified"}) and not words & _NEGATIONS


def warn_of_opposite(column: Column, meaning: str, better_name: str) -> None:
    warn(
        f"In {column.place}, 1 or True is taken to mean that {meaning}, but a column named "
        f"{column.name!r} often means the opposite. If it does, pass (column == 0).rename("
        f'"{better_name}"). If 1 does mean that {meaning}, pass column.rename("{better_name}").'
    )


def _names_no_event(column: Column) -> bool:
    words = words_in(column.name or "")
    if words & (_NEGATIONS | {"left"}):  # a left-censored event has happened
        return bool(words & _NEGATIONS and words & {"event", "events"})
    if any("cnsr" in word for word in words):
        # Clinical data sets hold CNSR as numbers, so booleans come from `CNSR == 0`.
        return not isinstance(first_value(column.data), bool | np.bool_)
    censored = any("censor" in word and not word.startswith(("un", "no")) for word in words)
    return censored or bool(words & {"cens", "alive", "survived"})
