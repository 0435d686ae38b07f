"""Read one cell of text. Nothing is guessed: what could mean two things is refused."""

import re
from datetime import datetime

_BLANKS = frozenset(["", ".", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "null"])
_NUMBER = re.compile(r"[+-]?(inf|infinity|([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?)", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?")
_REMEDIES = (
    (
        re.compile(r"\d{1,4}([-/. ])(\d{1,2}|[A-Za-z]{3,9})\1\d{1,4}([T ].*)?"),
        "It looks like a date, and only a valid YYYY-MM-DD is unambiguous. Read the file with "
        "pandas.read_csv(..., parse_dates=[...], date_format=...), or with dayfirst=True.",
    ),
    (
        re.compile(r"[+-]?[\d.]*(,\d+)+(\.\d+)?([eE][+-]?\d+)?"),
        'Read the file with pandas.read_csv(..., decimal=",") if the comma is a decimal mark, '
        'or thousands="," if it groups digits.',
    ),
    (
        re.compile(r"[<>≤≥]=? ?[-+.\d]+"),
        'Give a limit as two ends: "<5" is left 0 (or blank) and right 5, ">5" is left 5 and '
        "right blank.",
    ),
)
_OTHERWISE = (
    "Give a number, an ISO date, Inf or a blank, and leave out columns that are not endpoints. "
    "If the text marks a missing value, pass it to pandas.read_csv(..., na_values=[...])."
)


def parse_text(text: str) -> float | datetime | None:
    """A number, a date, or None for a blank. The ValueError for other text holds the remedy."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if text.lower() in _BLANKS:
        return None
    if _NUMBER.fullmatch(text):
        return float(text)
    if _ISO_DATE.fullmatch(text):
        try:
            return datetime.fromisoformat(
                re.sub(r"(:.*[+-]\d\d)(\d\d)$", r"\1:\2", text.replace("Z", "+00:00"))
            )
        except ValueError:
            pass
    remedies = (remedy for pattern, remedy in _REMEDIES if pattern.fullmatch(text))
    raise ValueError(next(remedies, _OTHERWISE))
