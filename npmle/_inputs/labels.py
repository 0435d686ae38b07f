"""Number the distinct rows of columns that label subjects or groups."""

import unicodedata
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from npmle._inputs.tables import Column, library_of, without_r_blanks
from npmle._inputs.values import is_blank
from npmle._inputs.wording import quoted
from npmle._runtime.warn import warn
from npmle._typing import Ints

_LONG, _FEW = 1_000, 6  # rows and labels: up to this many passes over an array beat one loop


def number_groups(columns: list[Column]) -> tuple[list[Any], Ints]:
    """The distinct labels in order of first appearance, and each row's position among them.

    A label is a plain value for one column, and a tuple for several. Equal values of different
    types are one label, spelled as where it first appears.
    """
    few = _few_values(columns[0].data) if len(columns) == 1 else None
    cells = [_cells(few[0])] if few else [_cells(column.data) for column in columns]
    spellings: dict[Any, int] = {}
    labels = cells[0] if len(cells) == 1 else zip(*cells, strict=True)
    spelling = np.array([spellings.setdefault(label, len(spellings)) for label in labels], np.intp)
    spelling = spelling.take(few[1]) if few else spelling
    distinct: list[Any] = []
    positions: dict[Any, int] = {}
    position_of = np.empty(len(spellings), np.intp)
    for at, label in enumerate(spellings):
        for column, value in zip(columns, [label] if len(cells) == 1 else label, strict=True):
            if is_blank(value):
                raise ValueError(
                    f"The label in {column.cell(int((spelling == at).argmax()))} is blank "
                    '(NaN). Give it a label of its own, such as "unknown", or drop the row.'
                )
        position_of[at] = position = positions.setdefault(value_of(label), len(positions))
        if position == len(distinct):
            distinct.append(_plain(label))
    return distinct, position_of[spelling]


def _few_values(data: Any) -> tuple[Any, Ints] | None:
    """A long column's distinct values and each row's among them, if that needs no Python loop."""
    if len(data) < _LONG:
        return None
    if library_of(data) == "pandas":
        which, values = data.factorize(use_na_sentinel=False)
        return values, which
    if not isinstance(data, np.ndarray) or data.dtype.kind not in "biufU":
        return None
    firsts: list[int] = []
    which, pending = np.zeros(len(data), np.int8), np.ones(len(data), dtype=bool)
    while len(firsts) < _FEW:
        firsts.append(int(pending.argmax()))
        with np.errstate(invalid="ignore"):  # a NaN stays pending, and takes the long way
            pending &= data != data[firsts[-1]]
        if not pending.any():
            return data[firsts], which
        which += pending
    return None


def value_of(label: Any) -> Any:
    """What a label stands for: the same for a date and its Timestamp, or 0.1 and its float32."""
    if type(label) in (str, int):
        return label
    label = _plain(label)
    if isinstance(label, tuple):
        return tuple(map(value_of, label))
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if isinstance(label, date) and not isinstance(label, datetime):
        return datetime.combine(label, time())
    if isinstance(label, float | Decimal | Fraction):
        short = in_float32(label)
        if short is label:
            return label
        return short if float(np.float32(short)) == float(label) else float(label)
    return label


def in_float32(label: Any) -> Any:
    """A label with its fractions cut to the digits that float32 keeps. Whole numbers stay."""
    if isinstance(label, tuple):
        return tuple(map(in_float32, label))
    if isinstance(label, float | Decimal | Fraction) and float(label) % 1 > 0:
        return float(str(np.float32(float(label))))
    return label


def folded(label: Any) -> Any:
    """A label as text, without the differences that a reader would not notice."""
    if isinstance(label, tuple):
        return tuple(map(folded, label))
    text = str(label)
    if not text.isascii():
        visible = (c for c in text if unicodedata.category(c) != "Cf")
        text = unicodedata.normalize("NFKC", "".join(visible))
    return "".join(text.casefold().split()).rstrip(".")


def warn_of_lookalikes(labels: list[Any], group: Ints, what: str) -> None:
    """`labels` and `group` are what `number_groups` gives."""
    first_with: dict[Any, int] = {}
    for position, label in enumerate(labels):
        first = first_with.setdefault(folded(label), position)
        if first != position:
            one, other = (
                f"{quoted(labels[at])} in row {(group == at).argmax()}" for at in (first, position)
            )
            warn(
                f"The labels {one} and {other} of {what} differ only in case, spaces, a final "
                "full stop, type or Unicode form, and are kept apart. If they are the same, spell "
                'them alike, for example with .str.normalize("NFKC").str.strip(" .").str.lower().'
            )
            return


def _plain(label: Any) -> Any:
    """Python's own value for one of NumPy's."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return _cells(np.array([label]))[0] if isinstance(label, np.generic) else label


def _cells(data: Any) -> list[Any]:
    if library_of(data) == "polars" and getattr(data.dtype, "time_zone", None):
        return list(data)  # an array would lose the zone
    array = without_r_blanks(data if isinstance(data, np.ndarray) else data.to_numpy())
    if array.dtype.kind in "mM":  # nanoseconds would come out as bare integers
        array = array.astype(f"{array.dtype.kind}8[us]")
    if array.dtype.kind == "f" and array.itemsize < 8:  # so that its 0.1 is the label 0.1
        with np.errstate(invalid="ignore"):
            array = array.astype(str).astype(np.float64)
    return list(array.tolist())
