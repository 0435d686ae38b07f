"""What each row of a line list says about the delay.

Count time from the start of the row's first window. The first event falls at e in [0, width], with
a density in proportion to exp(growth e), and the second in [low, high]. The row's probability is
the integral over the delay x of its density times K(x) = P(low < e + x <= high). K rises, stays
level or decays, and falls, so the integral is taken by Gauss's rule on each of those pieces.

Being seen by `until` is a span too, with the second event in [0, until]. It divides the row's
probability, so in the likelihood it is just one more row, with a negative weight.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from npmle._typing import Floats, Ints

_NEXT_TO_0 = 1e-200  # for a new row that ends below the origin of a normal law
_OVERHANG = 1e3  # a span from 0 or to infinity is followed at least this factor past its other end


@dataclass(frozen=True, eq=False)
class Spans:
    """An exact first event has a `width` of 0, and an exact second event has `low == high`."""

    width: Floats
    low: Floats
    high: Floats
    growth: float

    @classmethod
    def of(
        cls, bounds: Floats, until: Floats | None, growth: float, origin: float
    ) -> tuple["Spans", "Spans | None"]:
        """Rows [first from, first to, second from, second to], and their being seen by `until`.

        Delays are counted from `origin`, which is as if the first events came that much later.
        """
        start, stop, low, high = bounds.T
        start, stop = start + origin, stop + origin
        last = high
        if until is not None:
            high, last = np.minimum(high, until), np.where(until < np.inf, until, high)
        # A first window with no end may stop where a later first event could not have been seen.
        width = np.where(stop < np.inf, stop, last) - start
        rows = cls(width, np.maximum(low - start, 0), np.maximum(high - start, _NEXT_TO_0), growth)
        if until is None:
            return rows, None
        return rows, cls(width * (until < np.inf), np.zeros(len(width)), until - start, growth)

    @classmethod
    def of_delays(cls, low: Floats, high: Floats) -> "Spans":
        """Intervals of the delay itself."""
        return cls(np.zeros(len(low)), np.maximum(low, 0), high, 0.0)

    def __len__(self) -> int:
        return len(self.width)

    def __getitem__(self, some: Ints | slice) -> "Spans":
        return Spans(self.width[some], self.low[some], self.high[some], self.growth)

    def __add__(self, other: "Spans") -> "Spans":
        width, low, high = np.hstack([self._table(), other._table()])
        return Spans(width, low, high, self.growth)

    @property
    def shortest(self) -> Floats:
        """The least delay that each span allows. The greatest is `high`."""
        return np.maximum(self.low - self.width, 0)

    def distinct(self) -> tuple["Spans", Ints]:
        """Each distinct span once, in order, and which of those each span is."""
        order = np.lexsort((self.high, self.low, self.width))
        table = self._table()[:, order]
        is_new = np.append(True, (table[:, 1:] != table[:, :-1]).any(axis=0))
        which = np.empty(len(self), np.intp)
        which[order] = is_new.cumsum() - 1
        return self[order[is_new]], which

    def _table(self) -> Floats:
        return np.array([self.width, self.low, self.high])

    def pieces(self, log_edges: Floats) -> tuple[Ints, Floats, Floats]:
        """The span and the ends of each piece on which K is smooth. Every span has at least one."""
        bends = np.sort([self.low, np.maximum(self.high - self.width, 0)], axis=0)
        cuts = np.array([self.shortest, *bends, self.high])
        least = np.minimum(np.exp(log_edges[0]), self.high / _OVERHANG)
        most = np.maximum(np.exp(log_edges[-1]), self.low * _OVERHANG)
        cuts = np.where(cuts == 0, least, np.where(cuts == np.inf, most, cuts))
        cuts = np.maximum.accumulate(cuts, axis=0).T
        kept = cuts[:, 1:] > cuts[:, :-1]
        kept[:, 0] |= ~kept.any(axis=1)
        return kept.nonzero()[0], cuts[:, :-1][kept], cuts[:, 1:][kept]

    def chance(self, span: Ints, delays: Floats) -> Floats:
        """K at delays that the spans allow. For an exact second event it is a density."""
        width, decay = self.width[span], -abs(self.growth)
        start = np.maximum(self.low[span] - delays, 0)
        stop = np.minimum(self.high[span] - delays, width)
        chance = np.maximum(stop - start, 0)
        if decay:
            chance = np.expm1(decay * chance) / decay
        chance[:, ((self.low == self.high) | (self.width == 0))[span]] = 1
        if decay:  # measured from the likelier end of the window, so that nothing overflows
            chance *= np.exp(decay * np.maximum(width - stop if self.growth > 0 else start, 0))
        whole = np.where(self.width > 0, self.width * special.exprel(decay * self.width), 1)
        return chance / whole[span]


@dataclass(frozen=True, eq=False)
class Contributions:
    """The distinct rows, and after them the distinct windows, whose `weights` are negative."""

    spans: Spans
    weights: Floats
    n_rows: int

    @classmethod
    def of(cls, rows: Spans, windows: Spans | None, weights: Floats) -> "Contributions":
        rows, which = rows.distinct()
        row_weights = np.bincount(which, weights)
        if windows is None:  # one window, which holds every delay
            windows = Spans.of_delays(np.zeros(1), np.full(1, np.inf))
            window_weights = row_weights.sum(keepdims=True)
        else:
            windows, which = windows.distinct()
            window_weights = np.bincount(which, weights)
        return cls(rows + windows, np.concatenate([row_weights, -window_weights]), len(rows))

    def shortened(self, by: float) -> "Contributions":
        """With every delay less `by`, which each span must allow."""
        low, high = np.maximum(self.spans.low - by, 0), self.spans.high - by
        return replace(self, spans=replace(self.spans, low=low, high=high))

    @cached_property
    def rows(self) -> Spans:
        return self.spans[: self.n_rows]

    @cached_property
    def total(self) -> float:
        """The weight of the rows."""
        return float(self.weights[: self.n_rows].sum())
