"""The spelling of cells: padding, blanks, and how the whole file writes its numbers."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.files.layout import is_word
from npmle._inputs.tables.text import tidy

BLANKS = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null"]
CODE = re.compile(r"0\d+|\d{16,}")  # as a number it would lose its zeros, or its last digits
CELLS_TO_LOOK_AT = 200
_INVISIBLE = str.maketrans("\xa0", " ", "\u200b\ufeff")
_DIGITS = r"(?:\d{1,3}(?:[ '\u2019]\d{3})+(?!\d)|\d*)(?:[.,]\d+)*"
_NUMBER = rf"[-+]?(?:(?=[.,]?\d){_DIGITS}(?:e[-+]?\d+)?|inf)"
# A number, a limit or a range. In brackets only a semicolon shows that a comma is not between ends.
_NUMBERS = re.compile(
    rf"(?:[<>]?=? ?){_NUMBER}(?: ?[-+]| ?(?:[-\u2013]|to) ?{_NUMBER})?"
    rf"|[][(] ?{_NUMBER} ?; ?{_NUMBER} ?[][)]",
    re.I,
)
_TOKEN = re.compile(rf"(?=[.,]?\d){_DIGITS}")
_WRITTEN_WITH = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other} '\u2019]\d\d\d)+)([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}


def stripped(cells: list[Any]) -> Any:
    """The cells without their padding, in one Unicode form, and with None for a blank."""
    blanks = dict.fromkeys(BLANKS)
    bare = (_bare(cell) if isinstance(cell, str) else cell for cell in cells)
    return np.array([blanks.get(cell, cell) for cell in bare], dtype=object)


def _bare(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return text.strip()


def decimal_marks(cells: Iterable[Any]) -> dict[str | None, str]:
    """For "." and ",", a cell that shows it to be the decimal mark; for None, one such as 1,234."""
    shown: dict[str | None, str] = {}
    for cell in cells:
        if not isinstance(cell, str) or ("," not in cell and cell.count(".") <= ("." in shown)):
            continue  # it can show nothing new
        for mark in _marks_in(cell):
            shown.setdefault(mark, cell)
    return shown


def are_all_unclear(cells: Iterable[str]) -> bool:
    """Whether some cells are such as 1,234, and none shows its decimal mark."""
    marks = (mark for cell in cells if "," in cell or "." in cell for mark in _marks_in(cell))
    return next(marks, ".") is None and not any(marks)


def _marks_in(cell: str) -> Iterator[str | None]:
    for token in _TOKEN.findall(tidy(cell)) if _is_numbers(cell) else ():
        marks = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(token)]
        if marks and ("," in token or "." in token):
            yield marks[0] if len(marks) == 1 else None


def _is_numbers(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBERS.fullmatch(tidy(cell)))


def mostly(test: Callable[[str], object], cells: Any) -> bool:
    texts = [cell for cell in cells[:CELLS_TO_LOOK_AT] if isinstance(cell, str)]
    return 2 * sum(bool(test(cell)) for cell in texts) >= len(texts) > 0


def are_words(cells: list[Any]) -> bool:
    """Whether most cells are text that no respelling would touch."""
    return mostly(lambda cell: is_word(cell) and cell.lower() not in ("true", "false"), cells)


def respell_numbers(
    columns: dict[Any, Any], decimal: str | None, elsewhere: Iterable[str], separator: str | None
) -> None:
    """Rewrite numbers with a decimal point and no grouping. `elsewhere` are marks of other columns.

    A column that does not show its own mark takes the one of the rest of the file.
    """
    shown = {name: decimal_marks(c) for name, c in columns.items() if mostly(_is_numbers, c)}
    in_file = {*elsewhere, *(mark for marks in shown.values() for mark in marks if mark)}
    for name, own in shown.items():
        marks = {decimal} if decimal else {mark for mark in own if mark} or in_file
        if len(marks) != 1 and (cell := own.get(None)):
            if marks or "," in cell or separator == ";":
                raise ValueError(str(about_inputs.unclear_decimal_mark(cell, name, is_read=False)))
            if separator != "," and mostly(str.isdigit, columns[name]):
                warn(about_inputs.unclear_decimal_mark(cell, name, is_read=True))
            marks = {"."}
        cells = columns[name]
        for at, cell in enumerate(cells):
            if isinstance(cell, str) and not cell.isdigit() and _is_numbers(cell):
                cells[at] = _with_point(cell, sorted(marks or ".", reverse=True))


def _with_point(cell: str, marks: list[str]) -> str:
    def rewrite(token: re.Match[str]) -> str:
        for mark in marks:
            if _WRITTEN_WITH[mark].fullmatch(token[0]):
                return re.sub(rf"[^\d{mark}]", "", token[0]).replace(mark, ".")
        return token[0]

    rewritten = _TOKEN.sub(rewrite, tidy(cell))
    return cell if rewritten == tidy(cell) and cell[0] in "≤≥" else rewritten
