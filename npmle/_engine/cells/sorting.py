"""A stable radix sort, and what is built on it.

Keys are dealt into buckets by their leading bits, and each bucket again until it is short.

Sorting is much of a large fit on one axis. With NumPy's stable `argsort` in place of this, whole
fits of a million rows took 1.5 to 1.8 times as long on one core, and with its default `argsort`,
which is not stable, 1.2 to 1.4 times (`current_status`, `visits` and `partly_exact`).
"""

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._runtime.threads import for_each, in_halves
from npmle._typing import Floats, Ints

_BITS = 11  # buckets per pass that still fit the first-level cache
_SHORT = 24  # runs up to this length are left to insertion sort
_FEW, _FEW_UNSTABLE = 1024, 4096  # keys, for which NumPy's cheaper call wins
_SAMPLE = 256  # keys, whose median halves the others
_WORTH_THREADS = 300_000  # keys
_MAGNITUDE = 2**63 - 1


def sort_integers(keys: Ints, stable: bool = True) -> tuple[Ints, Ints]:
    """The keys in ascending order as int64, and the order that sorts them."""
    if len(keys) < (_FEW if stable else _FEW_UNSTABLE):
        order = keys.argsort(kind="stable" if stable else None)
        return keys.take(order).astype(np.int64, copy=False), order.astype(np.int32)
    keys = np.ascontiguousarray(keys, np.int64)
    result, order = np.empty_like(keys), np.empty(len(keys), np.int32)
    pivot = np.sort(keys[:: len(keys) // _SAMPLE])[_SAMPLE // 2]
    cut = int(np.count_nonzero(keys < pivot))
    _partition(keys, pivot, cut, result, order)

    def sort(k: int) -> None:
        side = slice(cut, None) if k else slice(cut)
        some, places = result[side], order[side]
        pending = np.empty((min(len(some), 64 << _BITS) + 1, 2), np.int64)
        counts = np.empty((1 << _BITS) + 1, np.int64)
        _radix_sort(some, places, np.empty_like(some), np.empty_like(places), counts, pending)

    for_each(sort, range(2), len(keys) > _WORTH_THREADS)
    return result, order


def gather(table: Ints, indices: Ints) -> Ints:
    """`table.take(indices)` for int32, sparing many indices NumPy's widening to int64."""
    if len(indices) < _WORTH_THREADS:
        return table.take(indices)
    result = np.empty_like(indices)
    in_halves(lambda at: _gather(table, indices[at], result[at]), len(indices))
    return result


def sort_floats(values: Floats, stable: bool = True) -> tuple[Floats, Ints]:
    """The same for floats without NaN. If `stable`, -0.0 sorts just before 0.0."""
    if not stable and len(values) < _FEW_UNSTABLE:
        return values.take(places := values.argsort()), places.astype(np.int32)
    keys, order = sort_integers(_flip_negatives(values.view(np.int64)))
    return _flip_negatives(keys).view(np.float64), order


def _flip_negatives(bits: Ints) -> Ints:
    """The bits of a float sort like its value once the negative ones run backwards."""
    return bits if bits.min(initial=0) >= 0 else np.where(bits < 0, bits ^ _MAGNITUDE, bits)


def distinct_rows(columns: list[Ints], sizes: list[int] | None = None) -> tuple[Ints, Ints]:
    """The first index of each distinct row of non-negative integers, sorted, and the inverse.

    Each column's values are below its size, if those are known.
    """
    key: Ints = columns[0].astype(np.int64)
    span, *sizes = sizes or [int(column.max()) + 1 for column in columns]
    for column, size in zip(columns[1:], sizes, strict=True):
        if span * size > _MAGNITUDE:
            first, inverse = distinct_rows([key])
            key, span = inverse.astype(np.int64), len(first)
        key *= size
        key += column
        span *= size
    key, order = sort_integers(key)
    inverse = np.empty_like(order)
    return order[: _number_runs(key, order, inverse)], inverse


@kernel("i4[1], i4[1], i4[1]")
def _gather(table: Ints, indices: Ints, result: Ints) -> None:
    for i in range(len(indices)):
        result[i] = table[np.uint32(indices[i])]


@kernel("i8[1], int, int, i8[1], i4[1]")
def _partition(keys: Ints, pivot: int, n_below: int, result: Ints, order: Ints) -> None:
    low, high = 0, n_below
    for i in range(len(keys)):
        below = int(keys[i] < pivot)
        at = np.uint64(high + (-below & (low - high)))  # no branch: the side is unpredictable
        result[at], order[at] = keys[i], i
        low, high = low + below, high + 1 - below


@kernel("i8[1], i4[1], i4[1]")
def _number_runs(keys: Ints, order: Ints, inverse: Ints) -> int:
    """Fill `inverse`, move each run's first index to the front, and count the runs."""
    count = 0
    for i in range(len(keys)):
        index = order[count] = order[i]
        count += i == 0 or keys[i] != keys[i - 1]
        inverse[index] = count - 1
    return count


@kernel("i8[1], i4[1], i8[1], i4[1], i8[1], i8[2]")
def _radix_sort(
    keys: Ints, order: Ints, spare_keys: Ints, spare_order: Ints, counts: Ints, pending: Ints
) -> None:
    pending[0, 0], pending[0, 1] = 0, len(keys)
    n_pending = int(len(keys) > _SHORT)
    while n_pending:
        n_pending -= 1
        start, stop = pending[n_pending, 0], pending[n_pending, 1]
        run = range(np.uint64(start), np.uint64(stop))
        low = high = keys[start]
        for i in run:
            low, high = min(low, keys[i]), max(high, keys[i])
        if low == high:
            continue
        span, shift = np.uint64(high - low), np.uint64(0)
        while span >> shift >= np.uint64(min(2 * (stop - start), 1 << _BITS)):
            shift += np.uint64(1)
        n_buckets = np.int64(span >> shift) + 1
        for bucket in range(n_buckets):
            counts[bucket] = 0
        for i in run:
            counts[np.uint64(keys[i] - low) >> shift] += 1
            spare_keys[i], spare_order[i] = keys[i], order[i]
        for bucket in range(n_buckets):
            size, counts[bucket] = counts[bucket], start
            if size > _SHORT:
                pending[n_pending, 0], pending[n_pending, 1] = start, start + size
                n_pending += 1
            start += size
        for i in run:
            digit = np.uint64(spare_keys[i] - low) >> shift
            place = np.uint64(counts[digit])
            counts[digit] += 1
            keys[place], order[place] = spare_keys[i], spare_order[i]
    for last in range(1, len(keys)):
        key, index, at = keys[last], order[last], last
        while at > 0 and keys[at - 1] > key:
            keys[at], order[at] = keys[at - 1], order[at - 1]
            at -= 1
        keys[at], order[at] = key, index
