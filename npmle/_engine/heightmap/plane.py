"""HeightMap in the plane, 64 rows of the height map to a machine word.

The paper keeps a column of heights and, in each row, the box entered last. Heights rise only
where an active box starts and fall only where one ends, so two bit sets stand for them: a local
maximum is a start followed by an end. It is a maximal intersection if it is *fresh*, that is,
if in each of its rows a box has entered since one last left.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import extending, types

from npmle._engine.cells.sorting import sort_integers
from npmle._runtime.compilation import kernel
from npmle._typing import Ints

_STARTS, _ENDS, _FRESH = range(3)
_WORDS_PER_CALL = 1 << 26  # returning to Python this often lets Ctrl-C through
_BOXES_PER_PART, _MOST_PARTS = 700, 16
_instruction: Callable[..., Callable[..., Any]] = extending.intrinsic
_ONE, _ALL = np.uint64(1), np.uint64(2**64 - 1)


class Part(NamedTuple):
    """Some maximal intersections. `ranks` lists them, once, in the shape (2, d, size)."""

    size: int
    ranks: Callable[[], Ints]


def plane_maxima(lo: Ints, hi: Ints, most: int) -> list[Part] | None:
    """The maxima by right side and then upwards, or None if there are more than `most`."""
    n, n_rows = lo.shape[1], int(hi[1].max()) + 1
    # The place, the bottom, the top and whether it leaves, for each box entering and leaving.
    events: Ints = np.zeros((4, 2, n), np.int32)
    events[0, 0], events[0, 1], events[1], events[2], events[3, 1] = lo[0], hi[0], lo[1], hi[1], 1
    events = events.reshape(4, -1)
    keys = events[0].astype(np.int64) * n_rows + events[1]
    events = events.take(sort_integers(keys, stable=False)[1], axis=1)
    n_words, n_parts = (n_rows >> 6) + 1, min(1 + n // _BOXES_PER_PART, _MOST_PARTS)
    sizes = n_rows, 64 * n_words, n_words
    state: list[Ints] = [
        np.zeros((3, n_words), np.uint64),
        *(np.zeros(size, np.int32) for size in sizes),
    ]
    # Counting first costs little, allocates nothing large, and lets each part start by itself.
    parts, nowhere = [], np.empty((2, 2, 0), np.int32)
    for k in range(n_parts):
        span = range(2 * n * k // n_parts, 2 * n * (k + 1) // n_parts)
        beginning = [array.copy() for array in state]
        size = _run(events, span, state, most, nowhere)
        if (most := most - size) < 0:
            return None
        parts.append(Part(size, partial(_write, events, span, beginning, size)))
    return parts


def _write(events: Ints, span: range, state: list[Any], size: int) -> Ints:
    maxima = np.empty((2, 2, size), np.int32)
    _run(events, span, state, size, maxima)
    return maxima


def _run(events: Ints, span: range, state: list[Any], most: int, maxima: Ints) -> int:
    bits, active, row_entered, word_entered = state
    count, per_call = 0, max(1, _WORDS_PER_CALL // len(word_entered))
    for start in span[::per_call]:
        stop = min(start + per_call, span.stop)
        count = _sweep(events, start, stop, bits, active, row_entered, word_entered, count, maxima)
        if count > most:
            break
    return count


@_instruction
def _highest_bit(_context: Any, _word: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(context.get_constant(types.uint64, 63), zeros)

    return types.uint64(types.uint64), build


@_instruction
def _count_bits(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, arguments: builder.ctpop(*arguments)


@kernel("i4[2], int, int, u8[2], i4[1], i4[1], i4[1], int, i4[3]")
def _sweep(
    events: Ints,
    start: int,
    stop: int,
    bits: Ints,
    active: Ints,
    row_entered: Ints,
    word_entered: Ints,
    count: int,
    maxima: Ints,
) -> int:
    """Process some events, and write the maxima if there is room for any."""
    starts, ends, fresh = bits[_STARTS], bits[_ENDS], bits[_FRESH]
    writing = maxima.shape[2] > 0
    for e in range(start, stop):
        x, bottom, top, leaving = events[0, e], events[1, e], events[2, e], events[3, e]
        first, last = np.uint32(bottom >> 6), np.uint32(top >> 6)
        from_bottom, to_top = _ALL << np.uint64(bottom & 63), _ALL >> np.uint64(63 - (top & 63))
        if leaving:
            carry = run_start = np.uint64(0)
            for word in range(np.uint64(first), np.uint64(last + 1)):
                inside = (from_bottom if word == first else _ALL) & (
                    to_top if word == last else _ALL
                )
                live = fresh[word] & inside
                fresh[word] ^= live
                seeds = starts[word] & live
                # Adding 1 at a start carries it up through fresh rows, as far as the next end.
                # A later start passes the carry on, so one arrives if the last start's does.
                passable = live & ~ends[word]
                total = passable + seeds + carry
                carry = ((passable & seeds) | (passable & ~total)) >> np.uint64(63)
                tops, base = total & ends[word] & live, np.uint64(64) * word
                if not writing:
                    count += _count_bits(tops)
                    continue
                while tops:
                    below = tops ^ (tops - _ONE)
                    tops &= ~below
                    y, nearer, at = base + _highest_bit(below), seeds & below, np.uint64(count)
                    maxima[0, 0, at] = max(row_entered[y], word_entered[word])
                    maxima[0, 1, at] = base + _highest_bit(nearer) if nearer else run_start
                    maxima[1, 0, at], maxima[1, 1, at] = x, y
                    count += 1
                run_start = base + _highest_bit(seeds) if seeds else run_start
        elif first == last:
            fresh[first] |= from_bottom & to_top
            for row in range(np.uint32(bottom), np.uint32(top + 1)):
                row_entered[row] = x
        else:
            fresh[first] |= from_bottom
            fresh[last] |= to_top
            for word in range(np.uint64(first + 1), np.uint64(last)):
                fresh[word], word_entered[word] = _ALL, x
            for row in range(np.uint32(bottom), np.uint32((bottom | 63) + 1)):
                row_entered[row] = x
            for row in range(np.uint32(top & ~63), np.uint32(top + 1)):
                row_entered[row] = x
        # No rank is both a start and an end, so one counter serves both.
        for side, y in ((_STARTS, bottom), (_ENDS, top)):
            active[y] += 1 - 2 * leaving
            if active[y] == 1 - leaving:
                bits[side, y >> 6] ^= _ONE << np.uint64(y & 63)
    return count
