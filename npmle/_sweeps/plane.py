"""Sums over boxes and points in the plane, each in one sweep.

Points ascend in `x`. `y` is a point's position among the points' second coordinates, and
`below` turns a cell of the second axis into such a position. Prefix sums across that axis are
kept at several resolutions, so that the many boxes cost O(1) each and the few points more.
"""

import numpy as np

from npmle._cells.canonical import CellBoxes, Events
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._typing import Floats, Ints

_LANES = 128  # columns of the Gram matrix built at once, in vector registers
_WORTH_THREADS = 10_000_000  # pairs of a box and a point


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


def gram(boxes: CellBoxes, below: Ints, x: Ints, y: Ints, values: Floats) -> Floats:
    """The total of `values` over the boxes that hold both of two points; lower triangle only."""
    events = boxes.events
    leaving = np.flatnonzero(events.time & 1)[::-1]
    rows = events.row.take(leaving)
    sides = (
        boxes.lo[0].take(rows),
        boxes.hi[0].take(rows),
        below.take(events.bottom.take(leaving)),
        below.take(events.top.take(leaving)),
    )
    values = values.take(rows)
    bits = (len(x) + 1).bit_length() // 2
    result = np.empty((len(x), len(x)))

    def fill_columns(start: int) -> None:
        # One row for each position, then one for each block of positions.
        tables, sums = np.zeros((2, len(x) + (len(x) >> bits) + 1, _LANES)), np.empty((2, _LANES))
        _gram_columns(*sides, values, x, y, start, bits, *tables, *sums, result)

    for_each(fill_columns, range(0, len(x), _LANES), len(boxes) * len(x) > _WORTH_THREADS)
    return result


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


@kernel
def _gram_columns(
    left: Ints,
    right: Ints,
    bottom: Ints,
    top: Ints,
    values: Floats,
    x: Ints,
    y: Ints,
    start: int,
    bits: int,
    by_bottom: Floats,
    by_top: Floats,
    down: Floats,
    up: Floats,
    gram: Floats,
) -> None:
    """Columns from `start` on. Boxes come by descending right side, as do the rows k of `gram`.

    A box that holds lane j and reaches x[k] holds k too if it reaches down, or up, to y[k].
    Filing it by bottom and by top keeps both sums free of cancellation.
    """
    lane_x, lane_y = x[start : start + _LANES], y[start : start + _LANES]
    lanes = len(lane_x)
    i = 0
    for k in range(len(x) - 1, start - 1, -1):
        while i < len(right) and right[i] >= x[k]:
            first, low, high, value = left[i], bottom[i], top[i] - 1, values[i]
            i += 1
            if first > lane_x[lanes - 1] or low > high:
                continue
            a, b = np.uint32(low), np.uint32(high)
            for j in range(lanes):
                holds = (first <= lane_x[j]) & (low <= lane_y[j]) & (lane_y[j] <= high)
                share = value if holds else 0.0
                by_bottom[a, j] += share
                by_top[b, j] += share
                by_bottom[np.uint32(len(x) + (a >> bits)), j] += share
                by_top[np.uint32(len(x) + (b >> bits)), j] += share
        block = y[k] >> bits
        for j in range(lanes):
            down[j] = up[j] = 0.0
        _add_rows(down, by_bottom, block << bits, y[k] + 1)
        _add_rows(down, by_bottom, len(x), len(x) + block)
        _add_rows(up, by_top, y[k], min((block + 1) << bits, len(x)))
        _add_rows(up, by_top, len(x) + block + 1, len(by_top))
        for j in range(lanes):
            gram[k, start + j] = up[j] if lane_y[j] <= y[k] else down[j]


@kernel
def _add_rows(total: Floats, table: Floats, start: int, stop: int) -> None:
    for at in range(np.uint64(start), np.uint64(stop)):
        for j in range(len(total)):
            total[j] += table[at, j]
