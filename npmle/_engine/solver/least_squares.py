"""Lawson and Hanson's method for least squares with masses that may not be negative.

Let in the region that wants mass most, solve for those that are in, and put out any whose mass
reaches zero on the way. A region whose column depends on those that are in never wants mass, so
the answer has no more regions than there are boxes, and needs no ridge.

SciPy's `nnls` starts from nothing in every call. This starts from the last Newton step's answer.
With SciPy's, whole fits of 100 rows take 1.4 to 6 times as long (`python -m benchmarks.small`).
"""

import math

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

_DUST = 1e-10  # a mass with a smaller share of its boxes' probability is rounding
_DEPENDENT = 1e-12  # a column that has less than this share of its squared length to itself
_CHANGES_PER_BOX = 10  # far more than a step takes; rounding could otherwise go in circles


class NonNegativeLeastSquares:
    """For the matrix A of which box holds which region, with H = A.T diag(curvature) A + 1.

    The first `size` regions of `chosen` are in, and `rows` are their rows of H. Their block of H
    is U.T U. `factor` holds the triangle U, and in its last column the solution of U.T z = pull.
    """

    def __init__(self, holds: Floats) -> None:
        most, n_regions = min(holds.shape), holds.shape[1]
        chosen, scratch = np.empty(most, np.int64), np.empty(n_regions)
        rows, factor = np.empty((most, n_regions)), np.empty((most, most + 1))
        self._holds, self._space = holds, (chosen, rows, factor, scratch)

    def minimise(self, curvature: Floats, pull: Floats, accuracy: float, masses: Floats) -> None:
        """Move `masses` to the minimum of m.H.m / 2 - pull.m, up to a gradient of `accuracy`."""
        old = masses.nonzero()[0]
        _minimise(self._holds, curvature, pull, accuracy, old, masses, *self._space)


@kernel("f8[2], f8[1], f8[1], float, i8[1], f8[1], i8[1], f8[2], f8[2], f8[1]")
def _minimise(
    holds: Floats,
    curvature: Floats,
    pull: Floats,
    accuracy: float,
    old: Ints,
    masses: Floats,
    chosen: Ints,
    rows: Floats,
    factor: Floats,
    scratch: Floats,
) -> None:
    """The `old` regions, which have mass, come in first."""
    size, entering = np.int64(0), -1
    for turn in range(len(old) + _CHANGES_PER_BOX * len(holds)):
        if turn < len(old):
            entering = old[turn]
        if entering >= 0:
            if _let_in(holds, curvature, pull, entering, size, chosen, rows, factor):
                size += 1
            elif turn < len(old):
                masses[entering] = 0
            else:
                break
        if turn + 1 < len(old):
            continue
        out = _move(size, chosen, factor, scratch, masses)
        if out >= 0:
            masses[chosen[out]] = 0
            size, entering = size - 1, -1
            _put_out(out, size, chosen, rows, factor)
            continue
        entering = _most_wanted(pull, accuracy, size, chosen, rows, masses, scratch)
        if entering < 0:
            break
    for a in range(size):
        if masses[chosen[a]] * rows[a, chosen[a]] < _DUST:
            masses[chosen[a]] = 0


@kernel
def _let_in(
    holds: Floats,
    curvature: Floats,
    pull: Floats,
    region: int,
    size: int,
    chosen: Ints,
    rows: Floats,
    factor: Floats,
) -> bool:
    """Give a region the next row of H and column of U, unless it depends on those that are in."""
    z = len(chosen)
    if size == len(chosen):
        return False
    for j in range(len(pull)):
        rows[size, j] = 1.0
    for i in range(len(holds)):
        if holds[i, region]:
            value = curvature[i]
            for j in range(len(pull)):
                rows[size, j] += value * holds[i, j]
    own, own_pull = rows[size, region], pull[region]
    for a in range(size):
        entry = rows[a, region]
        for b in range(a):
            entry -= factor[b, a] * factor[b, size]
        entry = factor[a, size] = entry / factor[a, a]
        own, own_pull = own - entry * entry, own_pull - entry * factor[a, z]
    root = factor[size, size] = math.sqrt(own)
    chosen[size], factor[size, z] = region, own_pull / root
    return bool(own > _DEPENDENT * rows[size, region])


@kernel
def _move(size: int, chosen: Ints, factor: Floats, aims: Floats, masses: Floats) -> int:
    """Go towards the solution for those that are in. Return the first to reach zero, or -1."""
    length, out = 1.0, -1
    for a in range(size - 1, -1, -1):
        aim, mass = factor[a, len(chosen)], masses[chosen[a]]
        for b in range(np.uint64(a + 1), np.uint64(size)):
            aim -= factor[a, b] * aims[b]
        aim = aims[a] = aim / factor[a, a]
        if mass + length * (aim - mass) < 0:
            length, out = mass / (mass - aim), a
    for a in range(size):
        masses[chosen[a]] += length * (aims[a] - masses[chosen[a]])
    return out


@kernel
def _put_out(out: int, size: int, chosen: Ints, rows: Floats, factor: Floats) -> None:
    """Close the gap at `out`, which leaves `size` regions, and rotate U back into a triangle."""
    for a in range(out, size):
        chosen[a] = chosen[a + 1]
        for j in range(rows.shape[1]):
            rows[a, j] = rows[a + 1, j]
        cos, sin = factor[a, a + 1], factor[a + 1, a + 1]
        radius = math.sqrt(cos * cos + sin * sin)
        cos, sin = cos / radius, sin / radius
        for column in range(a + 1, size + 2):
            b = column if column <= size else len(chosen)
            upper, lower = factor[a, b], factor[a + 1, b]
            factor[a, b], factor[a + 1, b] = cos * upper + sin * lower, cos * lower - sin * upper
        for b in range(a + 1):
            factor[b, a] = factor[b, a + 1]


@kernel
def _most_wanted(
    pull: Floats, floor: float, size: int, chosen: Ints, rows: Floats, masses: Floats, wants: Floats
) -> int:
    """The region without mass where pull - H m is highest, or -1 if none is above `floor`."""
    for j in range(len(pull)):
        wants[j] = pull[j]
    for a in range(size):
        mass = masses[chosen[a]]
        for j in range(len(pull)):
            wants[j] -= mass * rows[a, j]
    best = -1
    for j in range(len(pull)):
        if wants[j] > floor and masses[j] == 0:
            best, floor = j, wants[j]
    return best
