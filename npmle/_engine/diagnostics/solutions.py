"""The set of all NPMLEs, as one of them and the shifts that lead to the others.

All NPMLEs give each row the same probability, so they share one gradient, and have mass only on
the *tight* regions, where it is 1. A *shift* moves mass among those without changing any row's
probability. The set of NPMLEs is one of them plus the shifts that keep every mass non-negative.

Where thousands of regions trade mass, finding all shifts is slow or does not fit in memory. If a
single one then settles that the masses are not unique, the rest is put off until it is asked for.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from npmle._engine.cells.sorting import distinct_rows
from npmle._engine.diagnostics.blocks import TradingBlock, find_blocks
from npmle._engine.diagnostics.null_space import shifts, unpinned
from npmle._engine.diagnostics.swaps import bytes_for_swaps, has_swap
from npmle._engine.diagnostics.tight import polish, tight_points
from npmle._engine.distribution.placed import PlacedMasses
from npmle._engine.solver.sample import Sample
from npmle._inputs.arguments.options import check_between
from npmle._inputs.boxes import Boxes, inner_bounds
from npmle._runtime import prices
from npmle._runtime.memory import format_bytes
from npmle._runtime.pickles import record
from npmle._runtime.threads import serial_blas
from npmle._runtime.work import WorkLimit
from npmle._typing import Bools, Floats, Ints

_BYTES_PER_PAIR = 16  # of regions: the Gram matrix and a copy of its factor
# Up to these many regions that may trade mass, and of those without any, a few seconds suffice.
_QUICK_REGIONS, _QUICK_EMPTY = 5_000, 2_000


@record("solutions")
@dataclass(frozen=True)
class Solutions:
    """`regions` have mass in some NPMLE, `masses` is one NPMLE, and `blocks` lead to the rest."""

    regions: Boxes
    masses: Floats
    blocks: list[TradingBlock]
    full_rank: bool

    @classmethod
    def of(
        cls,
        sample: Sample,
        support: Boxes,
        masses: Floats,
        max_bytes: float,
        max_hours: float = 1.0,
    ) -> "Solutions":
        """The NPMLEs of `sample`, from a fit that puts `masses` on `support`."""
        check_between("max_bytes", max_bytes)
        task = Task(sample.boxes, sample.weights, support, masses, max_bytes, max_hours)
        return _explore(task, sample, may_defer=True)

    def mass_bounds(self) -> Floats:
        """The least and greatest mass of each region."""
        bounds = np.column_stack([self.masses, self.masses])
        for block in self.blocks:
            bounds[block.members] = block.mass_bounds()
        return bounds

    def most_mass_in(self, chosen: Bools) -> float:
        """The greatest total mass of some of the regions."""
        gains = [block.gains(chosen[None, block.members].astype(float)) for block in self.blocks]
        return min(float(self.masses[chosen].sum() + np.sum(gains)), 1.0)

    def cdf_bounds(self, points: Floats) -> tuple[Floats, Floats]:
        """The least mass wholly below each of the (d, k) points, and the most that can be."""
        inner = inner_bounds(self.regions.bounds, self.regions.closed)
        lower = PlacedMasses(self.regions, self.masses, "right").cdf(points)
        upper = PlacedMasses(self.regions, self.masses, "left").cdf(points)
        if points.size:
            lower -= self._gains_below(inner[:, 1::2], points, -1.0)
            upper += self._gains_below(inner[:, 0::2], points, 1.0)
        upper = np.minimum(upper, 1)
        return np.clip(lower, 0, upper), upper

    def _gains_below(self, corners: Floats, points: Floats, sign: float) -> Floats:
        """Points that have the same corners of a block below them share one program."""
        total = np.zeros(points.shape[1])
        for block in self.blocks:
            own = corners[block.members]
            first, which = _classes(own, points)
            below = (own <= points.T[first, None]).all(axis=2)
            total += block.gains(np.where(below, sign, 0.0))[which]
        return total

    def equations(self) -> tuple[sparse.csr_array, Floats]:
        """Independent equations: each gives one mass in terms of the masses that are free."""
        k = len(self.masses)
        rows: list[Ints] = [np.arange(k)]
        columns, entries = rows.copy(), [np.ones(k)]
        bound = np.ones(k, dtype=bool)
        for block in self.blocks:
            member, shift = block.basis.nonzero()
            rows.append(block.members[member])
            columns.append(block.members[block.free[shift]])
            entries.append(-block.basis[member, shift])
            bound[block.members[block.free]] = False
        where = np.concatenate(rows), np.concatenate(columns)
        matrix = sparse.csr_array((np.concatenate(entries), where), (k, k))[np.flatnonzero(bound)]
        return matrix, matrix @ self.masses


@record("search for solutions")
@dataclass(frozen=True)
class Task:
    """What `Solutions.of` was given."""

    rows: Boxes
    weights: Floats
    support: Boxes
    masses: Floats
    max_bytes: float
    max_hours: float

    @cached_property
    def solutions(self) -> Solutions:
        """In full, however long that takes within the limits."""
        return _explore(self, Sample(self.rows, self.weights), may_defer=False)


class Deferred(Solutions):
    """Solutions that are known to be many, and are explored when a field is first read."""

    task: Task

    def __init__(self, task: Task) -> None:
        vars(self).update(task=task)

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dataclass_fields__:
            raise AttributeError(name)
        return getattr(self.task.solutions, name)


def _explore(task: Task, sample: Sample, may_defer: bool) -> Solutions:
    limit, cells = WorkLimit(task.max_hours, "Finding all NPMLEs"), sample.canonical.cells
    most = math.isqrt(int(task.max_bytes // _BYTES_PER_PAIR))
    may_defer = may_defer and bytes_for_swaps(cells.n_axes) <= task.max_bytes
    with serial_blas():
        polished = polish(sample, task.support, task.masses, limit)
        # Each row can pin one region, so beyond this count the rank test is surely too large.
        tight = tight_points(sample.problem, polished, most + len(cells), limit)
        if tight is not None:
            regions, masses, _ = sample.canonical.regions_around(*tight)
            masses /= tight[1].sum()
            points = sample.canonical.cells_in(regions.lo)
            members = unpinned(cells, points)
        too_many = tight is None or len(members) > most
        slow = too_many or len(members) > _QUICK_REGIONS or (masses == 0).sum() > _QUICK_EMPTY
        if may_defer and slow and has_swap(sample.problem, polished):
            return Deferred(task)
        if too_many:
            raise _too_many(most, task.max_bytes)
        limit.spend(prices.RANK_TEST * len(members) ** 3)
        found = shifts(cells, points.take(members, axis=1))
        blocks = find_blocks(members, masses, found)
    kept = masses > 0
    for block in blocks:
        kept[block.members] = True
    place = kept.cumsum() - 1
    blocks = [TradingBlock(place[b.members], b.masses, b.basis, b.free) for b in blocks]
    bounds, closed = regions.take(np.flatnonzero(kept)).real()
    real = replace(task.support, bounds=bounds, closed=closed)
    return Solutions(real, masses[kept], blocks, not len(found.free))


def _classes(corners: Floats, points: Floats) -> tuple[Ints, Ints]:
    pairs = zip(corners.T, points, strict=True)
    return distinct_rows([np.unique(ends).searchsorted(at, side="right") for ends, at in pairs])


def _too_many(most: int, max_bytes: float) -> ValueError:
    return ValueError(
        f"More than {most:,} regions may trade mass, and testing them would pass the limit of "
        f"{format_bytes(max_bytes)}. Raise max_bytes, or round the endpoints to a coarser grid."
    )
