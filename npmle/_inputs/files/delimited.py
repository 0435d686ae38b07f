"""Split delimited text into cells: with pandas where that hides no fault, else a row at a time."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle._inputs.files.layout import ROWS_TO_LOOK_AT, Row, checked_cells, split_lines
from npmle._inputs.files.spelling import BLANKS, CODE, are_all_unclear, decimal_marks
from npmle._typing import Bools, Table

_CHUNK = 2**18  # bytes, which fit in the processor's cache
_LAP = 16
_FRACTION = re.compile(r"-?\d+[.,]0*[1-9]\d*")
_MANY_CELLS = 2_000  # in the first rows; fewer are as quickly read one by one
_TAIL = 2**14  # bytes in which a footer is looked for


def read_carefully(pd: Any, data: bytes, separator: str, skipped: int, names: list[str]) -> Table:
    """Every cell as text."""
    rows = split_lines(io.StringIO(data.decode(), newline=""), separator)
    cells = checked_cells((row for row in rows if row.line > skipped), names)
    return pd.DataFrame(cells, columns=range(len(names)), dtype=object)


def last_rows(data: bytes, start: int, separator: str) -> tuple[list[Row], list[int]]:
    """Some rows from the end, and the byte at which each of their lines begins."""
    lines = data[max(start, len(data) - _TAIL) :].splitlines(keepends=True)
    lines = lines[len(data) - _TAIL > start :]  # the first is cut
    odd = sum(line.count(b'"') for line in lines) % 2
    while odd and len(data) - _TAIL > start:  # they begin within quotes
        odd = (odd + lines.pop(0).count(b'"')) % 2
    offsets = list(accumulate(map(len, lines), initial=len(data) - sum(map(len, lines))))
    with suppress(ValueError):  # the reading of all rows will name the line
        return list(split_lines((line.decode() for line in lines), separator)), offsets
    return [], offsets


def read_quickly(
    pd: Any,
    data: bytes,
    start: int,
    separator: str,
    head: list[list[str]],
    mark: str | None,
    as_text: set[int],
) -> Table:
    """Plain numbers as numbers and the rest as text, or None if pandas may have hidden a fault.

    It fills a short row with blanks, makes 7 of 007, and cannot tell an empty row from one of NAs.
    The rows begin at the byte `start`, and `head` holds the first of them. While the decimal `mark`
    is not known, only whole numbers are plain.
    """
    is_padded = separator != " " and b' "' in data[start : start + _CHUNK]
    if is_padded or (len(head) < ROWS_TO_LOOK_AT // 2 and sum(map(len, head)) < _MANY_CELLS):
        return None
    body = memoryview(data)[start:]
    options = {"sep": separator, "decimal": mark or "\x1e", "na_values": BLANKS}
    if _rounds_twice(pd) and _has_long_number(body, mark or "."):
        options["float_precision"] = "round_trip"

    def parse(as_text: set[int]) -> Table:
        stream = io.BytesIO(data)
        stream.seek(start)
        dtype = dict.fromkeys(as_text, object) or None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again
            return pd.read_csv(stream, header=None, dtype=dtype, keep_default_na=False, **options)

    columns = dict(enumerate(zip(*head, strict=True)))
    as_text |= {j for j in columns if any(map(CODE.fullmatch, map(str.strip, columns[j])))}
    try:
        frame = parse(as_text)
    except ValueError:
        return None
    if frame.shape[1] != len(head[0]):
        return None
    quoted = _quoted_separators(frame, separator) if b'"' in data else 0
    found = sum(int(np.count_nonzero(c[_LAP:] == ord(separator))) for c in _chunks(body))
    if found - quoted != len(frame) * (frame.shape[1] - 1):
        return None  # pandas refuses a row that is too long, so one is too short
    # Taking a column out of a frame costs as much as parsing hundreds of cells, so it is put off.
    kinds = {j: dtype.kind for j, dtype in enumerate(frame.dtypes) if j not in as_text}
    others = [j for j, kind in kinds.items() if kind not in "ifub"]
    again = {j for j in others if pd.api.types.infer_dtype(frame[j]) != "string"}
    # A column of cells such as 1.234 follows the others, and their text may show another mark.
    unclear = {j for j, kind in kinds.items() if kind == "f" and are_all_unclear(columns[j])}
    texts = (frame[j].unique().tolist() for j in (*others, *as_text))
    again |= unclear if unclear and {*decimal_marks(chain(*texts))} - {mark} else set()
    numbers = [j for j in kinds if kinds[j] in "ifu" and not _FRACTION.fullmatch(head[0][j])]
    is_padded = bool(numbers) and _has_padded_number(body, separator)
    # Whole numbers may be codes. In a wide table the bytes rule that out sooner than the columns.
    if is_padded or len(frame) > len(numbers) or _has_long_number(body, "."):
        whole = {j for j in numbers if _are_whole(frame[j].to_numpy()[:1000])}
        again |= whole if is_padded else {j for j in whole if 1e15 <= frame[j].max() < np.inf}
    if mark and (fractions := {j for j, kind in kinds.items() if kind == "f"}):
        width = 1 if quoted else frame.shape[1]
        twice = _with_two_spellings(body, separator, mark, width)
        again |= fractions if twice and width == 1 else fractions & twice
    frame = parse(as_text | again) if again else frame
    return _without_empty_rows(frame, body, separator)


def _are_whole(numbers: Any) -> bool:
    return not (numbers > np.floor(numbers)).any()


def _has_padded_number(body: memoryview, separator: str) -> bool:
    """Whether some cell is such as 007. NumPy's first look spares most files the slow search."""
    for chunk in _chunks(body):
        before, zero, after = chunk[:-2], chunk[1:-1], chunk[2:]
        starts = (before == ord(separator)) | (before <= ord('"'))  # or a space or a line's end
        if (starts & (zero == ord("0")) & _is_digit(after)).any():
            edge = rb"[\r\n%b]" % re.escape(separator.encode())
            return bool(re.search(rb'%b[ "]*0\d+[ "]*(?:%b|\Z)' % (edge, edge), body))
    return False


