"""A distribution: masses on regions, and a rule for where in its region each mass sits."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from npmle._engine.distribution.box_tree import BoxTree
from npmle._engine.distribution.dominance import mass_below
from npmle._engine.distribution.interface import Distribution, NoMassError
from npmle._inputs.arguments.options import check_choice
from npmle._inputs.boxes import Boxes, inner_bounds, on_axes
from npmle._typing import Bools, Floats, Given, Placement

_PLACEMENTS = ("right", "left", "uniform")
_VALUES_AT_ONCE = 2**16
_MANY_TIMES = 200  # for more restricted means, one pass along the curve beats a sum for each
LEVEL_SLACK = 1e-8  # a CDF that is 1/2 in algebra must reach 1/2 despite the solver's tolerance


class PlacedMasses(Distribution):
    """Points are (d, k) arrays. Mass at an open end sits on the nearest float inside."""

    def __init__(self, regions: Boxes, masses: Floats, placement: Placement) -> None:
        check_choice("placement", placement, _PLACEMENTS)
        self._regions, self._masses, self._placement = regions, masses, placement
        bounds, inner = regions.bounds, inner_bounds(regions.bounds, regions.closed)
        if placement == "uniform":
            self._bounds, self._inner = _finite(bounds, masses), _finite(inner, masses)
        else:
            corner = np.arange(bounds.shape[1]) // 2 * 2 + (placement == "right")
            self._bounds, self._inner = bounds[:, corner], inner[:, corner]

    @cached_property
    def _tree(self) -> BoxTree:
        extent = self._bounds if self._placement == "uniform" else self._inner
        return BoxTree(extent, self._inner, self._masses)

    def as_boxes(self) -> Boxes:
        """Where the masses sit."""
        points = np.repeat(self._bounds[:, 0::2] == self._bounds[:, 1::2], 2, axis=1)
        return replace(self._regions, bounds=self._bounds, closed=self._regions.closed | points)

    @property
    def latest(self) -> float:
        """No mass lies after this time on the first axis."""
        return float(self._inner[:, 1].max())

    def reaches_past(self, time: Given) -> Bools:
        """Which masses lie at least partly after a time on the first axis."""
        return self._inner[:, 1] > time

    def shares_in(self, box: Boxes) -> Floats:
        """How much of each mass lies in one box."""
        first, last = inner_bounds(box.bounds, box.closed).reshape(-1, 2).T
        low, high = self._inner[:, 0::2], self._inner[:, 1::2]
        start, stop = np.maximum(low, first), np.minimum(high, last)
        shares, wide = (start <= stop).astype(float), (start <= stop) & (low < high)
        shares[wide] = (stop[wide] - start[wide]) / (high[wide] - low[wide])
        return shares.prod(axis=1)

    def given(self, time: Given) -> "PlacedMasses":
        kept = self.reaches_past(time)
        if not kept.any():
            raise NoMassError
        regions, masses = self._regions[kept], self._masses[kept]
        if self._placement == "uniform":
            left, right = self._bounds[kept].T
            cut = self._inner[kept, 0] <= time
            masses[cut] *= (right[cut] - time) / (right[cut] - left[cut])
            regions.bounds[cut, 0], regions.closed[cut, 0] = time, False
        return PlacedMasses(regions, masses / masses.sum(), self._placement)

    def moved(self, placement: Placement, after: float) -> "PlacedMasses":
        """The same masses on one axis, placed anew in the parts of their regions after a time."""
        regions = self._regions[np.arange(len(self._masses))]
        cut = regions.bounds[:, 0] <= after
        regions.bounds[cut, 0], regions.closed[cut, 0] = after, False
        return PlacedMasses(regions, self._masses, placement)

    def cdf(self, points: Floats) -> Floats:
        if self._placement != "uniform" and len(points) <= 2:
            return mass_below(self._inner[:, 0::2].T, self._masses, points)
        return self._orthant(np.full_like(points, -np.inf), points)

    def survival(self, points: Floats) -> Floats:
        if self._placement != "uniform" and len(points) <= 2:
            with np.errstate(over="ignore"):
                mirrored = np.nextafter(-self._inner[:, 0::2].T, np.inf)
            return mass_below(mirrored, self._masses, -points)
        return self._orthant(points, np.full_like(points, np.inf))

    def _orthant(self, lower: Floats, upper: Floats) -> Floats:
        bounds = np.stack([lower.T, upper.T], axis=2).reshape(-1, 2 * len(lower))
        closed = np.tile([False, True], (len(bounds), len(lower)))
        return self.probability(bounds, closed)

    def probability(self, bounds: Floats, closed: Bools) -> Floats:
        return np.minimum(self._tree.totals(bounds, closed)[:, 0], 1)

    def log_likelihoods(self, rows: Boxes) -> Floats:
        """log P(row). A row without an end also holds the regions without that end.

        Otherwise a subject who is followed for longer than any in the fit would be impossible.
        """
        reach = inner_bounds(self._regions.bounds, self._regions.closed)
        reach = np.where(np.isinf(self._regions.bounds), reach, self._inner)
        tree = BoxTree(self._bounds, self._inner, self._masses, reach)
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(tree.totals(rows.bounds, rows.closed)[:, 0], 1))

    def conditional_means(self, boxes: Boxes) -> Floats:
        """The (n, d) mean within each box, by the rule in `IntervalCensoredNPMLE.predict`."""
        totals = self._tree.totals(boxes.bounds, boxes.closed)
        missed = totals[:, 0] == 0
        means = totals[:, 1:] / (totals[:, :1] + missed[:, None])
        for k in range(means.shape[1] if missed.any() else 0):
            side = on_axes(boxes[missed], [k])
            if means.shape[1] > 1:
                means[missed, k] = self._marginal(k).conditional_means(side)[:, 0]
            else:
                ends = np.where(np.isfinite(side.bounds), side.bounds, side.bounds[:, ::-1])
                means[missed, k] = (ends / 2).sum(axis=1)
        return np.clip(means, boxes.bounds[:, 0::2], boxes.bounds[:, 1::2])

    def _marginal(self, axis: int) -> "PlacedMasses":
        return PlacedMasses(on_axes(self._regions, [axis]), self._masses, self._placement)

    def quantile(self, levels: Floats, axis: int) -> Floats:
        ends = self._bounds[:, 2 * axis : 2 * axis + 2]
        if self._placement == "uniform":
            # The CDF is linear between ends and may jump at them: take both sides of each.
            times = np.unique(ends).repeat(2)
            upper = np.column_stack([np.full(len(times), -np.inf), times])
            closed = np.zeros(upper.shape, dtype=bool)
            closed[1::2, 1] = True
            flags = self._regions.closed[:, 2 * axis : 2 * axis + 2] | (ends[:, :1] == ends[:, 1:])
            tree = BoxTree(ends, inner_bounds(ends, flags), self._masses)
            reached = np.maximum.accumulate(tree.totals(upper, closed)[:, 0])
        else:
            order = ends[:, 0].argsort()
            times, reached = ends[order, 0], self._masses[order].cumsum()
        at = reached.searchsorted(levels - LEVEL_SLACK * (levels < 1) + (levels == 1))
        at = np.minimum(at, len(times) - 1)
        if self._placement != "uniform":
            return np.asarray(times[at])
        before = np.maximum(at - 1, 0)
        rise = np.maximum(reached[at] - reached[before], np.finfo(float).tiny)
        short = np.clip(reached[at] - levels, 0, rise) / rise
        return np.asarray(times[at] - short * (times[at] - times[before]))

    def knots(self) -> Floats:
        return self._bounds[:, :2].ravel()

    def restricted_mean(self, upto: Floats, axis: int) -> Floats:
        if len(upto) > _MANY_TIMES:
            return Distribution.restricted_mean(self._marginal(axis), upto, 0)
        low, high = self._bounds[:, 2 * axis], self._bounds[:, 2 * axis + 1]
        wide = low < high
        width = np.subtract(high, low, out=np.ones(len(low)), where=wide)
        areas, size = np.empty(len(upto)), _VALUES_AT_ONCE // len(low) + 1
        for at in range(0, len(upto), size):
            # A mass survives wholly until `low`, and from there fades evenly until `high`.
            start, stop = (end.clip(0, upto[at : at + size, None]) for end in (low, high))
            left_at_middle = np.where(wide, (high - (start + stop) / 2) / width, 0)
            areas[at : at + size] = (start + (stop - start) * left_at_middle) @ self._masses
        return areas

    def sample(self, n: int, random: np.random.Generator) -> Floats:
        chosen = random.choice(len(self._masses), n, p=self._masses)
        if self._placement != "uniform":
            return self._bounds[chosen, 0::2]
        inner = self._inner[chosen]
        low, high = inner[:, 0::2], inner[:, 1::2]
        return np.minimum(low + random.random(low.shape) * (high - low), high)


def _finite(bounds: Floats, masses: Floats) -> Floats:
    """Shrink an unbounded side to its finite end, or with none, to the mean of the other sides."""
    sides = bounds.reshape(len(bounds), -1, 2)
    bounded = np.abs(sides) < np.finfo(float).max
    sides = np.where(bounded, sides, sides[:, :, ::-1])
    for k in range(sides.shape[1]):
        known = bounded[:, k, 0] | bounded[:, k, 1]
        if not known.all():
            centres = sides[known, k].mean(axis=1)
            sides[~known, k] = np.average(centres, weights=masses[known]) if known.any() else 0.0
    return sides.reshape(bounds.shape)
