"""Sums over boxes and points in the plane, each in one sweep along the first axis.

The mass in a box is what has passed between its bottom and its top when the sweep leaves it, less
what had passed when the sweep entered it. The total at a point is that of the boxes which are open
when the sweep reaches it. Both need cumulative sums across the second axis. These are kept at
three resolutions, like the digits of a number, so that each of the many boxes costs a few additions
and each of the few points a few dozen.

Points ascend in `x`. `y` is a point's position among the points' second coordinates, and `below`
turns a cell of the second axis into such a position.
"""

import numpy as np

from npmle._cells.canonical import Events
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints


def _three_levels(n_points: int) -> tuple[int, Floats]:
    bits = -(-(n_points + 1).bit_length() // 3)
    return bits, np.zeros((3, n_points + (2 << bits)))


def box_sums(events: Events, below: Ints, x: Ints, y: Ints, masses: Floats) -> Floats:
    """The total of `masses` in each box."""
    sums = np.zeros(len(events.row) // 2)
    sweep = events.time, events.row, events.bottom, events.top
    _box_sums(*sweep, below, x, y, masses, *_three_levels(len(x)), sums)
    return sums


def point_sums(events: Events, below: Ints, x: Ints, y: Ints, values: Floats) -> Floats:
    """The total of `values` over the boxes that hold each point."""
    sums = np.zeros(len(x))
    sweep = events.time, events.row, events.bottom, events.top
    _point_sums(*sweep, below, x, y, values, *_three_levels(len(x)), sums)
    return sums


@kernel
def _box_sums(
    time: Ints,
    row: Ints,
    bottom: Ints,
    top: Ints,
    below: Ints,
    x: Ints,
    y: Ints,
    masses: Floats,
    bits: int,
    levels: Floats,
    sums: Floats,
) -> None:
    fine, middle, coarse = levels[0], levels[1], levels[2]
    last = (1 << bits) - 1
    j = 0
    for e in range(len(time)):
        while j < len(x) and 2 * x[j] < time[e]:
            for level in range(3):
                at = y[j] >> (level * bits)
                after = levels[level, at + 1 : (at | last) + 1]
                for k in range(len(after)):
                    after[k] += masses[j]
            j += 1
        a, b = np.uint32(below[bottom[e]]), np.uint32(below[top[e]])
        passed = (fine[b] - fine[a]) + (middle[b >> bits] - middle[a >> bits])
        passed += coarse[b >> 2 * bits] - coarse[a >> 2 * bits]
        # A box enters with a zero and leaves with what had passed when it entered.
        sums[row[e]] = passed - sums[row[e]]


@kernel
def _point_sums(
    time: Ints,
    row: Ints,
    bottom: Ints,
    top: Ints,
    below: Ints,
    x: Ints,
    y: Ints,
    values: Floats,
    bits: int,
    levels: Floats,
    sums: Floats,
) -> None:
    fine, middle, coarse = levels[0], levels[1], levels[2]
    last = (1 << bits) - 1
    j = 0
    for e in range(len(time)):
        while j < len(x) and 2 * x[j] < time[e]:
            total = fine[y[j]]
            for level in range(3):
                at = y[j] >> (level * bits)
                for step in levels[level, at & ~last : at]:
                    total += step
            sums[j] = total
            j += 1
        a, b = np.uint32(below[bottom[e]]), np.uint32(below[top[e]])
        value = values[row[e]] * (1 - 2 * (time[e] & 1))
        fine[a] += value
        fine[b] -= value
        middle[a >> bits] += value
        middle[b >> bits] -= value
        coarse[a >> 2 * bits] += value
        coarse[b >> 2 * bits] -= value
