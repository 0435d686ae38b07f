"""A distribution on plain floats. It gives its CDF and the inverse, and inherits the rest."""

from abc import ABC, abstractmethod

import numpy as np

from npmle._inputs.boxes import Boxes, inner_bounds
from npmle._typing import Bools, Floats, Given

_LEAST_SURVIVAL = 1e-10  # below this, rounding swamps the conditional quantiles
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_PIECES_AT_ONCE, _VALUES_AT_ONCE = 16, 2**16  # bound the memory of an integral for many subjects


class NoMassError(ValueError):
    """A question conditions on something to which the estimate gives no mass."""

    subject = 0  # the first for whom that is so, where a curve stands for several

    @classmethod
    def unless(cls, has_mass: Bools) -> None:
        if not has_mass.all():
            error = cls()
            error.subject = int(has_mass.argmin())
            raise error


class Curve(ABC):
    """Points are (d, k) arrays and may be infinite. Dates and durations are days.

    One object may stand for n subjects, each with a distribution of its own. Every answer then has
    the shape (n, k). Each subject may then have its own question: points of shape (d, n, k), levels
    or `upto` of shape (n, k), and a column of times to be `given`. The methods that are not
    abstract suit one axis.
    """

    @abstractmethod
    def cdf(self, points: Floats) -> Floats:
        """P(T <= t on every axis)."""

    @abstractmethod
    def quantile(self, levels: Floats, axis: int) -> Floats:
        """The least t at which one axis's CDF reaches each of k levels."""

    def survival(self, points: Floats) -> Floats:
        """P(T > t on every axis)."""
        return 1 - self.cdf(points)

    def hazard(self, points: Floats) -> Floats:
        """The rate of events among those who have had none, and 0 where none is left."""
        left = self.survival(points)
        return np.divide(self.density(points), left, out=np.zeros(left.shape), where=left > 0)

    def density(self, points: Floats) -> Floats:
        """Only a smooth curve has one."""
        raise NotImplementedError

    def probability(self, bounds: Floats, closed: Bools) -> Floats:
        """The mass in each of (k, 2d) boxes."""
        first, last = inner_bounds(bounds, closed).T[:, None]
        with np.errstate(over="ignore"):
            return np.maximum(self.cdf(last) - self.cdf(np.nextafter(first, -np.inf)), 0)

    def given(self, time: Given) -> "Curve":
        """The distribution given T > time, or `NoMassError`."""
        return _Conditional(self, time)

    def survived(self) -> Given:
        """The time that is given."""
        return -np.inf

    def knots(self) -> Floats:
        """Times between which the CDF is as good as a parabola. Many subjects must share them."""
        tail = np.geomspace(1e-6, 0.02, 12)
        return self.quantile(np.concatenate([tail, np.linspace(0.04, 0.96, 47), 1 - tail]), 0)

    def restricted_mean(self, upto: Floats, axis: int) -> Floats:
        """The area under one axis's survival curve, from 0 to each of k times."""
        start, end = np.clip(self.survived(), 0, upto), upto.max(initial=0)
        edges = np.union1d(self.knots().clip(0, end), [0, end])
        first = edges.searchsorted(start)
        last = np.maximum(edges.searchsorted(upto, "right") - 1, first)
        before, after = np.minimum(edges[first], upto), np.minimum(edges[last], upto)
        area = start + self._area(start, before) + self._area(after, upto)
        step = max(_PIECES_AT_ONCE, upto.shape[-1], _VALUES_AT_ONCE // max(area.size, 1))
        for at in range(0, len(edges) - 1, step):  # the whole pieces serve all subjects
            some = edges[at : at + step + 1]
            pieces = np.atleast_2d(self._area(some[:-1], some[1:]))
            totals = np.hstack([np.zeros((len(pieces), 1)), pieces.cumsum(axis=1)])
            low, high = (
                np.take_along_axis(totals, np.atleast_2d(piece - at).clip(0, len(some) - 1), 1)
                for piece in (first, last)
            )
            area += (high - low).reshape(area.shape)
        return area

    def _area(self, start: Floats, stop: Floats) -> Floats:
        half = (stop - start) / 2
        times = start[..., None] + half[..., None] * (1 + _GAUSS_POINTS)
        heights = self.survival(times.reshape(1, *half.shape[:-1], 3 * half.shape[-1]))
        sums = heights.reshape(-1, 3) @ _GAUSS_WEIGHTS
        return half * sums.reshape(*heights.shape[:-1], half.shape[-1])

    def sample(self, n: int, random: np.random.Generator) -> Floats:
        """An (n, d) array of draws."""
        return self.quantile(random.random(n), 0)[:, None]


class Distribution(Curve):
    """A whole fitted distribution, which can also score rows and fill them in."""

    @abstractmethod
    def log_likelihoods(self, rows: Boxes) -> Floats:
        """What each row adds to a log-likelihood; -inf where it is impossible."""

    @abstractmethod
    def conditional_means(self, boxes: Boxes) -> Floats:
        """The (n, d) mean within each box."""


class _Conditional(Curve):
    def __init__(self, whole: Curve, time: Given) -> None:
        self._whole, self._time = whole, time
        self._survivors = whole.survival(np.atleast_1d(time)[None])
        NoMassError.unless(self._survivors > _LEAST_SURVIVAL)

    def survival(self, points: Floats) -> Floats:
        later = np.maximum(points[0], self._time)[None]
        return np.minimum(self._whole.survival(later) / self._survivors, 1)

    def cdf(self, points: Floats) -> Floats:
        return 1 - self.survival(points)

    def quantile(self, levels: Floats, axis: int) -> Floats:
        found = self._whole.quantile(1 - (1 - levels) * self._survivors, axis)
        return np.maximum(found, self._time)

    def restricted_mean(self, upto: Floats, axis: int) -> Floats:
        start = np.clip(self._time, 0, upto)
        area = self._whole.restricted_mean(upto, axis) - self._whole.restricted_mean(start, axis)
        return start + area / self._survivors
