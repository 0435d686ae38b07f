"""The rows of an Excel sheet, as its user sees them."""

import io
import re
import zipfile
import zlib
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.files.layout import ROWS_TO_LOOK_AT, Row
from npmle._inputs.files.number_format import as_shown
from npmle._inputs.files.source import NOT_A_TABLE, check_size

_TRUE = ("1", "true")
_STRICT = b"purl.oclc.org/ooxml"
# Built-in formats for East Asian and Thai dates, which openpyxl takes for "General".
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_RANGE_OF_A_COLUMN = re.compile(r"[(,]\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
# What a file that was cut or garbled raises. A fault in XML is a SyntaxError.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError, LookupError)


class Sheet(NamedTuple):
    """Rows that are not empty, with "" for an empty cell. Serial dates count from `epoch`."""

    rows: list[Row]
    hidden: set[int]
    epoch: datetime


def read_sheet(data: bytes, sheet: str | int | None) -> Sheet:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError("Reading .xlsx needs openpyxl: pip install openpyxl") from error
    try:
        reader = openpyxl.reader.excel.ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        with closing(archive := reader.archive):
            check_size(sum(part.file_size for part in archive.infolist()))
            if "_rels/.rels" in archive.namelist() and _STRICT in archive.read("_rels/.rels"):
                raise ValueError(
                    'The file is a "Strict Open XML Spreadsheet". Save it as an ordinary "Excel '
                    'Workbook" (.xlsx), or as CSV.'
                )
            reader.read()
            page = _choose(reader.wb.worksheets, sheet)
            paths = {entry.name: link.target for entry, link in reader.parser.find_sheets()}
            with archive.open(paths[page.title]) as xml:
                markup = _Markup.of(xml)
            markup.check_formulas(archive.read(reader.parser.workbook_part_name))
            return Sheet(_rows(page, markup), markup.hidden, reader.wb.epoch)
    except SyntaxError:
        raise ValueError(
            "A sheet of this workbook is cut short or damaged, so rows may be missing. Export or "
            "copy the file again."
        ) from None
    except _DAMAGE:
        raise ValueError(NOT_A_TABLE) from None


@dataclass
class _Markup:
    """What openpyxl tells only if it holds the whole workbook in memory.

    `results` has the saved result of each formula, and `summaries` the rows whose formulas sum up
    their own column.
    """

    merged: list[str] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    summaries: set[int] = field(default_factory=set)
    results: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def of(cls, xml: IO[bytes]) -> "_Markup":
        found, line = cls(), 0
        for _, element in ElementTree.iterparse(xml):
            if element.tag.endswith("}mergeCell"):
                found.merged.append(element.attrib["ref"])
            elif element.tag.endswith("}row"):
                line = int(float(element.get("r", line + 1)))
                if element.get("hidden") in _TRUE:
                    found.hidden.add(line)
                for cell in element:
                    if len(cell) and cell[0].tag.endswith("}f"):
                        found._add_formula(cell, line)
                element.clear()
        return found

    def _add_formula(self, cell: ElementTree.Element, line: int) -> None:
        name = cell.get("r", f"of row {line}")
        is_text = cell.get("t") in ("str", "inlineStr")  # which may be empty
        self.results[name] = "" if is_text else cell.findtext("{*}v") or None
        if any(name == f"{k}{line}" for k in _RANGE_OF_A_COLUMN.findall(cell[0].text or "")):
            self.summaries.add(line)

    def check_formulas(self, workbook: bytes) -> None:
        """A program that cannot compute saves no result, or saves 0 and asks for a calculation."""
        calculation = ElementTree.fromstring(workbook).find("{*}calcPr")
        is_asked = calculation is not None and calculation.get("fullCalcOnLoad") in _TRUE
        lacking = [name for name, result in self.results.items() if result is None]
        zeros = [name for name, result in self.results.items() if is_asked and result == "0"]
        if lacking or 0 < len(zeros) == len(self.results):
            raise ValueError(str(about_inputs.uncomputed_formula((lacking + zeros)[0], False)))
        if zeros:
            warn(about_inputs.uncomputed_formula(zeros[0], True))


def _rows(page: Any, markup: _Markup) -> list[Row]:
    from openpyxl.utils.cell import range_boundaries
    from openpyxl.utils.datetime import from_excel
    from openpyxl.utils.escape import unescape

    def seen(cell: Any) -> Any:
        if isinstance(value := cell.value, str):
            return unescape(value)
        if type(value) not in (int, float):
            return "" if value is None else value
        if cell.style_array.numFmtId in _LOCAL_DATES:
            return from_excel(value, page.parent.epoch)
        return as_shown(value, cell.number_format)

    rows = {}
    for line, cells in enumerate(page.iter_rows(), 1):
        if (
            row := Row(line, line, list(map(seen, cells)), sums_up=line in markup.summaries)
        ).filled:
            rows[line] = row
    width, last = max((len(row.cells) for row in rows.values()), default=0), max(rows, default=0)
    rows = {k: row.holding(row.cells + [""] * (width - len(row.cells))) for k, row in rows.items()}
    for left, top, right, bottom in map(range_boundaries, markup.merged):
        if top in rows and left <= width:
            value = rows[top].cells[left - 1]
            for row in filter(None, map(rows.get, range(top, min(bottom, last) + 1))):
                # Sideways, a title or a heading would become a row of names.
                stop = left if row.is_words else min(right, width)
                merged = [value] * (stop - left + 1)
                rows[row.line] = row.holding(row.cells[: left - 1] + merged + row.cells[stop:])
    return list(rows.values())


def _choose(pages: list[Any], sheet: str | int | None) -> Any:
    for page in pages:
        page.reset_dimensions()  # which some programs record wrongly
    titles = [page.title for page in pages]
    if isinstance(sheet, str) and sheet in titles:
        return pages[titles.index(sheet)]
    if type(sheet) is int and 0 <= sheet < len(pages):
        return pages[sheet]
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} is not known. Use one of {titles}, or its position.")
    widths = {page: _width(page) for page in pages if page.sheet_state == "visible"}
    # A sheet with a single column is passed over as notes, unless there is nothing else.
    needed = min(2, max(widths.values(), default=0))
    used = [page for page, width in widths.items() if width >= needed] if needed else pages[:1]
    if len(used) > 1:
        warn(about_inputs.several_sheets([page.title for page in used]))
    return used[0]


def _width(page: Any) -> int:
    rows = page.iter_rows(max_row=ROWS_TO_LOOK_AT, values_only=True)
    return max((len(row) - row.count(None) for row in rows), default=0)
