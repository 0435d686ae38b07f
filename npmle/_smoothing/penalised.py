"""Maximise the penalised likelihood, and choose how heavy the penalty is.

The masses are those of a start, times exp(correction). For a given smoothing, Newton's method
maximises log-likelihood - smoothing |u|^2 / 2. The automatic smoothing is the one under which the
data are most probable, with u integrated out by Laplace's approximation. The search walks from a
heavy penalty to lighter ones, and each fit starts from the one before.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npmle._smoothing.likelihood import Likelihood
from npmle._smoothing.splines import Correction
from npmle._typing import Floats

# The walk: its ends, its stride, and the loss in log evidence at which it turns back.
_HEAVIEST, _LIGHTEST, _STRIDE, _HOPELESS = 4.0**5, 4.0**-7, 4.0, 4.0
# Gains in log-likelihood too small to go on for: during the walk, and in the final fit.
_ROUGH_GAIN, _FINAL_GAIN = 0.02, 1e-9
_ROUNDING = 1e-13  # the error of a log-likelihood, for each unit of weight
_LEAST_CURVATURE = 0.1  # as a share of the penalty's own; censoring can make a curvature negative
_ENOUGH_RISE = 1e-4  # the share of the predicted gain for which a step is taken
_MOST_HALVINGS = 40
_LOG_RANGE = 230.0  # no mass is below exp(-230) of the largest, so that none rounds to zero


@dataclass(frozen=True, eq=False)
class Solution:
    """The masses add up to 1. `freedom` is the effective number of the correction's parameters."""

    masses: Floats
    smoothing: float
    freedom: float
    converged: bool
    n_iter: int


@dataclass(frozen=True, eq=False)
class _Point:
    """The log-likelihood around u. Its information matrix is held by eigenvalues and vectors."""

    u: Floats
    masses: Floats
    value: float
    gradient: Floats
    curvatures: Floats
    directions: Floats

    def objective(self, smoothing: float) -> float:
        return self.value - smoothing * float(self.u @ self.u) / 2

    def step(self, smoothing: float) -> tuple[Floats, float]:
        """Newton's step, and the gain that it predicts."""
        slopes = self.directions.T @ (self.gradient - smoothing * self.u)
        lengths = slopes / np.maximum(
            abs(self.curvatures + smoothing), _LEAST_CURVATURE * smoothing
        )
        return self.directions @ lengths, float(slopes @ lengths) / 2

    def log_evidence(self, smoothing: float) -> float:
        complexity = np.log1p(np.maximum(self.curvatures, 0) / smoothing).sum() / 2
        return self.objective(smoothing) + self.step(smoothing)[1] - float(complexity)


class _Climber:
    """Newton's method. It counts its steps over all the values of the smoothing."""

    def __init__(
        self,
        likelihood: Likelihood,
        start: Floats,
        correction: Correction,
        max_iter: int,
        on_step: Callable[[], None],
    ) -> None:
        self._likelihood, self._log_start, self._correction = likelihood, np.log(start), correction
        self._max_iter, self._on_step = max_iter, on_step
        self.n_iter, self.converged = 0, True

    def origin(self) -> _Point:
        u = np.zeros(self._correction.size)
        masses = self._masses(u)
        return self._point(u, masses, self._likelihood.probabilities(masses))

    def climb(self, point: _Point, smoothing: float, least_gain: float) -> _Point:
        least_gain += _ROUNDING * self._likelihood.total
        while True:
            step, gain = point.step(smoothing)
            if gain <= least_gain:
                return point
            higher = None
            if self.n_iter < self._max_iter:
                higher = self._along(point, step, gain, smoothing)
            if higher is None:
                self.converged = False
                return point
            point = higher

    def _along(self, point: _Point, step: Floats, gain: float, smoothing: float) -> _Point | None:
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            u = point.u + length * step
            masses = self._masses(u)
            probabilities = self._likelihood.probabilities(masses)
            objective = self._likelihood.value(probabilities) - smoothing * (u @ u) / 2
            if objective >= point.objective(smoothing) + _ENOUGH_RISE * length * gain:
                return self._point(u, masses, probabilities)
        return None

    def _masses(self, u: Floats) -> Floats:
        logs = self._log_start + self._correction.at_cells(u)
        masses = np.exp(np.maximum(logs - logs.max(), -_LOG_RANGE))
        return masses / masses.sum()

    def _point(self, u: Floats, masses: Floats, probabilities: Floats) -> _Point:
        likelihood, correction = self._likelihood, self._correction
        by_cell = likelihood.gradient(masses, probabilities)
        products = likelihood.score_products(masses, probabilities, correction.splines)
        curvatures, directions = np.linalg.eigh(correction.information(products, by_cell))
        self.n_iter += 1
        self._on_step()
        value = likelihood.value(probabilities)
        return _Point(u, masses, value, correction.gradient(by_cell), curvatures, directions)


def maximise(
    likelihood: Likelihood,
    start: Floats,
    correction: Correction,
    smoothing: float | None,
    max_iter: int,
    on_step: Callable[[], None],
) -> Solution:
    """Correct the masses of `start`. A `smoothing` of None is chosen from the data."""
    climber = _Climber(likelihood, start, correction, max_iter, on_step)
    point = climber.origin()
    if smoothing is None:
        point, smoothing = _most_probable(climber, point)
    else:
        # The likelihood can have several peaks: reach the one that the search would.
        for heavier in _walk()[_walk() > smoothing]:
            point = climber.climb(point, heavier, _ROUGH_GAIN)
    point = climber.climb(point, smoothing, _FINAL_GAIN)
    informed = np.maximum(point.curvatures, 0)
    freedom = float((informed / (informed + smoothing)).sum())
    return Solution(point.masses, smoothing, freedom, climber.converged, climber.n_iter)


def _walk() -> Floats:
    n_strides = round(np.log(_HEAVIEST / _LIGHTEST) / np.log(_STRIDE))
    return _HEAVIEST / _STRIDE ** np.arange(n_strides + 1)


def _most_probable(climber: _Climber, point: _Point) -> tuple[_Point, float]:
    """The best smoothing, and a point near its fit."""
    walk, evidence, best, best_point = _walk(), [], 0, point
    for k, smoothing in enumerate(walk):
        point = climber.climb(point, smoothing, _ROUGH_GAIN)
        evidence.append(point.log_evidence(smoothing))
        if evidence[k] >= evidence[best]:
            best, best_point = k, point
        if evidence[k] < evidence[best] - _HOPELESS:
            break
    strides = 0.0
    if 0 < best < len(evidence) - 1:  # the top of the parabola through the best and its neighbours
        before, at, after = evidence[best - 1 : best + 2]
        strides = (after - before) / (2 * (2 * at - before - after))
    return best_point, float(walk[best] / _STRIDE**strides)
