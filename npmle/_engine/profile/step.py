"""One Newton step towards a limit: the exact answer for the quadratic model, with its price.

The solver's own step fixes all negative values at 0 at once. That will not do here: the gap at the
limit's time often duplicates a neighbour, and the model is then flat in one direction. So values
are fixed and freed one at a time, as in Lawson and Hanson's method for least squares.
"""

import math

import numpy as np

from npmle._engine.solver.conjugate import IterativeHessian
from npmle._engine.solver.hessian import DenseHessian, Hessian
from npmle._engine.sweeps.incidence import IncidenceMatrix, summed_exactly
from npmle._typing import Bools, Floats

_ALWAYS_DENSE = 120  # gaps
_TRACE = 1e-6  # of curvature. One subject gives about 1 or more
_TRACE_PER_PRICE = 1e-9  # with less, the rounding of a high price would swamp a step
_RIDGE = 1e-8
ACCURACY = 1e-6  # of a residual, in subjects
_LEAST_SHARE = 0.01  # of the last price, where the model cannot reach the level at all


def hessian_of(
    matrix: IncidenceMatrix, curvature: Floats, price: float, accuracy: float
) -> Hessian:
    """Exact times give gaps runs of their own, and then conjugate gradients need few products."""
    size = matrix.n_points
    curvature[-1] = max(_TRACE, _TRACE_PER_PRICE * price)  # that of the run without weight
    if size <= _ALWAYS_DENSE or 2 * np.count_nonzero(matrix.box_sums(np.ones(size)) == 1) < size:
        return DenseHessian(matrix, curvature, _RIDGE)
    diagonal = summed_exactly(matrix.point_sums, curvature)
    return IterativeHessian(matrix, curvature, np.maximum(diagonal, _TRACE), _RIDGE, accuracy)


def priced_step(
    hessian: Hessian, gradient: Floats, push: Floats, hazards: Floats, price: float, spare: float
) -> tuple[Floats, float]:
    """The step with the greatest push @ step that loses only `spare`, and leaves hazards >= 0."""
    step, free = np.zeros(len(hazards)), np.ones(len(hazards), dtype=bool)
    least = max(_LEAST_SHARE * price, ACCURACY**2)
    for _ in range(10 + 3 * len(hazards)):
        aim = _solve(hessian, gradient + price * push, step.copy(), free)
        per_price = _solve(hessian, push, np.zeros(len(hazards)), free)
        left = spare + float(aim @ (gradient + hessian.residual(gradient, aim))) / 2
        # Going from price p to p' costs the model (p'**2 - p**2) * give / 2.
        if (give := float(push @ per_price)) > 0:
            rise = max(2 * left / give, least**2 - price**2)
            shift = rise / (price + math.sqrt(price**2 + rise))
        else:
            shift = price if left > 0 else least - price
        aim += shift * per_price
        price += shift
        if len(negative := (aim < -hazards).nonzero()[0]):
            shares = (hazards + step)[negative] / (step - aim)[negative]
            first = negative[shares == shares.min()]
            step += shares.min() * (aim - step)
            step[first], free[first] = -hazards[first], False
            continue
        step = aim
        if free.all():
            break
        wishes = hessian.residual(gradient + price * push, step) * ~free
        if wishes.max() <= ACCURACY * price:
            break
        free[wishes.argmax()] = True
    return step, price


def _solve(hessian: Hessian, gradient: Floats, step: Floats, free: Bools) -> Floats:
    return hessian.minimise(gradient, step, free) if free.any() else step
