"""The information about the baseline's levels: a sparse symmetric matrix, and how to solve with it.

A row links only the two levels at its ends. With few levels, or narrow rows, the matrix is a band
that LAPACK factors. With many exact rows, neighbouring levels are linked far more strongly than
distant ones, so a narrow band is nearly the matrix, and conjugate gradients supply the rest.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

_WORK_PER_LINK, _FREE_WORK = 400, 2e6  # the operations that an exact factorisation may take
_NARROW = 4  # the half-width of the band otherwise
_RESIDUAL = 1e-14  # the fall in the squared residual at which conjugate gradients stop


class Gram(NamedTuple):
    """The quadratic form sum(own * v**2) + sum(strength * (v[high] - v[low])**2), low <= high."""

    own: Floats
    low: Ints
    high: Ints
    strength: Floats

    @classmethod
    def of(cls, matrix: Any) -> "Gram":
        """From a symmetric matrix, dense or sparse."""
        links = sparse.triu(matrix, 1, "coo")
        low, high = links.row.astype(np.int32), links.col.astype(np.int32)
        return cls(matrix @ np.ones(matrix.shape[0]), low, high, -links.data)

    def and_also(self, other: "Gram") -> "Gram":
        low, high = np.append(self.low, other.low), np.append(self.high, other.high)
        return Gram(self.own + other.own, low, high, np.append(self.strength, other.strength))

    def plus(self, own: Floats | float, chain: Floats | None = None) -> "Gram":
        """With more on the diagonal, and with `chain` linking each level to the one before it."""
        if chain is None:
            return Gram(self.own + own, self.low, self.high, self.strength)
        linked = chain.nonzero()[0].astype(np.int32)
        low, high = np.append(self.low, linked - 1), np.append(self.high, linked)
        return Gram(self.own + own, low, high, np.append(self.strength, chain.take(linked)))

    def diagonal(self) -> Floats:
        band = np.zeros((len(self.own), 1))
        _add_to_band(self.low, self.high, self.strength, band)
        return band[:, 0] + self.own

    def scaled(self, factors: Floats) -> "Gram":
        """The form of factors * v."""
        strength = self.strength * factors.take(self.low) * factors.take(self.high)
        return Gram(factors * self.times(factors[:, None])[:, 0], self.low, self.high, strength)

    def pooled(self, pool: Ints) -> "Gram":
        """The form for vectors that are constant within each pool of neighbouring levels."""
        own = np.bincount(pool, self.own).astype(np.float64)
        return Gram(own, pool.take(self.low), pool.take(self.high), self.strength)

    def times(self, columns: Floats) -> Floats:
        product = self.own[:, None] * columns
        _add_links(self.low, self.high, self.strength, columns, product)
        return product

    def solve(self, columns: Floats) -> Floats:
        """Raises LinAlgError unless the matrix is positive definite."""
        size, reach = len(self.own), int((self.high - self.low).max(initial=0))
        if not size:
            return columns
        exact = size * reach**2 <= _WORK_PER_LINK * len(self.low) + _FREE_WORK
        band = np.zeros((size, 1 + (reach if exact else _NARROW)))
        band[:, 0] = self.own
        _add_to_band(self.low, self.high, self.strength, band)
        factor, failed = lapack.dpbtrf(band.T, lower=True, overwrite_ab=True)
        if failed:
            raise np.linalg.LinAlgError
        return _by_band(factor, columns) if exact else self._iterate(factor, columns)

    def _iterate(self, factor: Floats, columns: Floats) -> Floats:
        """Conjugate gradients on all columns at once, which SciPy's `cg` cannot do."""
        solution, residual = np.zeros(columns.shape), columns.copy()
        direction = _by_band(factor, residual)
        size = first = _dots(residual, direction)
        for _ in range(len(columns)):
            if not (going := size > _RESIDUAL * first).any():
                break
            image = self.times(direction)
            bend = np.where(going, _dots(direction, image), np.inf)
            if not bend.min() > 0:
                raise np.linalg.LinAlgError
            solution += size / bend * direction
            residual -= size / bend * image
            guess = _by_band(factor, residual)
            size, last = _dots(residual, guess), np.where(going, size, np.inf)
            direction = guess + size / last * direction
        return solution


def _by_band(factor: Floats, columns: Floats) -> Floats:
    return np.ascontiguousarray(lapack.dpbtrs(factor, columns, lower=True)[0])


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->j", a, b)


@kernel("i4[1], i4[1], f8[1], f8[2]")
def _add_to_band(low: Ints, high: Ints, strength: Floats, band: Floats) -> None:
    """A link that reaches beyond the band keeps only its share of the diagonal."""
    for i in range(len(low)):
        reach = high[i] - low[i]
        if reach:
            band[low[i], 0] += strength[i]
            band[high[i], 0] += strength[i]
            if reach < band.shape[1]:
                band[low[i], reach] -= strength[i]


@kernel("i4[1], i4[1], f8[1], f8[2], f8[2]")
def _add_links(low: Ints, high: Ints, strength: Floats, columns: Floats, product: Floats) -> None:
    for i in range(len(low)):
        a, b = np.uint32(low[i]), np.uint32(high[i])
        for j in range(columns.shape[1]):
            pull = strength[i] * (columns[b, j] - columns[a, j])
            product[b, j] += pull
            product[a, j] -= pull
