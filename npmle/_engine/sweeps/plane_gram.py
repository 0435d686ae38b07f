"""For every two points of the plane, the total weight of the boxes that hold both.

The matrix is built a few columns at a time, and those are called *lanes*. For them the points k of
the rows are passed from right to left, and each box is filed as soon as it reaches x[k]. A filed
box that holds a lane's point also holds k if it reaches down, or up, to y[k]. So boxes are filed
twice, by bottom and by top, and an entry is a sum over part of one table.

The lanes are sorted by y. A box that spans them all in x then holds a run of lanes, and is filed as
two steps, up at the start of the run and down at its end, whatever the length of the run.
"""

import numpy as np

from npmle._engine.cells.canonical import CellBoxes, counts_below
from npmle._engine.sweeps.plane import Points
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._typing import Floats, Ints

_LANES = 128  # more would spill the tables from the cache, and fewer pass the boxes more often
_WORTH_THREADS = 10_000_000  # pairs of a box and a point


def plane_gram(boxes: CellBoxes, points: Points, values: Floats) -> Floats:
    """The lower triangle only."""
    x, y, below = points
    rows, sides = boxes.from_the_right
    sides, values = sides.copy(), values.take(rows)
    sides[:, 2:] = below.take(sides[:, 2:])
    bits = (len(x) + 1).bit_length() // 2
    result = np.zeros((len(x), len(x)))

    def fill_columns(start: int) -> None:
        lanes = start + y[start : start + _LANES].argsort(kind="stable")
        about_lanes = start, lanes, x[lanes], counts_below(y[lanes], len(x))
        # One row for each position, then one for each block of 2**bits positions.
        tables = np.zeros((2, len(x) + (len(x) >> bits) + 1, len(lanes) + 1))
        sums = np.empty((2, len(lanes) + 1))
        _columns(sides, values, x, y, *about_lanes, bits, *tables, *sums, result)

    for_each(fill_columns, range(0, len(x), _LANES), len(boxes) * len(x) > _WORTH_THREADS)
    return result


@kernel(
    "i4[2], f8[1], i4[1], i4[1], int, i8[1], i4[1], i4[1], int, f8[2], f8[2], f8[1], f8[1], f8[2]"
)
def _columns(
    sides: Ints,
    values: Floats,
    x: Ints,
    y: Ints,
    start: int,
    lanes: Ints,
    lane_x: Ints,
    lanes_below: Ints,
    bits: int,
    by_bottom: Floats,
    by_top: Floats,
    down: Floats,
    up: Floats,
    gram: Floats,
) -> None:
    leftmost, rightmost, i = x[start], x[start + len(lanes) - 1], np.uint64(0)
    for k in range(len(x) - 1, start - 1, -1):
        while i < len(values) and sides[i, 1] >= x[k]:
            left, bottom, past, value = sides[i, 0], sides[i, 2], sides[i, 3], values[i]
            i += np.uint64(1)
            if left > rightmost:
                continue
            first = np.uint32(lanes_below[np.uint32(bottom)])
            stop = np.uint32(lanes_below[np.uint32(past)])
            if first == stop:
                continue
            a, b = np.uint32(bottom), np.uint32(past - 1)
            coarse_a, coarse_b = np.uint32(len(x) + (a >> bits)), np.uint32(len(x) + (b >> bits))
            if left <= leftmost:
                by_bottom[a, first] += value
                by_top[b, first] += value
                by_bottom[coarse_a, first] += value
                by_top[coarse_b, first] += value
                last = value
            else:
                last = 0.0
                for j in range(first, stop):
                    share = value * (left <= lane_x[j])
                    by_bottom[a, j] += share - last
                    by_top[b, j] += share - last
                    by_bottom[coarse_a, j] += share - last
                    by_top[coarse_b, j] += share - last
                    last = share
            by_bottom[a, stop] -= last
            by_top[b, stop] -= last
            by_bottom[coarse_a, stop] -= last
            by_top[coarse_b, stop] -= last
        # Lanes up to y[k] need boxes that reach up to it. The others are summed from the top lane.
        block, middle = y[k] >> bits, lanes_below[y[k] + 1]
        for j in range(len(up)):
            down[j] = up[j] = 0.0
        _add_rows(up, by_top, y[k], min((block + 1) << bits, len(x)), 0, middle)
        _add_rows(up, by_top, len(x) + block + 1, len(by_top), 0, middle)
        _add_rows(down, by_bottom, block << bits, y[k] + 1, middle + 1, len(up))
        _add_rows(down, by_bottom, len(x), len(x) + block, middle + 1, len(up))
        total = 0.0
        for j in range(middle):
            total += up[j]
            gram[k, lanes[j]] = total
        total = 0.0
        for j in range(len(lanes) - 1, middle - 1, -1):
            total -= down[j + 1]
            gram[k, lanes[j]] = total


@kernel
def _add_rows(total: Floats, table: Floats, start: int, stop: int, first: int, past: int) -> None:
    for at in range(np.uint64(start), np.uint64(stop)):
        for j in range(np.uint64(first), np.uint64(past)):
            total[j] += table[at, j]
