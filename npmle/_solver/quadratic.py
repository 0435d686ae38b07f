"""The Newton step: maximise a quadratic model while no mass goes below zero."""

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._solver.hessian import Hessian
from npmle._typing import Bools, Floats

_MOST_SOLVES = 25


def constrained_step(hessian: Hessian, gradient: Floats, masses: Floats) -> Floats | None:
    """A step with masses + step >= 0 that gains at least half of what one new point could.

    Each solve fixes at zero every mass that it made negative. That can fix too many; they are
    then freed again, and if that goes in circles the answer is None: damp the model more.
    """
    step, free = np.zeros(len(masses)), np.empty(len(masses), dtype=bool)
    enough = _begin(gradient, masses, hessian.diagonal, free)
    for _ in range(_MOST_SOLVES):
        step = hessian.minimise(gradient, step, free)
        if _fix_negative(step, masses, free):
            continue
        residual = hessian.residual(gradient, step)
        if step.dot(gradient + residual) >= enough:
            return step
        wanted = ~free & (residual > 0)
        if not wanted.any():
            return None
        free |= wanted
    return None


@kernel
def _begin(gradient: Floats, masses: Floats, diagonal: Floats, free: Bools) -> float:
    """Free the points that have mass or want it, and return what the steepest alone would gain."""
    best = 0
    for j in range(len(masses)):
        free[j] = (masses[j] > 0) | (gradient[j] > 0)
        best = j if gradient[j] > gradient[best] else best
    return float(0.5 * gradient[best] ** 2 / diagonal[best])


@kernel
def _fix_negative(step: Floats, masses: Floats, free: Bools) -> bool:
    found = False
    for j in range(len(step)):
        if step[j] < -masses[j]:
            step[j], free[j], found = -masses[j], False, True
    return found
