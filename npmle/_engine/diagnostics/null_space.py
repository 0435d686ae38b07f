"""The ways to shift mass between points that change no row's probability.

These shifts are the null space of the matrix of which box holds which point. A point that is
alone in some box is *pinned*, since its mass is that box's probability, and is set aside first.
For the rest, a Cholesky factorisation with pivoting of the Gram matrix gives the rank and a basis.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from npmle._engine.cells.canonical import CellBoxes
from npmle._engine.sweeps.incidence import incidence
from npmle._typing import Floats, Ints

# The Gram matrix holds counts, so a true pivot is near 1 and a false one near its rounding error.
_SMALLEST_PIVOT = 1e-5
ZERO = 1e-7  # entries of the basis are simple fractions, and anything below this is rounding


class Shifts(NamedTuple):
    """The `free` masses may change by any t, and the `bound` ones then change by `table @ t`."""

    table: Floats
    bound: Ints
    free: Ints


def unpinned(boxes: CellBoxes, points: Ints) -> Ints:
    """The points that remain after removing, again and again, any that is alone in some box."""
    remaining = np.arange(points.shape[1] if boxes.n_axes > 1 else 0)
    while len(remaining):
        matrix = incidence(boxes, points.take(remaining, axis=1))
        alone = matrix.box_sums(np.ones(len(remaining))) == 1
        pinned = matrix.point_sums(alone.astype(np.float64)) > 0
        remaining = remaining[~pinned]
        if pinned.mean() < 0.02:  # the factorisation is cheaper than many more rounds
            break
    return remaining


def shifts(boxes: CellBoxes, points: Ints) -> Shifts:
    """Those of the points, which are numbered from 0."""
    if (k := points.shape[1]) == 0:
        return Shifts(np.empty((0, 0)), *np.empty((2, 0), np.int64))
    matrix, ones = incidence(boxes, points), np.ones(len(boxes))
    gram = matrix.gram(ones)
    gram += 1  # the whole space as one more box: masses keep their sum
    factor, order, rank, _ = lapack.dpstrf(gram.T, tol=_SMALLEST_PIVOT, overwrite_a=True)
    table, order = np.empty((rank, k - rank)), order.astype(np.int64) - 1
    if rank < k:
        triangle, rest = factor[:rank, :rank], factor[:rank, rank:]
        table[:] = -tidy(linalg.solve_triangular(triangle, rest, check_finite=False))
    return Shifts(table, order[:rank], order[rank:])


def tidy(values: Floats) -> Floats:
    """Snap to whole numbers whatever only rounding keeps from being one."""
    whole = values.round()
    return np.where(np.abs(values - whole) < ZERO, whole, values)
