"""The upper likelihood-ratio limit of one cause's incidence, from the solver on two axes.

The maximiser of log-likelihood + a log P(box) also maximises the log-likelihood among all
distributions with its own P(box). That penalty is one more row, the box with weight a.
"""

from dataclasses import replace

import numpy as np

from npmle._fits.npmle import fit_npmle
from npmle._inputs.boxes import inner_bounds
from npmle._inputs.observations import Observations
from npmle._solver.options import SolverOptions
from npmle._typing import Floats

_MOST_TIMES = 50
_MOST_FITS = 20
_CLOSE = 0.02  # of the fall. The limit's own error is about its square


def upper_limits(
    data: Observations, code: int, times: Floats, fall: float, most: float, options: SolverOptions
) -> Floats:
    """They are capped at `most`. Of many times, each takes the limit at the next of a few."""
    starts = np.unique(inner_bounds(data.rows.bounds, data.rows.closed)[:, 0])
    # The limit steps only where a row starts.
    steps = starts.searchsorted(times, "right")
    asked = np.unique(steps)
    asked = asked[np.linspace(0, len(asked) - 1, min(len(asked), _MOST_TIMES)).round().astype(int)]
    best, limits = fit_npmle(data, options).log_likelihood, np.full(len(asked), most)
    for k, step in enumerate(asked):
        time = max(times[steps == step].min(), -np.finfo(float).max)
        box = np.array([-np.inf, min(time, np.finfo(float).max), code, code])
        limits[k] = _largest_probability(data, box, best, fall, most, options)
        if limits[k] == most:
            break
    return np.maximum.accumulate(limits)[asked.searchsorted(steps)] * (times > -np.inf)


def _largest_probability(
    data: Observations, box: Floats, best: float, fall: float, most: float, options: SolverOptions
) -> float:
    """The profile is concave, so each of its tangents gives a bound that errs on the safe side."""
    bounds, closed = (
        np.vstack([data.rows.bounds, box]),
        np.vstack([data.rows.closed, box > -np.inf]),
    )
    rows, weight, limit = replace(data.rows, bounds=bounds, closed=closed), 2 * fall, most
    for _ in range(_MOST_FITS):
        fit = fit_npmle(Observations(rows, np.append(data.weights, weight)), options)
        ends = fit.support.bounds  # a region lies wholly inside a row, or wholly outside
        inside = float(fit.masses[(ends[:, 2] == box[2]) & (ends[:, 1] <= box[1])].sum())
        fallen = best - fit.log_likelihood + weight * np.log(inside)
        limit = min(limit, inside * (1 + (fall - fallen) / weight))
        if abs(fall - fallen) <= _CLOSE * fall or (fallen < fall and inside >= most):
            break
        # The fall grows like the weight if the box has no events, and like its square with many.
        weight *= (fall / max(fallen, fall / 100)) ** 0.6
    return float(limit)
