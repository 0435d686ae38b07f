"""How far a limit must reach even where every resample agrees.

Resampling cannot produce an outcome that the sample lacks. If N subjects are known to lie outside
an event, an event with probability p would have spared them all with chance (1 - p)**N. So no p up
to 1 - tail**(1 / N) can be ruled out: Clopper and Pearson's limit for none in N.
"""

import numpy as np

from npmle._distribution.placed import PlacedMasses
from npmle._inputs.observations import Observations
from npmle._typing import Floats, Placement


def known_past(data: Observations, time: float | None) -> Observations:
    """The rows that count, given T > time."""
    data = data.counted()
    if time is None:
        return data
    left = data.rows.bounds[:, 0]
    return data[(left > time) | ((left == time) & ~data.rows.closed[:, 0])]


def probability_reach(
    data: Observations, points: Floats, tail: float, *, survival: bool
) -> tuple[Floats, Floats]:
    """The highest honest lower limit of the CDF or survival function, and the lowest upper one."""
    total = data.weights.sum()

    def subjects(placement: Placement) -> Floats:
        if not len(data):
            return np.zeros(points.shape[1])
        rows = PlacedMasses(data.rows, data.weights / total, placement)
        return np.rint(total * (rows.survival(points) if survival else rows.cdf(points)))

    inside = subjects("left" if survival else "right")
    outside = total - subjects("right" if survival else "left")
    if data.windows is not None and len(data):
        later, earlier = _out_of_sight(data.windows.bounds, data.weights, points[0])
        inside, outside = (
            (inside - later, outside - earlier) if survival else (inside - earlier, outside - later)
        )
    with np.errstate(divide="ignore"):
        lower, upper = tail ** (1 / inside), 1 - tail ** (1 / outside)
    # At infinite points the answer is known without any data.
    everything, nothing = (-np.inf, np.inf) if survival else (np.inf, -np.inf)
    return (
        np.where((points == everything).all(axis=0), 1, lower),
        np.where((points == nothing).any(axis=0), 0, upper),
    )


def _out_of_sight(windows: Floats, weights: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The subjects whose window starts after each time, and those whose window ends before it.

    They could not have been seen on the other side. Outside all windows the estimate is 0 or 1 by
    definition, which counts as infinitely many subjects.
    """
    counts = []
    for ends, at in ((-windows[:, 0], -times), (windows[:, 1], times)):
        order = ends.argsort()
        passed = np.concatenate([[0], weights[order].cumsum()[:-1], [-np.inf]])
        counts.append(passed[ends[order].searchsorted(at)])
    return counts[0], counts[1]


def quantile_reach(
    data: Observations, levels: Floats, axis: int, tail: float
) -> tuple[Floats, Floats]:
    """The same for quantiles: where those limits of the CDF cross each level."""
    left, right = data.rows.bounds[:, 2 * axis], data.rows.bounds[:, 2 * axis + 1]
    with np.errstate(divide="ignore"):
        later, earlier = np.log(tail) / np.log1p(-levels), np.log(tail) / -np.abs(np.log(levels))
    return -_end_after(-left, data.weights, later), _end_after(right, data.weights, earlier)


def _end_after(ends: Floats, weights: Floats, counts: Floats) -> Floats:
    """The first end by which more than so many subjects have ended."""
    order = ends.argsort()
    return np.append(ends[order], np.inf)[weights[order].cumsum().searchsorted(counts, "right")]
