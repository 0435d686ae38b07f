"""The candidate regions under truncation, and each row and window as a run of them.

Without truncation a region runs from a left end to the next right end. Mass also does better just
outside a window than just inside, so a region can end at an entry time, and begin at an upper
limit too (Frydman, 1994).
"""

from dataclasses import dataclass, replace

import numpy as np

from npmle._engine.cells.canonical import CellBoxes, counts_below
from npmle._engine.cells.ranks import RankedBoxes, rank_boxes
from npmle._engine.cells.sorting import distinct_rows
from npmle._engine.sweeps import line
from npmle._engine.sweeps.incidence import summed_exactly
from npmle._inputs.boxes import Boxes, same_boxes
from npmle._inputs.observations import Observations
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Runs:
    """Run i is the regions from `first[i]` up to, but not including, `stop[i]`."""

    first: Ints
    stop: Ints
    n_regions: int

    def __len__(self) -> int:
        return len(self.first)

    def take(self, some: Ints) -> "Runs":
        return Runs(self.first.take(some), self.stop.take(some), self.n_regions)

    def among(self, regions: Ints) -> "Runs":
        """The same runs, counting only some of the regions."""
        below = counts_below(regions, self.n_regions)
        return Runs(below.take(self.first), below.take(self.stop), len(regions))

    def mirrored(self) -> "Runs":
        """With time running backwards."""
        return Runs(self.n_regions - self.stop, self.n_regions - self.first, self.n_regions)

    def counts(self) -> Ints:
        """How many runs hold each region."""
        size = self.n_regions
        return (counts_below(self.first, size + 1) - counts_below(self.stop, size + 1))[1:-1]

    def totals(self, values: Floats) -> Floats:
        """The total of `values` over the runs that hold each region."""
        return totals_by_region(self.as_cells(), values)

    def as_cells(self) -> CellBoxes:
        return CellBoxes(self.first[None], self.stop[None] - 1, (self.n_regions,))

    def merged(self, weights: Floats) -> tuple["Runs", Floats]:
        """The distinct runs in order, with their total weights."""
        kept, which = distinct_rows([self.first, self.stop])
        return self.take(kept), np.asarray(np.bincount(which, weights), dtype=np.float64)

    def hitting_set(self) -> Ints:
        """The fewest regions such that every run holds one, each as late as it can be."""
        soonest_stop = np.full(self.n_regions, self.n_regions + 1, np.int32)
        chosen = np.empty(self.n_regions, np.int32)
        return chosen[: _hit_greedily(self.first, self.stop, soonest_stop, chosen)]


def totals_by_region(cells: CellBoxes, values: Floats) -> Floats:
    """The total of `values` over the runs that hold each region."""
    return summed_exactly(lambda part: line.point_sums(cells.runs, part, cells.shape[0]), values)


@kernel("i4[1], i4[1], i4[1], i4[1]")
def _hit_greedily(first: Ints, stop: Ints, soonest_stop: Ints, chosen: Ints) -> int:
    for i in range(len(first)):
        soonest_stop[first[i]] = min(soonest_stop[first[i]], stop[i])
    count, deadline = 0, len(chosen) + 1
    for region in range(len(chosen)):
        deadline = min(deadline, soonest_stop[region])
        if deadline == region + 1:
            chosen[count] = region
            count, deadline = count + 1, len(chosen) + 1
    return count


@dataclass(frozen=True)
class Layout:
    """Observations of positive weight, as runs of the regions that some row holds."""

    rows: Runs
    windows: Runs
    weights: Floats
    certain: Bools  # rows that equal their windows, and so say nothing
    ranked: RankedBoxes  # the regions
    axis: Boxes  # no rows: only its name and unit

    @classmethod
    def of(cls, data: Observations) -> "Layout":
        assert data.windows is not None
        n, rows, windows = len(data), data.rows, data.windows
        # What lies outside a window has the window's ends, with their sides and closure reversed.
        ends, flags = windows.bounds[:, ::-1], ~windows.closed[:, ::-1]
        ranked = rank_boxes(
            np.vstack([rows.bounds, ends]), np.vstack([rows.closed, flags & np.isfinite(ends)])
        )
        (axis,), lo, hi = ranked.axes, ranked.lo[0], ranked.hi[0]
        starts = axis.cell_starts
        held = np.flatnonzero(Runs(lo[:n], hi[:n], len(axis)).counts().take(starts))
        starts = starts.take(held)
        return cls(
            Runs(lo[:n], hi[:n], len(axis)).among(starts),
            Runs(hi[n:], lo[n:], len(axis)).among(starts),
            data.weights,
            same_boxes(rows, windows),
            RankedBoxes(starts[None], starts[None] + 1, ranked.axes),
            rows[:0],
        )

    def regions(self, some: Ints) -> Boxes:
        bounds, closed = self.ranked.take(some).real()
        return replace(self.axis, bounds=bounds.copy(), closed=closed.copy())


@dataclass(frozen=True)
class Solved:
    """The answer of either solver. See `TieredMasses` for `tiers` and `log_masses`."""

    regions: Ints
    log_masses: Floats
    tiers: Ints
    log_likelihood: float
    gap: float
    n_iter: int
    unknown: Boxes | None = None  # regions whose hazard could be anything
    thin_until: float = -np.inf  # by this time enough subjects have entered
    thin_loss: float = 0.0  # see `thin_start_loss`
