"""The lognormal, gamma, Weibull and normal laws of a delay, and their maximum likelihood fits.

Each has a `location` and a `spread` on the scale of log delay, which are close to the mean and
the standard deviation there. So one search and one grid serve all. For the normal law, delays are
counted from so far below the rows that it has no mass there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from npmle._models.delay.method.nodes import Nodes, chunks_of, nodes_of
from npmle._models.delay.method.spans import Contributions
from npmle._runtime.memory import require_memory
from npmle._runtime.pickles import record
from npmle._runtime.threads import in_parts
from npmle._typing import Floats

NORMAL = "normal"
ORDER, _ROUGH_ORDER = 4, 2  # of Gauss's rule between a law's edges
_EDGES = 2 * np.sinh(np.linspace(-4.2, 4.2, 29))  # in spreads from the location
_FARTHEST_LOG = 100.0  # no edge is further from the location, and no exponent larger
_GUMBEL_SPREAD = np.pi / np.sqrt(6)
_LEAST_SPREAD, _MOST_SPREAD = 1e-4, 10.0
_MOST_NORMAL_SPREAD = 0.125  # at which its mass below the origin is 1e-15
_MOST_SHIFT = 10.0  # of the location from the first guess
_STRIDE = np.array([3.0, 1.0])  # how far one grid stays accurate: in spreads, and in log spread
_MOST_GRIDS = 40
_PRIOR_DEVIATION = 1.5  # of the location and the log spread, about the first guess
_FINE_SLOPE, _ROUGH_SLOPE = 1e-7, 1e-3  # of the log-likelihood per row, at which a search stops
_BYTES_PER_SPAN = 160  # for each point of Gauss's rule
_LEVEL = 1e-4  # a slope per row below which the search has converged


def _lognormal(centred: Floats, spread: float) -> tuple[Floats, Floats, Floats]:
    z = centred / spread
    return -(z**2) / 2 - np.log(spread * np.sqrt(2 * np.pi)), z / spread, z**2 - 1


def _gamma(centred: Floats, spread: float) -> tuple[Floats, Floats, Floats]:
    shape, excess = spread**-2, np.expm1(np.minimum(centred, _FARTHEST_LOG))
    fall = shape * (excess - centred)
    peak = shape * (np.log(shape) - 1) - special.gammaln(shape)
    return peak - fall, shape * excess, 2 * (fall - shape * (np.log(shape) - special.psi(shape)))


def _weibull(centred: Floats, spread: float) -> tuple[Floats, Floats, Floats]:
    shape = _GUMBEL_SPREAD / spread
    z = shape * centred - np.euler_gamma
    excess = np.expm1(np.minimum(z, _FARTHEST_LOG))
    return np.log(shape) + z - excess - 1, shape * excess, shape * centred * excess - 1


def _normal(centred: Floats, spread: float) -> tuple[Floats, Floats, Floats]:
    z = np.expm1(np.minimum(centred, _FARTHEST_LOG)) / spread
    logs = centred - z**2 / 2 - np.log(spread * np.sqrt(2 * np.pi))
    return logs, z * (z + 1 / spread) - 1, z**2 - 1


_DENSITIES: dict[str, Callable[[Floats, float], tuple[Floats, Floats, Floats]]] = {
    "lognormal": _lognormal,
    "gamma": _gamma,
    "weibull": _weibull,
    NORMAL: _normal,
}
FAMILIES = tuple(_DENSITIES)
_POSITIVE = FAMILIES[:3]


@record("delay law")
@dataclass(frozen=True)
class ParametricLaw:
    """One member of a family."""

    family: str
    location: float
    spread: float

    def log_density(self, logs: Floats) -> tuple[Floats, Floats, Floats]:
        """Of log delay, with its slopes by the location and by the log of the spread."""
        return _DENSITIES[self.family](logs - self.location, self.spread)

    def log_edges(self) -> Floats:
        """Cells that hold all the mass, within each of which the density is nearly a polynomial."""
        offsets = self.spread * _EDGES
        return self.location + offsets[abs(offsets) < _FARTHEST_LOG]

    def in_scipy(self, origin: float = 0.0) -> tuple[Any, tuple[float, ...], dict[str, float]]:
        """The family in `scipy.stats`, with this law's shape there, and its loc and scale."""
        scale, loc = float(np.exp(self.location)), {"loc": origin} if origin else {}
        if self.family == NORMAL:
            return stats.norm, (), {"loc": origin + scale, "scale": scale * self.spread}
        if self.family == "lognormal":
            return stats.lognorm, (self.spread,), loc | {"scale": scale}
        if self.family == "gamma":
            return stats.gamma, (self.spread**-2,), loc | {"scale": scale * self.spread**2}
        shape = float(_GUMBEL_SPREAD / self.spread)
        scale *= float(np.exp(np.euler_gamma / shape))
        return stats.weibull_min, (shape,), loc | {"scale": scale}

    def cdf(self, times: Floats) -> Floats:
        return self._from_scipy("cdf", times)

    def survival(self, times: Floats) -> Floats:
        return self._from_scipy("sf", times)

    def density(self, times: Floats) -> Floats:
        return np.where(times < np.inf, self._from_scipy("pdf", times), 0)

    def quantile(self, levels: Floats) -> Floats:
        return self._from_scipy("ppf", levels)

    def _from_scipy(self, method: str, at: Floats) -> Floats:
        family, shape, place = self.in_scipy()  # freezing it would take longer than answering
        with np.errstate(all="ignore"):
            return np.asarray(getattr(family, method)(at, *shape, **place))


