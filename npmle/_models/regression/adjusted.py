"""Standardised curves: a regression's predictions, averaged over its own subjects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from npmle._cautions.record import Caution
from npmle._core.contracts import Block, Estimate, FeatureFit
from npmle._core.reach import Reach
from npmle._engine.distribution.interface import Curve
from npmle._engine.distribution.placed import PlacedMasses
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._models.regression.curves import StepCurves, SubjectCurves
from npmle._models.regression.fit import RegressionFit
from npmle._models.regression.method.few_shifts import MANY_SHIFTS, stand_ins
from npmle._runtime.pickles import record
from npmle._typing import Floats, Placement

Population = tuple[tuple[Floats, Floats], ...]
"""For each stratum, the values of x'coef and the share of all subjects that has each."""

_BINS = 100  # of x'coef in a resample. Their means give its curve to about 1e-4
_VALUES_AT_ONCE = 2**20
_SPLITS, _ROUNDS = 32, 4  # a quantile is narrowed down so often, and then interpolated


@record("standardized fit")
@dataclass(frozen=True, eq=False)
class StandardizedFit(FeatureFit):
    """A population for each of the `codes` that the `feature` at this position is set to."""

    data: Observations
    regression: RegressionFit
    feature: int
    codes: Floats
    populations: tuple[Population, ...]

    @classmethod
    def of(cls, regression: RegressionFit, feature: int, codes: Floats) -> "StandardizedFit":
        fit = cls(regression.data, regression, feature, codes, ())
        return fit._under(regression, exactly=True)

    def refit(self, weights: Floats) -> "StandardizedFit":
        """The subjects to average over are resampled too."""
        regression = self.regression.with_data(self.data).refit(weights)
        return self._under(regression, exactly=False)

    def with_data(self, data: Observations) -> "StandardizedFit":
        return replace(self, data=data, regression=self.regression.with_data(data))

    def only(self, k: int) -> "StandardizedFit":
        return replace(self, codes=self.codes[[k]], populations=self.populations[k : k + 1])

    @property
    def converged(self) -> bool:
        return self.regression.converged

    def cautions_of_resampled_curves(self) -> list[Caution]:
        return self.regression.cautions_of_resampled_curves()

    def training_blocks(self) -> list[Block]:
        raise TypeError("Standardised curves belong to values of a feature, and not to rows.")

    def estimate(self, k: int, resample: "StandardizedFit | None" = None) -> "Standardized":
        """For the k-th value, in this fit or in a resample, which lacks rows of its own."""
        source, parts = self if resample is None else resample, []
        for stratum, (shifts, shares) in enumerate(source.populations[k]):
            parts.append(
                (self.regression.curves(stratum, shifts, resample=source.regression), shares)
            )
        return Standardized(self.data.outcomes(), parts)

    @cached_property
    def _terms(self) -> list[Floats]:
        assert self.data.values is not None
        chosen = np.arange(len(self.data.features))[:, None] == self.feature
        expanded = self.regression.design.expanded
        return [expanded(np.where(chosen, code, self.data.values)) for code in self.codes]

    def _under(self, regression: RegressionFit, exactly: bool) -> "StandardizedFit":
        shares, strata = (
            regression.data.weights / regression.data.weights.sum(),
            self.data.by_stratum(),
        )
        populations = tuple(
            tuple(_merged(shifts[rows], shares[rows], exactly) for rows in strata)
            for shifts in map(regression.shifts, self._terms)
        )
        return StandardizedFit(regression.data, regression, self.feature, self.codes, populations)


def _merged(shifts: Floats, shares: Floats, exactly: bool) -> tuple[Floats, Floats]:
    shifts, shares = shifts[shares > 0], shares[shares > 0]
    distinct, which = np.unique(shifts, return_inverse=True)
    if exactly or len(distinct) <= _BINS:
        return distinct, np.asarray(np.bincount(which, shares), float)
    which = ((shifts - distinct[0]) / np.ptp(distinct) * _BINS).astype(int)
    totals = np.asarray(np.bincount(which, shares), float)
    return np.bincount(which, shares * shifts)[totals > 0] / totals[totals > 0], totals[totals > 0]


