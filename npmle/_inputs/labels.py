"""Number the distinct rows of columns that label subjects or groups."""

from typing import Any

import numpy as np

from npmle._inputs.tables import Column
from npmle._inputs.values import is_blank
from npmle._typing import Ints


def number_groups(columns: list[Column]) -> tuple[list[Any], Ints]:
    """The distinct labels in order of first appearance, and each row's position among them.

    A label is a plain value for one column, and a tuple for several.
    """
    cells = [_plain_values(column.data) for column in columns]
    labels = cells[0] if len(cells) == 1 else zip(*cells, strict=True)
    positions: dict[Any, int] = {}
    group = np.array([positions.setdefault(label, len(positions)) for label in labels], np.intp)
    for label, position in positions.items():
        for column, value in zip(columns, [label] if len(cells) == 1 else label, strict=True):
            if is_blank(value):
                raise ValueError(
                    f"The label in {column.cell(int((group == position).argmax()))} is blank "
                    '(NaN). Give it a label of its own, such as "unknown", or drop the row.'
                )
    return list(positions), group


def _plain_values(data: Any) -> list[Any]:
    array = data if isinstance(data, np.ndarray) else data.to_numpy()
    if array.dtype.kind in "mM":  # nanoseconds would come out as bare integers
        array = array.astype(f"{array.dtype.kind}8[us]")
    if array.dtype == np.float32:  # so that its 0.1 is the label 0.1
        array = array.astype(str).astype(np.float64)
    return list(array.tolist())
