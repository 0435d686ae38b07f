"""Percentile limits from the fits to the resamples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from npmle._distribution.placed import PlacedMasses
from npmle._inputs.arguments import check_between, read_axis, read_levels, read_points
from npmle._inputs.boxes import Boxes
from npmle._inputs.units import from_days
from npmle._runtime.pickles import Stored
from npmle._typing import Bools, Floats, Placement, Table

_VALUES_AT_ONCE = 1 << 24


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult(Stored):
    """The result of `bootstrap`. Its limits are pointwise, and hold between visit times too.

    Each limit takes the placement of mass that pushes it outwards, and on d axes leaves
    (1 - confidence) / 2d of the resamples beyond it.

    Attributes
    ----------
    supports : tuple of Boxes
    masses : tuple of ndarray
        The fit to each resample.
    converged : boolean ndarray
        Whether each fit reached the model's `tol`. All are used either way.
    """

    supports: tuple[Boxes, ...]
    masses: tuple[Floats, ...]
    converged: Bools

    def __repr__(self) -> str:
        return f"BootstrapResult({len(self.masses)} resamples, {self.converged.sum()} converged)"

    def cdf_interval(self, points: Table, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """Lower and upper confidence limits for P(T <= t) at each point."""
        at = read_points(points, self.supports[0])
        return self._limits(PlacedMasses.cdf, at, confidence, "right", "left")

    def survival_interval(self, points: Table, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """Lower and upper confidence limits for P(T > t) at each point."""
        at = read_points(points, self.supports[0])
        return self._limits(PlacedMasses.survival, at, confidence, "left", "right")

    def quantile_interval(
        self, q: Table, axis: int | str = 0, confidence: float = 0.95
    ) -> tuple[Any, Any]:
        """Lower and upper confidence limits for the quantiles of one axis; they may be infinite."""
        levels, k = read_levels(q), read_axis(axis, self.supports[0])
        lower, upper = (
            from_days(days.reshape(levels.shape), self.supports[0].units[k])[()]
            for days in self._limits(
                lambda fit, some: fit.quantile(some, k), levels.ravel(), confidence, "left", "right"
            )
        )
        return lower, upper

    def _limits(
        self,
        evaluate: Callable[[PlacedMasses, Floats], Floats],
        at: Floats,
        confidence: float,
        for_lower: Placement,
        for_upper: Placement,
    ) -> tuple[Floats, Floats]:
        check_between("confidence", confidence, 0, 1)
        n = len(self.masses)
        # With more axes the NPMLE is biased in corners, and plain percentiles cover too little.
        tail = (1 - confidence) / (2 * len(self.supports[0].names))
        # Order statistics, because interpolating between infinite quantiles has no meaning.
        outside = max(int((n + 1) * tail + 1e-9) - 1, 0)
        lower, upper = np.empty((2, at.shape[-1]))
        step = max(1, _VALUES_AT_ONCE // n)
        for limit, placement, rank in (
            (lower, for_lower, outside),
            (upper, for_upper, -1 - outside),
        ):
            pairs = zip(self.supports, self.masses, strict=True)
            fits = [PlacedMasses(support, masses, placement) for support, masses in pairs]
            for start in range(0, len(limit), step):
                values = np.array([evaluate(fit, at[..., start : start + step]) for fit in fits])
                limit[start : start + step] = np.partition(values, rank, axis=0)[rank]
        return lower, upper