class Standardized(Estimate):
    """`parts` holds the curves of each stratum's subjects, and their shares of all subjects."""

    def __init__(self, training: Observations, parts: list[tuple[SubjectCurves, Floats]]) -> None:
        self._training, self._parts = training, parts
        self.form, self.is_parametric = parts[0][0].form, parts[0][0].is_parametric

    @property
    def observed(self) -> Observations:
        return self._training

    @property
    def followed(self) -> None:
        return None

    @cached_property
    def reach(self) -> tuple[Reach, ...]:
        """Every stratum has its part in the curve, so that with the shortest follow-up decides."""
        return min((curves.reach for curves, _ in self._parts), key=lambda reach: reach[0].last)

    def regions(self) -> Boxes | None:
        return None if self.form.bridges_gaps else self._masses[0]

    def distribution(self, placement: Placement) -> Curve:
        if self.form.bridges_gaps:
            return _MeanCurve(self._parts)
        return PlacedMasses(*self._masses, placement)

    @cached_property
    def _masses(self) -> tuple[Boxes, Floats]:
        """Subjects of one stratum share their regions, so a mean of steps is one of masses."""
        regions, masses = [], []
        for curves, shares in self._parts:
            assert isinstance(curves, StepCurves)
            levels, shifts, left = curves.baseline.levels, curves.shifts, []
            if len(shares) >= MANY_SHIFTS:
                parts = list(stand_ins(shifts[:, 0], len(shares)))
                shifts = np.concatenate([nodes for _, nodes, _ in parts])[:, None]
                shares = np.concatenate([shares[rows] @ weights for rows, _, weights in parts])
            for some in np.array_split(levels, len(levels) * len(shares) // _VALUES_AT_ONCE + 1):
                left.append(shares @ np.exp(curves.link.log_survival(some + shifts)))
            alive = np.where(np.isinf(levels).cumsum() > 0, 0, np.concatenate(left))
            regions.append(curves.baseline.regions)
            masses.append(-np.diff(alive, prepend=shares.sum()))
        bounds, closed = (
            np.vstack(ends) for ends in zip(*((r.bounds, r.closed) for r in regions), strict=True)
        )
        found = np.concatenate(masses)
        return replace(regions[0], bounds=bounds, closed=closed)[found > 0], found[found > 0]


@dataclass(frozen=True)
class _MeanCurve(Curve):
    parts: list[tuple[SubjectCurves, Floats]]

    def survival(self, points: Floats) -> Floats:
        return self._mean(points[0], lambda curves, times: curves.survival(times[None])).clip(0, 1)

    def cdf(self, points: Floats) -> Floats:
        return self._mean(points[0], lambda curves, times: curves.cdf(times[None])).clip(0, 1)

    def density(self, points: Floats) -> Floats:
        return self._mean(
            points[0], lambda c, times: c.hazard(times[None]) * c.survival(times[None])
        )

    def restricted_mean(self, upto: Floats, axis: int) -> Floats:
        return self._mean(upto, lambda curves, times: curves.restricted_mean(times, 0))

    def quantile(self, levels: Floats, axis: int) -> Floats:
        """It lies among the subjects' own, which may be many powers of ten apart."""
        ends = [replace(c, shifts=c.shifts[[0, -1]]).quantile(levels, 0) for c, _ in self.parts]
        low, high = np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))
        todo = np.flatnonzero((low < high) & (high < np.inf))
        found, each, unit = high.copy(), np.arange(len(todo)), np.abs(low[todo]).clip(1e-300)
        low, high = np.arcsinh(low[todo] / unit), np.arcsinh(np.minimum(high[todo] / unit, 1e300))
        for _ in range(_ROUNDS):
            grid = np.linspace(low, high, _SPLITS + 1)
            cdf = self.cdf((np.sinh(grid) * unit).reshape(1, -1)).reshape(grid.shape)
            at = (cdf < levels[todo]).sum(axis=0).clip(1, _SPLITS)
            low, high = grid[at - 1, each], grid[at, each]
        below, rise = cdf[at - 1, each], np.maximum(cdf[at, each] - cdf[at - 1, each], 1e-300)
        found[todo] = (
            np.sinh(low + (high - low) * ((levels[todo] - below) / rise).clip(0, 1)) * unit
        )
        return found

    def _mean(self, times: Floats, answer: Callable[[SubjectCurves, Floats], Floats]) -> Floats:
        means = np.zeros(len(times))
        for curves, shares in self.parts:
            step = _VALUES_AT_ONCE // len(shares) + 1
            for at in range(0, len(times), step):
                means[at : at + step] += shares @ answer(curves, times[at : at + step])
        return means
