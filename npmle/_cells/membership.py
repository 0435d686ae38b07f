"""List which box holds which point. Points ascend on the first axis."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._typing import Ints

BYTES_PER_ENTRY = 12  # of a sparse array: an index and a float
_BLOCK_ENTRIES = 1 << 22


def membership(lo: Ints, hi: Ints, points: Ints) -> sparse.csr_array:
    """A sparse array of ones, with a row for each box and a column for each point."""
    blocks, n_entries = [], 0
    for block in membership_blocks(lo, hi, points):
        blocks.append(block)
        n_entries += len(block[1])
        require_memory(BYTES_PER_ENTRY * n_entries, "Listing which row holds which region")
    members = np.concatenate([members for _, members in blocks])
    starts = np.concatenate([[0], *(counts for counts, _ in blocks)]).cumsum()
    if len(members) < 2**31:
        starts = starts.astype(np.int32)
    data = np.ones(len(members))
    return sparse.csr_array((data, members, starts), shape=(lo.shape[1], points.shape[1]))


def membership_blocks(lo: Ints, hi: Ints, points: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For successive blocks of boxes: how many points each holds, and which."""
    first, stop = points[0].searchsorted(lo[0]), points[0].searchsorted(hi[0], side="right")
    work = np.concatenate([[0], (stop - first).cumsum()])
    points, inside = np.ascontiguousarray(points), np.empty(points.shape[1], np.int32)
    start = 0
    while start < len(first):
        end = max(start + 1, int(work.searchsorted(work[start] + _BLOCK_ENTRIES, "right")) - 1)
        counts = np.empty(end - start, np.int64)
        members = np.empty(work[end] - work[start] + 1, np.int32)
        _list_members(lo, hi, points, first, stop, start, inside, counts, members)
        yield counts, members[: counts.sum()].copy()
        start = end


@kernel
def _list_members(
    lo: Ints,
    hi: Ints,
    points: Ints,
    first: Ints,
    stop: Ints,
    start: int,
    inside: Ints,
    counts: Ints,
    members: Ints,
) -> None:
    found = 0
    for i in range(start, start + len(counts)):
        width = stop[i] - first[i]
        for j in range(width):
            inside[j] = 1
        for k in range(1, len(points)):
            strip, low, high = points[k, first[i] : stop[i]], lo[k, i], hi[k, i]
            for j in range(width):
                inside[j] &= (low <= strip[j]) & (strip[j] <= high)
        before = found
        for j in range(width):
            members[found] = first[i] + j
            found += inside[j]
        counts[i - start] = found - before
