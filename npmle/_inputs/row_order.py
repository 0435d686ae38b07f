"""Arguments are paired by position, as in scikit-learn. Say so where they suggest otherwise."""

from typing import Any

from npmle._inputs.censored_data import is_censored_data
from npmle._inputs.tables import index_of
from npmle._inputs.wording import quoted
from npmle._runtime.warn import warn
from npmle._typing import Table


def check_row_order(**arguments: Table) -> None:
    """Warn where pandas arguments hold the same index labels in different orders.

    Each keyword is an argument's name as the user knows it; None and plain arrays are passed over.
    A `CensoredData` beside any other argument with rows is refused, since it has lost its order.
    """
    _refuse_censored_data(arguments)
    indexes = {name: index_of(value) for name, value in arguments.items()}
    earlier: dict[str, Any] = {}
    for name, index in indexes.items():
        if index is None:
            continue
        for other, theirs in earlier.items():
            if (row := _first_shuffled_row(theirs, index)) is not None:
                warn(
                    f"{other} and {name} have the same index labels in a different order: row "
                    f"{row} is {quoted(theirs[row])} in {other} and {quoted(index[row])} in "
                    f"{name}. Rows are paired by position. To pair them by label, pass "
                    f"{name}.loc[{other}.index]; if position is right, pass {name}.to_numpy()."
                )
                break
        else:
            earlier[name] = index


def _first_shuffled_row(first: Any, second: Any) -> int | None:
    """Where two indexes of the same labels first differ; None if they do not, or hold others."""
    if len(first) != len(second) or first.equals(second):
        return None
    numbers: dict[Any, int] = {}
    one, other = (
        [numbers.setdefault(label, len(numbers)) for label in index.tolist()]
        for index in (first, second)
    )
    if set(one) != set(other):
        return None
    return next((row for row in range(len(one)) if one[row] != other[row]), None)


def _refuse_censored_data(arguments: dict[str, Table]) -> None:
    unordered = [name for name, value in arguments.items() if is_censored_data(value)]
    for name, value in arguments.items():
        if unordered and name not in unordered and hasattr(value, "__len__"):
            raise ValueError(
                f"{unordered[0]} is a CensoredData, which sorts its values by kind of censoring, "
                f"so its rows cannot be paired with those of {name}. Give rows [left, right], or "
                "build them with npmle.from_right_censored."
            )
