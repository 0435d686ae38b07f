"""Fit in R, and bring the estimate back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle import Boxes, IntervalCensoredNPMLE, read_boxes
from r_bridge._errors import RError
from r_bridge._packages import PACKAGES, available_packages, require
from r_bridge._process import DEFAULT_TIMEOUT, host
from r_bridge._ranks import Ranks

Floats = NDArray[np.float64]
_MOST_REPEATS = 1_000_000
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class REstimate:
    """R's estimate, with the names that a fitted `IntervalCensoredNPMLE` uses.

    Attributes
    ----------
    support_, support_closed_, masses_
        The regions with mass, sorted, in the data's own coordinates.
    log_likelihood_ : float
        Computed here from the masses, not reported by R.
    package, package_version, r_version : str
    seconds : float
        The time of the call in R.
    warnings : tuple of str
        R's own.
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
    _distribution: IntervalCensoredNPMLE = field(repr=False)

    def predict_cdf(self, points: Any, placement: Any = "right") -> Floats:
        """As `IntervalCensoredNPMLE.predict_cdf`."""
        return self._distribution.predict_cdf(points, placement)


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
    X, sample_weight, closed
        As for `IntervalCensoredNPMLE.fit`.
    package : {"npsurv", "icenReg", "MLEcens", "interval", "survival"} or None
        None takes the first of these that is installed and suits the data. Only MLEcens takes
        two axes. It and interval take whole-number weights only, which become repeated rows.
    timeout : float or None, default 600
        Seconds after which R is stopped with an `RError`.
    """
    boxes = read_boxes(X, closed)
    weights = _read_weights(sample_weight, len(boxes))
    if package is None:
        package = _best_package(boxes, weights)
    if refusal := _why_not(package, boxes, weights):
        raise ValueError(refusal)
    r_version, package_version = require(package)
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
    regions = np.reshape(reply["regions"], (len(masses), -1), order="F")[masses > _ROUNDING]
    # The NPMLE of disjoint regions, weighted by their masses, is those masses.
    model = IntervalCensoredNPMLE().fit(
        ranks.real(regions), sample_weight=masses[masses > _ROUNDING]
    )
    return REstimate(
        model.support_,
        model.support_closed_,
        model.masses_,
        log_likelihood(model.predict_probability(boxes), weights),
        package,
        package_version,
        r_version,
        reply["seconds"][0],
        tuple(reply["warnings"]),
        model,
    )


def probabilities_in_r(estimate: REstimate, rows: Boxes) -> Floats:
    return estimate._distribution.predict_probability(rows)


def log_likelihood(probabilities: Floats, weights: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(weights @ np.log(probabilities))


def _read_weights(sample_weight: Any, n_rows: int) -> Floats:
    """The estimator checks them, on rows that need no solving."""
    blank = np.full((n_rows, 2), np.nan)
    return IntervalCensoredNPMLE().fit(blank, sample_weight=sample_weight).sample_weight_


def _why_not(name: str, boxes: Boxes, weights: Floats) -> str | None:
    if name not in PACKAGES:
        return f"package={name!r} is not known. Use one of {list(PACKAGES)}."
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
