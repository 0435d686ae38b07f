"""The smooth delay: the best of the three families, times the exponential of a spline.

The spline is in log delay and is penalised as in `SmoothedNPMLE`, as heavily as the data find most
probable. So the estimate is the family where that fits, and has its tails.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from npmle._models.delay.method.families import ParametricLaw, best_law
from npmle._models.delay.method.nodes import chunks_of, nodes_of
from npmle._models.delay.method.spans import Contributions
from npmle._models.smooth.method.margin import Margin
from npmle._models.smooth.method.penalised import PenalisedSolution, maximise
from npmle._models.smooth.method.splines import Correction, even_splines, prior_root
from npmle._runtime.threads import in_parts
from npmle._typing import Floats

# Cells and knots are even in arcsinh(distance from the centre / _EVEN), in spreads of log delay.
_EVEN = 3.0
_SPAN = 0.11  # between knots, on that scale
_REACH = 0.5  # over which the correction stays alike, on that scale
_CELLS_PER_SPAN = 8
_MOST_SPANS = 60
_BODY = 3.5  # spreads on each side of the centre that the spline covers, whatever the rows
_TAIL, _LEAST_TAIL, _MOST_TAIL = 15.0, 12.0, 40.0  # in spreads; and in log delay
_TAIL_CELLS = 40
_STRAY = 0.01  # of a row's worth of mass falls off only like a power, so nothing is impossible
_POWER = 4.0
_SHIFTS = np.array([0.5, 1, 2])  # below the shortest delay, in its distance from the median
_NARROWEST = 1e-6  # of a shift
_USUAL_SPREAD = 0.4  # of log delay
_EVEN_EMPHASIS = 0.01  # keeps empty cells in the least squares that copy the family's slopes
_DENSE_GAIN, _FEW_ENTRIES = 4, 100_000  # when a dense matrix is the quicker
_MAX_ITER = 500
_LEAST_PROBABILITY = 1e-280


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """What `maximise` asks for. Each of the `parts` has some spans, and their `Nodes.chances`."""

    parts: list[tuple[slice, Sequence[Floats | sparse.csr_array]]]
    weights: Floats
    total: float

    @classmethod
    def of(cls, terms: Contributions, log_edges: Floats) -> "_Likelihood":
        def part(some: slice) -> tuple[slice, Sequence[Floats | sparse.csr_array]]:
            first, *others = nodes_of(terms.spans[some], log_edges, 1).chances(log_edges)
            is_dense = math.prod(first.shape) < _DENSE_GAIN * first.nnz + _FEW_ENTRIES
            return some, [first.toarray() if is_dense else first, *others]

        return cls(in_parts(part, chunks_of(terms.spans), True), terms.weights, terms.total)

    def probabilities(self, masses: Floats) -> Floats:
        sums = [_times(factors, masses) for _, factors in self.parts]
        return np.maximum(np.concatenate(sums), _LEAST_PROBABILITY)

    def value(self, probabilities: Floats) -> float:
        return float(self.weights @ np.log(probabilities))

    def gradient(self, masses: Floats, probabilities: Floats) -> Floats:
        ratios = self.weights / probabilities
        return masses * sum(_times([f.T for f in own[::-1]], ratios[at]) for at, own in self.parts)

    def score_products(self, masses: Floats, probabilities: Floats, splines: Floats) -> Floats:
        def products(k: int) -> Floats:
            some, factors = self.parts[k]
            scores = _times(factors, masses[:, None] * splines) / probabilities[some, None]
            return scores.T @ (self.weights[some, None] * scores)

        return reduce(np.add, in_parts(products, range(len(self.parts)), True))


def _times(factors: Sequence[Floats | sparse.sparray], values: Floats) -> Floats:
    return reduce(lambda product, factor: factor @ product, reversed(factors), values)


def fit_smooth_delay(terms: Contributions) -> tuple[Margin, ParametricLaw, PenalisedSolution]:
    """The density, and the law that it corrects."""
    law, shift = _shifted_law(terms)
    terms = terms.shortened(shift)
    log_edges, splines, reach = _grid(terms, law)
    start, slopes = _start(law, log_edges, terms.total)
    # The splines that come closest to retuning the law, above all where it has its mass.
    emphasis = np.sqrt(start)[:, None]
    weighted = emphasis * splines
    ridge = _EVEN_EMPHASIS / len(start) * np.eye(splines.shape[1])
    free = np.linalg.solve(weighted.T @ weighted + ridge, weighted.T @ (emphasis * slopes))
    correction = Correction.of(splines, prior_root(splines.shape[1], reach), free.astype(float), 1)
    likelihood = _Likelihood.of(terms, log_edges)
    solution = maximise(likelihood, start, correction, None, _MAX_ITER, lambda: None)
    # The first cell reaches back to 0, and takes in any that a shift leaves too narrow to tell.
    first = max(int(np.exp(log_edges).searchsorted(_NARROWEST * shift)), 1)
    masses = np.append(solution.masses[:first].sum(), solution.masses[first:])
    return Margin.of(np.append(0, shift + np.exp(log_edges[first:])), masses), law, solution


def _shifted_law(terms: Contributions) -> tuple[ParametricLaw, float]:
    """Far from 0 every family is nearly normal, so there it may also start closer to the rows."""
    fit = best_law(terms)
    if (least := terms.rows.high.min()) == np.inf:
        return fit.law, 0.0
    step = fit.law.quantile(np.array(0.5)) - terms.rows.shortest[terms.rows.high == least].max()
    if not 0 < _SHIFTS[-1] * step < least:
        return fit.law, 0.0
    fits = {float(shift): best_law(terms.shortened(shift)) for shift in least - step * _SHIFTS}
    shift = max(fits, key=lambda shift: fits[shift].log_likelihood)
    is_better = fits[shift].log_likelihood > fit.log_likelihood + 1  # Akaike's price
    return (fits[shift].law, shift) if is_better else (fit.law, 0.0)


def _grid(terms: Contributions, law: ParametricLaw) -> tuple[Floats, Floats, float]:
    """The cells' edges, the splines in each cell, and the prior's reach as a count of splines."""
    rows, unit = terms.rows, _EVEN * law.spread
    sure = np.array([rows.high.min(), rows.shortest.max()])  # a delay is below one, and above one
    sure = np.log(sure[(sure > 0) & (sure < np.inf)]) - law.location
    ends = np.append(sure, _BODY * law.spread * np.array([-1, 1]))
    low, high = np.arcsinh(ends.min() / unit) - _SPAN, np.arcsinh(ends.max() / unit) + _SPAN
    n_spans = min(round((high - low) / _SPAN), _MOST_SPANS)
    body = unit * np.sinh(np.linspace(low, high, n_spans * _CELLS_PER_SPAN + 1))
    length = np.clip(_TAIL * law.spread, _LEAST_TAIL, _MOST_TAIL)
    finest = 2 * min(body[1] - body[0], length / _TAIL_CELLS)
    tail = finest * np.sinh(np.linspace(0, np.arcsinh(length / finest), _TAIL_CELLS + 1))[1:]
    log_edges = law.location + np.concatenate([body[0] - tail[::-1], body, body[-1] + tail])
    inner = even_splines(len(body) - 1, n_spans)
    splines = inner[np.arange(-_TAIL_CELLS, len(inner) + _TAIL_CELLS).clip(0, len(inner) - 1)]
    return log_edges, splines, _REACH * n_spans / (high - low)


def _start(law: ParametricLaw, log_edges: Floats, total: float) -> tuple[Floats, Floats]:
    """The law's masses, and the slopes of their logs by its two parameters."""
    middles, widths = (log_edges[1:] + log_edges[:-1]) / 2, np.diff(log_edges)
    logs, by_location, by_spread = law.log_density(middles)
    masses, centred = np.exp(logs - logs.max()) * widths, middles - law.location
    masses /= masses.sum()
    # For delays far from 0, the stray mass keeps as close to them as it would near 0.
    away = np.expm1(centred) / min(law.spread / _USUAL_SPREAD, 1)
    stray = np.exp(centred) * np.maximum(1 + away, -away).clip(1) ** -(_POWER + 1) * widths
    start = masses + _STRAY / (total + 1) * stray / stray.sum()
    slopes = np.column_stack([law.spread * by_location, by_spread])
    return start, slopes * (masses / start)[:, None]
