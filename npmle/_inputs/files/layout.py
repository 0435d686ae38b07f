"""Find the table among the lines of a file: its separator, its header and its rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.tables.text import looks_like_a_value

ROWS_TO_LOOK_AT = 150
_MOST_NOTES = 30  # above the header, counting only those as wide as a row
NO_SEPARATOR = "\x1f"  # for a file with a single column
_SEPARATORS = "\t;|, "  # in a tie the comma and the space lose, since they have other uses
ROW_NAMES = "\0row names"  # the name of R's column of those, which no file can hold
_TO = ("to", "-", "\u2013")
_INTERVAL = re.compile(r"[-<>=≤≥(\[ ]*(\d|inf\b)([-\u2013+,;.\d\])/ ]|to|inf|un|xx)*", re.I)


@dataclass
class Row:
    """A row that is not empty, and the first and last line that it takes up, counted from 1."""

    line: int
    last_line: int
    cells: list[Any]
    spaced: bool = False  # whether a space follows a separator, as in a sentence
    sums_up: bool = False  # whether a formula in it sums up the cells above

    def holding(self, cells: list[Any]) -> "Row":
        return replace(self, cells=cells)

    @cached_property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if str(cell).strip()]

    @cached_property
    def is_words(self) -> bool:
        return all(map(is_word, self.filled))

    @property
    def n_named(self) -> int:
        """R and pandas give no name to a first column of row labels, so that one counts."""
        return len(self.filled) + (not str(self.cells[0]).strip())


def split_lines(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that are not empty. A quote that is never closed is an error."""
    latest: str | None = ""

    def watched() -> Iterator[str]:
        nonlocal latest
        for text in lines:
            yield (latest := text)
        latest = None

    reader, line = csv.reader(watched(), delimiter=separator, skipinitialspace=True), 1
    with suppress(csv.Error):  # a cell of more than 128 KB
        for cells in reader:
            if latest is None:
                break
            if "".join(cells).strip():
                yield Row(line, reader.line_num, cells, f"{separator} " in latest)
            line = reader.line_num + 1
        else:
            return
    raise ValueError(f"Line {line} opens a quotation mark that is never closed. Correct that line.")


def find_separator(head: str) -> tuple[str, list[Row]]:
    """The separator that gives most rows the width of their header, and the first rows under it."""
    stated = re.match(r'"?sep=(.)"?[^\w\r\n]*[\r\n]', head)  # a first line that Excel understands
    best: tuple[int, str, list[Row]] = 0, NO_SEPARATOR, []
    for separator in stated[1] if stated else [*filter(head.count, _SEPARATORS), NO_SEPARATOR]:
        rows: list[Row] = []
        with suppress(ValueError):  # the head may end inside a quoted cell
            found = split_lines(io.StringIO(head, newline=""), separator)
            rows.extend(islice(found, bool(stated), ROWS_TO_LOOK_AT))
        rows = rows and _with_row_names(rows, head)
        score = len(rows) if stated else _rows_that_fit(rows)
        if separator == " " and not stated and (best[0] or not _spaces_separate(rows, head)):
            continue
        if score > best[0] or (separator == NO_SEPARATOR and not best[0]):
            best = score, separator, rows
    return best[1:]


def _rows_that_fit(rows: list[Row]) -> int:
    """It is 0 for "dose" above "1,5" and "2,5", which is one column with decimal commas."""
    if not rows:
        return 0
    table = rows[_header_position(rows) or 0 :]
    fit = sum(len(row.cells) >= max(2, len(table[0].filled)) for row in table)
    # One line with a separator, below the top, is a cell that happens to hold one.
    return 0 if len(table[0].cells) == 1 or (fit == 1 and len(table) < len(rows)) else fit


def _spaces_separate(rows: list[Row], head: str) -> bool:
    """Whether the rows hold several values each, and not one such as "5 days" or "1 to 4"."""
    if not rows:
        return False
    header, *table = rows[_header_position(rows) or 0 :]
    if header.cells[0] == ROW_NAMES or (head.startswith('"') and len(header.cells) > 1):
        return True

    def is_several(cells: list[str]) -> bool:
        is_one = looks_like_a_value(" ".join(cells)) or (len(cells) == 3 and cells[1] in _TO)
        return not is_one and sum(map(looks_like_a_value, cells)) > 1

    # "1 200" above "35" is one column of numbers with grouped digits.
    if any(len(row.filled) == 1 and not row.is_words for row in table):
        return False
    fitting = sum(len(row.filled) >= len(header.filled) and is_several(row.filled) for row in table)
    return 2 * fitting > len(table)


