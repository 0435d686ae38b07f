"""The rows under a table that are no subjects: notes, totals and the like."""

import re
from typing import Any

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.files.layout import Row, is_word
from npmle._typing import Table

_AFTER = r"s?\b\.?(?: *[:(=±].*| of .*)?"
_TOTAL = re.compile(
    rf"(?:(?:grand|overall|sub)[- ]?)?(?:total|sum|mean|average|avg|median){_AFTER}"
    r"|(?:summe|gesamt|mittelwert|moyenne|médiane|promedio|mediana|合計|合计|平均):?",
    re.I,
)
# These might be a name or a code, as Max and SD are.
_STATISTIC = re.compile(
    r"(?:n|count|min(?:imum)?|max(?:imum)?|range|iqr|q[13]|s\.?[de]m?|variance|overall|all"
    rf"|st(?:an)?d(?:ard)?\.? ?(?:dev(?:iation)?|err(?:or)?)?|stdev){_AFTER}",
    re.I,
)
_NOTE = re.compile(r"[#*†‡©](?![A-Z\d/]+[!?]?$).*|[^\d:]*[^\W\d]:(?: .*)?", re.S)


def find_footer(rows: list[Row], head: list[Row]) -> tuple[list[Row], list[str]]:
    """Those of the last `rows` to leave out, and the labels of totals for `doubt_totals`.

    A note or a total must be unlike the cells above it, of which `head` holds the first.
    """
    run: list[Row] = []
    for row in reversed(rows[1:]):
        if not (
            row.sums_up or _is_note(row) or _is_total(row) or _STATISTIC.fullmatch(_label(row))
        ):
            break
        run.insert(0, row)
    in_run = [row.cells for row in run]
    above = [*rows[: len(rows) - len(run)], *(row for row in head if row.cells not in in_run)]
    totals = [_label(row) for row in run if _is_total(row)]
    for k, row in enumerate(run):
        if row.sums_up or _stands_out(row, above):
            warn(about_inputs.footer_left_out(len(run) - k, str(row.filled[0]).strip()))
            return run[k:], totals
    return [], totals


def doubt_totals(frame: Table, labels: list[str]) -> None:
    """Such a label further up may mark a subtotal, or a group."""
    for name, cells in frame.items() if labels else ():
        if cells.dtype.kind == "O" and (found := cells.isin(labels)).any():
            warn(about_inputs.rows_of_totals(cells[found].iloc[0], name))
            return


def _stands_out(row: Row, above: list[Row]) -> bool:
    j = row.cells.index(row.filled[0])
    column = [other.holding(other.cells[j:]) for other in above if _has(other, j)]
    if _is_total(row):
        return all(_label(other) != _label(row) for other in column)
    if _is_note(row):
        return not any(map(_is_note, column))
    return not any(is_word(other.cells[0]) for other in column)


def _has(row: Row, j: int) -> bool:
    return j < len(row.cells) and bool(str(row.cells[j]).strip())


def _label(row: Row) -> str:
    first: Any = row.filled[0]
    return first.strip() if is_word(first) else ""


def _is_total(row: Row) -> bool:
    return bool(_TOTAL.fullmatch(_label(row)))


def _is_note(row: Row) -> bool:
    """A remark with its heading or its mark, or a sentence, which its commas may have cut."""
    is_alone = len(row.filled) == 1 or (row.spaced and row.is_words)
    return bool(_NOTE.fullmatch(_label(row))) or (is_alone and len(_label(row).split()) > 2)
