"""The baseline as a step function, which makes the fit the semiparametric maximum likelihood.

It can jump only in the regions of the plain NPMLE, cut wherever a feature changes, and does so in
few of them. A basis holds a working set of jumps. Each round drops those that closed, and adds the
most promising region between each two that remain.

In a region that nobody is known to have survived, the baseline can go to infinity: a *wall*. The
last region of a stratum is one. With entry times others can be, and those who enter later then
start a new block of levels, from minus infinity. In Breslow's form an exact time is never a wall.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from npmle._engine.cells.canonical import counts_below
from npmle._engine.cells.ranks import RankedBoxes, rank_boxes
from npmle._engine.cells.sorting import gather
from npmle._engine.truncation.runs import Layout, Runs
from npmle._inputs.boxes import Boxes
from npmle._inputs.observations import Observations, concatenated
from npmle._models.regression.method.gram import Gram
from npmle._models.regression.method.likelihood import rises_of
from npmle._models.regression.method.links import ENTRY, LEFT, RIGHT, WIDTH, Link
from npmle._models.regression.method.pieces import Pieces
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Regions:
    """The regions of one stratum, and which of them are walls or can hold a finite jump.

    `ends` counts, for each row's left, right and entry, the `jumps` up to there. The rows are the
    subjects, and after them any pieces of theirs.
    """

    boxes: RankedBoxes
    walls: Ints
    jumps: Ints
    ends: Ints
    finite: Bools
    n_subjects: int

    @classmethod
    def of(cls, data: Observations, breslow: bool, pieces: Pieces | None = None) -> "Regions":
        both, n = data, len(data)
        if pieces is not None:
            both = concatenated([replace(data, windows=data.windows_or_all()), pieces.data])
        boxes, every, all_entries = _runs_and_a_tail(both) if breslow else _runs(both)
        rows, entries = replace(every, first=every.first[:n], stop=every.stop[:n]), all_entries[:n]
        # In Breslow's form, an exact row is at risk through its own time.
        at_risk = rows.first + np.equal(*data.rows.bounds.T) if breslow else rows.first
        free = np.flatnonzero(Runs(entries, at_risk, len(boxes)).counts() == 0)
        to_free = rows.among(free)
        bounded = to_free.first == to_free.stop
        walls = free.take(to_free.take(np.flatnonzero(~bounded)).hitting_set())
        jumps = np.flatnonzero(rows.take(np.flatnonzero(bounded)).counts())
        if jumps.max(initial=-1) > walls.max(initial=-1):  # the last time is an exact one
            walls = np.append(walls, len(boxes) - 1)
        below = counts_below(jumps, len(boxes))
        ends = below.take(np.array([every.first, every.stop, all_entries]))
        finite = ends > below.take(np.append(0, walls)).take(walls.searchsorted(every.first))
        finite[RIGHT, :n] = bounded
        if pieces is not None:
            finite[RIGHT, n:] = bounded[pieces.subject] & (pieces.data.rows.bounds[:, 1] < np.inf)
            finite[:, n:] &= bounded[pieces.subject] | ~pieces.is_joined
        return cls(boxes, walls, jumps, ends, finite, n)

    def support(self, jumps: Ints, levels: Floats, axis: Boxes) -> tuple[Boxes, Floats]:
        """The regions of some jumps and of the walls, in order, and the level after each."""
        regions = np.append(self.jumps.take(jumps), self.walls)
        order = regions.argsort()
        bounds, closed = self.boxes.take(regions.take(order)).real()
        boxes = replace(axis, bounds=bounds.copy(), closed=closed.copy())
        return boxes, np.append(levels, np.full(len(self.walls), np.inf)).take(order)

    def heads(self) -> Bools:
        """Which jumps are the first, or the first after a wall."""
        return np.diff(self.walls.searchsorted(self.jumps), prepend=-1) > 0


def _runs(data: Observations) -> tuple[RankedBoxes, Runs, Ints]:
    """The regions, the rows as runs of them, and the first region that each row is at risk in."""
    if data.windows is not None:
        layout = Layout.of(data)
        return layout.ranked, layout.rows, layout.windows.first
    ranked = rank_boxes(data.rows.bounds, data.rows.closed)
    starts = ranked.axes[0].cell_starts
    rows = Runs(ranked.lo[0], ranked.hi[0], len(ranked.axes[0])).among(starts)
    boxes = RankedBoxes(starts[None], starts[None] + 1, ranked.axes)
    return boxes, rows, np.zeros(len(data), np.int32)


def _runs_and_a_tail(data: Observations) -> tuple[RankedBoxes, Runs, Ints]:
    """With a region after all the times, for the survival that Breslow's estimate leaves there."""
    first_in = 0 if data.windows is None else data.windows.bounds[:, 0].argmin()
    more, ends = data[np.append(np.arange(len(data)), first_in)], data.rows.bounds
    more.rows.bounds[-1] = ends[ends < np.inf].max(), np.inf
    more.rows.closed[-1] = False
    boxes, rows, entries = _runs(more)
    return boxes, rows.take(np.arange(len(data))), entries[:-1]


