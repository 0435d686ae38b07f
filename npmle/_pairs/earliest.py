"""The distribution of the earliest of several times."""

from dataclasses import dataclass

import numpy as np

from npmle._distribution.interface import Curve
from npmle._inputs.boxes import Boxes, inner_bounds
from npmle._typing import Floats

_HALVINGS = 60  # of the bracket around a quantile, which leaves only rounding
_LEVEL_SLACK = 1e-9  # a CDF that is flat at a level must reach it despite the solver's tolerance


def earliest_intervals(boxes: Boxes) -> Boxes:
    """Where each box allows the earliest of its times to lie."""
    inner = inner_bounds(boxes.bounds, boxes.closed)
    columns = np.column_stack([2 * inner[:, end::2].argmin(axis=1) + end for end in (0, 1)])
    chosen = np.arange(len(boxes))[:, None], columns
    return Boxes(boxes.bounds[chosen], boxes.closed[chosen], ("first event",), boxes.units[:1])


@dataclass(frozen=True, eq=False)
class Earliest(Curve):
    """From a `joint` distribution on `d` axes, whose density is smooth between its `edges`."""

    joint: Curve
    d: int
    edges: Floats

    def survival(self, points: Floats) -> Floats:
        return self.joint.survival(points.repeat(self.d, axis=0))

    def cdf(self, points: Floats) -> Floats:
        return 1 - self.survival(points)

    def quantile(self, levels: Floats, axis: int) -> Floats:
        # The CDF is at least that of any one time, and at most the sum of them all.
        low, high = (
            np.min([self.joint.quantile(some, k) for k in range(self.d)], axis=0)
            for some in (levels / self.d, levels)
        )
        wanted = levels * (1 - _LEVEL_SLACK)
        high = np.where(self.cdf(low[None]) >= wanted, low, high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            reached = self.cdf(middle[None]) >= wanted
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    def knots(self) -> Floats:
        return self.edges

    def sample(self, n: int, random: np.random.Generator) -> Floats:
        return self.joint.sample(n, random).min(axis=1, keepdims=True)
