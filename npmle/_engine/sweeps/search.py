"""The depth-first search through blocks of space that `space.py` runs.

Blocks wait on a stack. The top one is dropped if its ceiling, an upper bound on its heights (see
`blocks.py`), cannot beat the best point of its tile. Otherwise it is trimmed and split in two, and
the halves go on the stack. Work is counted in *faces*: the sides of boxes that cut a block's
parent, each of which must be looked at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from npmle._engine.cells.canonical import CellBoxes
from npmle._engine.sweeps import blocks
from npmle._runtime import prices
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._typing import Floats, Ints

MOST_LEVELS = 200  # of splits that are counted apart; 2**200 blocks are past any limit
BLOCKS, FACES = range(2)  # the columns of the tally of work at each level
_FACES_PER_TURN = 1 << 22  # returning to Python this often lets Ctrl-C through
# The work that a tile is sure to get, in faces for each box. At 2, wide boxes took 50% longer.
_LEAST_SHARE = 8
_GOLDEN = (5**0.5 - 1) / 2  # the fractional parts of its multiples serve as random numbers
_ROUNDING = 1e-14  # of a height
_DEPTH, _SPLITS, _TILE = range(3)  # the columns of `_Stack.waiting`; a tile of -1 is none yet
# The search's counters. Work is in faces, and the newest tile's share of it ends at the deadline.
_N_WAITING, _N_TILES, _WORK, _DEADLINE = range(4)


class _Stack(NamedTuple):
    """`blocks.py` explains pools, frames and spans."""

    pool: Ints
    frames: Ints  # of the blocks on the path from the whole space to the current one, by depth
    covering: Floats  # for each of those, the weight of the boxes that hold all of it
    waiting: Ints  # for each block on the stack: its depth, its number of splits and its tile
    spans: Ints  # and its extent


class Search:
    """A depth-first search that can pause.

    At its k-th split it keeps the lower and the upper half with `chances[k]`, which sum to 1 or
    more. Past the last of them it keeps both. Chances of 0 and 1 thus confine it to one part of
    space, and those in between make it a random sample of the whole search.
    """

    def __init__(
        self, boxes: CellBoxes, values: Floats, floor: float, tile_splits: int, chances: Floats
    ) -> None:
        n, d = len(boxes), boxes.n_axes
        self._task = values, floor, tile_splits
        pool = np.concatenate([np.arange(n), boxes.faces.ravel()])
        frames, waiting = np.zeros((64, d + 2), np.int64), np.zeros((64, 3), np.int64)
        frames[0, 1:] = n + 2 * n * np.arange(d + 1)
        self._stack = _Stack(pool, frames, np.zeros(64), waiting, np.zeros((64, d, 4), np.int64))
        marks, point = np.empty(n, np.int64), np.empty(d, np.int64)
        self._scratch = marks, np.empty(2 * n * d), np.empty(d), point
        self._tiles = np.empty(1024), np.zeros((1024, d), np.int32)
        self._counts, self._last_cells = np.zeros(4, np.int64), np.array(boxes.shape) - 1
        self.restart(chances)

    def restart(self, chances: Floats) -> None:
        """Let the whole space be the one block that waits."""
        self._chances, self.tally = chances, np.zeros((MOST_LEVELS, 2))
        self._counts[_N_WAITING], self._counts[_N_TILES] = 1, 0
        self._stack.waiting[0] = 0, 0, -1
        self._stack.spans[0, :, 0], self._stack.spans[0, :, 1] = 0, self._last_cells

    @property
    def is_done(self) -> bool:
        return not self._counts[_N_WAITING]

    def take_turn(self) -> int:
        """Search on for a short while, and return how many faces that took."""
        counts, start = self._counts, int(self._counts[_WORK])
        until = start + _FACES_PER_TURN
        while not self.is_done and counts[_WORK] < until:
            self._make_room()
            arrays = self._stack, self._scratch, self._tiles
            _search(*self._task, self._chances, *arrays, counts, self.tally, until)
        return int(counts[_WORK]) - start

    def found(self, forget: bool = False) -> tuple[Floats, Ints]:
        """The height and the cell of each tile's best point so far."""
        (heights, cells), n_tiles = self._tiles, self._counts[_N_TILES]
        if forget:
            self._counts[_N_TILES] = 0
        return heights[:n_tiles], cells[:n_tiles]

    def _make_room(self) -> None:
        """Kernels here allocate nothing, so `_search` returns whenever an array is full."""
        pool, frames, _, waiting, _ = self._stack
        depth = waiting[self._counts[_N_WAITING] - 1, _DEPTH]
        if depth + 3 >= len(frames):
            self._stack = _Stack(pool, *map(_doubled, self._stack[1:]))
        if 2 * frames[depth, -1] - frames[depth, 0] >= len(pool):
            self._stack = self._stack._replace(pool=_doubled(pool))
        if self._counts[_N_TILES] == len(self._tiles[0]):
            self._tiles = _doubled(self._tiles[0]), _doubled(self._tiles[1])


