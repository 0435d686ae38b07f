"""A high point on each segment in the plane, with no two segments choosing the same partner.

A row that is exact on one axis and censored on the other is a *segment*. Mass gathers where
upright segments cross level ones, and the fit has to pair them off, as in a transport problem.
The highest point of each tile would not do for that: all tiles along the heaviest segment choose
that segment, so that few new pairs form in a round. Here the upright segments choose in turn, and
each choice lowers the chosen line for those that follow, as the new mass itself would.
"""

import numpy as np

from npmle._engine.cells.canonical import CellBoxes, Events
from npmle._engine.sweeps.tree import PEAK, add_step, highest_cell, new_tree
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats, Ints

_HEAVY = 0.05  # a segment with less of the height than this is one row among many
# Fewer than these are paired off within a few rounds anyway.
_FEWEST_SEGMENTS, _FEWEST_BOXES, _LEAST_SHARE = 40, 300, 0.02
_MOST_ON_A_LINE = 3  # segments; a line that many share, such as a cause's, needs all its peaks
_SHARE_OF_EXCESS = 0.5  # two segments share a crossing, so new mass there lowers each by half


def with_crossings(boxes: CellBoxes, values: Floats, floor: float, peaks: Ints) -> Ints:
    """`peaks`, with those that lie on a heavy segment replaced by that segment's own choice.

    The first of the peaks always stays.
    """
    if boxes.n_axes != 2 or len(boxes) < _FEWEST_BOXES:
        return peaks
    found, stays = [], np.ones(peaks.shape[1], dtype=bool)
    for axis, segments in enumerate(boxes.segments):
        heavy = segments & (values > _HEAVY)
        lines = boxes.lo[axis, heavy]
        is_many = len(lines) >= max(_FEWEST_SEGMENTS, _LEAST_SHARE * len(boxes))
        if is_many and len(lines) <= _MOST_ON_A_LINE * len(np.unique(lines)):
            found.append(_choices(boxes, axis, heavy, values, floor))
            stays[1:] &= ~np.isin(peaks[axis, 1:], lines)
    return np.concatenate([peaks.compress(stays, axis=1), *found], axis=1)


def _choices(boxes: CellBoxes, axis: int, heavy: Bools, values: Floats, floor: float) -> Ints:
    events = boxes.events_across if axis else boxes.events
    sweep = events, values.take(events.row), heavy.take(events.row)
    choices = np.empty((2, np.count_nonzero(heavy)), np.int32)
    count = _choose(*sweep, floor, new_tree(boxes.shape[1 - axis]), choices)
    return choices[::-1, :count] if axis else choices[:, :count]


@kernel("Events(i4[1], i4[1], i4[1], i4[1]), f8[1], b1[1], float, f8[2], i4[2]")
def _choose(
    events: Events, values: Floats, chooses: Bools, floor: float, tree: Floats, choices: Ints
) -> int:
    time, _, bottom, top = events
    count, one_root = 0, np.int64(1)
    for e in range(len(time)):
        leaving = time[e] & 1
        step = -values[e] if leaving else values[e]
        if leaving and chooses[e] and tree[1, PEAK] > floor:
            lift = tree[1, PEAK]  # raised by this much, the segment holds the column's peak
            add_step(tree, bottom[e], lift, one_root)
            add_step(tree, top[e], -lift, one_root)
            step -= lift
            excess = tree[1, PEAK] - lift - floor
            if excess > 0:
                y = np.int32(highest_cell(tree, one_root))
                choices[0, count], choices[1, count] = time[e] >> 1, y
                count += 1
                add_step(tree, y, -_SHARE_OF_EXCESS * excess, one_root)
                add_step(tree, np.int32(y + 1), _SHARE_OF_EXCESS * excess, one_root)
        add_step(tree, bottom[e], step, one_root)
        add_step(tree, top[e], -step, one_root)
    return count