def _with_two_spellings(body: memoryview, separator: str, mark: str, width: int) -> set[int]:
    """The columns that may hold both 1.1 and 1.10. A cell's follows from the separators before."""

    def columns(zeros: int) -> set[int]:
        found, passed = set(), 0
        for chunk in _chunks(body):
            ends = (chunk[_LAP - 2 - zeros : -2 - zeros] == ord(mark)) & ~_is_digit(chunk[_LAP:])
            ends &= chunk[_LAP - 1 : -1] == ord("0") if zeros else True
            separators = chunk[_LAP:] == ord(separator)
            if ends.any():
                before = passed + np.flatnonzero(separators).searchsorted(np.flatnonzero(ends))
                found |= set(np.flatnonzero(np.bincount(before % max(width - 1, 1))).tolist())
            passed += int(np.count_nonzero(separators))
        return found | {width - 1} if 0 in found else found

    return (long := columns(1)) and long & columns(0)


def _has_long_number(body: memoryview, mark: str) -> bool:
    """Whether some cell has 16 digits in a row, with its mark, or an exponent."""
    for chunk in _chunks(body):
        digit = _is_digit(chunk)
        run = digit | (chunk == ord(mark))
        for step in (1, 2, 4, 8):
            run = run[step:] & run[:-step]
        if run.any() or (digit[:-1] & (chunk[1:] | 32 == ord("e"))).any():
            return True
    return False


@cache
def _rounds_twice(pd: Any) -> bool:
    """Older releases of pandas can be off in the last digit of a long number."""
    sevenths = np.arange(1, 50) / 7
    text = io.StringIO("\n".join(map(repr, sevenths.tolist())))
    return bool((pd.read_csv(text, header=None)[0] != sevenths).any())


def _is_digit(chunk: NDArray[np.uint8]) -> Bools:
    return chunk - np.uint8(ord("0")) < 10


def _quoted_separators(frame: Table, separator: str) -> int:
    count = 0
    for j in frame:
        is_text = frame[j].dtype.kind == "O" and frame[j].notna().any()
        parts = (frame[j][:ROWS_TO_LOOK_AT], frame[j]) if is_text else ()
        if any(part.astype(str).str.contains(separator, regex=False).any() for part in parts):
            count += sum(
                str(cell).count(separator) * n for cell, n in frame[j].value_counts().items()
            )
    return count


def _without_empty_rows(frame: Table, body: memoryview, separator: str) -> Table:
    """None if there are both empty rows and rows of NAs."""
    blank = frame
    for j in frame:
        if not (missing := blank[j].isna()).any():
            return frame
        blank = blank[missing]
    line = rb'\n[ "%b]+(?![^\r\n])' % re.escape(separator.encode())
    if not (empty := re.findall(line, b"\n" + bytes(body).replace(b"\r", b"\n"))):
        return frame
    if len(empty) != len(blank):
        return None
    frame = frame.drop(blank.index).reset_index(drop=True)
    whole = [j for j in frame if frame[j].dtype.kind == "f" and (frame[j].abs() < 1e15).all()]
    return frame.astype({j: int for j in whole if _are_whole(frame[j])})


def _chunks(body: memoryview) -> Iterator[NDArray[np.uint8]]:
    """The bytes between line ends, as arrays that start with the last few of the one before."""
    for start in range(0, len(body), _CHUNK):
        part = body[max(start - _LAP, 0) : start + _CHUNK]
        first, last = b"\n" * _LAP * (not start), b"\n" * (start + _CHUNK >= len(body))
        yield np.frombuffer(first + part + last if first or last else part, np.uint8)
