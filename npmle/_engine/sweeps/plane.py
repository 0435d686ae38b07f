"""Sums over boxes and points in the plane, each in one sweep along the first axis.

The mass in a box is what has passed between its bottom and its top when the sweep leaves it, less
what had passed when the sweep entered it. The total at a point is that of the boxes which are open
when the sweep reaches it. Both need cumulative sums across the second axis. These are kept at
three resolutions, like the digits of a number, so that each of the many boxes costs a few additions
and each of the few points a few dozen.
"""

import math
from typing import NamedTuple

import numpy as np

from npmle._engine.cells.canonical import Events, counts_below
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints


class Points(NamedTuple):
    """Points ascend in `x`, and `y` is a point's position among their second coordinates."""

    x: Ints
    y: Ints
    below: Ints  # turns a cell of the second axis into such a position

    @classmethod
    def of(cls, points: Ints, shape: tuple[int, ...]) -> "Points":
        below = counts_below(points[1], shape[1])
        if points.shape[1] == math.prod(shape):  # with a point in each cell, cells are far fewer
            below = np.arange(shape[1] + 1, dtype=np.int32)
        return cls(np.ascontiguousarray(points[0]), below.take(points[1]), below)


def _three_levels(size: int) -> tuple[int, Floats]:
    bits = -(-(size + 1).bit_length() // 3)
    return bits, np.zeros((3, size + (2 << bits)))


def box_sums(events: Events, points: Points, masses: Floats) -> Floats:
    """The total of `masses` in each box."""
    sums = np.zeros(len(events.row) // 2)
    _box_sums(*events, *points, masses, *_three_levels(int(points.below[-1])), sums)
    return sums


def point_sums(events: Events, points: Points, values: Floats) -> Floats:
    """The total of `values` over the boxes that hold each point."""
    sums = np.zeros(len(points.x))
    _point_sums(*events, *points, values, *_three_levels(int(points.below[-1])), sums)
    return sums


# Passing `Events` and `Points` whole would add a microsecond or two to each of many short calls.
@kernel("i4[1], i4[1], i4[1], i4[1], i4[1], i4[1], i4[1], f8[1], int, f8[2], f8[1]")
def _box_sums(
    time: Ints,
    row: Ints,
    bottom: Ints,
    top: Ints,
    x: Ints,
    y: Ints,
    below: Ints,
    masses: Floats,
    bits: int,
    levels: Floats,
    sums: Floats,
) -> None:
    fine, middle, coarse = levels[0], levels[1], levels[2]
    last, j = (1 << bits) - 1, 0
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


@kernel("i4[1], i4[1], i4[1], i4[1], i4[1], i4[1], i4[1], f8[1], int, f8[2], f8[1]")
def _point_sums(
    time: Ints,
    row: Ints,
    bottom: Ints,
    top: Ints,
    x: Ints,
    y: Ints,
    below: Ints,
    values: Floats,
    bits: int,
    levels: Floats,
    sums: Floats,
) -> None:
    fine, middle, coarse = levels[0], levels[1], levels[2]
    last, j = (1 << bits) - 1, 0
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
