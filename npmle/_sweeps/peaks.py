"""The highest points of the weighted height map, found without listing maximal intersections."""

import math

import numpy as np

from npmle._cells.canonical import CellBoxes, peak_positions
from npmle._runtime.compilation import kernel
from npmle._sweeps import line
from npmle._sweeps.slices import Slicer
from npmle._sweeps.tree import PEAK, TOTAL, add_step, highest_cell, new_tree
from npmle._typing import Floats, Ints

_EVENTS_PER_CALL = 1 << 22  # returning to Python this often lets Ctrl-C through
_SLICES_FOR_VARIETY = 500  # after this many, look only for the highest point
_ROUNDING = 1e-13


def find_peaks(
    boxes: CellBoxes, values: Floats, floor: float, support: Ints, n_tiles: int
) -> tuple[Ints, Floats]:
    """Points higher than `floor`, as (d, k) cells, and their heights.

    The space is cut into about `n_tiles` tiles, finest where `support` is dense, and each tile
    offers its best point. The highest point of all is therefore among them.
    """
    if boxes.n_axes == 1:
        heights, where = _line_peaks(boxes, values, floor, support[0])
    elif boxes.n_axes == 2:
        heights, where = _plane_peaks(boxes, values, floor, support, n_tiles)
    else:
        heights, where = _space_peaks(boxes, values, floor, support, n_tiles)
    found = (heights > floor).ravel().nonzero()[0]
    return where.reshape(-1, boxes.n_axes).T.take(found, axis=1), heights.take(found)


def _slabs(boxes: CellBoxes, support: Ints, axis: int, count: int) -> Ints:
    """For each cell of an axis, which of `count` slabs with equal shares of support holds it."""
    slabs = np.zeros(boxes.shape[axis] + 1, np.int32)
    _share_out(np.ascontiguousarray(support[axis]), count, slabs)
    return slabs


def _bands(boxes: CellBoxes, tree: Floats, wanted: float) -> tuple[int, float]:
    """How many subtrees to cut the second axis into, and how many of them hold cells."""
    n_leaves = len(tree) // 2
    bands = min(1 << round(math.log2(wanted)), n_leaves)
    return bands, max(1.0, bands * boxes.shape[1] / n_leaves)


def _line_peaks(boxes: CellBoxes, values: Floats, floor: float, cuts: Ints) -> tuple[Floats, Ints]:
    heights, where = np.full(len(cuts) + 1, floor), np.zeros(len(cuts) + 1, np.int32)
    _sweep_line(line.point_sums(boxes.runs, values, boxes.shape[0]), cuts, heights, where)
    return heights, where


def _plane_peaks(
    boxes: CellBoxes, values: Floats, floor: float, support: Ints, n_tiles: int
) -> tuple[Floats, Ints]:
    tree, events = new_tree(boxes.shape[1]), boxes.events
    bands, used = _bands(boxes, tree, math.sqrt(n_tiles))
    n_slabs = math.ceil(n_tiles / used)
    heights, where = np.empty((n_slabs, bands)), np.zeros((n_slabs, bands, 2), np.int32)
    heights.fill(floor)
    sweep = events.time, events.bottom, events.top, values.take(events.row)
    slab = _slabs(boxes, support, 0, n_slabs)
    _sweep_plane(*sweep, boxes.shape[1], tree, slab, heights, where, 0)
    return heights, where