@dataclass(frozen=True, eq=False)
class Steps:
    """A level for each jump that is `used`, among the possible ones of all strata.

    `ends` counts the possible jumps up to each row's left, right and entry, and is 0 where the
    baseline is not finite. A `needed` jump is a head, or the only one in some row.
    """

    ends: Ints
    finite: Bools
    is_head: Bools
    needed: Bools
    used: Ints
    # Entry times leave the early hazard loose. Changing it adds a constant to the exponentials of
    # all later levels: a straight valley in those, and a curved one in the levels.
    exponential: bool

    @cached_property
    def heads(self) -> Bools:
        return self.is_head.take(self.used)

    @cached_property
    def may_close(self) -> Bools:
        return ~self.needed.take(self.used)

    @cached_property
    def places(self) -> Ints:
        """Like `ends`, but counting only the jumps that are used."""
        below = counts_below(self.used, len(self.needed))
        return gather(below, self.ends.ravel()).reshape(self.ends.shape)

    def coordinates(self, levels: Floats) -> Floats:
        z = np.empty((4, self.ends.shape[1]))
        _look_up(self.places, np.concatenate([[0.0], levels]), z)
        return z

    def totals(self, by_coordinate: Floats, by_row: Floats | None = None) -> Floats:
        if by_row is None:
            return _totals(self.places, by_coordinate, len(self.used))[:, None]
        totals = np.zeros((len(self.used) + 1, by_row.shape[1]))
        _add_products(self.places, by_coordinate, by_row, totals)
        return totals[1:]

    def by_row(self, by_coordinate: Floats) -> sparse.csr_array:
        values = by_coordinate[:WIDTH] + by_coordinate[WIDTH] * np.array([[-1], [1], [0]])
        end, row = np.nonzero(self.places)
        at = row, self.places[end, row] - 1
        return sparse.csr_array((values[end, row], at), (self.ends.shape[1], len(self.used)))

    def gram(self, bends: Floats) -> Gram:
        low, high = np.empty((2, bends.shape[1]), np.int32)
        strength = np.empty(bends.shape[1])
        count = _list_links(self.places, bends[WIDTH], low, high, strength)
        own = _totals(self.places, bends[:WIDTH], len(self.used))
        return Gram(own, low[:count], high[:count], strength[:count])

    def prior(self, levels: Floats) -> None:
        return None

    def revised(self, levels: Floats, slopes: Floats) -> tuple["Steps", Floats]:
        is_open = self.heads | (rises_of(levels) > 0)
        kept, used = self.used[is_open], np.empty(2 * len(levels), np.int32)
        by_level = _totals(self.ends, slopes, len(self.needed))
        if self.exponential:
            by_level /= np.exp(levels).repeat(np.diff(self.used, append=len(by_level)))
        used = used[: _add_promising(kept, self.is_head, by_level, used)]
        steps = Steps(self.ends, self.finite, self.is_head, self.needed, used, self.exponential)
        return steps, levels[is_open].take(kept.searchsorted(used, "right") - 1)


def first_steps(strata: list[Regions], weights: Floats, link: Link) -> tuple[Steps, Floats]:
    """A basis in which every row has some probability, and rough levels for it."""
    offsets = np.cumsum([0] + [len(own.jumps) for own in strata], dtype=np.int32)
    ends = np.hstack([own.ends + offset for own, offset in zip(strata, offsets, strict=False)])
    finite = np.hstack([own.finite for own in strata])
    fitted = ends * finite, finite
    if ends.shape[1] > len(weights):  # the subjects give the start, and their pieces are fitted
        are_pieces = np.hstack([np.arange(r.ends.shape[1]) >= r.n_subjects for r in strata])
        fitted = fitted[0].compress(are_pieces, 1), finite.compress(are_pieces, 1)
        ends, finite = ends[:, ~are_pieces], finite[:, ~are_pieces]
    is_head, size = np.concatenate([own.heads() for own in strata]), int(offsets[-1])
    bounded = np.flatnonzero(finite[RIGHT])
    events = Runs(ends[LEFT], ends[RIGHT], size).take(bounded)
    needed = is_head.copy()
    needed[events.first[events.stop - events.first == 1]] = True
    chosen = needed.copy()
    chosen[events.hitting_set()] = True
    # Intervals give about n^(1/3) jumps. A spread of that many saves the rounds that find them.
    chosen[:: max(1, round(size / (1 + len(bounded) ** (1 / 3))))] = True
    used = np.flatnonzero(chosen).astype(np.int32)
    places = counts_below(used, size).take(ends)
    levels = link.inverse(_rough_log_survival(places, bounded, weights, is_head.take(used)))
    return Steps(*fitted, is_head, needed, used, bool(fitted[1][ENTRY].any())), levels


