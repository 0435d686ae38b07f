"""The link G, and what a row adds to the log-likelihood and to its derivatives.

With z = a(t) + x'coef, a row adds log(G(z at right) - G(z at left)) - log(1 - G(z at entry)). We
take it as a function of four *coordinates*: those three values of z, and the width z at right - z
at left. The width is redundant, but with it the second derivatives have no cross terms, and a
narrow row loses no digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats

LEFT, RIGHT, ENTRY, WIDTH = range(4)
LARGEST_Z = 300.0  # its exponential can still be squared
_FAR, _NARROW = 1e100, 1e-5  # normal scores: an end that is not finite, and a width near 0
_LOG_ROOT = math.log(2 * math.pi) / 2
CERTAIN = 50.0  # a cumulative hazard that nobody survives, to within rounding


@dataclass(frozen=True, eq=False)
class RowTerms:
    """Each row's log-likelihood, and its slopes and minus its curvatures in the 4 coordinates.

    Slopes and bends are multiplied by the rows' weights. Only the entry's bend is negative.
    Each sum of joined `pieces` adds the square of its slopes to the curvature, times its `joins`.
    """

    logs: Floats
    slopes: Floats
    bends: Floats
    joins: Floats | None = None


@dataclass(frozen=True)
class Link:
    """G, through the logarithm of 1 - G, which keeps the digits in both tails."""

    log_survival: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]  # z, from that logarithm
    rate: Callable[[Floats], Floats]  # how fast that logarithm falls with z
    fill: Callable[..., None]

    def cdf(self, z: Floats) -> Floats:
        return -np.expm1(self.log_survival(z))

    def terms(self, z: Floats, finite: Bools, shifts: Floats, weights: Floats) -> RowTerms:
        """The coordinates `z` are the baseline's, and are overwritten. `shifts` is x'coef.

        One that is not `finite` is minus infinity, or on the right plus infinity.
        """
        terms = RowTerms(np.empty(len(shifts)), z, np.empty_like(z))
        self.fill(z, finite, shifts, weights, terms.logs, terms.bends)
        return terms


@kernel("f8[2], b1[2], f8[1], f8[1], f8[1], f8[2]")
def _fill_hazards(
    z: Floats, finite: Bools, shifts: Floats, weights: Floats, logs: Floats, bends: Floats
) -> None:
    """log(1 - exp(-within)) - before + at_entry, in cumulative hazards."""
    for i in range(len(shifts)):
        before = at_entry = within = log = ratio = share = 0.0
        if finite[LEFT, i]:
            before = math.exp(min(z[LEFT, i] + shifts[i], LARGEST_Z))
        if finite[ENTRY, i]:
            at_entry = math.exp(min(z[ENTRY, i] + shifts[i], LARGEST_Z))
        if finite[RIGHT, i]:
            if finite[LEFT, i] and z[WIDTH, i] < 1:
                within = before * math.expm1(max(z[WIDTH, i], 0.0))
            else:
                within = math.exp(min(z[RIGHT, i] + shifts[i], LARGEST_Z)) - before
            if within < CERTAIN:
                survives = math.exp(-within)
                fails = 1 - survives if within > 0.02 else -math.expm1(-within)  # slow, but exact
                ratio, log = survives / fails, math.log(fails)
                share = ratio * ((1 + ratio) * within - 1) if within > 1e-5 else 0.5 - within / 6
        weight, after = weights[i], before + within
        logs[i] = log - (before - at_entry)
        z[LEFT, i], bends[LEFT, i] = -weight * before, weight * before * (1 - share)
        z[RIGHT, i], bends[RIGHT, i] = weight * ratio * within, weight * after * share
        z[ENTRY, i], bends[ENTRY, i] = weight * at_entry, -weight * at_entry
        z[WIDTH, i] = weight * (ratio * before)
        bends[WIDTH, i] = z[WIDTH, i] * ((1 + ratio) * after)


@kernel("f8[2], b1[2], f8[1], f8[1], f8[1], f8[2]")
def _fill_odds(
    z: Floats, finite: Bools, shifts: Floats, weights: Floats, logs: Floats, bends: Floats
) -> None:
    """log(1 - G(left)) + log G(right) - log(1 - G(entry)) + log(1 - exp(-width))."""
    for i in range(len(shifts)):
        log = 0.0
        for end in (LEFT, RIGHT, ENTRY):
            slope = bend = 0.0
            if finite[end, i]:
                side, sign = (-1.0 if end == RIGHT else 1.0), (1.0 if end == ENTRY else -1.0)
                signed = side * (z[end, i] + shifts[i])
                small = math.exp(-abs(signed))
                large = 1 / (1 + small)
                log += sign * (max(signed, 0.0) - math.log(large))
                slope = sign * side * (large if signed > 0 else small * large)
                bend = -sign * small * large * large
            z[end, i], bends[end, i] = weights[i] * slope, weights[i] * bend
        ratio = 0.0
        if finite[LEFT, i] and finite[RIGHT, i]:
            ratio = 1 / math.expm1(min(max(z[WIDTH, i], 0.0), LARGEST_Z))
            log -= math.log1p(ratio)
        z[WIDTH, i], bends[WIDTH, i] = weights[i] * ratio, weights[i] * ratio * (1 + ratio)
        logs[i] = log


@kernel
def _mills(x: float) -> float:
    """The normal law's survival over its density, for x of at least 0."""
    if x < 25:
        return math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2 + _LOG_ROOT) / 2
    return 1 / (x + 1 / (x + 2 / (x + 3 / (x + 4 / (x + 5 / x)))))  # Laplace's continued fraction


