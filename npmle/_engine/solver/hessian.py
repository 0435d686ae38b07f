"""Exact solves with the Hessian, by Cholesky's factorisation.

With A the matrix of which box holds which point, the Hessian of minus the log-likelihood is
A.T diag(curvature) A, where a box's curvature is its weight over its squared probability. A ridge
is added to its diagonal, in proportion.
"""

from typing import Protocol

import numpy as np
from scipy.linalg import blas, lapack

from npmle._engine.sweeps.incidence import IncidenceMatrix
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._typing import Bools, Floats, Ints

_UPDATE_FROM = 150  # below this size a fresh factorisation is as cheap as an update
_UPDATE_SHARE = 0.1  # and so it is when more than this share of the columns go
_EXTRA_RIDGES = (1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 1e2, 1e4, 1e6)


class Hessian(Protocol):
    """What the Newton step needs. `conjugate.py` has the forms for a large support."""

    diagonal: Floats

    def residual(self, gradient: Floats, step: Floats) -> Floats:
        """gradient - H @ step."""

    def minimise(self, gradient: Floats, step: Floats, free: Bools) -> Floats:
        """Minimise s.H.s / 2 - gradient.s over the free entries; the rest stay. Reuses `step`."""


class DenseHessian:
    """For a support that is small, or on which conjugate gradients are slow."""

    _factor: Floats

    def __init__(self, matrix: IncidenceMatrix, curvature: Floats, ridge: float) -> None:
        require_memory(18 * matrix.n_points**2, "A Newton step on this support")
        self._lower = matrix.gram(curvature)
        self.diagonal = np.empty(matrix.n_points)
        _add_ridge(self._lower, ridge, self.diagonal)
        self._space = np.empty(self._lower.size)  # reused for each factor: new memory is slow
        self._factored: Ints = np.empty(0, np.intp)

    def residual(self, gradient: Floats, step: Floats) -> Floats:
        return blas.dsymv(-1.0, self._lower.T, step, 1.0, gradient)

    def minimise(self, gradient: Floats, step: Floats, free: Bools) -> Floats:
        wanted = free.nonzero()[0]
        self._factorise(wanted, free)
        pull = np.empty(len(wanted))
        _pull_on_free(self._lower, gradient, step, wanted, free, pull)
        step[wanted] = lapack.dpotrs(self._factor, pull, overwrite_b=True)[0]
        return step

    def _factorise(self, wanted: Ints, free: Bools) -> None:
        """Keep the factor, update it or make a new one, whichever is the least work."""
        factored, self._factored, size = self._factored, wanted, len(wanted)
        if size == len(factored) and (wanted == factored).all():
            return
        if size >= _UPDATE_FROM and size < len(factored) < size * (1 + _UPDATE_SHARE):
            kept = free[factored]
            if kept.sum() == size:
                self._factor = _without_columns(self._factor, kept, self._space)
                return
        for extra_ridge in _EXTRA_RIDGES:
            self._factor = _lower_block(self._lower, wanted, self._space).T
            self._factor, failed = lapack.dpotrf(self._factor, clean=False, overwrite_a=True)
            if not failed:
                return
            # Rounding outweighed the ridge. With very uneven weights it can swamp a whole entry,
            # which at the optimum is at least 1.
            np.fill_diagonal(self._lower, np.maximum(self.diagonal, 1))
            _add_ridge(self._lower, extra_ridge, self.diagonal)
        raise FloatingPointError("The likelihood's Hessian is not positive definite.")


@kernel("f8[2], float, f8[1]")
def _add_ridge(lower: Floats, ridge: float, diagonal: Floats) -> None:
    for j in range(len(lower)):
        diagonal[j] = lower[j, j] = lower[j, j] * (1 + ridge)


@kernel("f8[2], f8[1], f8[1], i8[1], b1[1], f8[1]")
def _pull_on_free(
    lower: Floats, gradient: Floats, step: Floats, wanted: Ints, free: Bools, pull: Floats
) -> None:
    """The gradient at the free points once the fixed ones have moved."""
    for i in range(len(wanted)):
        pull[i] = gradient[wanted[i]]
    for j in range(len(step)):
        if step[j] != 0 and not free[j]:
            for i in range(len(wanted)):
                pull[i] -= step[j] * lower[max(wanted[i], j), min(wanted[i], j)]


def _without_columns(factor: Floats, kept: Bools, space: Floats) -> Floats:
    """Update an upper Cholesky factor by folding the dropped rows into the kept triangle."""
    keep, drop = kept.nonzero()[0], (~kept).nonzero()[0]
    rows = np.where(drop[:, None] < keep, factor[np.ix_(drop, keep)], 0.0)
    triangle = _lower_block(factor.T, keep, space).T
    return np.asarray(lapack.dtpqrt(0, 32, triangle, rows, overwrite_a=True)[0])


def _lower_block(lower: Floats, indices: Ints, space: Floats) -> Floats:
    """`lower` may itself lie in `space`, since every entry moves towards the front."""
    block = space[: len(indices) ** 2].reshape(len(indices), len(indices))
    _copy_lower(lower, indices, block)
    return block


@kernel("f8[2], i8[1], f8[2]")
def _copy_lower(lower: Floats, indices: Ints, block: Floats) -> None:
    for i in range(len(indices)):
        for j in range(i + 1):
            block[i, j] = lower[np.uint64(indices[i]), np.uint64(indices[j])]
