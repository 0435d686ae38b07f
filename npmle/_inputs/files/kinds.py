"""Decide the kind of each column from all its distinct cells, and convert it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.files import dates, spelling
from npmle._inputs.files.layout import ROWS_TO_LOOK_AT
from npmle._inputs.files.spelling import CELLS_TO_LOOK_AT, CODE
from npmle._inputs.tables.time_text import parse_date
from npmle._typing import Table

_TENTH = re.compile(r"\d+\.\d0")  # such as 1.10


@dataclass(frozen=True)
class Stated:
    """What the caller of `read_table` has said of the cells."""

    dayfirst: bool | None
    decimal: str | None
    dates: list[Any]
    text: list[Any]


@dataclass(frozen=True)
class Cells:
    """A table whose columns are not yet converted, save those that pandas can be trusted with.

    `marks` are the decimal marks that its first rows show, and `totals` are as in `find_footer`.
    """

    frame: Table
    names: list[str]
    totals: list[str]
    separator: str | None = None
    marks: frozenset[str] = frozenset()
    is_ascii: bool = False
    epoch: datetime = dates.EPOCH


def convert(pd: Any, cells: Cells, stated: Stated) -> None:
    """In place, and reading each distinct cell once."""
    frame, codes, texts = cells.frame, {}, {}
    for label, dtype in frame.dtypes.items():
        is_done = dtype.kind != "O" or (cells.is_ascii and _is_clean_text(pd, frame[label]))
        if is_done and label not in stated.dates:
            continue
        codes[label], distinct = pd.factorize(frame[label])
        # The code of a blank is -1, which picks the last cell.
        texts[label] = spelling.stripped(distinct.tolist() + [""] * int(codes[label].min() < 0))
        if cells.separator:
            _doubt_quotes(texts[label], cells.separator, frame.shape[1])
    values = {label: distinct for label, distinct in texts.items() if label not in stated.text}
    spelling.respell_numbers(values, stated.decimal, cells.marks, cells.separator)
    dates.respell_dates(values, stated.dayfirst)
    for label, distinct in texts.items():
        if label in stated.text:
            found = _text(pd, distinct)
        elif label in stated.dates:
            found = _stated_dates(pd, distinct, codes[label], label, cells.epoch)
        elif (found := _typed(pd, distinct)).dtype.kind == "f":
            _doubt_labels(distinct, label)
        frame[label] = found.take(codes[label]).set_axis(frame.index)


def _is_clean_text(pd: Any, cells: Any) -> bool:
    """Words that pandas has typed, with no padding: a million identifiers need no second look."""
    if not isinstance(cells.dtype, pd.StringDtype):
        return False
    head = [cell for cell in dict.fromkeys(cells.array[:ROWS_TO_LOOK_AT].tolist()) if cell == cell]
    if not spelling.are_words(head):
        return False
    if len(cells) <= ROWS_TO_LOOK_AT:
        return all(cell == cell.strip() and "\n" not in cell for cell in head)
    return cells.str.strip().equals(cells) and not cells.str.contains("\n", regex=False).any()


def _typed(pd: Any, cells: Any) -> Any:
    """Distinct cells as numbers, flags or dates if all of them are, and otherwise as text."""
    series = pd.Series(cells, dtype=object)
    known = series.notna() & (series != ".")  # the blank of SAS and Stata
    values, head = series[known], series[known][:CELLS_TO_LOOK_AT]
    if len(values) and all(str(cell).lower() in ("true", "false") for cell in values):
        flags = values.map(lambda cell: str(cell).lower() == "true")
        return flags if known.all() else flags.astype("boolean").reindex(series.index)
    with suppress(ValueError, TypeError):
        if not any(isinstance(cell, str) and CODE.fullmatch(cell) for cell in head):
            numbers = pd.to_numeric(series.where(known))
            if not any(isinstance(cell, str) and CODE.fullmatch(cell) for cell in values):
                # pandas 2 can be off in the last digit, and Python's float is not.
                return numbers if numbers.dtype.kind != "f" else series.where(known).astype(float)
    with suppress(ValueError, TypeError):
        if all(dates.ISO.fullmatch(text) or parse_date(text) for text in map(str, head)):
            return dates.as_dates(pd, values).reindex(series.index)
    if not any(isinstance(cell, str) for cell in head):
        with suppress(TypeError):
            return values.infer_objects().reindex(series.index)
    return _text(pd, cells)


def _as_text(cell: Any) -> str:
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)


def _text(pd: Any, cells: Any) -> Any:
    series = pd.Series(cells, dtype=object)
    if pd.api.types.infer_dtype(cells) != "string":
        series = series.map(_as_text, na_action="ignore").astype(object)
    return series.where(series.notna()).infer_objects()


def _stated_dates(pd: Any, cells: Any, codes: Any, label: Any, epoch: datetime) -> Any:
    found = pd.Series([dates.from_number(cell, epoch) for cell in cells], dtype=object)
    known = found[found.notna() & (found != ".")]
    for at, cell in known.items():
        if not parse_date(str(cell)):
            raise ValueError(
                f"{cell!r} in row {(codes == at).argmax()} of column {label!r} is not a date. "
                "Write it as 2021-03-28, 20210328 or a spreadsheet's serial number such as 44283, "
                "or take the column out of dates=."
            )
    return dates.as_dates(pd, known).reindex(found.index)


def _doubt_labels(cells: Any, label: Any) -> None:
    """1.1 and 1.10 are one number, but two sections or two diagnoses."""
    spellings = set(map(str, cells))
    for cell in cells:
        if (
            isinstance(cell, str)
            and cell[-1] == "0"
            and cell[:-1] in spellings
            and _TENTH.fullmatch(cell)
        ):
            warn(about_inputs.one_number_of_two_labels(cell[:-1], cell, label))
            return


def _doubt_quotes(cells: Any, separator: str, width: int) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for cell in cells:
        if isinstance(cell, str) and "\n" in cell and cell.count(separator) >= width - 1 > 0:
            warn(about_inputs.stray_quotes(cell))
            return
