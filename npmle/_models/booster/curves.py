"""The distributions that a boosted model gives to some subjects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from npmle._core.contracts import Batch
from npmle._core.forms import Continuous
from npmle._core.reach import Reach
from npmle._engine.distribution.interface import Curve
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations
from npmle._models.booster.method.law import Law
from npmle._models.booster.method.targets import Targets, normal_scores
from npmle._models.smooth.fit import SmoothFit
from npmle._runtime.threads import in_parts
from npmle._typing import Floats, Placement

_VALUES_AT_ONCE = 2**15  # of an answer. The steps on the way to it then stay in the cache

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class BoostedCurves(Batch, Curve):
    """`outputs` has the shape (3, n); see `Law`."""

    baseline: SmoothFit
    law: Law
    outputs: Floats
    form = Continuous()

    @property
    def observed(self) -> Observations:
        return self.baseline.data

    @cached_property
    def reach(self) -> tuple[Reach, ...]:
        return self.baseline.reach

    def distribution(self, placement: Placement) -> Curve:
        return self

    def cdf(self, points: Floats) -> Floats:
        return self._at(points, self.law.cdf)

    def survival(self, points: Floats) -> Floats:
        return self._at(points, self.law.survival)

    def density(self, points: Floats) -> Floats:
        baseline = self.baseline.density.density(points.reshape(1, -1)).reshape(points.shape[1:])
        return baseline * self._at(points, self.law.density_ratio)

    def _at(self, points: Floats, function: Callable[[Floats, Floats], Floats]) -> Floats:
        z = normal_scores(self.baseline.density.margins[0], points.ravel())
        curves = np.empty((self.outputs.shape[1], points.shape[-1]))

        def fill(some: slice) -> None:
            own = z[:, None] if points.ndim == 2 else z.reshape(curves.shape)[some].T
            curves[some] = function(own, self.outputs[:, some]).T

        in_chunks(fill, *curves.shape)
        return curves

    def quantile(self, levels: Floats, axis: int) -> Floats:
        found = np.empty((self.outputs.shape[1], levels.shape[-1]))

        def fill(some: slice) -> None:
            wanted = np.empty(found[some].shape)
            wanted[:] = levels if levels.ndim == 1 or len(levels) == 1 else levels[some]
            reached = self.law.baseline_levels(wanted, self.outputs[:, some])
            found[some] = self.baseline.density.quantile(reached, 0)

        in_chunks(fill, *found.shape)
        return found

    def knots(self) -> Floats:
        return self.baseline.density.knots()

    def log_likelihoods(self, rows: Boxes, windows: Boxes | None) -> Floats:
        entries = None if windows is None else windows.bounds[:, 0]
        targets = Targets.of(self.baseline.density.margins[0], rows.bounds, entries)
        gains = targets.gains(self.law, self.law.warped(targets.z), self.outputs)
        return self.baseline.log_likelihoods(rows, windows) + gains


def in_chunks(job: Callable[[slice], Result], n_rows: int, n_columns: int = 1) -> list[Result]:
    size = max(_VALUES_AT_ONCE // max(n_columns, 1), 1)
    return in_parts(job, [slice(at, at + size) for at in range(0, n_rows, size)], True)
