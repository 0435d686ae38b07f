"""How three numbers for each subject turn the baseline into that subject's own distribution.

A time is first replaced by its normal score z under the baseline. Then P(T <= t | x) = Phi(s), by

    w = link^-1(warp(z))                      the same for all subjects
    u = exp(sharpness) (skewed(w) - shift)    from the subject's three outputs
    s = link(u)

The shift alone gives an accelerated failure time or a proportional hazards model, whichever the
`warp` and the `link` make of it. Sharpness and skew let curves cross and change shape. When every
parameter is 0, s is z, and the law is the baseline.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from npmle._runtime.compilation import kernel
from npmle._runtime.pickles import record
from npmle._typing import Floats

N_OUTPUTS = 3  # shift, sharpness and skew
FAR = 1e30  # the normal score of an unbounded end; it keeps the arithmetic free of NaN
NARROWEST = 1e-5  # in normal scores; a ratio is then right to about ten digits
OUTERMOST = 30.0  # a finite end's score is at most this, so that its probability is not 0
_MOST_SHARPNESS, _MOST_SKEW = 6.0, 3.0
_WIDEST_SCORE = 8.2  # the normal score of the last level below 1 that a float can hold
_SETTLED, _MOST_STEPS, _BISECTIONS = 1e-11, 12, 44  # each leaves about that error in a score
_KNOTS = np.linspace(-2.8, 2.8, 9)  # the warp's log slope is straight between these scores
_FINE = np.linspace(_KNOTS[0], _KNOTS[-1], 113)  # and the warp itself between these
# The deviations of the shared parameters' priors: the outputs' intercepts, the link's skew and log
# lightness, and the rise of the warp's log slope from each knot to the next.
DEVIATIONS = np.array([1, 1, 0.2, 0.2, 0.15, *[0.15] * (len(_KNOTS) - 1)])


@record("boosted law")
@dataclass(frozen=True, eq=False)
class Law:
    """What all subjects share. A small `stray` share of each one's mass follows the baseline.

    That bounds the harm that one wrong row can do, both to the fit and to a score.
    """

    intercepts: Floats
    link_skew: float
    link_lightness: float
    log_slopes: Floats
    stray: float

    @classmethod
    def of(cls, parameters: Floats, stray: float) -> "Law":
        """From parameters in units of their `DEVIATIONS`."""
        intercepts, link, rises = np.split(parameters * DEVIATIONS, [N_OUTPUTS, N_OUTPUTS + 2])
        log_slopes = np.append(0, rises.cumsum())
        log_slopes -= log_slopes[len(_KNOTS) // 2]
        return cls(intercepts, float(link[0]), float(np.exp(link[1])), log_slopes, stray)

    @cached_property
    def _warp(self) -> tuple[Floats, float, float]:
        """Its heights at `_FINE`, and its slopes below and above those."""
        middles = (_FINE[1:] + _FINE[:-1]) / 2
        rises = np.exp(np.interp(middles, _KNOTS, self.log_slopes)) * np.diff(_FINE)
        heights = np.append(0, rises.cumsum())
        below, above = np.exp(self.log_slopes[[0, -1]]).tolist()
        return heights - heights[len(heights) // 2], below, above

    def warped(self, z: Floats) -> Floats:
        """w, from the baseline's normal scores."""
        heights, below, above = self._warp
        warp = np.interp(z, _FINE, heights)
        warp += below * np.minimum(z - _FINE[0], 0) + above * np.maximum(z - _FINE[-1], 0)
        return _bent(warp, 1 / self.link_lightness, -self.link_skew / self.link_lightness)[0]

    def scores(self, w: Floats, outputs: Floats) -> Floats:
        """s. `outputs` has the shape (3, n), and `w` broadcasts against (n,)."""
        return _bent(self._shifted(w, outputs)[0], self.link_lightness, self.link_skew)[0]

    def cdf(self, z: Floats, outputs: Floats) -> Floats:
        return self.mixed(special.ndtr(self.scores(self.warped(z), outputs)), special.ndtr(z))

    def survival(self, z: Floats, outputs: Floats) -> Floats:
        return self.mixed(special.ndtr(-self.scores(self.warped(z), outputs)), special.ndtr(-z))

    def baseline_levels(self, levels: Floats, outputs: Floats) -> Floats:
        """The baseline's CDF at the times when the subjects' own reach their (n, k) levels."""
        z, link = special.ndtri(levels), (self.link_lightness, self.link_skew)
        _invert(levels, outputs + self.intercepts[:, None], *link, *self._warp, self.stray, z)
        if len(rows := np.isnan(z).any(axis=1).nonzero()[0]):  # the stray mass decides these
            found, own, wanted = np.zeros(z[rows].T.shape), outputs[:, rows], levels[rows].T
            for stride in _WIDEST_SCORE * 0.5 ** np.arange(1, _BISECTIONS):
                found += np.where(self.cdf(found, own) < wanted, stride, -stride)
            z[rows] = np.where(np.isnan(z[rows]), found.T, z[rows])
        return special.ndtr(z)

    def density_ratio(self, z: Floats, outputs: Floats) -> Floats:
        """A subject's density over the baseline's, from the masses of a very narrow interval."""
        ends = [z.clip(-OUTERMOST, OUTERMOST) + side * NARROWEST / 2 for side in (-1, 1)]
        own, baseline = (self.scores(self.warped(end), outputs) for end in ends), normal_mass(*ends)
        return self.mixed(normal_mass(*own), baseline) / baseline

    def mixed(self, own: Floats, baseline: Floats) -> Floats:
        return own + self.stray * (baseline - own)

    def slopes(self, w: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        """s, and along a new first axis the derivatives of Phi(s) by the three outputs."""
        u, stretch, skew, bend = self._shifted(w, outputs)
        scores, slope = _bent(u, self.link_lightness, self.link_skew)
        by_u = np.exp(-scores * scores / 2) * slope / np.sqrt(2 * np.pi)
        by_skew = stretch * (np.sinh(skew) * w + np.cosh(skew) * bend)
        return scores, np.array([-stretch * by_u, u * by_u, by_skew * by_u])

    def _shifted(self, w: Floats, outputs: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """u, and the terms on the way to it that its derivatives need."""
        shift, sharpness, skew = outputs + self.intercepts[:, None]
        stretch = np.exp(sharpness.clip(-_MOST_SHARPNESS, _MOST_SHARPNESS))
        skew, bend = skew.clip(-_MOST_SKEW, _MOST_SKEW), np.sqrt(1 + w * w) - 1
        return stretch * (np.cosh(skew) * w + np.sinh(skew) * bend - shift), stretch, skew, bend


def _bent(x: Floats, lightness: float, skew: float) -> tuple[Floats, Floats]:
    """sinh(lightness arcsinh(x) - skew) and its slope, by exp and log, which are much quicker."""
    root = np.sqrt(1 + x * x)
    up = np.exp(lightness * np.copysign(np.log(np.abs(x) + root), x) - skew)
    down = 1 / up
    return (up - down) / 2, (up + down) * (lightness / 2) / root


_bent_number = kernel(_bent)


@kernel("f8[2], f8[2], float, float, f8[1], float, float, float, f8[2]")
def _invert(
    levels: Floats,
    outputs: Floats,
    lightness: float,
    link_skew: float,
    heights: Floats,
    below: float,
    above: float,
    stray: float,
    scores: Floats,
) -> None:
    """Turn the normal scores of levels into z, by undoing each map in turn.

    Newton's steps in s allow for the stray mass. Where they do not settle, z is NaN.
    """
    for i in range(len(levels)):
        shift, sharpness, skew = outputs[0, i], outputs[1, i], outputs[2, i]
        shrink = math.exp(-min(max(sharpness, -_MOST_SHARPNESS), _MOST_SHARPNESS))
        sinh = math.sinh(min(max(skew, -_MOST_SKEW), _MOST_SKEW))
        for k in range(levels.shape[1]):
            s = scores[i, k]
            if math.isinf(s):
                continue
            scores[i, k] = math.nan
            for _ in range(_MOST_STEPS):
                y = (
                    _bent_number(s, 1 / lightness, -link_skew / lightness)[0] * shrink
                    + shift
                    + sinh
                )
                w = y * math.sqrt(1 + sinh * sinh) - math.sqrt(1 + y * y) * sinh
                z = _unwarped(_bent_number(w, lightness, link_skew)[0], heights, below, above)
                own, baseline = math.erfc(-s * 0.5**0.5) / 2, math.erfc(-z * 0.5**0.5) / 2
                slope = (1 - stray) * math.exp(-s * s / 2) / math.sqrt(2 * math.pi)
                step = (levels[i, k] - own - stray * (baseline - own)) / slope
                if abs(step) < _SETTLED:
                    scores[i, k] = min(max(z, -_WIDEST_SCORE), _WIDEST_SCORE)
                    break
                s += step


@kernel
def _unwarped(warp: float, heights: Floats, below: float, above: float) -> float:
    if not heights[0] < warp < heights[-1]:
        end, slope = (0, below) if warp < 0 else (-1, above)
        return float(_FINE[end] + (warp - heights[end]) / slope)
    j = np.searchsorted(heights, warp) - 1
    share = (warp - heights[j]) / (heights[j + 1] - heights[j])
    return float(_FINE[j] + share * (_FINE[j + 1] - _FINE[j]))


def normal_mass(lower: Floats, upper: Floats) -> Floats:
    """Phi(upper) - Phi(lower), taken in the tail where the digits are."""
    side = np.where(lower > 0, -1.0, 1.0)
    return np.abs(special.ndtr(side * upper) - special.ndtr(side * lower))
