"""A sparse stand-in for the inverse of the Hessian, by Vecchia's approximation.

The Hessian of wide boxes looks like the covariance of a spatial field: two points are the more
correlated, the more boxes they share. Regress each point on a few earlier ones that it is most
correlated with. The scaled residuals G x are then nearly independent, so G.T G is nearly the
inverse. It brings conjugate gradients from hundreds of steps down to a few tens.
"""

import numpy as np

from npmle._engine.sweeps.incidence import Operator
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each
from npmle._typing import Bools, Floats, Ints

# With 2,000 points of `visits`, more than 24 neighbours saved little. With 5,000, 48 of them took a
# third of the steps that 24 did.
_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS, _POINTS_PER_NEIGHBOUR = 24, 64, 90
_LEAST_VARIANCE = 1e-8  # of a residual, as a share: some points are sums of their neighbours
_POINTS_PER_PART = 256


class ApproximateInverse:
    """For the matrix with this lower triangle and this diagonal. Row j of G regresses point j."""

    def __init__(self, lower: Floats, diagonal: Floats) -> None:
        self._lower, self._scale = lower, diagonal**-0.5
        wanted = len(diagonal) // _POINTS_PER_NEIGHBOUR
        shape = len(diagonal), min(max(wanted, _FEWEST_NEIGHBOURS), _MOST_NEIGHBOURS) + 1
        self._columns, self._entries = np.zeros(shape, np.uint32), np.zeros(shape)
        self._free = np.zeros(len(diagonal), dtype=bool)

    def among(self, free: Bools) -> Operator:
        """The inverse for the free points. Regressions that use no fixed point are kept."""
        lost_neighbour = (~free.take(self._columns) & (self._entries != 0)).any(axis=1)
        stale = lost_neighbour | (free & ~self._free)
        self._entries[stale], self._free = 0, free.copy()
        points, scale = (stale & free).nonzero()[0], self._scale * free

        def regress(start: int) -> None:
            part = points[start : start + _POINTS_PER_PART]
            scratch = np.empty((self._columns.shape[1],) * 2)
            _regress(self._lower, scale, part, scratch, self._columns, self._entries)

        for_each(regress, range(0, len(points), _POINTS_PER_PART), True)
        return self._times

    def _times(self, residual: Floats) -> Floats:
        result = np.zeros(len(residual))
        _multiply(self._columns, self._entries, residual, result)
        return result


@kernel("u4[2], f8[2], f8[1], f8[1]")
def _multiply(columns: Ints, entries: Floats, vector: Floats, result: Floats) -> None:
    for j in range(len(vector)):
        total = 0.0
        for a in range(columns.shape[1]):
            total += entries[j, a] * vector[columns[j, a]]
        for a in range(columns.shape[1]):
            result[columns[j, a]] += entries[j, a] * total


@kernel("f8[2], f8[1], i8[1], f8[2], u4[2], f8[2]")
def _regress(
    lower: Floats, scale: Floats, points: Ints, factor: Floats, columns: Ints, entries: Floats
) -> None:
    """Fill the rows of G for `points`. Each is the last row of a small inverse Cholesky factor."""
    for j in points:
        near, weights = columns[j], entries[j]
        last = _most_correlated(lower, scale, j, near, weights)
        near[last] = j
        for a in range(last + 1):
            for b in range(a + 1):
                high, low = np.uint32(max(near[a], near[b])), np.uint32(min(near[a], near[b]))
                factor[a, b] = lower[high, low] * scale[high] * scale[low]
        for a in range(last + 1):
            factor[a, a] = 1 + _LEAST_VARIANCE
            for b in range(a + 1):
                rest = factor[a, b]
                for c in range(b):
                    rest -= factor[a, c] * factor[b, c]
                # The diagonal holds reciprocals.
                factor[a, b] = rest * factor[b, b] if b < a else max(rest, _LEAST_VARIANCE) ** -0.5
            weights[a] = a == last
        for a in range(last, -1, -1):
            weight = weights[a] * factor[a, a]
            for b in range(a):
                weights[b] -= weight * factor[a, b]
            weights[a] = weight * scale[near[a]]


@kernel
def _most_correlated(lower: Floats, scale: Floats, j: int, near: Ints, likeness: Floats) -> int:
    """Fill all but the last place of `near` with earlier points, closest first; count them."""
    most, count, least = len(near) - 1, 0, 0.0
    for k in range(j - 1, -1, -1):
        value = lower[np.uint64(j), np.uint64(k)] * scale[np.uint64(k)]
        if value > least:
            count = min(count + 1, most)
            at = count - 1
            while at and likeness[at - 1] < value:
                near[at], likeness[at] = near[at - 1], likeness[at - 1]
                at -= 1
            near[at], likeness[at] = k, value
            least = likeness[most - 1]
    return count
