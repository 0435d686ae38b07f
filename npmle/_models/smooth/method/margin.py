"""A density on one axis: a mass in each of many cells, with a straight density inside each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npmle._runtime.compilation import kernel
from npmle._runtime.pickles import record
from npmle._typing import Floats, Ints

_STEEPEST = 0.9  # the largest tilt, at which the density at a cell's edge is still well above 0


@record("smooth margin")
@dataclass(frozen=True, eq=False)
class Margin:
    """`masses` add up to 1, and lie between finite `edges` that reach far into both tails.

    A share x of the way through a cell, the density is its mean there times 1 + tilt (2x - 1).
    """

    edges: Floats
    masses: Floats
    tilts: Floats

    @classmethod
    def of(cls, edges: Floats, masses: Floats) -> "Margin":
        """Tilt each cell towards its neighbours, so that the density shows no steps."""
        widths = np.diff(edges)
        slopes = np.diff(np.log(masses) - np.log(widths)) / ((widths[1:] + widths[:-1]) / 2)
        before, after = np.append(0, slopes) * widths, np.append(slopes, 0) * widths
        # The harmonic mean follows the gentler side, and so does not overshoot at a cliff.
        agree = before * after > 0
        rises = np.divide(
            2 * before * after, before + after, out=np.zeros(len(widths)), where=agree
        )
        return cls(edges, masses / masses.sum(), np.tanh(rises / 2).clip(-_STEEPEST, _STEEPEST))

    @cached_property
    def _below(self) -> Floats:
        return np.append(0, self.masses.cumsum())

    @cached_property
    def _above(self) -> Floats:
        return np.append(self.masses[::-1].cumsum()[::-1], 0)

    def density(self, times: Floats) -> Floats:
        inside, cell = self._locate(times)
        return np.where(inside == times, self._height(cell, inside - self.edges[cell]), 0)

    def cdf(self, times: Floats) -> Floats:
        times, cell = self._locate(times)
        below = self._below[cell] + self._part(cell, self.edges[cell], times)
        return np.where(times == self.edges[-1], 1, np.minimum(below, 1))

    def survival(self, times: Floats) -> Floats:
        times, cell = self._locate(times)
        above = self._above[cell + 1] + self._part(cell, times, self.edges[cell + 1])
        return np.where(times == self.edges[0], 1, np.minimum(above, 1))

    def mass(self, left: Floats, right: Floats) -> Floats:
        """The probability of each interval, to full relative accuracy however small it is."""
        head, (first, last), tail = self._split(left, right)
        return self._part(*head) + _range_sums(self.masses, first, last) + self._part(*tail)

    def moment(self, left: Floats, right: Floats) -> Floats:
        """The integral of t times the density over each interval."""
        head, (first, last), tail = self._split(left, right)
        whole = self._part_moment(np.arange(len(self.masses)), self.edges[:-1], self.edges[1:])
        return self._part_moment(*head) + _range_sums(whole, first, last) + self._part_moment(*tail)

    def quantile(self, levels: Floats) -> Floats:
        """Finite times, even at the levels 0 and 1. High levels are counted from the top."""
        last = len(self.masses) - 1
        from_below = (self._below.searchsorted(levels, "right") - 1).clip(0, last)
        from_above = (last + 1 - self._above[::-1].searchsorted(1 - levels, "right")).clip(0, last)
        cell = np.where(levels <= 0.5, from_below, from_above)
        before = np.where(
            levels <= 0.5, levels - self._below[cell], self._above[cell] - (1 - levels)
        )
        share, tilt = (before / self.masses[cell]).clip(0, 1), self.tilts[cell]
        # The root of x + tilt (x^2 - x) = share, in the form that is stable as the tilt nears 0.
        x = 2 * share / (1 - tilt + np.sqrt((1 - tilt) ** 2 + 4 * tilt * share))
        low, high = self.edges[cell], self.edges[cell + 1]
        return np.minimum(low + x * (high - low), high)

    def _locate(self, times: Floats) -> tuple[Floats, Ints]:
        """The times moved into the range of the edges, and the cell of each."""
        times = np.clip(times, self.edges[0], self.edges[-1])
        return times, np.minimum(self.edges.searchsorted(times, "right"), len(self.masses)) - 1

    def _split(
        self, left: Floats, right: Floats
    ) -> tuple[tuple[Ints, Floats, Floats], tuple[Ints, Ints], tuple[Ints, Floats, Floats]]:
        """Each interval as a part of its first cell, a range of whole cells, and a last part."""
        (left, first), (right, last) = self._locate(left), self._locate(right)
        head = first, left, np.minimum(right, self.edges[first + 1])
        tail = last, np.where(first < last, self.edges[last], right), right
        return head, (first + 1, last), tail

    def _height(self, cell: Ints, offset: Floats) -> Floats:
        width = self.edges[cell + 1] - self.edges[cell]
        return self.masses[cell] / width * (1 + self.tilts[cell] * (2 * offset / width - 1))

    def _part(self, cell: Ints, left: Floats, right: Floats) -> Floats:
        return (right - left) * self._height(cell, left - self.edges[cell] + (right - left) / 2)

    def _part_moment(self, cell: Ints, left: Floats, right: Floats) -> Floats:
        share = (right - left) / (self.edges[cell + 1] - self.edges[cell])
        lean = self.masses[cell] * self.tilts[cell] * share**2 * (right - left) / 6
        return self._part(cell, left, right) * (left + right) / 2 + lean


@kernel("f8[1], i8[1], i8[1]")
def _range_sums(values: Floats, starts: Ints, stops: Ints) -> Floats:
    totals = np.zeros(len(starts))
    for row in range(len(starts)):
        totals[row] = values[starts[row] : stops[row]].sum()
    return totals
