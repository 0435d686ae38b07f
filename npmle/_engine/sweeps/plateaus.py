"""Every place where the weighted height map reaches a floor, on two or more axes.

At an NPMLE the map is flat on top, and these places are where other NPMLEs may put mass. The plane
is swept as in `peaks.py`, and more axes are searched as in `space.py`.
"""

from collections.abc import Iterator

import numpy as np

from npmle._engine.cells.canonical import CellBoxes, Events
from npmle._engine.sweeps.space import space_cells
from npmle._engine.sweeps.tree import PEAK, TOTAL, add_step, new_tree
from npmle._runtime.compilation import kernel
from npmle._runtime.work import WorkLimit
from npmle._typing import Floats, Ints

_ROOM = 1 << 18  # cells in one batch


def high_cells(boxes: CellBoxes, values: Floats, floor: float, limit: WorkLimit) -> Iterator[Ints]:
    """Batches of (d, k) cells, with at least one in each maximal intersection above `floor`."""
    if boxes.n_axes > 2:
        yield from space_cells(boxes, values, floor, limit)
        return
    events, found = boxes.events, np.empty((2, _ROOM + boxes.shape[1]), np.int32)
    values, tree, done = values.take(events.row), new_tree(boxes.shape[1]), 0
    while done < len(events.time):
        done, count = _sweep(events, values, done, floor, tree, found)
        yield found[:, :count].copy()


@kernel("Events(i4[1], i4[1], i4[1], i4[1]), f8[1], int, float, f8[2], i4[2]")
def _sweep(
    events: Events, values: Floats, start: int, floor: float, tree: Floats, found: Ints
) -> tuple[int, int]:
    """Before a box leaves, list its high cells: a region ends where one of its boxes does."""
    (time, _, bottom, top), count = events, 0
    for e in range(start, len(time)):
        if count > _ROOM:
            return e, count
        leaving = time[e] & 1
        if leaving and tree[1, PEAK] > floor:
            y = _next_high(tree, np.int64(bottom[e]), floor)
            while y < top[e]:
                found[0, count], found[1, count] = time[e] >> 1, y
                count += 1
                y = _next_high(tree, y + 1, floor)
        step = -values[e] if leaving else values[e]
        add_step(tree, bottom[e], step, np.int64(1))
        add_step(tree, top[e], -step, np.int64(1))
    return len(time), count


@kernel
def _next_high(tree: Floats, cell: int, floor: float) -> int:
    """The first cell from `cell` on that is above `floor`, or the number of leaves."""
    n_leaves = len(tree) // 2
    node, height = n_leaves + cell, 0.0
    while node > 1:
        height += (node & 1) * tree[node ^ 1, TOTAL]
        node >>= 1
    node = n_leaves + cell
    while True:
        if height + tree[node, PEAK] > floor:
            if node >= n_leaves:
                return node - n_leaves
            node *= 2
        else:
            height += tree[node, TOTAL]
            while node & 1:
                node >>= 1
            if node == 0:
                return n_leaves
            node += 1
