"""Read a CSV, TSV or Excel file into a data frame."""

import os
import re
from collections.abc import Iterable
from itertools import chain, count, islice
from typing import IO, Any

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.arguments.options import check_choice
from npmle._inputs.files import spelling
from npmle._inputs.files.delimited import last_rows, read_carefully, read_quickly
from npmle._inputs.files.footer import doubt_totals, find_footer
from npmle._inputs.files.kinds import Cells, Stated, convert
from npmle._inputs.files.layout import (
    ROW_NAMES,
    ROWS_TO_LOOK_AT,
    checked_cells,
    find_header,
    find_separator,
)
from npmle._inputs.files.sheet import read_sheet
from npmle._inputs.files.source import read_bytes, to_utf8
from npmle._runtime.optional import import_pandas
from npmle._typing import Table

_HEAD = 2**18  # bytes in which the header is looked for
_FEWEST_LINES = 5


def read_table(
    source: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    dates: Any = (),
    text: Any = (),
) -> Table:
    """Read a CSV, TSV or .xlsx file as it was saved.

    It finds the separator, the decimal mark, the encoding and the header, and passes over a title,
    empty rows and columns, padding, and notes or totals under the table. Text such as "<5", and
    identifiers such as "007", stay text. A sheet's cells are read as they are shown. What could be
    read in two ways is an error that names the argument to settle it, and a row with too few or
    too many cells is an error that names its line.

    Parameters
    ----------
    source : path or open file
        At most 1 GB, which for .xlsx is its size when unpacked.
    sheet : str or int, optional
        The name of an Excel sheet, or its position from 0. By default the first with a table.
    dayfirst : bool, optional
        Whether 03/04/2021 is 3 April. It is needed only if no date in the file shows the order.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if no number in the file shows what 1,234 means.
    dates : list of column names, optional
        Columns of dates that are written as numbers: 20210328, or a spreadsheet's 44283.
    text : list of column names, optional
        Columns to keep as text, such as labels 1.1 and 1.10.

    Returns
    -------
    pandas.DataFrame
        Each column holds numbers, dates or booleans if all its cells are such, and otherwise text.

    Examples
    --------
    >>> import io
    >>> from npmle import read_table
    >>> saved = "Trial 12\\n\\nid;left;right\\n007;1,5;4\\n008;3;\\n"
    >>> read_table(io.StringIO(saved))
        id  left  right
    0  007   1.5    4.0
    1  008   3.0    NaN
    """
    pd = import_pandas("read_table")
    check_choice("dayfirst", dayfirst, (None, True, False))
    check_choice("decimal", decimal, (None, ".", ","))
    stated = Stated(dayfirst, decimal, _listed(dates), _listed(text))
    if (data := read_bytes(source)).startswith(b"PK\x03\x04"):
        cells = _read_sheet(pd, data, sheet)
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} is for .xlsx files, and this is text. Leave it out.")
    else:
        cells = _read_text(pd, to_utf8(data), stated)
    frame, names = cells.frame, cells.names
    if not len(frame):
        raise ValueError(f"The file has the header {names}, but no rows under it.")
    frame.columns = columns = _labels(names)
    _check_columns(stated, [label for label in columns if label != ROW_NAMES])
    convert(pd, cells, stated)
    doubt_totals(frame, cells.totals)
    if ROW_NAMES in frame:
        labels = frame.pop(ROW_NAMES)
        if not (labels == frame.index + 1).all():
            frame.index = pd.Index(labels.rename(None))
    unnamed = [label for label, name in zip(columns, names, strict=True) if not name]
    empty = [label for label in unnamed if frame[label].isna().all()]
    return frame.drop(columns=empty) if empty else frame


def _read_sheet(pd: Any, data: bytes, sheet: str | int | None) -> Cells:
    rows, hidden, epoch = read_sheet(data, sheet)
    names, skipped = find_header(rows[:ROWS_TO_LOOK_AT])
    rows = [row for row in rows if row.line > skipped]
    footer, totals = find_footer(rows[-ROWS_TO_LOOK_AT:], rows[:ROWS_TO_LOOK_AT])
    rows = rows[: len(rows) - len(footer)]
    if unseen := [row.line for row in rows if row.line in hidden]:
        warn(about_inputs.hidden_rows(len(unseen), unseen[0]))
    frame = pd.DataFrame([row.cells for row in rows], columns=range(len(names)), dtype=object)
    return Cells(frame, names, totals, epoch=epoch)


def _read_text(pd: Any, data: bytes, stated: Stated) -> Cells:
    top = _top(data)
    separator, rows = find_separator(top.decode(errors="ignore"))
    names, skipped = find_header(rows)
    start = sum(map(len, top.splitlines(keepends=True)[:skipped]))
    rows = [row for row in rows[:-1] if row.line > skipped]  # the last may be cut short
    tail, offsets = last_rows(data, start, separator)
    footer, totals = find_footer(tail, rows)
    if footer:
        data = data[: offsets[footer[0].line - 1]]
        rows = [row for row in rows if row.line <= len(data[: len(top)].splitlines())]
    head = list(checked_cells(rows, names))
    marks = frozenset(mark for mark in spelling.decimal_marks(chain(*head)) if mark)
    as_text = {j for j, label in enumerate(_labels(names)) if label in stated.text}
    mark = "." if separator == "," else "".join(marks) if len(marks) == 1 else None
    frame = read_quickly(pd, data, start, separator, head, stated.decimal or mark, as_text)
    if frame is None:
        frame = read_carefully(pd, data, separator, skipped, names)
    return Cells(frame, names, totals, separator, marks, data.isascii())


def _top(data: bytes) -> bytes:
    """The first bytes, which hold a few lines however wide the table is."""
    ends = [line.end() for line in islice(re.finditer(b"\n", data), _FEWEST_LINES)]
    return data[: max([_HEAD, *ends])]


def _listed(names: Any) -> list[Any]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _check_columns(stated: Stated, labels: list[Any]) -> None:
    for argument, names in (("dates", stated.dates), ("text", stated.text)):
        if unknown := [name for name in names if name not in labels]:
            raise ValueError(f"{argument} names {unknown[0]!r}, which is no column. Use {labels}.")
    if both := [name for name in stated.dates if name in stated.text]:
        raise ValueError(f"The column {both[0]!r} is in both dates and text. Leave it out of one.")


def _labels(names: list[str]) -> list[Any]:
    """As pandas would label columns with no name, or with the name of an earlier one."""
    if not any(names):
        return list(range(len(names)))
    labels: dict[str, None] = {}
    for j, name in enumerate(names):
        tried = chain([name or f"Unnamed: {j}"], (f"{name}.{k}" for k in count(1)))
        labels[next(label for label in tried if label not in labels)] = None
    return list(labels)
