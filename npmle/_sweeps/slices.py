"""Cut a space of many axes into slices, skipping those whose weight cannot reach a floor."""

from collections.abc import Iterator

import numpy as np

from npmle._cells.canonical import CellBoxes, peak_positions
from npmle._typing import Bools, Floats, Ints


class Slicer:
    """Fixes the last axes one by one. The caller may raise `floor` between slices."""

    def __init__(self, boxes: CellBoxes, values: Floats, floor: float) -> None:
        self.boxes, self.values, self.floor = boxes, values, floor
        self._narrow = (boxes.lo > 0) | (boxes.hi < np.array(boxes.shape)[:, None] - 1)

    def slices(self, n_free: int) -> Iterator[tuple[tuple[int, ...], Bools]]:
        """The cells on all but the first `n_free` axes, and which rows cover them."""
        return self._descend(n_free, (), np.arange(len(self.boxes)))

    def heights(self, axis: int, rows: Ints) -> Floats:
        """Total weight of `rows` over each cell of one axis."""
        size, values = self.boxes.shape[axis] + 1, self.values[rows]
        rise = np.bincount(self.boxes.lo[axis, rows], values, size)
        fall = np.bincount(self.boxes.hi[axis, rows] + 1, values, size)
        return np.cumsum(rise - fall, dtype=np.float64)

    def _descend(
        self, n_free: int, fixed: tuple[int, ...], rows: Ints
    ) -> Iterator[tuple[tuple[int, ...], Bools]]:
        axis = self.boxes.n_axes - len(fixed) - 1
        if axis < n_free:
            covering = np.zeros(len(self.boxes), dtype=bool)
            covering[rows] = True
            yield fixed, covering
            return
        lo, hi = self.boxes.lo[axis, rows], self.boxes.hi[axis, rows]
        positions = peak_positions(lo, hi)
        ceilings = self._ceilings(axis, rows)[positions]
        for best in np.argsort(-ceilings, kind="stable"):
            if ceilings[best] <= self.floor:
                return
            cell = int(positions[best])
            yield from self._descend(n_free, (cell, *fixed), rows[(lo <= cell) & (cell <= hi)])

    def _ceilings(self, axis: int, rows: Ints) -> Floats:
        """No point of a slice is higher than this: each row counts on one axis that it narrows."""
        here = self._narrow[axis, rows]
        ceilings, rest = self.heights(axis, rows[here]), rows[~here]
        for other in range(axis - 1, -1, -1):
            if len(rest) == 0:
                break
            here = self._narrow[other, rest]
            ceilings += self.heights(other, rest[here]).max()
            rest = rest[~here]
        return np.asarray(ceilings + self.values[rest].sum())
