"""The estimate of a delay's distribution from a line list."""

from dataclasses import dataclass

import numpy as np

from npmle._engine.distribution.interface import Distribution
from npmle._inputs.boxes import Boxes
from npmle._models.delay.method.families import ORDER, ParametricLaw, fit_law
from npmle._models.delay.method.nodes import chunks_of, nodes_of
from npmle._models.delay.method.smooth import fit_smooth_delay
from npmle._models.delay.method.spans import Contributions, Spans
from npmle._models.smooth.method.margin import Margin
from npmle._runtime.pickles import record
from npmle._runtime.threads import serial_blas
from npmle._typing import Floats

SMOOTH = "smooth"
_SMOOTH_ORDER = 3  # of Gauss's rule in each cell, where the density is straight
_TOWARDS_ZERO = 0.1 ** np.arange(6, 0, -1)  # cuts the first cell, which has no end in log delay


@record("delay estimate")
@dataclass(frozen=True, eq=False)
class DelayEstimate(Distribution):
    """The estimate is `law`, unless there is a `smooth` density, which corrects that law.

    `freedom` is the effective number of parameters. Both laws, and all spans, count from `origin`.
    """

    law: ParametricLaw
    smooth: Margin | None
    freedom: float
    origin: float = 0.0

    def cdf(self, points: Floats) -> Floats:
        return (self.smooth or self.law).cdf(points[0] - self.origin)

    def survival(self, points: Floats) -> Floats:
        return (self.smooth or self.law).survival(points[0] - self.origin)

    def density(self, points: Floats) -> Floats:
        return (self.smooth or self.law).density(points[0] - self.origin)

    def quantile(self, levels: Floats, axis: int = 0) -> Floats:
        return np.where(
            levels == 1, np.inf, self.origin + (self.smooth or self.law).quantile(levels)
        )

    def mean(self) -> float:
        return float(self.means(Spans.of_delays(np.zeros(1), np.full(1, np.inf)))[0])

    def restricted_mean(self, upto: Floats, axis: int = 0) -> Floats:
        ends = np.append(0, upto.clip(0)) - self.origin
        areas, some = ends.copy(), ends > 0  # from the origin, below which all survive
        if some.any():
            ends = ends[some]
            ended = np.exp(self._log_moments(Spans.of_delays(np.zeros(len(ends)), ends), 1))
            beyond = (self.smooth or self.law).survival(ends)
            areas[some] = ended + np.where(ends < np.inf, ends, 0) * beyond
        return np.asarray(areas[1:] - areas[0])

    def log_likelihoods(self, rows: Boxes) -> Floats:
        return self.log_probabilities(Spans.of_delays(*rows.bounds.T - self.origin))

    def conditional_means(self, boxes: Boxes) -> Floats:
        return self.means(Spans.of_delays(*boxes.bounds.T - self.origin))[:, None]

    def log_probabilities(self, spans: Spans) -> Floats:
        """Of each span's second window, given its first. For an exact second time, a density."""
        return self._log_moments(spans, 0)

    def means(self, spans: Spans) -> Floats:
        """The expected delay of each span. One that the density does not reach gets its least."""
        with np.errstate(invalid="ignore"):
            means = np.exp(self._log_moments(spans, 1) - self._log_moments(spans, 0))
        return self.origin + np.minimum(np.fmax(means, spans.shortest), spans.high)

    def _log_moments(self, spans: Spans, power: int) -> Floats:
        spans, which = spans.distinct()
        logs = [self._integrate(spans[some], power) for some in chunks_of(spans)]
        return np.concatenate(logs)[which]

    def _integrate(self, spans: Spans, power: int) -> Floats:
        if self.smooth is None:
            nodes = nodes_of(spans, self.law.log_edges(), 2 * ORDER)
            logs = self.law.log_density(nodes.logs)[0]
        else:
            edges = np.append(self.smooth.edges[1] * _TOWARDS_ZERO, self.smooth.edges[1:])
            nodes = nodes_of(spans, np.log(edges), _SMOOTH_ORDER)
            with np.errstate(divide="ignore"):
                logs = np.log(self.smooth.density(np.exp(nodes.logs))) + nodes.logs
        return nodes.integrate(logs + power * nodes.logs, np.ones(len(spans)))[0]


def estimate_delay(
    terms: Contributions, family: str, origin: float
) -> tuple[DelayEstimate, bool, int]:
    """The estimate, whether it converged, and its steps. Some row must bound the delay."""
    with serial_blas():
        if family == SMOOTH:
            smooth, law, top = fit_smooth_delay(terms)
            return DelayEstimate(law, smooth, top.freedom, origin), top.converged, top.n_iter
        fit = fit_law(terms, family)
    return DelayEstimate(fit.law, None, 2.0, origin), fit.converged, fit.n_iter
