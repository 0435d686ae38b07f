"""The questions that every fitted distribution answers, be it masses on regions or a density."""

from typing import Protocol

import numpy as np

from npmle._inputs.boxes import Boxes
from npmle._typing import Bools, Floats


class NoMassError(ValueError):
    """A question conditions on something to which the estimate gives no mass."""


class Curve(Protocol):
    """Points are (d, k) arrays and may be infinite. Dates and durations are days."""

    def cdf(self, points: Floats) -> Floats:
        """P(T <= t on every axis)."""

    def survival(self, points: Floats) -> Floats:
        """P(T > t on every axis)."""

    def quantile(self, levels: Floats, axis: int) -> Floats:
        """The least t at which one axis's CDF reaches each level, in the shape of `levels`."""


class Distribution(Curve, Protocol):
    """A whole estimate. A conditional one, or a delay, is only a `Curve`."""

    def probability(self, bounds: Floats, closed: Bools) -> Floats:
        """The probability of each of (n, 2d) boxes."""

    def log_likelihoods(self, rows: Boxes) -> Floats:
        """What each row adds to a log-likelihood; -inf where it is impossible."""

    def conditional_means(self, boxes: Boxes) -> Floats:
        """The (n, d) mean within each box."""

    def restricted_mean(self, upto: Floats, axis: int) -> Floats:
        """The area under one axis's survival curve, from 0 to each of k times."""

    def sample(self, n: int, random: np.random.Generator) -> Floats:
        """An (n, d) array of draws."""
