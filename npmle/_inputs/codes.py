"""Recognise the axis of causes that `from_competing_risks` makes."""

import numpy as np

from npmle._inputs.boxes import Boxes
from npmle._inputs.units import NUMBER

_MOST_CAUSES = 12


def holds_codes(rows: Boxes, axis: int) -> bool:
    """Whether the axis numbers causes from 1, beside an axis of times.

    Small whole numbers alone show nothing, since ten weeks are ten weeks. It takes the name
    "cause", or the sign that no subject who is still free of the event has a value.
    """
    if len(rows.names) < 2 or rows.units[axis] != NUMBER:
        return False
    left, right = rows.bounds[:, 2 * axis], rows.bounds[:, 2 * axis + 1]
    exact = left == right
    codes = np.unique(left[exact])
    if not len(codes) or codes[0] < 1 or (codes != codes.round()).any():
        return False
    if rows.names[axis] == "cause":
        return True
    censored = rows.bounds[:, 1] == np.inf
    any_cause = (left <= codes[0]) & (right >= codes[-1])
    layout = (len(rows.names), axis) == (2, 1) and codes[-1] <= _MOST_CAUSES and censored.any()
    return bool(layout and np.where(censored, any_cause, exact | any_cause).all())