def _with_row_names(rows: list[Row], head: str) -> list[Row]:
    """R's write.table gives no name to its first column, whose cells it quotes or numbers."""
    header, table = rows[0], rows[1:-1] or rows[1:]  # the last may be cut short
    if any(len(row.cells) != len(header.cells) + 1 for row in table) or not table:
        return rows
    names, lines = [row.cells[0] for row in rows[1:]], io.StringIO(head, newline="").readlines()
    is_quoted = all(lines[row.line - 1].startswith('"') for row in rows[:2])
    if is_quoted:  # unless the first line is a title
        are_names = len(set(names)) == len(names) and rows[1].is_words <= rows[-1].is_words
    else:
        numbers = [str(k + 1) for k in range(len(names))]
        are_names = min(len(header.cells), len(names)) > 1 and names == numbers
    if not (are_names and header.is_words and any(row.cells[-1] for row in table)):
        return rows
    return [header.holding([ROW_NAMES, *header.cells]), *rows[1:]]


def find_header(rows: list[Row]) -> tuple[list[str], int]:
    """The names, empty where a column has none, and the number of lines above the data."""
    if not rows:
        raise ValueError("The file holds no table. Give one with a header and at least one row.")
    at, width = _header_position(rows), _usual_width(rows)
    first = next(row for row in rows if len(row.cells) == width) if at is None else rows[at]
    for row in rows[: rows.index(first)]:
        is_wide = len(row.cells) >= len(first.cells) and 2 * len(row.filled) > len(first.filled) > 1
        if (is_wide or not any(map(is_word, row.filled))) and not _is_note(row, first):
            warn(about_inputs.line_taken_for_a_note(row.line, first.line))
            break
    if at is not None:
        return [" ".join(str(cell).split()) for cell in first.cells], first.last_line
    warn(about_inputs.no_header(first.line))
    return [""] * width, first.line - 1


def _header_position(rows: list[Row]) -> int | None:
    """The first row that fills most of the table's width, unless a better one follows it."""
    width = _usual_width(rows)
    widest = max(len(row.filled) for row in rows if len(row.cells) == width)
    wide = [k for k, row in enumerate(rows) if 2 * len(row.filled) > widest]
    at = wide[0]
    for later in wide[1:_MOST_NOTES]:
        if rows[later].is_words and _is_better(rows[at : later + 2], rows[later], widest):
            at = later
    if rows[at].is_words:
        return at
    # Some names are numbers, or there is no header: look for a word above a column of values.
    below = [row.cells for row in rows[at + 1 :] if len(row.cells) >= len(rows[at].cells)]
    for j, cell in enumerate(rows[at].cells):
        if is_word(cell) and 4 * sum(is_word(cells[j]) for cells in below) <= len(below):
            return at
    return None


def _is_better(stretch: list[Row], words: Row, widest: int) -> bool:
    """`stretch` runs from the header so far to the row after `words`, which may be data too."""
    first, after = stretch[0], stretch[-1]
    above = [row for row in stretch if row.line < words.line and not _is_note(row, words)]
    data = [row for row in above if not row.is_words and len(row.filled) >= widest]
    if after is words or len(data) > (not first.is_words):
        return False
    if first.n_named < min(words.n_named, widest) or len(first.cells) < len(words.filled):
        return True
    set_apart = stretch[1].line > first.last_line + 1 and after.line == words.last_line + 1
    return not after.is_words and (set_apart or _is_note(first, words) or not first.is_words)


def _usual_width(rows: list[Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (width > 1, counts[width], width))


@lru_cache(maxsize=2**16)  # a header is looked at several times
def is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not (_INTERVAL.fullmatch(cell) or looks_like_a_value(cell))


def _is_note(row: Row, header: Row) -> bool:
    """A comment, "Site:" with its value, or a sentence that was cut at its commas."""
    first = str(row.filled[0]).strip()
    return first.startswith("#") or ": " in f"{first} " or (row.spaced and not header.spaced)


def checked_cells(rows: Iterable[Row], names: list[str]) -> Iterator[list[Any]]:
    """The cells of each row. Only empty cells may be spare, and only unnamed ones missing."""
    needed = max((j + 1 for j, name in enumerate(names) if name), default=len(names))
    for row in rows:
        cells = row.cells
        if len(cells) < needed or "".join(map(str, cells[len(names) :])).strip():
            raise ValueError(
                f"The row on line {row.line} has {len(cells)} {'cells' if cells[1:] else 'cell'}, "
                f"and the table has {needed} columns: {str(cells)[:200]}. Give it a cell for each "
                "column, with quotes around any that holds the separator, or delete it if it is a "
                "note."
            )
        yield cells[: len(names)] + [""] * (len(names) - len(cells))
