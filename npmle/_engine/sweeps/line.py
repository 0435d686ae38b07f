"""Sums over intervals and points on one axis.

Each interval is a run of consecutive points: a row (first, one past the last) of `runs`. The
mass in an interval is then a difference of two cumulative sums. In the other direction, each
interval adds a step up at its first point and a step down after its last, and a cumulative sum of
the steps gives the total at every point.
"""

from functools import reduce

import numpy as np

from npmle._engine.cells.canonical import CellBoxes
from npmle._runtime.compilation import kernel
from npmle._runtime.threads import in_halves
from npmle._typing import Floats, Ints


def runs(boxes: CellBoxes, below: Ints) -> Ints:
    """`below` counts the points before each cell."""
    result = np.empty((len(boxes), 2), np.uint32)  # unsigned: numba checks signed indices
    in_halves(
        lambda at: _find_runs(boxes.lo[0, at], boxes.hi[0, at], below, result[at]), len(boxes)
    )
    return result


def box_sums(runs: Ints, masses: Floats) -> Floats:
    """The total of `masses` in each interval."""
    prefix, sums = np.zeros(len(masses) + 1), np.empty(len(runs))
    _accumulate(masses, prefix[1:])
    in_halves(lambda at: _run_sums(runs[at], prefix, sums[at]), len(runs))
    return sums


def point_sums(runs: Ints, values: Floats, n_points: int) -> Floats:
    """The total of `values` over the intervals that hold each point."""

    def part(at: slice) -> Floats:
        # Neighbouring runs share their ends. Taking turns between copies keeps sums from waiting.
        copies = np.zeros((4 if 64 * n_points < len(runs) else 1, n_points + 1))
        _run_steps(runs[at], values[at], copies)
        steps = reduce(np.add, copies)
        _accumulate(steps, steps)
        return steps[:-1]

    return reduce(np.add, in_halves(part, len(runs)))


def gram(runs: Ints, values: Floats, n_points: int) -> Floats:
    """The total of `values` over the intervals that hold both of two points; lower triangle."""
    by_ends = np.zeros((n_points + 1, n_points + 1))
    result = np.empty((n_points, n_points))
    _run_table(runs, values, by_ends, result)
    return result


def pooled(runs: Ints, values: Floats, n_points: int) -> tuple[Ints, Floats]:
    """The (2, k) distinct runs, and the total of the positive `values` in each."""
    by_ends = np.zeros((n_points + 1, n_points + 1))
    _by_ends(runs, values, by_ends)
    used = np.flatnonzero(by_ends > 0).astype(np.int32)
    return np.array(np.divmod(used, n_points + 1)), by_ends.take(used)


def gram_product(runs: Ints, values: Floats, step: Floats) -> Floats:
    """`point_sums` of `values` times `box_sums`, in one pass over the intervals."""

    def part(at: slice) -> Floats:
        product = np.empty(len(step))
        _run_product(runs[at], values[at], step, np.empty((len(step) + 1, 2)), product)
        return product

    return reduce(np.add, in_halves(part, len(runs)))


@kernel("i4[1], i4[1], i4[1], u4[2]")
def _find_runs(lo: Ints, hi: Ints, below: Ints, runs: Ints) -> None:
    for i in range(len(runs)):
        runs[i, 0], runs[i, 1] = below[np.uint32(lo[i])], below[np.uint32(hi[i] + 1)]


@kernel("f8[1], f8[1]")
def _accumulate(values: Floats, sums: Floats) -> None:
    """Three times as fast as NumPy's cumsum."""
    total = 0.0
    for j in range(len(values)):
        total += values[j]
        sums[j] = total


@kernel("u4[2], f8[1], f8[1]")
def _run_sums(runs: Ints, prefix: Floats, sums: Floats) -> None:
    for i in range(len(runs)):
        sums[i] = prefix[runs[i, 1]] - prefix[runs[i, 0]]


@kernel("u4[2], f8[1], f8[2]")
def _run_steps(runs: Ints, values: Floats, copies: Floats) -> None:
    for i in range(len(runs)):
        turn, value = np.uint64(i & (len(copies) - 1)), values[i]
        copies[turn, runs[i, 0]] += value
        copies[turn, runs[i, 1]] -= value


@kernel("u4[2], f8[1], f8[2]")
def _by_ends(runs: Ints, values: Floats, totals: Floats) -> None:
    for i in range(len(runs)):
        totals[runs[i, 0], runs[i, 1]] += values[i]


@kernel("u4[2], f8[1], f8[2], f8[2]")
def _run_table(runs: Ints, values: Floats, by_ends: Floats, gram: Floats) -> None:
    """Entry (k, j) totals the runs that start by j and stop after k."""
    _by_ends(runs, values, by_ends)
    started = by_ends[len(gram)]  # runs that start here hold no point, so the row is free
    started[len(gram)] = 0.0
    for j in range(len(gram)):
        total = 0.0
        for k in range(len(gram) - 1, j - 1, -1):
            started[k + 1] += by_ends[j, k + 1]
            total += started[k + 1]
            gram[k, j] = total


@kernel("u4[2], f8[1], f8[1], f8[2], f8[1]")
def _run_product(runs: Ints, values: Floats, step: Floats, pairs: Floats, product: Floats) -> None:
    """A point's prefix sum and its rise share a row of `pairs`, and so a cache line."""
    total = pairs[0, 0] = pairs[0, 1] = 0.0
    for j in range(len(step)):
        total += step[j]
        pairs[j + 1, 0], pairs[j + 1, 1] = total, 0.0
    for i in range(len(runs)):
        first, stop = runs[i, 0], runs[i, 1]
        value = values[i] * (pairs[stop, 0] - pairs[first, 0])
        pairs[first, 1] += value
        pairs[stop, 1] -= value
    total = 0.0
    for j in range(len(step)):
        total += pairs[j, 1]
        product[j] = total
