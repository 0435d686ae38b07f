"""The distribution of T_end - T_start, from masses on regions.

A region allows the delays from its shortest (earliest end, latest start) to its longest. So the
delay is again masses on intervals, though these may overlap.
"""

import numpy as np

from npmle._engine.distribution.interface import Curve
from npmle._engine.distribution.placed import PlacedMasses
from npmle._inputs.boxes import Boxes
from npmle._runtime.units import DURATION, NUMBER, from_days, to_days
from npmle._typing import Floats

_DIGITS = 12  # a difference that is a decimal of this many digits, up to rounding, is that decimal
_LEVEL_SLACK = 1e-9
_PAIRS_AT_ONCE = 1 << 21
_HALVINGS = 60  # of the bracket around a quantile, which leaves only rounding


def difference_intervals(regions: Boxes, start: int, end: int, name: str) -> Boxes:
    """The delays that each region allows."""
    ends, starts = [2 * end, 2 * end + 1], [2 * start + 1, 2 * start]
    unit = NUMBER if regions.units[start] == NUMBER else DURATION
    bounds = _subtract(regions.bounds[:, ends], regions.bounds[:, starts], unit)
    closed = (regions.closed[:, ends] & regions.closed[:, starts]) | (
        bounds[:, :1] == bounds[:, 1:]
    )
    return Boxes(bounds, closed, (name,), (unit,))


def _subtract(later: Floats, earlier: Floats, unit: str) -> Floats:
    """In floats 0.4 - 0.1 is above 0.3, and would be missed by a query at 0.3."""
    raw = later - earlier
    finite = np.isfinite(raw)
    if unit == DURATION:
        return np.where(finite, to_days(from_days(raw, unit)), raw)
    size = np.maximum(np.abs(later[finite]), np.abs(earlier[finite]))
    scale = 10.0 ** (_DIGITS - np.ceil(np.log10(np.maximum(size, 1e-10)))).clip(0, 22)
    decimal = np.rint(raw[finite] * scale) / scale
    raw[finite] = np.where(
        np.abs(decimal - raw[finite]) <= 2 * np.spacing(size), decimal, raw[finite]
    )
    return raw


class EvenDifference(Curve):
    """The delay when each mass is spread evenly over its region: a mixture of trapezoids."""

    def __init__(self, regions: Boxes, masses: Floats, start: int, end: int) -> None:
        finite = PlacedMasses(regions, masses, "uniform").as_boxes()
        delays = difference_intervals(finite, start, end, "delay")
        widths = np.sort(np.diff(finite.bounds)[:, [2 * start, 2 * end]], axis=1)
        # Exact rows give many single delays, which are summed once and not for every time.
        spread, self._range = widths[:, 1] > 0, (delays.bounds.min(), delays.bounds.max())
        order = (exact := delays.bounds[~spread, 1]).argsort()
        self._exact, self._reached = exact[order], np.append(0, masses[~spread][order].cumsum())
        self._shortest, self._longest, self._masses = *delays.bounds[spread].T, masses[spread]
        self._narrow, self._wide = widths[spread].T

    def cdf(self, points: Floats) -> Floats:
        step = 1 + _PAIRS_AT_ONCE // (1 + len(self._masses))
        parts = [self._cdf(points[0, at : at + step]) for at in range(0, points.shape[1], step)]
        exact = self._reached[self._exact.searchsorted(points[0], "right")]
        return np.minimum(np.concatenate([[], *parts]) + exact, 1)

    def _cdf(self, times: Floats) -> Floats:
        """The density rises over the narrower side's width, is flat, and falls as it rose."""
        narrow, wide = self._narrow, self._wide
        past = np.clip(times[:, None] - self._shortest, 0, narrow + wide)
        rising, falling = np.minimum(past, narrow), np.maximum(past - wide, 0)
        ramps = (rising**2 - falling**2) / np.where(narrow > 0, 2 * narrow, 1)
        shares = (past - rising + ramps) / wide
        return np.where(times[:, None] >= self._longest, 1, shares) @ self._masses

    def quantile(self, levels: Floats, axis: int) -> Floats:
        # A CDF that is flat at a level must reach it despite the solver's tolerance.
        exact, slack = (self._first_reaching(levels.ravel() - below) for below in (0, _LEVEL_SLACK))
        is_flat = exact - slack > 1e-3 * np.ptp(self._range)
        return np.where(is_flat, slack, exact).reshape(levels.shape)

    def _first_reaching(self, wanted: Floats) -> Floats:
        low, high = (np.full(len(wanted), end) for end in self._range)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            reached = self.cdf(middle[None]) >= wanted
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high
