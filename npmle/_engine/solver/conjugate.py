"""Inexact solves with the Hessian, by conjugate gradients, for a large support.

Conjugate gradients need only products with the Hessian, and a *preconditioner*: a cheap stand-in
for its inverse. SciPy's `cg` stops on a sum of squares, but the certificate is the largest single
residual, so the iteration is written out here.
"""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np
from scipy.linalg import blas

from npmle._engine.solver.vecchia import ApproximateInverse
from npmle._engine.sweeps.incidence import IncidenceMatrix, Operator
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._runtime.threads import in_parts
from npmle._typing import Bools, Floats

_MOST_PRODUCTS = 300  # in one solve
_WORTH_THREADS = 2_500  # points in a stored Hessian


class _Conjugate(ABC):
    """`diagonal` includes the ridge, and `n_products` counts the work so far."""

    _times: Operator

    def __init__(self, diagonal: Floats, ridge: float, accuracy: float) -> None:
        self._ridge, self.accuracy = ridge * diagonal, accuracy
        self.diagonal = diagonal + self._ridge
        self.n_products = 0

    @abstractmethod
    def _preconditioner(self, free: Bools) -> Operator:
        """Something like the inverse of the Hessian of the free points, and zero elsewhere."""

    def residual(self, gradient: Floats, step: Floats) -> Floats:
        """gradient - H @ step."""
        self.n_products += 1
        return gradient - self._times(step) - self._ridge * step

    def minimise(self, gradient: Floats, step: Floats, free: Bools) -> Floats:
        """Minimise s.H.s / 2 - gradient.s over the free entries; the rest stay. Reuses `step`."""
        residual = self.residual(gradient, step) if step.any() else gradient.copy()
        if np.abs(residual * free).max() > self.accuracy:
            self.improve(step, residual, free, self.accuracy)
        return step

    def improve(self, step: Floats, residual: Floats, free: Bools, accuracy: float) -> None:
        """Move the free entries of `step` until none has a residual above `accuracy`.

        `residual` follows in place, at the fixed entries too.
        """
        precondition = self._preconditioner(free)
        direction = precondition(residual)
        size = residual.dot(direction)
        for _ in range(_MOST_PRODUCTS):
            self.n_products += 1
            product = self._times(direction)
            product += self._ridge * direction
            bend = product.dot(direction)
            if not (size > 0 and bend > 0):  # only rounding is left
                return
            if _advance(size / bend, direction, product, free, accuracy, step, residual):
                return
            downhill = precondition(residual)
            size, last_size = residual.dot(downhill), size
            direction = blas.daxpy(direction, downhill, a=size / last_size)


class IterativeHessian(_Conjugate):
    """Never stored. Its diagonal is preconditioner enough where boxes share few points."""

    def __init__(
        self,
        matrix: IncidenceMatrix,
        curvature: Floats,
        diagonal: Floats,
        ridge: float,
        accuracy: float,
    ) -> None:
        super().__init__(diagonal, ridge, accuracy)
        self._times = matrix.gram_operator(curvature)

    def _preconditioner(self, free: Bools) -> Operator:
        return partial(np.multiply, free / self.diagonal)


class StoredHessian(_Conjugate):
    """Stored in full, where boxes share many points and a better preconditioner is needed."""

    def __init__(
        self, matrix: IncidenceMatrix, curvature: Floats, ridge: float, accuracy: float
    ) -> None:
        require_memory(8 * matrix.n_points**2, "A Newton step on this support")
        lower = matrix.gram(curvature)
        super().__init__(lower.diagonal(), ridge, accuracy)
        self._times = partial(_symmetric_product, lower)
        self._inverse = ApproximateInverse(lower, self.diagonal)

    def _preconditioner(self, free: Bools) -> Operator:
        return self._inverse.among(free)


def _symmetric_product(lower: Floats, vector: Floats) -> Floats:
    """Reading the matrix is the cost, so a large one is read in two parts of equal area."""
    if len(vector) < _WORTH_THREADS:
        return np.asarray(blas.dsymv(1.0, lower.T, vector))

    def part(rows: tuple[int, int]) -> Floats:
        product = np.zeros(len(vector))
        _add_rows_and_columns(lower, *rows, vector, product)
        return product

    cut = int(len(vector) * 0.5**0.5)
    return np.add(*in_parts(part, [(0, cut), (cut, len(vector))], True))


@kernel("f8[2], int, int, f8[1], f8[1]")
def _add_rows_and_columns(
    lower: Floats, start: int, stop: int, vector: Floats, product: Floats
) -> None:
    for j in range(start, stop):
        row, value = lower[j], vector[j]
        product[j] += np.dot(row[: j + 1], vector[: j + 1])
        for k in range(j):
            product[k] += value * row[k]


@kernel("float, f8[1], f8[1], b1[1], float, f8[1], f8[1]")
def _advance(
    length: float,
    direction: Floats,
    product: Floats,
    free: Bools,
    accuracy: float,
    step: Floats,
    residual: Floats,
) -> bool:
    """Take one step, and say whether every free residual is then within `accuracy`."""
    n_large = 0
    for j in range(len(step)):
        step[j] += length * direction[j]
        residual[j] -= length * product[j]
        n_large += free[j] & (abs(residual[j]) > accuracy)
    return n_large == 0