def _space_peaks(
    boxes: CellBoxes, values: Floats, floor: float, support: Ints, n_tiles: int
) -> tuple[Floats, Ints]:
    """Sweep the plane of the first two axes in every slice. Up to four axes are cut into tiles."""
    d, tree = boxes.n_axes, new_tree(boxes.shape[1])
    per_axis = math.ceil(n_tiles ** (1 / min(d, 4)))
    bands, used = _bands(boxes, tree, per_axis)
    n_slabs = math.ceil(per_axis**2 / used)
    x_slab = _slabs(boxes, support, 0, n_slabs)
    z_slab, outer_slab = _slabs(boxes, support, 2, per_axis), _slabs(boxes, support, -1, per_axis)
    heights = np.full((per_axis if d > 3 else 1, per_axis, n_slabs, bands), floor)
    where = np.zeros((*heights.shape, d), np.int32)
    slicer = Slicer(boxes, values, floor)
    for count, (fixed, covering) in enumerate(slicer.slices(3)):
        events, rows = boxes.events.of_rows(covering), np.flatnonzero(covering)
        sweep = np.stack([events.time, events.bottom, events.top])
        depth = np.stack([boxes.lo[2, events.row], boxes.hi[2, events.row]])
        steps = values[events.row]
        layers = peak_positions(boxes.lo[2, rows], boxes.hi[2, rows])
        layers = layers[slicer.heights(2, rows)[layers] > slicer.floor]
        outer = outer_slab[fixed[-1]] if fixed else 0
        tiles, before = (heights[outer], where[outer]), heights[outer].copy()
        scratch = np.empty_like(sweep), np.empty_like(steps), tree
        per_call = max(1, _EVENTS_PER_CALL // (len(steps) + len(tree)))
        for start in range(0, len(layers), per_call):
            some = layers[start : start + per_call]
            _sweep_layers(
                some, sweep, depth, steps, boxes.shape[1], *scratch, x_slab, z_slab, *tiles
            )
        where[outer, heights[outer] > before, 3:] = fixed
        if count >= _SLICES_FOR_VARIETY:
            slicer.floor = float(heights.max()) + _ROUNDING
    return heights, where


@kernel
def _share_out(cells: Ints, count: int, slabs: Ints) -> None:
    for cell in cells:
        slabs[cell + 1] += 1
    below = 0
    for cell in range(len(slabs)):
        below += slabs[cell]
        slabs[cell] = below * (count / (len(cells) + 1))


@kernel
def _sweep_line(by_cell: Floats, cuts: Ints, heights: Floats, where: Ints) -> None:
    tile = 0
    for cell, height in enumerate(by_cell):
        if tile < len(cuts) and cuts[tile] == cell:
            tile += 1
        if height > heights[tile]:
            heights[tile], where[tile] = height, cell


@kernel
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
    z: int,
) -> None:
    """Raise `heights` and move `where` for each tile in which this plane, at depth z, is higher."""
    bands = heights.shape[1]
    base, rising = 0.0, False
    for e in range(len(time)):
        leaving = time[e] & 1
        if leaving and rising:
            x, offset = time[e] >> 1, base
            tile = slab[x]
            for band in range(bands):
                height = offset + tree[bands + band, PEAK]
                if height > heights[tile, band]:
                    y = highest_cell(tree, bands + band)
                    if y < n_cells:
                        heights[tile, band] = height
                        where[tile, band, 0], where[tile, band, 1] = x, y
                        if where.shape[2] > 2:
                            where[tile, band, 2] = z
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


@kernel
def _sweep_layers(
    layers: Ints,
    events: Ints,
    depth: Ints,
    values: Floats,
    n_cells: int,
    kept: Ints,
    kept_values: Floats,
    tree: Floats,
    x_slab: Ints,
    z_slab: Ints,
    heights: Floats,
    where: Ints,
) -> None:
    for z in layers:
        n = 0
        for e in range(len(values)):
            kept[0, n], kept[1, n], kept[2, n] = events[0, e], events[1, e], events[2, e]
            kept_values[n] = values[e]
            n += (depth[0, e] <= z) & (z <= depth[1, e])
        for node in range(len(tree)):
            tree[node, TOTAL] = tree[node, PEAK] = 0.0
        best, at = heights[z_slab[z]], where[z_slab[z]]
        sweep = kept[0][:n], kept[1], kept[2], kept_values
        _sweep_plane(*sweep, n_cells, tree, x_slab, best, at, np.int64(z))
