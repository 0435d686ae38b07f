"""The mass in each of many boxes, and its centre, through a k-d tree over the regions.

Only positive terms are added, so a box that misses every region gets exactly zero.
"""

import numpy as np

from npmle._engine.cells.sorting import sort_floats, sort_integers
from npmle._inputs.boxes import inner_bounds
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._typing import Bools, Floats

_WORTH_THREADS = 100_000  # boxes
_VISITS_PER_CALL = 1 << 24  # returning to Python this often lets Ctrl-C through


class BoxTree:
    """Masses spread evenly over finite regions; `inner` are their first and last floats.

    Node v has children 2v and 2v + 1. It holds its bounding box, its mass and its first moments.
    `reach` is `inner` with some sides made endless: a box as endless there holds that side whole.
    """

    def __init__(
        self, regions: Floats, inner: Floats, masses: Floats, reach: Floats | None = None
    ) -> None:
        s, width = regions.shape
        size = 1 << (s - 1).bit_length()
        centres = regions[:, 0::2] / 2 + regions[:, 1::2] / 2
        centres = centres.clip(-1e307, 1e307)  # so that their sums stay finite
        order = _k_d_order(centres, size)
        self._regions = np.ascontiguousarray(np.hstack([regions, inner])[order])
        self._nodes = nodes = np.zeros((2 * size, width + 1 + width // 2))
        lows, highs, totals = nodes[:, 0:width:2], nodes[:, 1:width:2], nodes[:, width:]
        lows[:], highs[:] = np.inf, -np.inf
        sides = inner if reach is None else reach
        nodes[size : size + s] = np.column_stack([sides, masses, masses[:, None] * centres])[order]
        while size := size // 2:
            for part, join in ((lows, np.minimum), (highs, np.maximum), (totals, np.add)):
                children = part[2 * size : 4 * size]
                join(children[0::2], children[1::2], out=part[size : 2 * size])

    def totals(self, bounds: Floats, closed: Bools) -> Floats:
        """For each box a row: its probability, then the integral of each coordinate over it."""
        width = bounds.shape[1]
        # Neighbouring boxes take the same turns through the tree.
        order = sort_floats(np.where(np.isfinite(bounds[:, 0]), bounds[:, 0], bounds[:, 1]))[1]
        result = np.empty((len(bounds), 1 + width // 2))
        per_call = max(1, min(1 << 16, int(_VISITS_PER_CALL / len(self._nodes) ** (1 - 2 / width))))

        def answer(start: int) -> None:
            rows = order[start : start + per_call]
            some, sums = np.empty((len(rows), width)), np.zeros((len(rows), result.shape[1]))
            flags = np.empty(some.shape, dtype=bool)
            for j in range(width):  # the caller's columns are contiguous, and its rows are not
                some[:, j], flags[:, j] = bounds[:, j][rows], closed[:, j][rows]
            _gather(self._nodes, self._regions, some, inner_bounds(some, flags), sums)
            result[rows] = sums

        for_each(answer, range(0, len(order), per_call), len(order) > _WORTH_THREADS)
        result /= self._nodes[1, width]
        return result


def _k_d_order(centres: Floats, size: int) -> np.ndarray:
    """An order in which each aligned block of 2**j regions is compact."""
    s, d = centres.shape
    order = centres[:, 0].argsort(kind="stable")
    if d > 1:
        ranks = centres.argsort(axis=0, kind="stable").argsort(axis=0)
        for level in range(1, size.bit_length() - 1):
            block = np.arange(s) // (size >> level)
            order = order[sort_integers(block * s + ranks[order, level % d])[1]]
    return order


@kernel("f8[2], f8[2], f8[2], f8[2], f8[2]")
def _gather(nodes: Floats, regions: Floats, boxes: Floats, inner: Floats, sums: Floats) -> None:
    width, first_leaf, one = boxes.shape[1], np.uint64(len(nodes) // 2), np.uint64(1)
    for i in range(len(boxes)):
        node = one
        while True:
            within = meets = True
            for k in range(np.uint64(0), np.uint64(width), np.uint64(2)):
                low, high = nodes[node, k], nodes[node, k + one]
                within &= (inner[i, k] <= low) & (high <= inner[i, k + one])
                meets &= (inner[i, k] <= high) & (low <= inner[i, k + one])
            if within:
                for k in range(sums.shape[1]):
                    sums[i, k] += nodes[node, np.uint64(width + k)]
            elif meets and node < first_leaf:
                node <<= one
                continue
            elif meets:
                _add_part(regions[node - first_leaf], nodes[node], boxes[i], inner[i], sums[i])
            while node & one:
                node >>= one
            if not node:
                break
            node += one


@kernel
def _add_part(region: Floats, leaf: Floats, box: Floats, inner: Floats, sums: Floats) -> None:
    """Add the share of a region that lies in a box. `region` is its bounds, then its `inner`."""
    width = len(box)
    mass = leaf[width]
    for k in range(0, width, 2):
        first, last = region[width + k], region[width + k + 1]
        if (leaf[k] < first and box[k] == -np.inf) or (leaf[k + 1] > last and box[k + 1] == np.inf):
            continue
        if inner[k] > last or inner[k + 1] < first:
            return
        if region[k] < region[k + 1]:
            overlap = min(region[k + 1], box[k + 1]) - max(region[k], box[k])
            mass *= overlap / (region[k + 1] - region[k])
    sums[0] += mass
    for k in range(0, len(box), 2):
        middle = min(region[k + 1], box[k + 1]) / 2 + max(region[k], box[k]) / 2
        sums[1 + k // 2] += mass * middle
