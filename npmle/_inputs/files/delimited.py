"""Split delimited text into cells: with pandas where that hides no fault, else a row at a time."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle._inputs.files.layout import ROWS_TO_LOOK_AT, checked_cells, split_lines
from npmle._inputs.files.spelling import BLANKS, CODE, decimal_marks
from npmle._typing import Table

_CHUNK = 2**18  # bytes, which fit in the processor's cache


def read_carefully(pd: Any, data: bytes, separator: str, skipped: int, names: list[str]) -> Table:
    """Every cell as text."""
    rows = split_lines(io.StringIO(data.decode(), newline=""), separator)
    cells = checked_cells((row for row in rows if row.line > skipped), names)
    return pd.DataFrame(cells, columns=range(len(names)), dtype=object)


def read_quickly(
    pd: Any, data: bytes, start: int, separator: str, head: list[list[str]], mark: str
) -> Table:
    """Plain numbers as numbers and the rest as text, or None if pandas may have hidden a fault.

    It fills a short row with blanks, makes 7 of 007, and cannot tell an empty row from one of NAs.
    The rows begin at the byte `start`, and `head` holds the first of them.
    """
    if len(head) < ROWS_TO_LOOK_AT // 2 or b' "' in data[start : start + _CHUNK]:
        return None
    body = memoryview(data)[start:]

    def parse(as_text: set[int]) -> Table:
        stream = io.BytesIO(data)
        stream.seek(start)
        blanks = {"na_values": BLANKS, "keep_default_na": False}
        dtype = dict.fromkeys(as_text, object) or None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again
            return pd.read_csv(
                stream, sep=separator, header=None, decimal=mark, dtype=dtype, **blanks
            )

    as_text = {j for j, cells in enumerate(zip(*head, strict=True)) if _would_mislead(cells)}
    try:
        frame = parse(as_text)
    except ValueError:
        return None
    if frame.shape[1] != len(head[0]):
        return None
    kinds = {j: pd.api.types.infer_dtype(frame[j]) for j in frame if j not in as_text}
    again = {j for j in kinds if frame[j].dtype.kind not in "ifb" and kinds[j] != "string"}
    whole = {j for j in kinds if frame[j].dtype.kind in "if" and _are_whole(frame[j][:1000])}
    if whole and _has_padded_number(body, separator):
        again |= whole
    frame = parse(as_text | again) if again else frame
    if not _has_every_separator(frame, body, separator, quoted=b'"' in data):
        return None
    return _without_empty_rows(frame, body, separator)


def _would_mislead(cells: tuple[str, ...]) -> bool:
    """Whether pandas might make numbers of codes, or of cells such as 1,234."""
    distinct = {cell.strip() for cell in cells}
    return any(map(CODE.fullmatch, distinct)) or list(decimal_marks(distinct)) == [None]


def _are_whole(numbers: Any) -> bool:
    return not (numbers > np.floor(numbers)).any()


def _has_padded_number(body: memoryview, separator: str) -> bool:
    """Whether some cell is such as 007. NumPy's first look spares most files the slow search."""
    for chunk in _chunks(body):
        before, zero, after = chunk[:-2], chunk[1:-1], chunk[2:]
        starts = (before == ord(separator)) | (before <= ord('"'))  # or a space or a line's end
        if (starts & (zero == ord("0")) & (after - np.uint8(ord("0")) < 10)).any():
            edge = rb"[\r\n%b]" % re.escape(separator.encode())
            return bool(re.search(rb'%b[ "]*0\d+[ "]*(?:%b|\Z)' % (edge, edge), body))
    return False


def _has_every_separator(frame: Table, body: memoryview, separator: str, quoted: bool) -> bool:
    """pandas refuses a row that is too long, so the count shows whether one is too short."""
    expected = len(frame) * (frame.shape[1] - 1)
    for j in frame if quoted else ():
        if frame[j].dtype.kind == "O" and frame[j].notna().any():
            counts = (
                frame[j].value_counts()
                if frame[j].str.contains(separator, regex=False).any()
                else {}
            )
            expected += sum(cell.count(separator) * n for cell, n in counts.items())
    return sum(int(np.count_nonzero(c[2:] == ord(separator))) for c in _chunks(body)) == expected


def _without_empty_rows(frame: Table, body: memoryview, separator: str) -> Table:
    """None if there are both empty rows and rows of NAs."""
    blank = frame
    for j in frame:
        blank = blank[blank[j].isna()]
    line = rb'\n[ "%b]+(?![^\r\n])' % re.escape(separator.encode())
    if not len(blank) or not (empty := re.findall(line, b"\n" + bytes(body).replace(b"\r", b"\n"))):
        return frame
    if len(empty) != len(blank):
        return None
    frame = frame.drop(blank.index).reset_index(drop=True)
    whole = [j for j in frame if frame[j].dtype.kind == "f" and (frame[j].abs() < 1e15).all()]
    return frame.astype({j: int for j in whole if _are_whole(frame[j])})


def _chunks(body: memoryview) -> Iterator[NDArray[np.uint8]]:
    """The bytes as arrays, each of which starts with the last two of the one before."""
    yield np.frombuffer(b"\n\n" + body[:_CHUNK], np.uint8)
    for start in range(_CHUNK, len(body), _CHUNK):
        yield np.frombuffer(body[start - 2 : start + _CHUNK], np.uint8)
