"""List which box holds which point.

With the points sorted along an axis, a box can only hold those in one *strip* of that order.
Only the strip is tested, many points to an instruction.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from npmle._engine.cells.canonical import counts_below
from npmle._engine.cells.sorting import sort_integers
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._runtime.threads import in_parts
from npmle._typing import Ints

BYTES_PER_ENTRY = 12  # of a sparse array: an index and a float
_TESTS_PER_BLOCK = 1 << 22
_BLOCKS_AT_ONCE = 4  # side by side; between them the caller can check the memory


def membership(lo: Ints, hi: Ints, points: Ints) -> sparse.csr_array:
    """A sparse array of ones, with a row for each box and a column for each point."""
    starts, members = joined(membership_blocks(lo, hi, points))
    if len(members) < 2**31:
        starts = starts.astype(np.int32)
    data = np.ones(len(members))
    return sparse.csr_array((data, members, starts), shape=(lo.shape[1], points.shape[1]))


def joined(blocks: Iterator[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    """`starts` and `members`, such that box i holds `members[starts[i] : starts[i + 1]]`."""
    counts: list[Ints] = [np.zeros(1, np.int64)]
    members: list[Ints] = [np.zeros(0, np.int32)]
    n_entries = 0
    for block_counts, block_members in blocks:
        counts.append(block_counts)
        members.append(block_members)
        n_entries += len(block_members)
        require_memory(BYTES_PER_ENTRY * n_entries, "Listing which row holds which region")
    return np.concatenate(counts).cumsum(), np.concatenate(members)


def membership_blocks(lo: Ints, hi: Ints, points: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For successive blocks of boxes: how many points each holds, and which, in ascending order.

    The points ascend on the first axis.
    """
    first, stop = points[0].searchsorted(lo[0]), points[0].searchsorted(hi[0], side="right")
    return _blocks(lo, hi, points, np.arange(points.shape[1], dtype=np.int32), first, stop)


def unordered_blocks(lo: Ints, hi: Ints, points: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The same in no set order, which lets each box search along the axis where it is narrowest."""
    n_points = points.shape[1]
    first, stop = np.zeros(lo.shape[1], np.int64), np.full(lo.shape[1], n_points)
    orders = []
    for k, cells in enumerate(points):
        below = counts_below(cells, 1 + max(int(cells.max()), int(hi[k].max(initial=0))))
        starts, stops = below.take(lo[k]), below.take(hi[k] + 1)
        narrower = stops - starts < stop - first
        first = np.where(narrower, starts + k * n_points, first)
        stop = np.where(narrower, stops + k * n_points, stop)
        orders.append(sort_integers(cells)[1])
    names = np.concatenate(orders)
    return _blocks(lo, hi, points.take(names, axis=1), names, first, stop)


def _blocks(
    lo: Ints, hi: Ints, points: Ints, names: Ints, first: Ints, stop: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """Box i tests the columns `first[i] : stop[i]` of `points`, and reports their `names`."""
    tests = np.concatenate([[0], (stop - first).cumsum()])
    lo, hi, points = map(np.ascontiguousarray, (lo, hi, points))
    cuts = [0]
    while (start := cuts[-1]) < len(first):
        end = int(tests.searchsorted(tests[start] + _TESTS_PER_BLOCK, "right")) - 1
        cuts.append(max(start + 1, end))

    def block(k: int) -> tuple[Ints, Ints]:
        start, end = cuts[k], cuts[k + 1]
        counts = np.empty(end - start, np.int64)
        members = np.empty(tests[end] - tests[start] + 1, np.int32)
        inside = np.empty(points.shape[1] // 8 + 1, np.uint64)
        flags = inside.view(np.uint8), inside
        _list_members(lo, hi, points, names, first, stop, start, *flags, counts, members)
        return counts, members[: counts.sum()].copy()

    blocks = range(len(cuts) - 1)
    for k in blocks[::_BLOCKS_AT_ONCE]:
        yield from in_parts(block, blocks[k : k + _BLOCKS_AT_ONCE], True)


@kernel("i4[2], i4[2], i4[2], i4[1], i8[1], i8[1], int, u1[1], u8[1], i8[1], i4[1]")
def _list_members(
    lo: Ints,
    hi: Ints,
    points: Ints,
    names: Ints,
    first: Ints,
    stop: Ints,
    start: int,
    inside: Ints,
    inside_by_eights: Ints,
    counts: Ints,
    members: Ints,
) -> None:
    found = np.uint64(0)
    for i in range(start, start + len(counts)):
        offset, width = np.uint64(first[i]), np.uint64(stop[i] - first[i])
        last_eight = width >> np.uint64(3)
        inside_by_eights[last_eight] = 0
        for j in range(width):
            inside[j] = 1
        for k in range(len(points)):
            low, high = lo[k, i], hi[k, i]
            for j in range(width):
                inside[j] &= (low <= points[k, offset + j]) & (points[k, offset + j] <= high)
        before = found
        for eight in range(last_eight + np.uint64(1)):
            if inside_by_eights[eight]:
                at = eight << np.uint64(3)
                for j in range(at, min(at + np.uint64(8), width)):
                    members[found] = names[offset + j]
                    found += inside[j]
        counts[i - start] = found - before
