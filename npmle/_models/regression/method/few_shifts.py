"""Answers for many subjects from the curves of a few, by Chebyshev interpolation in x'coef.

A curve in steps may have as many steps as there are subjects, so a sum over both would cost n**2.
But survival is a smooth function of the *shift* x'coef, at every time and given any other.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from npmle._typing import Floats, Ints

_WIDTH, _N_NODES = 2.0, 24  # so many nodes on a range so wide give a probability to about 1e-13
_NODES = chebyshev.chebpts1(_N_NODES)
MANY_SHIFTS = 8 * _N_NODES  # fewer are as quickly taken one by one


def stand_ins(shifts: Floats, at_once: int) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Some rows, up to `at_once` shifts that stand in for them, and (rows, stand-ins) weights.

    A row's answer is the weighted sum of its stand-ins' answers, over all the parts that it is in.
    """
    order = shifts.argsort()
    to_weights = np.linalg.inv(chebyshev.chebvander(_NODES, _N_NODES - 1))
    for rows in np.split(order, np.flatnonzero(np.diff(shifts[order] // _WIDTH)) + 1):
        low, high = shifts[rows[[0, -1]]]
        places = 2 * (shifts[rows] - low) / (high - low or 1) - 1
        nodes = low + (high - low) * (1 + _NODES) / 2
        weights = chebyshev.chebvander(places, _N_NODES - 1) @ to_weights
        for at in range(0, _N_NODES, at_once):
            yield rows, nodes[at : at + at_once], weights[:, at : at + at_once]
