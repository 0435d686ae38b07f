"""Groups of regions that trade mass only among themselves, and linear programs over them.

The shifts fall into such *blocks*, which are usually small. The greatest value of any sum of masses
over all NPMLEs is then its fitted value plus one small linear program's gain for each block.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from npmle._engine.diagnostics.null_space import ZERO, Shifts, tidy
from npmle._engine.diagnostics.simplex import Simplex, pivot
from npmle._runtime.pickles import record
from npmle._typing import Bools, Floats, Ints


@record("block")
@dataclass(frozen=True)
class TradingBlock:
    """Its solutions are `masses + basis @ t >= 0`. Row `free[j]` of `basis` is unit vector j."""

    members: Ints
    masses: Floats
    basis: Floats
    free: Ints

    def gains(self, objectives: Floats) -> Floats:
        """For each row of the objectives, the most that objective @ masses can rise."""
        return self._simplex().gains(objectives)

    def mass_bounds(self) -> Floats:
        """The least and the greatest value of each mass."""
        simplex, each = self._simplex(), sparse.csr_array(sparse.identity(len(self.masses)))
        greatest, least = self.masses + simplex.gains(each), np.zeros(len(self.masses))
        if len(never_empty := np.flatnonzero(simplex.lowest > 0)):
            least[never_empty] = self.masses[never_empty] - simplex.gains(-each[never_empty])
        return np.column_stack([np.where(least > 1e-9 * greatest, least, 0), greatest])

    def _simplex(self) -> Simplex:
        bound = np.delete(np.arange(len(self.masses), dtype=np.int64), self.free)
        table = np.ascontiguousarray(self.basis[bound])
        return Simplex(self.masses, Shifts(table, bound, self.free.astype(np.int64)))


def find_blocks(members: Ints, masses: Floats, shifts: Shifts) -> list[TradingBlock]:
    """Split the shifts of `members` into blocks, keeping only those that non-negativity allows."""
    blocks = []
    for rows, candidate in _connected(members, shifts):
        allowed = _without(_stuck_at_zero(masses[rows], candidate), candidate)
        for some, (table, bound, free) in _connected(rows, allowed):
            basis = np.zeros((len(some), len(free)))
            basis[bound], basis[free, np.arange(len(free))] = table, 1
            blocks.append(TradingBlock(some, masses[some], basis, free))
    return blocks


def _connected(members: Ints, shifts: Shifts) -> Iterator[tuple[Ints, Shifts]]:
    """The members of each group that trades only within itself, with its own shifts."""
    table, bound, free = shifts
    row, column = table.nonzero()
    links = sparse.coo_array((np.ones(len(row)), (bound[row], free[column])), (len(members),) * 2)
    label = csgraph.connected_components(links, directed=False)[1] if len(row) else members[:0]
    for group in np.unique(label[free[column]]):
        own, rows, columns = (np.flatnonzero(label[some] == group) for some in (..., bound, free))
        places = (own.searchsorted(some).astype(np.int64) for some in (bound[rows], free[columns]))
        yield members[own], Shifts(table[np.ix_(rows, columns)], *places)


def _stuck_at_zero(masses: Floats, shifts: Shifts) -> Bools:
    """Which regions without mass no allowed shift can raise. The others' sizes do not matter."""
    simplex = Simplex((masses > 0).astype(np.float64), shifts)
    while (empty := simplex.highest < ZERO).any():
        simplex.gains(empty[None].astype(np.float64))
        if (simplex.highest[empty] < ZERO).all():
            break
    return empty


def _without(stuck: Bools, shifts: Shifts) -> Shifts:
    """Those that leave the `stuck` masses alone. The arrays of `shifts` are overwritten."""
    table, bound, free = shifts
    for row in np.flatnonzero(stuck[bound]).tolist():
        if (sizes := np.abs(table[row]) * ~stuck[free]).max() > ZERO:
            pivot(table, bound, free, row, int(sizes.argmax()))
    return Shifts(tidy(table[:, ~stuck[free]]), bound, free[~stuck[free]])
