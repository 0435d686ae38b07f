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

_STRIDE = 4.0
_WALK = _STRIDE ** np.arange(4, -8, -1)  # the values of the smoothing that the search tries
_HOPELESS = 4.0  # the loss in log evidence at which it turns back
# Gains in log-likelihood too small to go on for: during the walk, and in the final fit.
_ROUGH_GAIN, _FINAL_GAIN = 0.02, 1e-9
_ROUNDING = 1e-13  # the error of a log-likelihood, for each unit of weight
_LEAST_CURVATURE = 0.1  # as a share of the penalty's own; censoring can make a curvature negative
_ENOUGH_RISE = 1e-4  # the share of the predicted gain for which a step is taken
_MOST_HALVINGS = 40
_LOG_RANGE = 230.0  # no mass is below exp(-230) of the largest, so that none rounds to zero


@dataclass(frozen=True, eq=False)
class Solution:
    """The masses add up to 1. `freedom` is the effective number of parameters."""

    masses: Floats
    smoothing: float
    freedom: float
    converged: bool
    n_iter: int


@dataclass(frozen=True, eq=False)
class _Point:
    """The log-likelihood at u, with its gradient and its information matrix."""

    u: Floats
    masses: Floats
    value: float
    gradient: Floats
    information: Floats


class _Quadratic:
    """The penalised log-likelihood around a point, to second order.

    It holds Newton's `step` and the `gain` that this predicts.
    """

    def __init__(self, point: _Point, penalties: Floats) -> None:
        self.point, self.penalties = point, penalties
        self.objective = point.value - float(penalties @ point.u**2) / 2
        deviations = penalties**-0.5  # in these units the penalty has a curvature of 1
        curvatures, axes = np.linalg.eigh(deviations[:, None] * point.information * deviations)
        slopes = (deviations * (point.gradient - penalties * point.u)) @ axes
        lengths = slopes / np.maximum(abs(curvatures + 1), _LEAST_CURVATURE)
        self.step, self.gain = deviations * (axes @ lengths), float(slopes @ lengths) / 2
        self._informed = np.maximum(curvatures, 0)

    def log_evidence(self) -> float:
        return self.objective + self.gain - float(np.log1p(self._informed).sum()) / 2

    def freedom(self) -> float:
        return float((self._informed / (self._informed + 1)).sum())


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
        u = np.zeros(self._correction.directions.shape[1])
        masses = self._masses(u)
        return self._point(u, masses, self._likelihood.probabilities(masses))

    def climb(self, point: _Point, smoothing: float, least_gain: float) -> _Quadratic:
        penalties = self._correction.penalties(smoothing)
        while True:
            here = _Quadratic(point, penalties)
            if here.gain <= least_gain + _ROUNDING * self._likelihood.total:
                return here
            higher = self._along_step(here) if self.n_iter < self._max_iter else None
            if higher is None:
                self.converged = False
                return here
            point = higher

    def _along_step(self, here: _Quadratic) -> _Point | None:
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            u = here.point.u + length * here.step
            masses = self._masses(u)
            probabilities = self._likelihood.probabilities(masses)
            objective = self._likelihood.value(probabilities) - here.penalties @ u**2 / 2
            if objective >= here.objective + _ENOUGH_RISE * length * here.gain:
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
        self.n_iter += 1
        self._on_step()
        gradient = correction.gradient(by_cell)
        information = correction.information(products, by_cell)
        return _Point(u, masses, likelihood.value(probabilities), gradient, information)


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
        for heavier in _WALK[smoothing < _WALK]:
            point = climber.climb(point, heavier, _ROUGH_GAIN).point
    top = climber.climb(point, smoothing, _FINAL_GAIN)
    return Solution(top.point.masses, smoothing, top.freedom(), climber.converged, climber.n_iter)


def _most_probable(climber: _Climber, point: _Point) -> tuple[_Point, float]:
    """The best smoothing, and a point near its fit."""
    evidence: list[float] = []
    best, best_point = 0, point
    for k, smoothing in enumerate(_WALK):
        top = climber.climb(point, smoothing, _ROUGH_GAIN)
        point = top.point
        evidence.append(top.log_evidence())
        if evidence[k] >= evidence[best]:
            best, best_point = k, point
        if evidence[k] < evidence[best] - _HOPELESS:
            break
    strides = 0.0
    if 0 < best < len(evidence) - 1:  # the top of the parabola through the best and its neighbours
        before, at, after = evidence[best - 1 : best + 2]
        strides = (after - before) / (2 * (2 * at - before - after))
    return best_point, float(_WALK[best] / _STRIDE**strides)
