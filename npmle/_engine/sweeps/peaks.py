"""The highest points of the weighted height map, found without listing maximal intersections.

The height at a point is the total of `values` over the boxes that hold it. With the right values
it is the gradient of the likelihood, so its maximum is the certificate, and its other peaks are
where mass is wanted. A line needs only a cumulative sum. The plane is swept along its first axis,
with the current column in the tree of `tree.py`. More axes are searched as in `space.py`.
"""

import math

import numpy as np

from npmle._engine.cells.canonical import CellBoxes, Events
from npmle._engine.sweeps import line
from npmle._engine.sweeps.space import space_peaks
from npmle._engine.sweeps.tree import PEAK, TOTAL, add_step, highest_cell, new_tree
from npmle._runtime import prices
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import in_parts
from npmle._runtime.work import WorkLimit
from npmle._typing import Floats, Ints

_LEAST_TILES = 40  # from 20 to 200, and from half the support to twice it, fits take about as long


def find_peaks(
    boxes: CellBoxes, values: Floats, floor: float, support: Ints, limit: WorkLimit, n_sweeps: int
) -> tuple[Ints, Floats]:
    """Points higher than `floor`, as (d, k) cells, and their heights.

    The space is cut into about as many tiles as `support` has points, and each tile offers its
    best point. The highest point of all is therefore among them. `n_sweeps` is how many such
    calls the job still expects, this one included.
    """
    n_tiles = _LEAST_TILES + min(support.shape[1], len(boxes))
    if boxes.n_axes == 1:
        limit.spend(prices.SWEEP_LINE_BOX * len(boxes))
        heights, where = _line_peaks(boxes, values, floor, support[0])
    elif boxes.n_axes == 2:
        limit.spend(prices.SWEEP_BOX_AND_LEVEL * len(boxes) * boxes.shape[1].bit_length())
        heights, where = _plane_peaks(boxes, values, floor, support, n_tiles)
    else:
        heights, where = space_peaks(boxes, values, floor, n_tiles, limit, n_sweeps)
    found = (heights > floor).ravel().nonzero()[0]
    return where.reshape(-1, boxes.n_axes).T.take(found, axis=1), heights.take(found)


def _line_peaks(boxes: CellBoxes, values: Floats, floor: float, cuts: Ints) -> tuple[Floats, Ints]:
    heights, where = np.full(len(cuts) + 1, floor), np.zeros(len(cuts) + 1, np.int32)
    _sweep_line(line.point_sums(boxes.runs, values, boxes.shape[0]), cuts, heights, where)
    return heights, where


def _plane_peaks(
    boxes: CellBoxes, values: Floats, floor: float, support: Ints, n_tiles: int
) -> tuple[Floats, Ints]:
    """Tiles are slabs of the first axis, with equal shares of support, times bands of the second.

    The bands are the subtrees at one level of the tree, and some of them hold no cell.
    """
    n_cells = boxes.shape[1]
    n_leaves = 1 << n_cells.bit_length()
    n_bands = min(1 << round(math.log2(n_tiles) / 2), n_leaves)
    n_slabs = math.ceil(n_tiles / max(1.0, n_bands * n_cells / n_leaves))
    slab = np.zeros(boxes.shape[0] + 1, np.int32)
    _share_out(np.ascontiguousarray(support[0]), n_slabs, slab)

    def sweep(events: Events) -> tuple[Floats, Ints]:
        heights, where = np.empty((n_slabs, n_bands)), np.zeros((n_slabs, n_bands, 2), np.int32)
        heights.fill(floor)
        steps = events.time, events.bottom, events.top, values.take(events.row)
        _sweep_plane(*steps, n_cells, new_tree(n_cells), slab, heights, where)
        return heights, where

    if len(boxes.event_parts) == 1:
        return sweep(boxes.events)
    (heights, where), (right_heights, right_where) = in_parts(sweep, boxes.event_parts, True)
    higher = right_heights > heights
    heights[higher], where[higher] = right_heights[higher], right_where[higher]
    return heights, where


@kernel("i4[1], int, i4[1]")
def _share_out(cells: Ints, count: int, slabs: Ints) -> None:
    for cell in cells:
        slabs[cell + 1] += 1
    below = 0
    for cell in range(len(slabs)):
        below += slabs[cell]
        slabs[cell] = below * (count / (len(cells) + 1))


@kernel("f8[1], i4[1], f8[1], i4[1]")
def _sweep_line(by_cell: Floats, cuts: Ints, heights: Floats, where: Ints) -> None:
    tile = 0
    for cell, height in enumerate(by_cell):
        if tile < len(cuts) and cuts[tile] == cell:
            tile += 1
        if height > heights[tile]:
            heights[tile], where[tile] = height, cell


@kernel("i4[1], i4[1], i4[1], f8[1], int, f8[2], i4[1], f8[2], i4[3]")
def _sweep_plane(
    time: Ints,
    bottom: Ints,
    top: Ints,
    values: Floats,
    n_cells: int,
    tree: Floats,
    slab: Ints,
    heights: Floats,
    where: Ints,
) -> None:
    """Raise `heights` and move `where` for each tile in which this plane is higher."""
    bands = heights.shape[1]
    base, rising = 0.0, False
    for e in range(len(time)):
        leaving = time[e] & 1
        if leaving and rising:  # only such a column can hold a local maximum
            x, offset = time[e] >> 1, base
            tile = slab[x]
            for band in range(bands):
                height = offset + tree[bands + band, PEAK]
                if height > heights[tile, band]:
                    y = highest_cell(tree, bands + band)
                    if y < n_cells:
                        heights[tile, band] = height
                        where[tile, band, 0], where[tile, band, 1] = x, y
                offset += tree[bands + band, TOTAL]
        if time[e] == time[len(time) - 1]:
            break
        rising = not leaving
        step = -values[e] if leaving else values[e]
        if bottom[e] == 0:
            base += step
        else:
            add_step(tree, bottom[e], step, bands)
        if top[e] < n_cells:
            add_step(tree, top[e], -step, bands)
