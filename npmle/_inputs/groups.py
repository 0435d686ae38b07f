"""Split rows into groups by their labels, and match new labels to those of a fit."""

from typing import Any

import numpy as np
from scipy import sparse

from npmle._inputs.labels import number_groups
from npmle._inputs.tables import split_columns
from npmle._typing import Floats, Ints, Table


def read_groups(
    labels: Table, intervals: Table, weights: Floats, what: str = "X", other: str = "y"
) -> dict[Any, Ints]:
    """Each label that has some weight, with its rows. `what` and `other` name the arguments."""
    groups = _split(labels, intervals, what, other)
    return {label: rows for label, rows in groups.items() if weights[rows].any()}


def match_groups(
    labels: Table, known: list[Any], intervals: Table = None
) -> tuple[dict[Any, Ints], Ints]:
    """The rows of each `known` label that occurs, and the rows of all other labels."""
    groups, by_text = _split(labels, intervals, "X", "y"), {str(label): label for label in known}
    unseen = groups.keys() - set(known)
    for label in unseen:
        if str(label) in by_text:
            raise ValueError(
                f"X has the label {label!r} in row {groups[label][0]}, where the fit had "
                f"{by_text[str(label)]!r}. Give the labels the type that they had."
            )
    rest = np.concatenate([np.empty(0, np.intp), *(groups[label] for label in unseen)])
    return {label: rows for label, rows in groups.items() if label not in unseen}, rest


def _split(labels: Table, intervals: Table, what: str, other: str) -> dict[Any, Ints]:
    """Each label with its rows, sorted where labels can be compared."""
    columns, _ = split_columns(labels.toarray() if sparse.issparse(labels) else labels, what)
    if not columns or not len(columns[0]):
        raise ValueError(
            f"{what} is empty. Give at least one column, with a group label for each row."
        )
    if intervals is not None and len(intervals) != len(columns[0]):
        raise ValueError(
            f"{what} has {len(columns[0])} rows and {other} has {len(intervals)}. Give one group "
            "for each interval."
        )
    distinct, group = number_groups(columns)
    rows = np.split(group.argsort(kind="stable"), np.bincount(group).cumsum()[:-1])
    pairs = list(zip(distinct, rows, strict=True))
    try:
        return dict(sorted(pairs, key=lambda pair: pair[0]))
    except TypeError:
        return dict(pairs)
