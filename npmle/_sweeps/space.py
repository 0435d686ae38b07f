"""High points of the weighted height map on three or more axes, by branch and bound.

Space is split in two again and again. A block is dropped as soon as its ceiling (see `blocks.py`)
shows that it holds nothing above the floor. Most of space is well below the floor, so most blocks
are dropped while they are still large, and the search is nonetheless exact.

The blocks that a set number of splits make are the *tiles*. Each tile reports its highest point,
and drops whatever cannot beat the best that it has seen. Most of the work can lie in a few tiles,
as near the detection limits of nondetects. So a tile that has found a point, and has had its share
of the work, leaves its remaining blocks to new tiles.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle._cells.canonical import CellBoxes
from npmle._runtime.compilation import kernel
from npmle._runtime.memory import require_memory
from npmle._runtime.threads import in_parts
from npmle._runtime.work import WorkLimit
from npmle._sweeps import blocks, costs
from npmle._typing import Floats, Ints

_FACES_PER_TURN = 1 << 22  # returning to Python this often lets Ctrl-C through
_WORTH_THREADS = 3_000  # intervals
_FIRST_FORECAST = 1.5e9  # nominal nanoseconds of search, after which the rest is estimated
_FORECAST_SHARE = 0.2  # of the work so far that an estimate may take
_LONGEST_PATH = 200  # splits in a random descent; 2**200 blocks are past any limit
_MOST_EXTRA_SPLITS = 7
_MOST_PEAKS = 4  # times the tiles that were asked for
_GROUPS = 5  # of descents
_LEAST_SHARE = 2  # of a tile, in faces for each box; from 1 to 3, fits take about as long
_NO_TILES = 2**62
_ROUNDING = 1e-14  # of a height
_DEPTH, _SPLITS, _TILE = range(3)  # what is known of a waiting block, besides its span
_NOW, _DEADLINE = range(2)  # of a search, in faces: all so far, and where the newest tile ends
_BLOCK_AXIS = costs.SEARCH_BLOCK_AXIS


def space_peaks(
    boxes: CellBoxes, values: Floats, floor: float, n_tiles: int, limit: WorkLimit, n_sweeps: int
) -> tuple[Floats, Ints]:
    """The height and the (k, d) cell of the best point of the best tiles, or else the floor.

    `n_sweeps` is how many such searches the job still expects, this one included.
    """
    # With more axes more tiles are dropped whole, and a search is dearer, so it should find more.
    tile_splits = n_tiles.bit_length() + min(boxes.n_axes - 2, _MOST_EXTRA_SPLITS)
    parts, next_forecast = _parts(boxes, values, floor, tile_splits), _FIRST_FORECAST
    for work in _turns(parts, limit):
        whole = work
        if work >= next_forecast:
            # Tiles have their own best point to beat now, and only the floor at the end of the fit.
            usual = float(np.median(np.concatenate([[floor], *(p.found()[0] for p in parts)])))
            halfway = (usual + floor) / 2
            whole = max(work, _forecast(boxes, values, halfway, _FORECAST_SHARE * work))
            next_forecast = 2 * work
        limit.foresee(n_sweeps * whole - work)
    heights, cells = map(np.concatenate, zip(*(part.found() for part in parts), strict=True))
    most = min(_MOST_PEAKS * n_tiles, len(boxes))  # no more than that can be independent
    best = np.argsort(-heights, kind="stable")[:most]
    return heights[best], cells[best]


def space_cells(boxes: CellBoxes, values: Floats, floor: float, limit: WorkLimit) -> Iterator[Ints]:
    """Batches of (d, k) cells, with at least one in each maximal intersection above `floor`."""
    parts = _parts(boxes, values, floor, _NO_TILES)
    for _ in _turns(parts, limit):
        for part in parts:
            heights, cells = part.found()
            yield cells[heights > floor].T
            part.n_found = 0


def _parts(boxes: CellBoxes, values: Floats, floor: float, tile_splits: int) -> list["_Search"]:
    """One search, or one for each quarter of a large space."""
    paths = [[0, 0], [0, 1], [1, 0], [1, 1]] if boxes.lo.size >= _WORTH_THREADS else [[]]
    return [_Search(boxes, values, floor, tile_splits, np.array(p, np.int64)) for p in paths]


def _turns(parts: list["_Search"], limit: WorkLimit) -> Iterator[float]:
    """Run the searches side by side to their end, giving the work so far after each turn."""
    work = 0.0
    while parts := [part for part in parts if part.n_waiting]:
        turn = costs.SEARCH_FACE * sum(in_parts(_Search.take_turn, parts, True))
        limit.spend(turn)
        work += turn
        yield work


def _forecast(boxes: CellBoxes, values: Floats, floor: float, allowance: float) -> float:
    """The work of a whole search, from random descents (Knuth's estimate of the size of a tree).

    A descent that reaches a block after k splits stands for 2**k such blocks.
    """
    random, estimates = np.random.default_rng(0), []
    search = _Search(boxes, values, floor, 0, np.empty(_LONGEST_PATH, np.int64))
    while allowance > 0:
        search.restart(random.integers(0, 2, _LONGEST_PATH))
        allowance -= costs.SEARCH_FACE * search.take_turn() + costs.DESCENT
        estimates.append(costs.SEARCH_FACE * search.faces_stood_for)
    # A rare descent stands for very much, so the mean of all would now and then be far too high.
    groups = np.array_split(estimates, min(len(estimates), _GROUPS))
    return float(np.median([group.mean() for group in groups]))


class _Search:
    """A depth-first search that can pause. At its first splits it follows only `path`."""

    def __init__(
        self, boxes: CellBoxes, values: Floats, floor: float, tile_splits: int, path: Ints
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
        self.restart(path)

    def restart(self, path: Ints) -> None:
        """Let the whole space be the one block that waits."""
        self._path, self.n_waiting, self.n_found = path, 1, 0
        self._waiting[0], self._spans[0, :, 0], self._spans[0, :, 1] = (
            (0, 0, -1),
            0,
            self._last_cells,
        )

    def take_turn(self) -> int:
        """Search on for a short while, and return how many faces that took."""
        n_faces, self.faces_stood_for = 0, 0.0
        while self.n_waiting and n_faces < _FACES_PER_TURN:
            self._make_room()
            stack = self._pool, self._frames, self._covering, self._waiting, self._spans
            found = self._heights, self._cells, self.n_waiting, self.n_found
            self.n_waiting, self.n_found, faces, stood_for = _search(
                *self._task, self._path, self._clock, *stack, *self._scratch, *found
            )
            n_faces, self.faces_stood_for = n_faces + faces, self.faces_stood_for + stood_for
        return n_faces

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
    path: Ints,
    clock: Ints,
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
) -> tuple[int, int, int, float]:
    """Examine waiting blocks until the turn is over or an array is full."""
    faces, stood_for, d = 0, 0.0, len(point)
    while n_waiting and faces < _FACES_PER_TURN and n_found < len(heights):
        top = n_waiting - 1
        depth, splits, tile = waiting[top, _DEPTH], waiting[top, _SPLITS], waiting[top, _TILE]
        inherited = frames[depth, d + 1] - frames[depth, 0]
        if depth + 3 >= len(frames) or frames[depth, d + 1] + inherited >= len(pool):
            break
        n_waiting -= 1
        faces += inherited + _BLOCK_AXIS * d
        clock[_NOW] += inherited + _BLOCK_AXIS * d
        is_due = tile >= 0 and heights[tile] > floor and clock[_NOW] > clock[_DEADLINE]
        if is_due or tile < n_found - 1:
            tile = -1
        stood_for += (inherited + _BLOCK_AXIS * d) * 2.0 ** min(splits, len(path))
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
        n_halves = 2 if axis >= 0 and splits >= len(path) else 1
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
            span[axis, path[splits]] = cell - path[splits]
    return n_waiting, n_found, faces, stood_for