def _rough_log_survival(places: Ints, bounded: Ints, weights: Floats, heads: Bools) -> Floats:
    """Kaplan and Meier's estimate, with each event spread evenly over the jumps in its row."""
    size = len(heads)
    first, stop = places[:ENTRY].take(bounded, axis=1)
    share = weights.take(bounded) / (stop - first)

    def running(at: Ints, values: Floats) -> Floats:
        return np.bincount(at, values, size + 1)[:size].cumsum()

    events = np.maximum(running(first, share) - running(stop, share), share.min(initial=np.inf))
    censored = weights.copy()
    censored[bounded] = 0
    survivors = running(places[ENTRY], weights) - running(places[LEFT], censored) - events.cumsum()
    hazards = np.log1p(events / np.maximum(survivors, events / 2))
    before = hazards.cumsum() - hazards
    return before[heads].take(heads.cumsum() - 1) - before - hazards


def _totals(places: Ints, by_coordinate: Floats, size: int) -> Floats:
    totals = np.zeros(size + 1)
    _add_up(places, by_coordinate, totals)
    return totals[1:]


@kernel("i4[2], f8[1], f8[2]")
def _look_up(places: Ints, levels: Floats, z: Floats) -> None:
    for i in range(places.shape[1]):
        for end in (LEFT, RIGHT, ENTRY):
            z[end, i] = levels[np.uint32(places[end, i])]
        bounded = (places[LEFT, i] > 0) & (places[RIGHT, i] > 0)
        z[WIDTH, i] = bounded * (z[RIGHT, i] - z[LEFT, i])


@kernel("i4[2], f8[2], f8[1]")
def _add_up(places: Ints, by_coordinate: Floats, totals: Floats) -> None:
    for i in range(places.shape[1]):
        width = by_coordinate[WIDTH, i] if len(by_coordinate) > WIDTH else 0.0
        totals[np.uint32(places[LEFT, i])] += by_coordinate[LEFT, i] - width
        totals[np.uint32(places[RIGHT, i])] += by_coordinate[RIGHT, i] + width
        if places[ENTRY, i]:
            totals[np.uint32(places[ENTRY, i])] += by_coordinate[ENTRY, i]


@kernel("i4[2], f8[2], f8[2], f8[2]")
def _add_products(places: Ints, by_coordinate: Floats, by_row: Floats, totals: Floats) -> None:
    for i in range(places.shape[1]):
        width = by_coordinate[WIDTH, i] if len(by_coordinate) > WIDTH else 0.0
        for end in range(WIDTH):
            place = np.uint32(places[end, i])
            if place:
                value = by_coordinate[end, i] + width * ((end == RIGHT) - (end == LEFT))
                for j in range(by_row.shape[1]):
                    totals[place, j] += value * by_row[i, j]


@kernel("i4[2], f8[1], i4[1], i4[1], f8[1]")
def _list_links(places: Ints, bends: Floats, low: Ints, high: Ints, strength: Floats) -> int:
    count = 0
    for i in range(len(bends)):
        low[count], high[count] = places[LEFT, i] - 1, places[RIGHT, i] - 1
        strength[count] = bends[i]
        count += (places[LEFT, i] > 0) & (places[RIGHT, i] > 0)
    return count


@kernel("i4[1], b1[1], f8[1], i4[1]")
def _add_promising(kept: Ints, is_head: Bools, by_level: Floats, used: Ints) -> int:
    """After each kept jump, list the one before the next that would gain most by opening."""
    for k in range(len(kept)):
        used[2 * k] = used[2 * k + 1] = kept[k]
    slope = best = 0.0
    k = len(kept) - 1
    for jump in range(len(by_level) - 1, -1, -1):
        slope += by_level[jump]  # a jump lifts all the later levels of its block
        if jump == kept[k]:
            k, best, slope = k - 1, 0.0, 0.0 if is_head[jump] else slope
        elif slope > best:
            used[2 * k + 1], best = jump, slope
    count = 0
    for at in range(2 * len(kept)):
        if at == 0 or used[at] != used[count - 1]:
            used[count], count = used[at], count + 1
    return count
