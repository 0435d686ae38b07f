"""The probabilities of spans, as weighted sums of the density of log delay at some nodes.

Each piece of a span's K gets Gauss's rule in every cell that it meets. For many distinct rows that
is too many nodes, so whole cells are then shared. On a piece, K is a line in exp(-growth x), or
without growth in x. So two sums over a *run* of cells serve every span that holds the run: one for
K at its first node, and one for K at its last.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse, special

from npmle._models.delay.method.spans import Spans
from npmle._typing import Floats, Ints

_SPANS_AT_ONCE = 2**15  # bounds the memory of making their nodes, and of summing over them
_WORTH_SHARING = 50_000  # nodes


@dataclass(frozen=True, eq=False)
class _Sums:
    """Each term is a weight times one of some values, or with no `value` times the next one.

    Sum i has `sizes[i]` terms, from `starts[i]` on.
    """

    value: Ints | None
    log_weights: Floats
    sizes: Ints
    starts: Ints

    @classmethod
    def of(cls, owner: Ints, value: Ints | None, weights: Floats) -> "_Sums":
        if value is not None:
            order = owner.argsort(kind="stable")
            value, weights = value[order].astype(np.int32), weights[order]
        sizes, log_weights = np.bincount(owner), np.log(np.maximum(weights, np.finfo(float).tiny))
        return cls(value, log_weights, sizes, sizes.cumsum() - sizes)

    def logs(self, log_values: Floats) -> tuple[Floats, Floats]:
        """The log of each sum, and each term's share of its sum."""
        terms = self._of_terms(log_values) + self.log_weights
        largest = np.maximum(np.maximum.reduceat(terms, self.starts), np.finfo(float).min)
        terms = np.exp(terms - largest.repeat(self.sizes))  # so that no outlier rounds to zero
        sums = np.add.reduceat(terms, self.starts)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(sums) + largest, terms / sums.repeat(self.sizes)

    def by_value(self, shares: Floats, weights: Floats, n_values: int) -> Any:
        """Hand each sum's weight on to the values, by their shares in it."""
        held = shares * weights.repeat(self.sizes)
        return held if self.value is None else np.bincount(self.value, held, n_values)

    def matrix(self, columns: Ints, factors: Floats, n_columns: int) -> sparse.csr_array:
        """Where each value is one of some others, times a factor."""
        entries = np.exp(self.log_weights) * self._of_terms(factors), self._of_terms(columns)
        ends = np.append(self.starts, len(self.log_weights)).astype(np.int32)
        return sparse.csr_array((*entries, ends), shape=(len(self.sizes), n_columns))

    def _of_terms(self, by_value: Any) -> Any:
        return by_value if self.value is None else by_value.take(self.value)


