"""The smooth function that corrects a start, and the penalty on it.

The function is a sum of cubic B-splines, or on several axes of their products. Its penalty comes
from a Gaussian prior under which nearby coefficients are alike. We write the coefficients as
`root` times u, so that the penalty is simply the sum of squares of u.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from npmle._typing import Floats

_DEGREE = 3


@dataclass(frozen=True, eq=False)
class Correction:
    """`splines` has a row for each cell of an axis, and `root` belongs to one axis too."""

    splines: Floats
    root: Floats
    n_axes: int

    @cached_property
    def _whole_root(self) -> Floats:
        whole = self.root
        for _ in range(self.n_axes - 1):
            whole = np.asarray(np.kron(whole, self.root), dtype=float)
        return whole

    @property
    def size(self) -> int:
        return int(self.root.shape[1] ** self.n_axes)

    def at_cells(self, u: Floats) -> Floats:
        """The function's value in each cell."""
        table = u.reshape((self.root.shape[1],) * self.n_axes)
        return _along_each_axis(table, (self.splines @ self.root).T)

    def gradient(self, by_cell: Floats) -> Floats:
        """A gradient by u, from one by the value in each cell."""
        return _along_each_axis(by_cell, self.splines @ self.root).ravel()

    def information(self, score_products: Floats, by_cell: Floats) -> Floats:
        """Minus the Hessian by u, from `Likelihood.score_products` and `Likelihood.gradient`."""
        d, (n_cells, p) = self.n_axes, self.splines.shape
        if d == 1:
            expected = self.splines.T @ (by_cell[:, None] * self.splines)
        else:
            pairs = (self.splines[:, :, None] * self.splines[:, None, :]).reshape(n_cells, -1)
            expected = _along_each_axis(by_cell, pairs).reshape((p, p) * d)
            expected = expected.transpose(*range(0, 2 * d, 2), *range(1, 2 * d, 2))
        by_coefficient = score_products - expected.reshape(score_products.shape)
        return self._whole_root.T @ by_coefficient @ self._whole_root


def even_splines(n_cells: int, n_spans: int) -> Floats:
    """The (n_cells, n_spans + 3) values of evenly spaced splines at the middles of even cells."""
    knots = np.arange(-_DEGREE, n_spans + _DEGREE + 1, dtype=float)
    middles = (np.arange(n_cells) + 0.5) * n_spans / n_cells
    return np.ascontiguousarray(BSpline.design_matrix(middles, knots, _DEGREE).toarray())


def prior_root(n_splines: int, reach: float) -> Floats:
    """A square root of the Matern correlation of coefficients, which fades over `reach` splines.

    For details much finer than `reach`, this penalises the squared second derivative.
    """
    places = np.arange(n_splines)
    distance = np.sqrt(3) * np.abs(places[:, None] - places) / reach
    return np.linalg.cholesky((1 + distance) * np.exp(-distance))


def _along_each_axis(table: Floats, matrix: Floats) -> Floats:
    for _ in range(table.ndim):
        table = np.tensordot(table, matrix, axes=(0, 0))
    return table
