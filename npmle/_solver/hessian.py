"""Two ways to solve with the Hessian A.T diag(curvature) A + ridge: factorise it, or iterate."""

from typing import Protocol

import numpy as np
from scipy.linalg import blas, lapack

from npmle._geometry.incidence import Incidence
from npmle._limits import require_memory
from npmle._runtime import kernel
from npmle._typing import Bools, Floats, Ints

_UPDATE_FROM = 150  # below this size a fresh factorisation is as cheap as an update
_UPDATE_SHARE = 0.1  # and so it is when more than this share of the columns go
_MOST_PRODUCTS = 300  # for one solve by conjugate gradients


class Hessian(Protocol):
    diagonal: Floats

    def residual(self, gradient: Floats, step: Floats) -> Floats:
        """gradient - H @ step."""

    def minimise(self, gradient: Floats, step: Floats, free: Bools) -> Floats:
        """Minimise s.H.s / 2 - gradient.s over the free entries; the others stay as in `step`."""


class DenseHessian:
    """Exact solves by Cholesky, for a support that is small and strongly coupled."""

    def __init__(self, matrix: Incidence, curvature: Floats, ridge: float) -> None:
        require_memory(24 * matrix.n_points**2, f"A step on {matrix.n_points:,} regions")
        self._lower = matrix.gram(curvature)
        self.diagonal = self._lower.ravel()[:: len(self._lower) + 1]
        self.diagonal *= 1 + ridge
        self._factored: Ints = np.empty(0, np.intp)
        self._factor: Floats = np.empty((0, 0))

    def residual(self, gradient: Floats, step: Floats) -> Floats:
        residual: Floats = blas.dsymv(-1.0, self._lower.T, step, 1.0, gradient)
        return residual

    def minimise(self, gradient: Floats, step: Floats, free: Bools) -> Floats:
        self._factorise(free)
        step = step * ~free
        pull = self.residual(gradient, step).take(self._factored)
        step[self._factored] = lapack.dpotrs(self._factor, pull)[0]
        return step

    def _factorise(self, free: Bools) -> None:
        wanted, factored = free.nonzero()[0], self._factored
        self._factored = wanted
        size = len(wanted)
        if size >= _UPDATE_FROM and size < len(factored) < size * (1 + _UPDATE_SHARE):
            kept = free[factored]
            if kept.sum() == size:
                self._factor = _without_columns(self._factor, kept)
                return
        extra_ridge = 1e-12
        while True:
            self._factor = _lower_block(self._lower, wanted).T
            self._factor, failed = lapack.dpotrf(self._factor, overwrite_a=True, clean=False)
            if not failed:
                return
            extra_ridge *= 100  # rounding outweighed the ridge
            self.diagonal *= 1 + extra_ridge
            if extra_ridge > 1:
                raise FloatingPointError("The likelihood's Hessian is not positive definite.")


def _without_columns(factor: Floats, kept: Bools) -> Floats:
    """Update an upper Cholesky factor by folding the dropped rows into the kept triangle."""
    keep, drop = kept.nonzero()[0], (~kept).nonzero()[0]
    triangle = _lower_block(factor.T, keep).T
    rows = np.where(drop[:, None] < keep, factor[np.ix_(drop, keep)], 0.0)
    return np.asarray(lapack.dtpqrt(0, 32, triangle, rows, overwrite_a=True)[0])


def _lower_block(lower: Floats, indices: Ints) -> Floats:
    block = np.empty((len(indices), len(indices)))
    _copy_lower(lower, indices, block)
    return block


@kernel
def _copy_lower(lower: Floats, indices: Ints, block: Floats) -> None:
    for i in range(len(indices)):
        for j in range(i + 1):
            block[i, j] = lower[np.uint64(indices[i]), np.uint64(indices[j])]


class IterativeHessian:
    """Inexact solves by conjugate gradients, for a support that is large and loosely coupled.

    SciPy's `cg` stops on a sum of squares, but the certificate is the largest single residual.
    """

    def __init__(
        self, matrix: Incidence, curvature: Floats, diagonal: Floats, ridge: float, accuracy: float
    ) -> None:
        self._matrix, self._curvature, self._accuracy = matrix, curvature, accuracy
        self._ridge = ridge * diagonal
        self.diagonal = diagonal + self._ridge
        self.n_products = 0

    def _multiply(self, step: Floats) -> Floats:
        self.n_products += 1
        product = self._matrix.gram_product(self._curvature, step)
        product += self._ridge * step
        return product

    def residual(self, gradient: Floats, step: Floats) -> Floats:
        return gradient - self._multiply(step) if step.any() else gradient.copy()

    def minimise(self, gradient: Floats, step: Floats, free: Bools) -> Floats:
        residual, step = self.residual(gradient, step) * free, step.copy()
        direction = residual / self.diagonal
        size = residual @ direction
        for _ in range(_MOST_PRODUCTS):
            if max(residual.max(), -residual.min()) <= self._accuracy:
                break
            product = self._multiply(direction)
            product *= free
            length = size / (direction @ product)
            step = blas.daxpy(direction, step, a=length)
            residual = blas.daxpy(product, residual, a=-length)
            scaled = np.divide(residual, self.diagonal, out=product)
            size, previous = residual @ scaled, size
            direction = blas.daxpy(direction, scaled, a=size / previous)
        return step
