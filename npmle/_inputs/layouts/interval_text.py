"""Read one cell that holds a whole interval, such as "(1, 4]", "5+", "<5" or "2021-03"."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from npmle._inputs.tables.containers import is_pandas
from npmle._inputs.tables.text import parse_text, tidy
from npmle._inputs.tables.time_text import parse_partial_date
from npmle._runtime.text import quoted

_LONGEST = 200  # characters; every way to cut a cell in two is tried
_SIGNED = re.compile(r"(<=|>=|<|>|=) ?(\S.*)")
_MARKED = re.compile(r"(.*\w) ?([-+])")
_BRACKETS = re.compile(r"([][(])(.*)([][)])")
_PLAIN = re.compile(r" ?[0-9]{1,15}(\.[0-9]*)? ?")  # by far the commonest
_COMMA = re.compile("[,;]")
_DASH = re.compile(r"(?<=.)(?:[-\u2010-\u2015]|(?<![a-z])to(?![a-z]))(?=.)", re.I)
_WHOLE_DATE = re.compile(r"\d{4}-\d\d?-\d\d?")
_FORMS = (
    'Write an interval as "(1, 4]", "1-4", "5+", "<=5", "7" or "2021-03", with a point for '
    "decimals, no unit, and dates as YYYY-MM-DD."
)


class End(NamedTuple):
    """A value as it was typed. A day, a month or a year lasts up to `after`, without that."""

    value: Any
    after: datetime | None = None


class Typed(NamedTuple):
    """An interval as it was typed. An end whose value is None is unbounded."""

    left: End
    right: End
    closed: tuple[bool, bool] = (True, True)


_UNBOUNDED = End(None)


def parse_limit(cell: Any) -> Typed:
    """One value, which may have a sign such as "<" before it. A ValueError holds the remedy."""
    found = _SIGNED.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    sign, end = (found[1], _end(found[2])) if found else ("=", _end(cell))
    if found and end.value is None:
        raise ValueError(_FORMS)
    return _beside(sign, end)


def parse_interval(cell: Any) -> Typed:
    """A limit, a range, an interval in brackets, or what R prints for a Surv."""
    if isinstance(cell, date) and getattr(cell, "tzinfo", None) is None:
        cell = quoted(cell)  # at midnight it stands for its day, as it does in text
    if not isinstance(cell, str):
        if is_pandas(cell, "Interval"):
            return Typed(End(cell.left), End(cell.right), (cell.closed_left, cell.closed_right))
        if is_pandas(cell, "Period"):
            return _beside("=", End(cell.start_time, (cell + 1).start_time))
        return parse_limit(cell)
    text = tidy(cell)
    if len(text) > _LONGEST:
        raise ValueError(_FORMS)
    if not _BRACKETS.fullmatch(text):  # to fail as a value takes longer than all the rest
        with suppress(ValueError):
            return parse_limit(text)
    if len(readings := list(_readings(text))) == 1:
        return readings[0]
    if re.fullmatch(r"\(.*,.*\+ ?\]", text):
        raise ValueError(
            "This is R's Surv(start, stop, event), in which start is an entry time. Pass start as "
            "truncation=, and build X with npmle.from_right_censored(stop, event)."
        )
    raise ValueError(_FORMS)


def _readings(text: str) -> Iterator[Typed]:
    if found := _BRACKETS.fullmatch(text):
        for left, right in _halves(found[2], _COMMA, days_last=False):
            yield Typed(left, right, (found[1] == "[", found[3] == "]"))
    elif found := _MARKED.fullmatch(text):
        with suppress(ValueError):
            yield _beside(">" if found[2] == "+" else "<=", _end(found[1]))
    elif not _WHOLE_DATE.fullmatch(text):  # 2021-02-30 is not February to 30
        yield from (Typed(*ends) for ends in _halves(text, _DASH, days_last=True))


def _halves(text: str, mark: re.Pattern[str], days_last: bool) -> Iterator[tuple[End, End]]:
    for cut in mark.finditer(text):
        with suppress(ValueError):
            yield _end(text[: cut.start()], days_last), _end(text[cut.end() :], days_last)


def _beside(sign: str, end: End) -> Typed:
    left, right = (_UNBOUNDED if sign[0] == away else end for away in "<>")
    return Typed(left, right, (sign != ">", sign != "<"))


def _end(cell: Any, days_last: bool = True) -> End:
    """In brackets a date is an instant, as pandas and `Boxes` write it. Elsewhere it is a day."""
    if not isinstance(cell, str):
        return End(cell)
    if _PLAIN.fullmatch(cell):
        return End(float(cell))
    if span := parse_partial_date(tidy(cell)):
        return End(*span)
    value = parse_text(cell)
    is_day = days_last and isinstance(value, datetime) and ":" not in tidy(cell)
    return End(value, value + timedelta(1) if is_day else None)  # type: ignore[arg-type, operator]