def _doubled(array: NDArray[Any]) -> NDArray[Any]:
    require_memory(2 * array.nbytes, "The search for high points")
    return np.concatenate([array, array])


@kernel(
    "f8[1], float, int, f8[2], _Stack(i8[1], i8[2], f8[1], i8[2], i8[3]), (i8[1], f8[1], f8[1], "
    "i8[1]), (f8[1], i4[2]), i8[1], f8[2], int"
)
def _search(
    values: Floats,
    floor: float,
    tile_splits: int,
    chances: Floats,
    stack: _Stack,
    scratch: tuple[Ints, Floats, Floats, Ints],
    tiles: tuple[Floats, Ints],
    counts: Ints,
    tally: Floats,
    until: int,
) -> None:
    """Examine waiting blocks until the work reaches `until` or an array is full.

    Only heights above `floor` count. A block becomes a tile once it has had `tile_splits` splits.
    """
    pool, frames, covering, waiting, spans = stack
    (marks, rises, peaks, point), (heights, cells) = scratch, tiles
    d = len(point)
    while counts[_N_WAITING] and counts[_WORK] < until and counts[_N_TILES] < len(heights):
        # Take the top block, and count its work.
        top = counts[_N_WAITING] - 1
        depth, splits, tile = waiting[top, _DEPTH], waiting[top, _SPLITS], waiting[top, _TILE]
        inherited = frames[depth, d + 1] - frames[depth, 0]
        if depth + 3 >= len(frames) or frames[depth, d + 1] + inherited >= len(pool):
            break
        faces, level = inherited + prices.SEARCH_BLOCK_AXIS * d, min(splits, len(tally) - 1)
        work = counts[_WORK] + faces
        counts[_N_WAITING], counts[_WORK] = top, work
        tally[level, BLOCKS] += 1
        tally[level, FACES] += faces
        # It starts afresh if its tile has found a point and used up its share of the work, or if a
        # newer tile has begun. So a stretch of space that takes long yields many points.
        is_spent = tile >= 0 and heights[tile] > floor and work > counts[_DEADLINE]
        if is_spent or tile < counts[_N_TILES] - 1:
            tile = -1
        # Drop it if its ceiling is too low.
        parent, frame, span = frames[depth], frames[depth + 1], spans[top]
        blocks.list_faces(pool, parent, frame, span, marks)
        newly_covering, cutting = blocks.list_boxes(pool, parent, frame, marks, values)
        base = covering[depth + 1] = covering[depth] + newly_covering
        ceiling = base + cutting - blocks.least_loss(pool, frame, marks, values, rises, peaks)
        to_beat = floor if tile < 0 or heights[tile] == floor else heights[tile] + _ROUNDING
        if not ceiling > to_beat:
            continue
        # Trim it, and find the true height at the point where the ceiling peaks.
        blocks.trim(pool, frame, span, rises, peaks, ceiling - to_beat + _ROUNDING, point)
        axis, cell = blocks.choose_split(pool, frame, span, marks, values)
        holding, n_missing = blocks.weight_at(pool, frame, point, marks, values)
        # A point that misses none of the block's boxes is its highest, so that ends the splitting.
        if tile < 0 and (splits >= tile_splits or not n_missing):
            tile = counts[_N_TILES]
            heights[tile], counts[_N_TILES] = floor, tile + 1
            counts[_DEADLINE] = work + max(_LEAST_SHARE * len(values), work // len(values))
        if tile >= 0:
            if base + holding > heights[tile]:
                heights[tile] = base + holding
                for k in range(d):
                    cells[tile, k] = point[k]
            if not n_missing or base + holding + _ROUNDING >= ceiling:
                continue
        waiting[top, _DEPTH], waiting[top, _TILE] = depth + 1, tile
        counts[_N_WAITING] += 1  # the trimmed block waits again, whole or as its halves
        if axis >= 0:
            u = work * _GOLDEN % 1
            counts[_N_WAITING] += _split(waiting, spans, top, axis, cell, point[axis], chances, u)


@kernel
def _split(
    waiting: Ints, spans: Ints, top: int, axis: int, cell: int, peak: int, chances: Floats, u: float
) -> bool:
    """Cut the top block just below `cell`, and say whether the uniform draw `u` keeps both halves.

    If so, the half that holds `peak` goes on top, since a high point found early drops more blocks.
    """
    splits = waiting[top, _SPLITS]
    waiting[top, _SPLITS] += 1
    if splits < len(chances):
        keeps_lower, keeps_upper = u < chances[splits, 0], u >= 1 - chances[splits, 1]
        if not (keeps_lower and keeps_upper):
            spans[top, axis, int(keeps_lower)] = cell - keeps_lower
            return False
    for column in range(3):
        waiting[top + 1, column] = waiting[top, column]
    for k in range(spans.shape[1]):
        spans[top + 1, k, 0], spans[top + 1, k, 1] = spans[top, k, 0], spans[top, k, 1]
    upper, lower = top + (peak >= cell), top + (peak < cell)
    spans[upper, axis, 0], spans[lower, axis, 1] = cell, cell - 1
    return True
