"""Tell an axis of codes, such as competing causes, from an axis of measurements."""

import numpy as np

from npmle._inputs.boxes import Boxes
from npmle._inputs.units import NUMBER

_MOST_CODES = 12


def holds_codes(rows: Boxes, axis: int) -> bool:
    """Whether the values are a few small whole numbers, each row giving one or allowing several."""
    left, right = rows.bounds[:, 2 * axis], rows.bounds[:, 2 * axis + 1]
    exact = left == right
    if rows.units[axis] != NUMBER or not exact.any() or left[exact].max() > _MOST_CODES:
        return False
    codes = np.unique(left[exact])
    if codes[0] < 0 or (codes != codes.round()).any():
        return False
    if rows.names[axis] == "cause":
        return True
    # A row that says only "above 3" or "between 0 and 1" is about a time, not a code.
    unknown = (left[~exact] <= codes[0]) & (right[~exact] >= codes[-1])
    among = np.isin(left[~exact], codes) & np.isin(right[~exact], codes)
    repeated = exact.sum() >= 2 * len(codes) or (len(rows.names) > 1 and set(codes) == {1, 2})
    return bool(repeated and (unknown | among).all())