@dataclass(frozen=True, eq=False)
class Nodes:
    """`logs` are log delays. The values of `spans` are the densities there, and then the `runs`."""

    logs: Floats
    spans: _Sums
    runs: _Sums | None

    def integrate(self, log_densities: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The log of each span's probability, and its weight shared out among the nodes."""
        values, n_nodes = log_densities, len(self.logs)
        if self.runs is not None:
            in_runs, run_shares = self.runs.logs(log_densities)
            values = np.append(values, in_runs)
        logs, shares = self.spans.logs(values)
        held = self.spans.by_value(shares, weights, len(values))
        if self.runs is None:
            return logs, held
        return logs, held[:n_nodes] + self.runs.by_value(run_shares, held[n_nodes:], n_nodes)

    def chances(self, log_edges: Floats) -> list[sparse.csr_array]:
        """Matrices whose product has the mean of each span's K in each cell."""
        n_cells = len(log_edges) - 1
        cell = (log_edges.searchsorted(self.logs, "right").astype(np.int32) - 1).clip(
            0, n_cells - 1
        )
        per_width = 1 / np.diff(log_edges)[cell]
        if self.runs is None:
            return [self.spans.matrix(cell, per_width, n_cells)]
        runs = self.runs.matrix(cell, per_width, n_cells)
        more = n_cells + np.arange(len(self.runs.sizes), dtype=np.int32)
        values = np.append(cell, more), np.append(per_width, np.ones(len(more)))
        both = sparse.vstack([sparse.identity(n_cells), runs], format="csr")
        return [self.spans.matrix(*values, n_cells + len(more)), sparse.csr_array(both)]


def chunks_of(spans: Spans) -> list[slice]:
    return [slice(at, at + _SPANS_AT_ONCE) for at in range(0, len(spans), _SPANS_AT_ONCE)]


def nodes_of(spans: Spans, log_edges: Floats, order: int) -> Nodes:
    """With `order` points in each cell. Cell k ends at edge k, and the outer two have no end."""
    span, left, right = spans.pieces(log_edges)
    first = log_edges.searchsorted(np.log(left), "right")
    last = np.maximum(log_edges.searchsorted(np.log(right), "left"), first)
    # A piece that shares its inner cells keeps just its first and its last.
    shares = (last - first > 2) & (order * (last - first).sum() > _WORTH_SHARING)
    counts = np.where(shares, 2, last - first + 1)
    piece, place = _numbered(counts)
    cell = first[piece] + place * np.where(shares, last - first, 1)[piece]
    edges = np.concatenate([[0], np.exp(log_edges), [np.inf]])
    start, stop = np.maximum(left[piece], edges[cell]), np.minimum(right[piece], edges[cell + 1])
    (delays, weights), owner = _rule(start, stop, order), span[piece]
    weights *= spans.chance(owner, delays)
    # Where both times are exact, the likelihood is the density of the delay itself.
    exact = ((spans.width == 0) & (spans.low == spans.high))[owner]
    weights[:, exact] = _gauss(order)[1] / start[exact]
    owner, weights = owner.repeat(order), weights.T.ravel()
    if not shares.any():
        return Nodes(np.log(delays).T.ravel(), _Sums.of(owner, None, weights), None)
    own = owner, np.arange(delays.size), weights
    grid, grid_weights = (part.T.ravel() for part in _rule(edges[1:-2], edges[2:-1], order))
    whose, ends = _halves(span[shares], first[shares], last[shares] - 2)
    ends = np.array([ends[0] * order, (ends[1] + 1) * order - 1])
    keys, run = np.unique(ends[0] * len(grid) + ends[1], return_inverse=True)
    total, node, parts = _two_sums(*np.divmod(keys, len(grid)), grid, spans.growth)
    value = delays.size + len(grid) + run + [[0], [len(keys)]]
    shared = np.tile(whose, 2), value.ravel(), spans.chance(whose, grid[ends]).ravel()
    terms: list[Any] = [np.concatenate(both) for both in zip(own, shared, strict=True)]
    return Nodes(
        np.log(np.append(delays.T, grid)),
        _Sums.of(*terms),
        _Sums.of(total, delays.size + node, parts * grid_weights[node]),
    )


def _halves(span: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Each run cut where the highest binary digit changes, so that few halves are distinct."""
    unit = 1 << (np.frexp(first ^ last)[1] - 1)
    middle = last // unit * unit
    return np.tile(span, 2), np.array([np.append(first, middle), np.append(middle - 1, last)])


def _two_sums(first: Ints, last: Ints, grid: Floats, growth: float) -> tuple[Ints, Ints, Floats]:
    """The sum, node and weight of each term: in all runs for K at the first node, then the last."""
    run, place = _numbered(last - first + 1)
    node, decay = first[run] + place, -abs(growth)
    away = np.array([grid[last[run]] - grid[node], grid[node] - grid[first[run]]])
    length = away.sum(axis=0)
    whole = length * special.exprel(decay * length)
    parts = np.full(away.shape, 0.5)
    np.divide(away * special.exprel(decay * away), whole, out=parts, where=whole > 0)
    higher = int(growth < 0)  # the end at which exp(-growth x) is larger
    parts[higher] *= np.exp(decay * away[1 - higher])
    return np.append(run, run + len(first)), np.tile(node, 2), parts.ravel()


def _numbered(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, each member's group and its place there."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def _rule(start: Floats, stop: Floats, order: int) -> tuple[Floats, Floats]:
    """Delays and weights in log delay, with a column for each interval."""
    lengths, (places, shares) = np.log1p(np.maximum(stop - start, 0) / start), _gauss(order)
    return start * np.exp(places * lengths), shares * lengths


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """Places and weights on [0, 1], as columns."""
    places, weights = special.roots_legendre(order)
    return (places[:, None] + 1) / 2, weights[:, None] / 2
