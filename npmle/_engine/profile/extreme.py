"""The largest or least total of some hazards at which the log-likelihood still reaches a level.

Those hazards maximise log-likelihood + price * total, for some price. A search for the price would
take several whole fits for each limit. Here each Newton step chooses its own price, the one at
which its quadratic model lands on the level, and a limit takes about three steps in all.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from npmle._engine.profile.gaps import GapLikelihood
from npmle._engine.profile.step import ACCURACY, hessian_of, priced_step
from npmle._engine.solver.line_search import backtrack
from npmle._engine.sweeps import line
from npmle._engine.sweeps.incidence import incidence
from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

_MOST_STEPS = 200
_TOLERANCE = 1e-4  # of the fall, and of a standard error. The limit's own error is its square
_ROUGH = 0.01  # of the fall, and of a subject. A limit is then off by under 1% of the width
_LEFT_OVER = 0.15  # of a short step's slope: about the most that further steps would gain
_ROUNDING = 1e-13  # of the log-likelihood, per subject
_KEPT_SHARE = 0.1  # of each run's total in one step: the quadratic model cannot see log(0)
_Reached = tuple[Floats, Floats, tuple[float, Floats]]


@dataclass(frozen=True)
class Hazards:
    """The gaps that have a hazard, its values, the price of the total, and `at` there if known."""

    gaps: Ints
    values: Floats
    price: float
    at: tuple[float, Floats] | None = None


def extreme(
    likelihood: GapLikelihood, best: float, fall: float, push: Floats, start: Hazards, rough: bool
) -> tuple[float, Hazards] | None:
    """The greatest push @ hazards within `fall` of the `best` log-likelihood, and its hazards.

    `push` is 1 in some gaps, or -1 in some, and otherwise 0. None says that the search failed.
    A `rough` search ends on its first short step, and adds an allowance for what is left.
    """
    gaps, hazards, price = start.gaps, start.values, start.price
    subjects, size = likelihood.costs.max() + likelihood.weights.sum(), len(push)
    rounding, lowering = _ROUNDING * subjects, push.min() < 0
    tolerance, totals = _TOLERANCE * math.sqrt(fall / subjects), np.ones(1)
    scales = likelihood.costs + 10 * ACCURACY / tolerance  # no step can undercut its own accuracy
    if len(gaps):
        totals = incidence(likelihood.runs, gaps[None]).probabilities(hazards)
    totals[-1] = np.inf  # the run without weight never limits a step
    value, slopes = start.at or likelihood.at(totals, gaps, hazards)
    chosen, values = np.empty(size, np.int32), np.empty(size)

    def attempt(step: Floats, change: Floats, length: float) -> tuple[float, _Reached]:
        moved, sums = np.maximum(hazards + length * step, 0), totals + length * change
        reached = likelihood.at(sums, gaps, moved)
        gain = reached[0] - value + length * price * float(push.take(gaps) @ step)
        return gain + rounding, (moved, sums, reached)

    for _ in range(_MOST_STEPS):
        total, spare = float(push.take(gaps) @ hazards), value - (best - fall)
        if lowering and total == 0 and spare >= 0:
            return 0.0, start
        pulls = likelihood.weights * slopes
        gradient = line.point_sums(likelihood.runs.runs, pulls, size) - likelihood.costs
        if total == 0 and not lowering:  # ask a price at which some pushed gap wants a hazard
            price = max(price, -1.001 * gradient[push > 0].max())
        count, error = _choose(gradient, scales, price * push, gaps, hazards, chosen, values)
        if error <= tolerance and abs(spare) <= _TOLERANCE * fall + rounding:
            return total + spare / price, Hazards(gaps, hazards, price)
        gaps, hazards = chosen[:count].copy(), values[:count].copy()
        matrix, gradient = incidence(likelihood.runs, gaps[None]), gradient.take(gaps)
        hessian = hessian_of(matrix, pulls * (1 + slopes), price, _ROUGH if rough else ACCURACY)
        step, price = priced_step(hessian, gradient, push.take(gaps), hazards, price, spare)
        change = matrix.box_sums(step)
        longest = 1 / max(1.0, float(-(change / totals).min()) / (1 - _KEPT_SHARE))
        slope = float((gradient + price * push.take(gaps)) @ step)
        if (found := backtrack(partial(attempt, step, change), 0.1 * slope, longest)) is None:
            return None
        hazards, totals, (value, slopes) = found
        gaps, hazards = gaps[hazards > 0], hazards[hazards > 0]
        spare, doubt = value - (best - fall), _LEFT_OVER * abs(slope)
        if rough and max(doubt, abs(spare)) <= _ROUGH * fall:
            total = float(push.take(gaps) @ hazards) + (spare + doubt) / price
            return total, Hazards(gaps, hazards, price, (value, slopes))
    return None


@kernel("f8[1], f8[1], f8[1], i4[1], f8[1], i4[1], f8[1]")
def _choose(
    gradient: Floats,
    scales: Floats,
    prices: Floats,
    gaps: Ints,
    hazards: Floats,
    chosen: Ints,
    values: Floats,
) -> tuple[int, float]:
    """List the gaps that have a hazard, and between each two the one that most wants one.

    Returns their number, and the largest relative gradient that a step could use.
    """
    count = k = 0
    best, most, error = -1, 0.0, 0.0
    for j in range(len(scales)):
        wish = (gradient[j] + prices[j]) / (scales[j] + abs(prices[j]))
        has_hazard = k < len(gaps) and gaps[k] == j
        if best >= 0 and (has_hazard or prices[j] != prices[j - 1]):
            count, best, most = count + 1, -1, 0.0
        if has_hazard:
            chosen[count], values[count] = j, hazards[k]
            count, k, error = count + 1, k + 1, max(error, abs(wish))
        elif wish > most + 1e-12:
            chosen[count], values[count] = j, 0.0
            best, most, error = j, wish, max(error, wish)
    return count + (best >= 0), error
