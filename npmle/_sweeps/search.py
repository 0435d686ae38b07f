"""The depth-first search through blocks of space that `space.py` runs.

Blocks wait on a stack. The top one is dropped if its ceiling (see `blocks.py`) cannot beat the best
point of its tile, and is otherwise trimmed and split in two. Work is counted in *faces*, the sides
of boxes that a block inherits from its parent.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle._cells.canonical import CellBoxes
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._sweeps import blocks, costs
from npmle._typing import Floats, Ints

MOST_LEVELS = 200  # of splits that are counted apart; 2**200 blocks are past any limit
BLOCKS, FACES = range(2)  # what is counted at each level
_FACES_PER_TURN = 1 << 22  # returning to Python this often lets Ctrl-C through
_LEAST_SHARE = 8  # of a tile, in faces for each box; at 2, wide boxes take half as long again
_GOLDEN = (5**0.5 - 1) / 2  # the fractions of its multiples serve as random numbers
_ROUNDING = 1e-14  # of a height
_DEPTH, _SPLITS, _TILE = range(3)  # what is known of a waiting block, besides its span
_NOW, _DEADLINE = range(2)  # in faces: all so far, and where the newest tile's share ends
_BLOCK_AXIS = costs.SEARCH_BLOCK_AXIS


class Search:
    """A depth-first search that can pause.

    At its k-th split it keeps the lower and the upper half with `chances[k]`, which sum to 1 or
    more. Past the last of them it keeps both.
    """

    def __init__(
        self, boxes: CellBoxes, values: Floats, floor: float, tile_splits: int, chances: Floats
    ) -> None:
        n, d = len(boxes), boxes.n_axes
        self._task, self._last_cells = (values, floor, tile_splits), np.array(boxes.shape) - 1
        self._pool = np.concatenate([np.arange(n), boxes.faces.ravel()])
        # For each depth: where its lists lie in the pool, and the weight that covers its block.
        self._frames, self._covering = np.zeros((64, d + 2), np.int64), np.zeros(64)
        self._frames[0, 1:] = n + 2 * n * np.arange(d + 1)
        self._waiting, self._spans = np.zeros((64, 3), np.int64), np.zeros((64, d, 4), np.int64)
        self._scratch = (
            np.empty(n, np.int64),
            np.empty(2 * n * d),
            np.empty(d),
            np.empty(d, np.int64),
        )
        self._heights, self._cells = np.empty(1024), np.zeros((1024, d), np.int32)
        self._clock = np.zeros(2, np.int64)
        self.restart(chances)

    def restart(self, chances: Floats) -> None:
        """Let the whole space be the one block that waits."""
        self._chances, self.n_waiting, self.n_found = chances, 1, 0
        self.tally = np.zeros((MOST_LEVELS, 2))
        self._waiting[0], self._spans[0, :, 0], self._spans[0, :, 1] = (
            (0, 0, -1),
            0,
            self._last_cells,
        )

    def take_turn(self) -> int:
        """Search on for a short while, and return how many faces that took."""
        start = int(self._clock[_NOW])
        until = start + _FACES_PER_TURN
        while self.n_waiting and self._clock[_NOW] < until:
            self._make_room()
            stack = self._pool, self._frames, self._covering, self._waiting, self._spans
            found = self._heights, self._cells, self.n_waiting, self.n_found
            course = self._chances, self.tally, self._clock, until
            self.n_waiting, self.n_found = _search(
                *self._task, *course, *stack, *self._scratch, *found
            )
        return int(self._clock[_NOW]) - start

    def found(self) -> tuple[Floats, Ints]:
        """The heights and cells so far."""
        return self._heights[: self.n_found], self._cells[: self.n_found]

    def _make_room(self) -> None:
        depth = self._waiting[self.n_waiting - 1, _DEPTH]
        if depth + 3 >= len(self._frames):
            self._frames, self._covering = _doubled(self._frames), _doubled(self._covering)
            self._waiting, self._spans = _doubled(self._waiting), _doubled(self._spans)
        if 2 * self._frames[depth, -1] - self._frames[depth, 0] >= len(self._pool):
            self._pool = _doubled(self._pool)
        if self.n_found == len(self._heights):
            self._heights, self._cells = _doubled(self._heights), _doubled(self._cells)


def _doubled(array: NDArray[Any]) -> NDArray[Any]:
    require_memory(2 * array.nbytes, "The search for high points")
    return np.concatenate([array, array])


@kernel
def _search(
    values: Floats,
    floor: float,
    tile_splits: int,
    chances: Floats,
    tally: Floats,
    clock: Ints,
    until: int,
    pool: Ints,
    frames: Ints,
    covering: Floats,
    waiting: Ints,
    spans: Ints,
    marks: Ints,
    rises: Floats,
    peaks: Floats,
    point: Ints,
    heights: Floats,
    cells: Ints,
    n_waiting: int,
    n_found: int,
) -> tuple[int, int]:
    """Examine waiting blocks until the turn is over or an array is full."""
    d = len(point)
    while n_waiting and clock[_NOW] < until and n_found < len(heights):
        top = n_waiting - 1
        depth, splits, tile = waiting[top, _DEPTH], waiting[top, _SPLITS], waiting[top, _TILE]
        inherited = frames[depth, d + 1] - frames[depth, 0]
        if depth + 3 >= len(frames) or frames[depth, d + 1] + inherited >= len(pool):
            break
        n_waiting -= 1
        faces, level = inherited + _BLOCK_AXIS * d, min(splits, len(tally) - 1)
        clock[_NOW] += faces
        tally[level, BLOCKS] += 1
        tally[level, FACES] += faces
        # A block leaves its tile once that has had its share, or a newer tile has begun.
        is_due = tile >= 0 and heights[tile] > floor and clock[_NOW] > clock[_DEADLINE]
        if is_due or tile < n_found - 1:
            tile = -1
        parent, frame, span = frames[depth], frames[depth + 1], spans[top]
        blocks.list_faces(pool, parent, frame, span, marks)
        newly_covering, cutting = blocks.list_boxes(pool, parent, frame, marks, values)
        base = covering[depth + 1] = covering[depth] + newly_covering
        ceiling = base + cutting - blocks.least_loss(pool, frame, marks, values, rises, peaks)
        to_beat = floor if tile < 0 or heights[tile] == floor else heights[tile] + _ROUNDING
        if not ceiling > to_beat:
            continue
        blocks.trim(pool, frame, span, rises, peaks, ceiling - to_beat + _ROUNDING, point)
        axis, cell = blocks.choose_split(pool, frame, span, marks, values)
        holding, n_missing = blocks.weight_at(pool, frame, point, marks, values)
        # Where one point lies in all of a block's boxes, there is nothing else to find in it.
        if tile < 0 and (splits >= tile_splits or not n_missing):
            tile, heights[n_found] = n_found, floor
            n_found += 1
            share = max(_LEAST_SHARE * len(values), clock[_NOW] // len(values))
            clock[_DEADLINE] = clock[_NOW] + share
        if tile >= 0:
            if base + holding > heights[tile]:
                heights[tile] = base + holding
                for k in range(d):
                    cells[tile, k] = point[k]
            if not n_missing or base + holding + _ROUNDING >= ceiling:
                continue
        # Without a split the trimmed block waits again. Of two halves, the point's goes first.
        keeps_lower = keeps_upper = True
        if splits < len(chances):
            draw = clock[_NOW] * _GOLDEN % 1
            keeps_lower, keeps_upper = draw < chances[splits, 0], draw >= 1 - chances[splits, 1]
        n_halves = 2 if axis >= 0 and keeps_lower and keeps_upper else 1
        for at in range(top, top + n_halves):
            waiting[at, _DEPTH], waiting[at, _SPLITS] = depth + 1, splits + (axis >= 0)
            waiting[at, _TILE] = tile
            for k in range(d):
                spans[at, k, 0], spans[at, k, 1] = span[k, 0], span[k, 1]
        n_waiting += n_halves
        if n_halves == 2:
            upper = top + (point[axis] >= cell)
            spans[upper, axis, 0], spans[2 * top + 1 - upper, axis, 1] = cell, cell - 1
        elif axis >= 0:
            span[axis, int(keeps_lower)] = cell - keeps_lower
    return n_waiting, n_found
