"""An array of floats is read in one piece, and to the same effect as its columns."""

import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from npmle import read_boxes

ENDS = st.lists(
    st.sampled_from([-np.inf, -1, 0, 2.5, 20210301, 20210401, np.inf, np.nan]),
    min_size=2,
    max_size=2,
)


def outcome(rows, closed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            boxes = read_boxes(rows, closed)
        except (ValueError, UserWarning) as error:
            return str(error)
    return boxes.bounds.tolist(), boxes.closed.tolist(), boxes.names, boxes.units


@given(
    st.lists(st.tuples(ENDS, ENDS), min_size=1, max_size=2),
    st.sampled_from(["right", "left", "both", "neither", "open"]),
    st.sampled_from([2, 4]),
)
def test_an_array_reads_like_a_list(rows, closed, width):
    array = np.sort(np.array(rows, float)).reshape(-1, width)
    assert outcome(array, closed) == outcome(array.tolist(), closed)
