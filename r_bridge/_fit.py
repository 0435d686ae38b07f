"""Fit in R, and bring the estimate back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle import Boxes, IntervalCensoredNPMLE, read_boxes
from r_bridge._errors import RError
from r_bridge._packages import PACKAGES, available_packages, require
from r_bridge._process import DEFAULT_TIMEOUT, Reply, host
from r_bridge._ranks import Ranks
from r_bridge._weights import read_weights

Floats = NDArray[np.float64]
_MOST_REPEATS = 1_000_000
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class REstimate:
    """R's estimate, with the names that a fitted `IntervalCensoredNPMLE` uses.

    Attributes
    ----------
    support_, support_closed_ : ndarray of shape (s, 2d)
        The regions with mass, sorted, in the data's own coordinates, and their closure.
    masses_ : ndarray of shape (s,)
        The probability of each region.
    log_likelihood_ : float
        Computed here from the masses, not reported by R.
    package, package_version, r_version : str
        What made the estimate.
    seconds : float
        The time of the call in R.
    warnings : tuple of str
        R's own.

    Examples
    --------
    >>> import r_bridge
    >>> r_bridge.fit([[0, 1], [2, 3]], "survival").support_.tolist()  # doctest: +SKIP
    [[0.0, 1.0], [2.0, 3.0]]
    """

    support_: Floats
    support_closed_: NDArray[np.bool_]
    masses_: Floats
    log_likelihood_: float
    package: str
    package_version: str
    r_version: str
    seconds: float
    warnings: tuple[str, ...]
    _distribution: IntervalCensoredNPMLE

    def predict_cdf(self, points: Any, placement: Any = "right") -> Floats:
        """P(T <= t on every axis) under R's estimate.

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) when d = 1
            The times to ask about.
        placement : {"right", "left", "uniform"}
            Where in its region a mass sits; see `npmle.IntervalCensoredNPMLE.predict_cdf`.

        Returns
        -------
        ndarray of shape (k,)
            The probabilities.

        Examples
        --------
        >>> import r_bridge
        >>> r_bridge.fit([[0, 1], [2, 3]], "survival").predict_cdf([1]).tolist()  # doctest: +SKIP
        [0.5]
        """
        return self._distribution.predict_cdf(points, placement)

    def __repr__(self) -> str:
        regions = f"{len(self.masses_):,} {'region' if len(self.masses_) == 1 else 'regions'}"
        lines = [
            f"REstimate from {self.package} {self.package_version}, R {self.r_version}: "
            f"{regions} with mass, log-likelihood {self.log_likelihood_:.7f}",
            *(f"Warning from R: {warning}" for warning in self.warnings),
        ]
        return "\n".join(lines)


def fit(
    X: Any,
    package: str | None = None,
    *,
    sample_weight: Any = None,
    closed: Any = "right",
    timeout: float | None = DEFAULT_TIMEOUT,
) -> REstimate:
    """Estimate the NPMLE with an R package.

    Parameters
    ----------
    X : array-like or data frame of shape (n, 2d)
        The intervals; see `npmle.read_boxes`.
    package : {"npsurv", "icenReg", "MLEcens", "interval", "survival"} or None
        None takes the first of these that is installed and suits the data. Only MLEcens takes
        two axes. It and interval take whole-number weights only, which become repeated rows.
    sample_weight : array-like of shape (n,), optional
        A weight counts as that many copies of its row.
    closed : str, list of str, or booleans of shape (n, 2d), default "right"
        Which ends belong to the intervals.
    timeout : float or None, default 600
        Seconds after which R is stopped with an `RError`.

    Returns
    -------
    REstimate
        R's regions and masses, in the data's own coordinates.

    Examples
    --------
    >>> import r_bridge
    >>> r_bridge.fit([[0, 1], [2, 3]], "survival").masses_.tolist()  # doctest: +SKIP
    [0.5, 0.5]
    """
    boxes = read_boxes(X, closed)
    weights = read_weights(sample_weight, X, len(boxes))
    if package is None:
        package = _best_package(boxes, weights)
    if refusal := _why_not(package, boxes, weights):
        raise ValueError(refusal)
    versions = require(package)
    boxes, weights = boxes[weights > 0], weights[weights > 0]
    ranks = Ranks(boxes)
    rows, sent = ranks.rows, weights / weights.mean()
    if not PACKAGES[package].takes_weights:
        rows = rows.repeat(weights.astype(int), axis=0)
        sent = np.ones(len(rows))
    reply = host.call(
        "fit",
        timeout,
        package=package,
        ranks=rows.ravel("F").tolist(),
        weights=sent.tolist(),
        unbounded=[rows[:, 1].max() * np.isinf(boxes.bounds[:, 1].max())],
    )
    masses = np.array(reply["masses"], dtype=float)
    if not (masses.min(initial=0) > -1e-6 and abs(masses.sum() - 1) < 1e-3):
        raise RError(f"{package} gave masses that are no distribution. Try another package.")
    kept = masses > _ROUNDING
    regions = ranks.real(np.reshape(reply["regions"], (len(masses), -1), order="F")[kept])

    def likelihood(model: IntervalCensoredNPMLE) -> float:
        return log_likelihood(model.predict_probability(boxes), weights)

    return estimate_of(regions, masses[kept], likelihood, package, versions, reply)


def estimate_of(
    regions: Boxes,
    masses: Floats,
    likelihood: Callable[[IntervalCensoredNPMLE], float],
    package: str,
    versions: tuple[str, str],
    reply: Reply,
) -> REstimate:
    """`versions` are those of R and of the package."""
    # The NPMLE of disjoint regions, weighted by their masses, is those masses.
    model = IntervalCensoredNPMLE().fit(regions, sample_weight=masses * (masses > _ROUNDING))
    return REstimate(
        model.support_,
        model.support_closed_,
        model.masses_,
        likelihood(model),
        package,
        *versions[::-1],
        reply["seconds"][0],
        tuple(reply["warnings"]),
        model,
    )


def probabilities_in_r(estimate: REstimate, rows: Boxes) -> Floats:
    return estimate._distribution.predict_probability(rows)


def log_likelihood(probabilities: Floats, weights: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(weights @ np.log(probabilities))


def _why_not(name: str, boxes: Boxes, weights: Floats) -> str | None:
    if name not in PACKAGES:
        return f"package={str(name)!r} is not known. Use one of {list(PACKAGES)}."
    package, d = PACKAGES[name], len(boxes.names)
    if d > package.most_axes:
        other = (
            'Use package="MLEcens".' if d == 2 else "No R package does: compare two axes at a time."
        )
        return f"{name} does not take {d} axes. {other}"
    fractional = weights != weights.round()
    if not package.takes_weights and (fractional.any() or weights.sum() > _MOST_REPEATS):
        row = int(fractional.argmax() if fractional.any() else weights.argmax())
        return (
            f"{name} takes no weights, only up to {_MOST_REPEATS:,} repeated rows, and row {row} "
            f"of sample_weight is {weights[row]:g}. Use small whole numbers, or npsurv on one axis."
        )
    return None


def _best_package(boxes: Boxes, weights: Floats) -> str:
    """Where none fits or none is installed, one whose error says what to do."""
    suitable = [name for name in PACKAGES if not _why_not(name, boxes, weights)] or ["MLEcens"]
    if len(suitable) == 1:
        return suitable[0]
    installed = available_packages()
    return next((name for name in suitable if name in installed), suitable[0])
