"""A continuous distribution on one axis, given that the event comes after some time."""

import numpy as np

from npmle._distribution.interface import Distribution, NoMassError
from npmle._typing import Floats

_LEAST_SURVIVAL = 1e-10  # below this, rounding swamps the conditional quantiles


class Conditional:
    """It meets `Curve`."""

    def __init__(self, whole: Distribution, time: float) -> None:
        self._whole, self._time = whole, time
        self._survivors = float(whole.survival(np.array([[time]]))[0])
        if not self._survivors > _LEAST_SURVIVAL:
            raise NoMassError

    def survival(self, points: Floats) -> Floats:
        return np.minimum(self._whole.survival(np.maximum(points, self._time)) / self._survivors, 1)

    def cdf(self, points: Floats) -> Floats:
        return 1 - self.survival(points)

    def quantile(self, levels: Floats, axis: int) -> Floats:
        found = self._whole.quantile(1 - (1 - levels) * self._survivors, axis)
        return np.maximum(found, self._time)
