"""Which cells of a grid each row covers, and sums over those cells.

On each axis a row covers a run of cells, the first and the last of them only in part. Sums go
through the cells one by one. Differences of running totals would be quicker, but would lose the
small probabilities of narrow rows and of rows far out in a tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

MOST_AXES = 3  # the kernels always see this many: axes of one cell are put in front of the others
SPLINES_PER_CELL = 4  # so many cubic B-splines are nonzero at any point

Runs = tuple[Ints, Floats]
"""For one axis, two (n, 2) arrays: each row's first and last cell, and its share of those two.

A row within one cell has its share in the first column, and 0 in the second.
"""


@dataclass(frozen=True, eq=False)
class Cover:
    """The `Runs` of all axes, stacked to the shape (n, 3, 2)."""

    cells: Ints
    shares: Floats

    @classmethod
    def of(cls, axes: Sequence[Runs]) -> "Cover":
        shape = len(axes[0][0]), MOST_AXES, 2
        cells, shares = np.zeros(shape, dtype=np.int32), np.zeros(shape)
        shares[:, :, 0] = 1
        for k, runs in enumerate(axes, start=MOST_AXES - len(axes)):
            cells[:, k], shares[:, k] = runs
        return cls(cells, shares)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, some: slice | Ints) -> "Cover":
        return Cover(
            np.ascontiguousarray(self.cells[some]), np.ascontiguousarray(self.shares[some])
        )

    def n_covered(self) -> int:
        """The number of cells that the rows cover, added over the rows."""
        return int(
            (self.cells[:, :, 1] - self.cells[:, :, 0] + 1).prod(axis=1, dtype=np.int64).sum()
        )

    def pooled(self, weights: Floats) -> tuple["Cover", Floats]:
        """One row for all that cover the same cells, with their mean shares and total weight.

        The cells are small, so this moves the likelihood only by terms of second order.
        """
        ends = self.cells.reshape(len(self), -1).T
        keys = np.ravel_multi_index(tuple(ends), tuple(ends.max(axis=1) + 1))
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        totals = np.bincount(group, weights).astype(float)
        part = weights / totals[group]
        means = [np.bincount(group, part * share) for share in self.shares.reshape(len(self), -1).T]
        shares = np.column_stack(means).astype(float).reshape(-1, MOST_AXES, 2)
        return Cover(self.cells[first], shares), totals

    def sums(self, table: Floats) -> Floats:
        """For each row, the sum of a table of the cells over the part that it covers."""
        return _sums(_padded(table), self.cells, self.shares)

    def spread(self, values: Floats, shape: tuple[int, ...]) -> Floats:
        """For each cell, the sum of the values of the rows that cover it: `sums` transposed."""
        table = np.zeros(shape)
        _spread(_padded(table), self.cells, self.shares, values)
        return table

    def spline_sums(self, table: Floats, splines: Floats) -> Floats:
        """`sums` of the table times each product of splines, in the shape (n, products).

        `splines` has a row for each cell of an axis, and serves all the axes.
        """
        bases = [np.ones((1, 1))] * (MOST_AXES - table.ndim) + [splines] * table.ndim
        starts = [(basis != 0).argmax(axis=1) for basis in bases]
        found = _spline_sums(_padded(table), self.cells, self.shares, tuple(bases), tuple(starts))
        return found.reshape(len(self), -1)


def _padded(table: Floats) -> Floats:
    return np.ascontiguousarray(table).reshape((1,) * (MOST_AXES - table.ndim) + table.shape)


@kernel
def _share(cells: Ints, shares: Floats, row: int, axis: int, cell: int) -> float:
    if cell == cells[row, axis, 0]:
        return shares[row, axis, 0]
    return shares[row, axis, 1] if cell == cells[row, axis, 1] else 1.0


@kernel("f8[3], i4[3], f8[3]")
def _sums(table: Floats, cells: Ints, shares: Floats) -> Floats:
    totals = np.zeros(len(cells))
    for row in range(len(cells)):
        first, last = cells[row, 2, 0], cells[row, 2, 1]
        for i in range(cells[row, 0, 0], cells[row, 0, 1] + 1):
            for j in range(cells[row, 1, 0], cells[row, 1, 1] + 1):
                line = (
                    table[i, j, first] * shares[row, 2, 0] + table[i, j, last] * shares[row, 2, 1]
                )
                for k in range(first + 1, last):
                    line += table[i, j, k]
                share = _share(cells, shares, row, 0, i) * _share(cells, shares, row, 1, j)
                totals[row] += share * line
    return totals


@kernel("f8[3], i4[3], f8[3], f8[1]")
def _spread(table: Floats, cells: Ints, shares: Floats, values: Floats) -> None:
    for row in range(len(cells)):
        first, last = cells[row, 2, 0], cells[row, 2, 1]
        for i in range(cells[row, 0, 0], cells[row, 0, 1] + 1):
            for j in range(cells[row, 1, 0], cells[row, 1, 1] + 1):
                share = _share(cells, shares, row, 0, i) * _share(cells, shares, row, 1, j)
                value = share * values[row]
                table[i, j, first] += value * shares[row, 2, 0]
                table[i, j, last] += value * shares[row, 2, 1]
                inner = table[i, j, first + 1 : last]
                for k in range(len(inner)):
                    inner[k] += value


@kernel("f8[3], i4[3], f8[3], (f8[2], f8[2], f8[2]), (i8[1], i8[1], i8[1])")
def _spline_sums(
    table: Floats, cells: Ints, shares: Floats, bases: tuple[Floats, ...], starts: tuple[Ints, ...]
) -> Floats:
    """Sums out one axis at a time: the last into `plane`'s columns, the first into the result."""
    sizes = bases[0].shape[1], bases[1].shape[1], bases[2].shape[1]
    totals = np.zeros((len(cells), sizes[0], sizes[1] * sizes[2]))
    plane, line = np.empty(sizes[1] * sizes[2]), np.empty(sizes[2])
    for row in range(len(cells)):
        for i in range(cells[row, 0, 0], cells[row, 0, 1] + 1):
            plane[:] = 0
            for j in range(cells[row, 1, 0], cells[row, 1, 1] + 1):
                line[:] = 0
                for k in range(cells[row, 2, 0], cells[row, 2, 1] + 1):
                    mass = table[i, j, k] * _share(cells, shares, row, 2, k)
                    for c in range(starts[2][k], min(starts[2][k] + SPLINES_PER_CELL, sizes[2])):
                        line[c] += mass * bases[2][k, c]
                for b in range(starts[1][j], min(starts[1][j] + SPLINES_PER_CELL, sizes[1])):
                    factor = _share(cells, shares, row, 1, j) * bases[1][j, b]
                    for c in range(sizes[2]):
                        plane[b * sizes[2] + c] += factor * line[c]
            for a in range(starts[0][i], min(starts[0][i] + SPLINES_PER_CELL, sizes[0])):
                factor = _share(cells, shares, row, 0, i) * bases[0][i, a]
                for bc in range(len(plane)):
                    totals[row, a, bc] += factor * plane[bc]
    return totals
