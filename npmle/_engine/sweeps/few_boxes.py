"""Products in the plane where the boxes are few and the points many.

The sweep is that of `plane.py`. Across it, the boxes' own bottoms and tops cut the second axis
into a few bands, which are the leaves of a binary tree: node v has children 2v and 2v + 1. A point
counts in its band and in every node above it. All that lies below a band is then the sum of the
left siblings on the way up from it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from npmle._engine.cells.canonical import Events
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints


class _Sweep(NamedTuple):
    passed: Ints  # for each event, how many points come before it
    bottom: Ints  # and the leaves at its box's two ends
    top: Ints
    leaf: Ints  # of each point
    n_levels: int


def gram_operator(
    events: Events, n_cells: int, points: Ints, values: Floats
) -> Callable[[Floats], Floats]:
    """A function that sums masses in each box, scales by `values`, and sums back at each point."""
    is_cut = np.zeros(n_cells + 1, np.uint32)
    is_cut[events.bottom] = is_cut[events.top] = 1
    n_levels = int(is_cut.sum()).bit_length()
    leaf = is_cut.cumsum(dtype=np.uint32) + np.uint32(1 << n_levels)
    passed = points[0].searchsorted((events.time + 1) >> 1).astype(np.uint32)
    bottom, top = leaf.take(events.bottom), leaf.take(events.top)
    sweep = _Sweep(passed, bottom, top, leaf.take(points[1]), n_levels)
    signed_values = values.take(events.row) * (1 - 2 * (events.time & 1))

    def product(masses: Floats) -> Floats:
        in_boxes, at_points = np.zeros(len(values)), np.zeros(len(masses))
        _box_sums(sweep, events.row, masses, np.zeros(2 << n_levels), in_boxes)
        steps = signed_values * in_boxes.take(events.row)
        _point_sums(sweep, steps, np.zeros(2 << n_levels), at_points)
        return at_points

    return product


@kernel("_Sweep(u4[1], u4[1], u4[1], u4[1], int), i4[1], f8[1], f8[1], f8[1]")
def _box_sums(sweep: _Sweep, row: Ints, masses: Floats, tree: Floats, sums: Floats) -> None:
    passed, bottom, top, leaf, n_levels = sweep
    one, start = np.uint64(1), np.uint32(0)
    for e in range(len(passed)):
        for j in range(start, passed[e]):
            node, mass = np.uint64(leaf[j]), masses[j]
            for _ in range(n_levels):
                tree[node] += mass
                node >>= one
        start, a, b, total = passed[e], np.uint64(bottom[e]), np.uint64(top[e]), 0.0
        for _ in range(n_levels):
            total += np.int64(b & one) * tree[b ^ one] - np.int64(a & one) * tree[a ^ one]
            a, b = a >> one, b >> one
        # A box enters with a zero and leaves with what had passed when it entered.
        sums[row[e]] = total - sums[row[e]]


@kernel("_Sweep(u4[1], u4[1], u4[1], u4[1], int), f8[1], f8[1], f8[1]")
def _point_sums(sweep: _Sweep, steps: Floats, tree: Floats, sums: Floats) -> None:
    passed, bottom, top, leaf, n_levels = sweep
    one, start = np.uint64(1), np.uint32(0)
    for e in range(len(passed)):
        for j in range(start, passed[e]):
            node, total = np.uint64(leaf[j]), 0.0
            for _ in range(n_levels):
                total += tree[node]
                node >>= one
            sums[j] = total
        start, a, b, step = passed[e], np.uint64(bottom[e]), np.uint64(top[e]), steps[e]
        for _ in range(n_levels):
            tree[b ^ one] += np.int64(b & one) * step
            tree[a ^ one] -= np.int64(a & one) * step
            a, b = a >> one, b >> one
