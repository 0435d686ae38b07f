"""The total mass at or below each of many points, on one or two axes, in O(log s) a point."""

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._typing import Floats, Ints

_BATCH = 256  # points that advance together, so that their memory reads overlap


def mass_below(positions: Floats, masses: Floats, points: Floats) -> Floats:
    """For (d, s) positions and (d, k) points.

    Masses are rounded to 2**-52, which makes every sum exact and so the result monotone.
    """
    order = positions[0].argsort()
    masses = (masses[order] + 1) - 1
    n_left = count_up_to(positions[0, order], points[0])
    if len(points) == 1:
        sums = np.concatenate([[0], masses.cumsum()]).take(n_left)
    else:
        upwards = positions[1, order].argsort()
        n_under = count_up_to(positions[1, order][upwards], points[1])
        sums = np.zeros(len(n_left))
        _descend(*_wavelet_tree(upwards.argsort(), masses), n_left, n_under, sums)
    sums /= masses.sum()
    return sums


def count_up_to(ascending: Floats, values: Floats) -> Ints:
    """As searchsorted(side="right"), which is many times slower on values in no order."""
    padded = np.full(1 << len(ascending).bit_length(), np.nan)
    padded[: len(ascending)] = ascending
    counts = np.zeros(len(values), np.uint32)
    _bisect(padded, np.ascontiguousarray(values), counts)
    return counts


def _wavelet_tree(ranks: Ints, masses: Floats) -> tuple[Ints, Floats]:
    """For each bit, running counts and masses of the ranks without it, grouped by higher bits."""
    n_bits = len(ranks).bit_length()
    totals = np.zeros((n_bits, len(ranks) + 1))
    counts = np.zeros(totals.shape, np.uint32)
    for bit in reversed(range(n_bits)):
        low = ranks >> bit & 1 == 0
        counts[bit, 1:], totals[bit, 1:] = low.cumsum(), (masses * low).cumsum()
        order = (ranks >> bit).argsort(kind="stable")
        ranks, masses = ranks[order], masses[order]
    return counts, totals


@kernel("f8[1], f8[1], u4[1]")
def _bisect(padded: Floats, values: Floats, counts: Ints) -> None:
    for start in range(0, len(values), _BATCH):
        some, found = values[start : start + _BATCH], counts[start : start + _BATCH]
        step = len(padded) >> 1
        while step:
            for i in range(len(some)):
                found[i] += step * (padded[np.uint32(found[i] + step - 1)] <= some[i])
            step >>= 1


@kernel("u4[2], f8[2], u4[1], u4[1], f8[1]")
def _descend(counts: Ints, totals: Floats, n_left: Ints, n_under: Ints, sums: Floats) -> None:
    """Follow the bits of `n_under`; `n_left` becomes the count within each group on the way."""
    for start in range(0, len(sums), _BATCH):
        for bit in range(len(counts) - 1, -1, -1):
            count, total = counts[bit], totals[bit]
            for i in range(np.uint64(start), np.uint64(min(start + _BATCH, len(sums)))):
                first, above = np.uint32(n_under[i] & -(2 << bit)), n_under[i] >> bit & 1
                stop = np.uint32(first + n_left[i])
                n_low = np.int64(count[stop]) - (first >> 1)
                sums[i] += above * (total[stop] - total[first])
                n_left[i] = n_low + above * (n_left[i] - 2 * n_low)