@dataclass(frozen=True)
class LawFit:
    """A fit has not `converged` where the likelihood still rises at the end of the search."""

    law: ParametricLaw
    log_likelihood: float
    converged: bool
    n_iter: int


def first_guess(terms: Contributions, family: str) -> ParametricLaw:
    """From the middles of the delays that the rows allow, and wide enough to reach every row."""
    rows, weights = terms.rows, terms.weights[: terms.n_rows] / terms.total
    shortest, longest = rows.shortest, np.where(rows.high < np.inf, rows.high, 2 * rows.low)
    if family == NORMAL:  # the origin says nothing of where a row with an open end lies
        longest = np.where(rows.high < np.inf, rows.high, rows.low)
        shortest = np.where(shortest > 0, shortest, longest)
    told = longest > 0
    middles = (shortest + longest)[told] / 2
    logs, weights = np.log(middles), weights[told] / weights[told].sum()
    location = float(weights @ logs)
    blur = ((longest - shortest)[told] / middles) ** 2 / 12
    spread = max(np.sqrt(weights @ ((logs - location) ** 2 + blur)), (logs.max() - location) / 5)
    return ParametricLaw(family, location, float(np.clip(spread, _LEAST_SPREAD, _MOST_SPREAD)))


def fit_law(terms: Contributions, family: str) -> LawFit:
    """The maximum likelihood estimate."""
    guess = first_guess(terms, family)
    return _FamilySearch(terms, guess, rough=False).run(guess)


def best_law(terms: Contributions) -> LawFit:
    """Roughly the likeliest law of any family, under a weak prior so that any rows give one."""
    guess = first_guess(terms, _POSITIVE[0])
    search = _FamilySearch(terms, guess, rough=True)
    fits = [search.run(guess)]
    fits += [search.run(replace(fits[0].law, family=family)) for family in _POSITIVE[1:]]
    return max(fits, key=lambda fit: fit.log_likelihood)


class _FamilySearch:
    """Climb on a grid that suits the law, and lay a new grid whenever the law outgrows it."""

    def __init__(self, terms: Contributions, guess: ParametricLaw, rough: bool) -> None:
        self._terms, self._guess = terms, _parameters(guess)
        self._precision = _PRIOR_DEVIATION**-2 if rough else 0
        self._order = _ROUGH_ORDER if rough else ORDER
        self._least_slope = _ROUGH_SLOPE if rough else _FINE_SLOPE
        self._least = np.array([guess.location - _MOST_SHIFT, np.log(_LEAST_SPREAD)])
        widest = _MOST_NORMAL_SPREAD if guess.family == NORMAL else _MOST_SPREAD
        self._most = np.array([guess.location + _MOST_SHIFT, np.log(widest)])
        self._lay_grid(guess)

    def run(self, law: ParametricLaw) -> LawFit:
        n_iter = 0
        for _ in range(_MOST_GRIDS):
            law, found = self._climb(law)
            n_iter += found.nit
            if (abs(found.x) < _STRIDE / 2).all():
                break
            self._lay_grid(law)
        converged = bool(abs(found.jac).max() < _LEVEL)
        return LawFit(law, -float(found.fun) * self._terms.total, converged, n_iter)

    def _lay_grid(self, law: ParametricLaw) -> None:
        self._origin, self._units = _parameters(law), np.array([law.spread, 1])
        spans, weights = self._terms.spans, self._terms.weights
        self._parts: list[tuple[Nodes, Floats]] = []  # the last grid goes before the next is made
        require_memory(_BYTES_PER_SPAN * self._order * len(spans), "The likelihood of these delays")
        self._parts = in_parts(
            lambda some: (nodes_of(spans[some], law.log_edges(), self._order), weights[some]),
            chunks_of(spans),
            True,
        )

    def _climb(self, law: ParametricLaw) -> tuple[ParametricLaw, Any]:
        def law_at(step: Floats) -> ParametricLaw:
            location, log_spread = self._origin + self._units * step
            return ParametricLaw(law.family, float(location), float(np.exp(log_spread)))

        least, most, start = (
            np.array([self._least, self._most, _parameters(law)]) - self._origin
        ) / self._units
        found = optimize.minimize(
            lambda step: self._loss(law_at(step)),
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(np.maximum(least, -_STRIDE), np.minimum(most, _STRIDE)),
            options={"ftol": 0, "gtol": self._least_slope},
        )
        return law_at(found.x), found

    def _loss(self, law: ParametricLaw) -> tuple[float, Floats]:
        """Minus the log posterior for each row, and its gradient in the grid's units."""

        def with_slopes(part: tuple[Nodes, Floats]) -> Floats:
            log_densities, *slopes = law.log_density(part[0].logs)
            logs, shares = part[0].integrate(log_densities, part[1])
            return np.array([part[1] @ logs, *(slope @ shares for slope in slopes)])

        found = np.sum(in_parts(with_slopes, self._parts, True), axis=0)
        away, total = _parameters(law) - self._guess, self._terms.total
        value = self._precision * (away @ away) / 2 - found[0]
        gradient = self._precision * away - found[1:]
        return float(value / total), gradient * self._units / total


def _parameters(law: ParametricLaw) -> Floats:
    return np.array([law.location, np.log(law.spread)])
