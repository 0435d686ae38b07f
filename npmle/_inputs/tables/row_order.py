"""Arguments are paired by position, as in scikit-learn. Say so where they suggest otherwise."""

from collections.abc import Collection
from typing import Any

import numpy as np

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.tables.censored_data import is_censored_data
from npmle._inputs.tables.column import Column, number_cells
from npmle._inputs.tables.containers import index_of, split_columns
from npmle._typing import Table


def read_together(single: Collection[str] = (), **arguments: Table) -> list[list[Column]]:
    """The columns of arguments that describe the same rows. Those named in `single` have one."""
    tables = [split_columns(value, what)[0] for what, value in arguments.items()]
    for what, columns in zip(arguments, tables, strict=True):
        if not columns or not len(tables[0][0]):
            raise ValueError(f"{what} is empty: it has no rows, or no columns. Give at least one.")
        if what in single and len(columns) > 1:
            raise ValueError(f"{what} has {len(columns)} columns. Give one value for each row.")
        if len(columns[0]) != len(first := tables[0][0]):
            raise ValueError(
                f"{first.place} has {len(first)} rows and {columns[0].place} has "
                f"{len(columns[0])}. Give both one value for each row."
            )
    check_row_order(**arguments)
    return tables


def check_row_order(**arguments: Table) -> None:
    """Warn where pandas arguments hold the same index labels in different orders.

    Each keyword is an argument's name as the user knows it; None and plain arrays are passed over.
    A `CensoredData` beside any other argument with rows is refused, since it has lost its order.
    """
    if sum(value is not None for value in arguments.values()) < 2:
        return
    _refuse_censored_data(arguments)
    indexes = {name: index_of(value) for name, value in arguments.items()}
    earlier: dict[str, Any] = {}
    for name, index in indexes.items():
        if index is None:
            continue
        for other, theirs in earlier.items():
            if (row := _first_shuffled_row(theirs, index)) is not None:
                warn(about_inputs.shuffled_index(other, name, row, (theirs[row], index[row])))
                break
        else:
            earlier[name] = index


def unless_indexed(y: Table, **arguments: Table) -> dict[str, Table]:
    """The `arguments`, which have been compared with `y`, if it has no index to stand for theirs.

    Comparing them again beside an indexed `y` would report one shuffle twice.
    """
    return arguments if index_of(y) is None else {}


def _first_shuffled_row(first: Any, second: Any) -> int | None:
    """Where two indexes of the same labels first differ; None if they do not, or hold others."""
    if len(first) != len(second) or first.equals(second):
        return None
    one, other = np.split(number_cells(np.fromiter([*first, *second], object)), 2)
    return int((one != other).argmax()) if set(one) == set(other) and (one != other).any() else None


def _refuse_censored_data(arguments: dict[str, Table]) -> None:
    unordered = [name for name, value in arguments.items() if is_censored_data(value)]
    for name, value in arguments.items():
        if unordered and name not in unordered and hasattr(value, "__len__"):
            raise ValueError(
                f"{unordered[0]} is a CensoredData, which sorts its values by kind of censoring, "
                f"so its rows cannot be paired with those of {name}. Give rows [left, right], or "
                "build them with npmle.from_right_censored."
            )