@kernel
def _normal_mass(low: float, high: float) -> tuple[float, float, float]:
    """The log of the mass between two points, and the density at each over that mass."""
    near, far = (low, high) if low > -high else (-high, -low)
    if near > 0:
        fall = math.exp((near - far) * (near + far) / 2)
        ratio = _mills(near) - (fall * _mills(far) if fall else 0.0)
        log, at_near, at_far = (
            math.log(ratio) - near * near / 2 - _LOG_ROOT,
            1 / ratio,
            fall / ratio,
        )
    else:
        mass = (math.erf(far / math.sqrt(2)) - math.erf(near / math.sqrt(2))) / 2
        at_near = math.exp(-near * near / 2 - _LOG_ROOT) / mass
        log, at_far = math.log(mass), math.exp(-far * far / 2 - _LOG_ROOT) / mass
    return (log, at_near, at_far) if low > -high else (log, at_far, at_near)


@kernel("f8[2], b1[2], f8[1], f8[1], f8[1], f8[2]")
def _fill_probit(
    z: Floats, finite: Bools, shifts: Floats, weights: Floats, logs: Floats, bends: Floats
) -> None:
    """log(G(right) - G(left)) - log(1 - G(entry)), for the normal law."""
    for i in range(len(shifts)):
        weight, width = weights[i], z[WIDTH, i]
        low = z[LEFT, i] + shifts[i] if finite[LEFT, i] else -_FAR
        high = z[RIGHT, i] + shifts[i] if finite[RIGHT, i] else _FAR
        if finite[LEFT, i] and finite[RIGHT, i] and width < _NARROW:  # a density times the width
            width = max(width, 1e-100)
            logs[i] = math.log(width) - (low * low + high * high) / 4 - _LOG_ROOT
            z[LEFT, i], z[RIGHT, i], z[WIDTH, i] = -low / 2, -high / 2, 1 / width
            bends[LEFT, i], bends[RIGHT, i], bends[WIDTH, i] = 0.5, 0.5, 1 / width**2
        else:
            logs[i], u, v = _normal_mass(low, high)
            z[LEFT, i], z[RIGHT, i], z[WIDTH, i] = -u, v, 0.0
            bends[LEFT, i], bends[RIGHT, i] = u * (u - v - low), v * (v - u + high)
            bends[WIDTH, i] = u * v
        entry, log, rate = z[ENTRY, i] + shifts[i], 0.0, 0.0
        if finite[ENTRY, i]:
            log, rate, _ = _normal_mass(entry, _FAR)
        logs[i] -= log
        z[ENTRY, i], bends[ENTRY, i] = rate, rate * (entry - rate)
        for end in range(4):
            z[end, i] *= weight
            bends[end, i] *= weight


def _hazard(z: Floats) -> Floats:
    return np.exp(np.minimum(z, LARGEST_Z))


LINKS = {
    "hazards": Link(lambda z: -_hazard(z), lambda log: np.log(-log), _hazard, _fill_hazards),
    "odds": Link(
        lambda z: special.log_expit(-z),
        lambda log: np.log(np.expm1(-log)),
        special.expit,
        _fill_odds,
    ),
    "probit": Link(
        lambda z: special.log_ndtr(-z),
        lambda log: -special.ndtri_exp(log),
        lambda z: math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)),
        _fill_probit,
    ),
}


def breslow_terms(
    exact: Bools, z: Floats, finite: Bools, shifts: Floats, weights: Floats
) -> RowTerms:
    """As `Link.terms` for hazards, but an `exact` row adds log(jump) - after + at_entry.

    Those are its own cumulative hazards. The baseline that is best for given coefficients is then
    Breslow's, and on right-censored data it leaves his partial likelihood.
    """
    ends, weight = z[:, exact], weights[exact]
    top = np.minimum(ends[RIGHT] + shifts[exact], LARGEST_Z)
    at_entry = np.exp(np.minimum(ends[ENTRY] + shifts[exact], LARGEST_Z)) * finite[ENTRY, exact]
    # The jump is the share 1 - exp(-width) of `after`, or all of it if it is the first.
    with np.errstate(divide="ignore"):
        ratio = np.where(finite[LEFT, exact], 1 / np.expm1(ends[WIDTH].clip(0, LARGEST_Z)), 0)
    terms, after = LINKS["hazards"].terms(z, finite, shifts, weights), np.exp(top)
    terms.logs[exact] = top - np.log1p(ratio) - (after - at_entry)
    terms.slopes[:, exact] = weight * np.array([0 * top, 1 - after, at_entry, ratio])
    terms.bends[:, exact] = weight * np.array([0 * top, after, -at_entry, ratio * (1 + ratio)])
    return terms
