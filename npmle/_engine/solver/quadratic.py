"""The Newton step: maximise a quadratic model of the likelihood while no mass goes below zero.

Points are either *free* or fixed at a mass of zero. Solve for the free ones, fix those that came
out negative, and solve again. A step counts only if it gains at least half of what the steepest
point would gain alone, which is enough for the fit to converge. Otherwise the answer is None, and
the caller damps the model more.
"""

import numpy as np
from scipy.linalg import blas

from npmle._engine.solver.conjugate import IterativeHessian
from npmle._engine.solver.hessian import Hessian
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats

_MOST_SOLVES = 25
_MOST_STAGES, _STAGES_THAT_FREE = 60, 30
_STAGE = 0.3  # each stage lowers the largest residual to this share
_CLEARLY_WANTED = 2.0  # times the largest free residual: a fixed point above that is freed again
_MANY_PRODUCTS = 150  # these cost more than a new round


def constrained_step(hessian: Hessian, gradient: Floats, masses: Floats) -> Floats | None:
    """Each solve is exact, or nearly so. If too many points were fixed, they are freed again."""
    step, free = np.zeros(len(masses)), np.empty(len(masses), dtype=bool)
    enough = _begin(gradient, masses, hessian.diagonal, free)
    for _ in range(_MOST_SOLVES):
        step = hessian.minimise(gradient, step, free)
        if _fix_negative(step, masses, free):
            continue
        residual = hessian.residual(gradient, step)
        if step.dot(gradient + residual) >= enough:
            return step
        if not _free_above(0.0, residual, free):
            return None
    return None


def staged_step(
    hessian: IterativeHessian, gradient: Floats, masses: Floats, passable: float
) -> Floats | None:
    """Solve in rough stages, so that no accuracy is spent on points that are about to be fixed.

    The largest residual is brought down to the Hessian's accuracy, or, if that proves slow,
    to `passable`.
    """
    step, free = np.zeros(len(masses)), np.empty(len(masses), dtype=bool)
    enough, residual = _begin(gradient, masses, hessian.diagonal, free), gradient.copy()
    accuracy, largest, settled = hessian.accuracy, _largest(residual, free), False
    for stage in range(_MOST_STAGES):
        hessian.improve(step, residual, free, max(accuracy, largest * _STAGE ** (1 + settled)))
        settled = not _fix_negative(step, masses, free)
        if not settled:
            residual = hessian.residual(gradient, step)
        largest = _largest(residual, free)
        # Freeing stops after a while, lest it go in circles.
        if stage < _STAGES_THAT_FREE and _free_above(_CLEARLY_WANTED * largest, residual, free):
            largest = _largest(residual, free)
        if hurried := hessian.n_products >= _MANY_PRODUCTS:
            accuracy = passable
        if (largest <= accuracy and (settled or hurried)) or stage == _MOST_STAGES - 1:
            if step.dot(gradient + residual) >= enough:
                return step
            if not _free_above(0.0, residual, free):
                return None
    return None


def _largest(residual: Floats, free: Bools) -> float:
    among_free = residual * free
    return float(abs(among_free[blas.idamax(among_free)]))


def _free_above(floor: float, residual: Floats, free: Bools) -> bool:
    """Free the fixed points that want mass by more than `floor`, and say if there were any."""
    wanting = ~free & (residual > floor)
    free |= wanting
    return bool(wanting.any())


@kernel("f8[1], f8[1], f8[1], b1[1]")
def _begin(gradient: Floats, masses: Floats, diagonal: Floats, free: Bools) -> float:
    """Free the points that have mass or want it, and return what the steepest alone would gain."""
    best = 0
    for j in range(len(masses)):
        free[j] = (masses[j] > 0) | (gradient[j] > 0)
        best = j if gradient[j] > gradient[best] else best
    return float(0.5 * gradient[best] ** 2 / diagonal[best])


@kernel("f8[1], f8[1], b1[1]")
def _fix_negative(step: Floats, masses: Floats, free: Bools) -> bool:
    found = False
    for j in range(len(step)):
        if step[j] < -masses[j]:
            step[j], free[j], found = -masses[j], False, True
    return found
