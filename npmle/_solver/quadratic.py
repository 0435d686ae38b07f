"""The Newton step: maximise a quadratic model while no mass goes below zero."""

import numpy as np

from npmle._solver.hessian import Hessian
from npmle._typing import Floats

_MOST_SOLVES = 25


def constrained_step(hessian: Hessian, gradient: Floats, masses: Floats) -> Floats | None:
    """A step with masses + step >= 0 that gains at least half of what one new point could.

    Each solve fixes at zero every mass that it made negative. That can fix too many; they are
    then freed again, and if that goes in circles the answer is None: damp the model more.
    """
    floor = -masses
    best = gradient.argmax()
    enough = 0.25 * gradient[best] ** 2 / hessian.diagonal[best]
    step, free = np.zeros(len(masses)), (masses > 0) | (gradient > 0)
    for _ in range(_MOST_SOLVES):
        step = hessian.minimise(gradient, step, free)
        negative = step < floor
        if negative.any():
            np.maximum(step, floor, out=step)
            free ^= negative
            continue
        residual = hessian.residual(gradient, step)
        if step @ (gradient + residual) >= 2 * enough:
            return step
        wanted = ~free & (residual > 0)
        if not wanted.any():
            return None
        free |= wanted
    return None
