"""Kaplan-Meier with delayed entry, from `survfit(Surv(entry, time, event))`.

Only exact and right-censored rows can be put that way. R's hazards give each row's probability,
also past a wall, where its survival curve is 0.
"""

import numpy as np

from npmle import Boxes, IntervalCensoredNPMLE
from r_bridge._fit import Floats, REstimate, estimate_of, log_likelihood
from r_bridge._packages import require
from r_bridge._process import host

TOLERANCE = 1e-7  # R's answer is in closed form


def fit_with_entry(
    model: IntervalCensoredNPMLE, package: str | None, timeout: float | None
) -> tuple[REstimate, Floats]:
    """R's estimate, and its probability of each row of positive weight, given entry."""
    assert model.truncation_ is not None
    _check(model.boxes_, model.truncation_, package)
    versions, counted = require("survival"), model.sample_weight_ > 0
    rows, weights = model.boxes_[counted], model.sample_weight_[counted]
    event = rows.bounds[:, 0] == rows.bounds[:, 1]
    times, ranks = np.unique(
        [model.truncation_.bounds[counted, 0], rows.bounds[:, 0]], return_inverse=True
    )
    entry, exit = ranks.reshape(2, -1)
    sent = entry < exit  # R refuses a subject who leaves on entering, and such a row says nothing
    columns = {"entry": entry, "exit": exit, "event": event, "weights": weights}
    reply = host.call(
        "kaplan_meier", timeout, **{k: v[sent].astype(float).tolist() for k, v in columns.items()}
    )
    at = np.array(reply["times"], dtype=int)
    hazards = np.zeros(len(times))
    hazards[at] = np.minimum(np.divide(reply["events"], reply["at_risk"]), 1)
    passed = np.cumsum(np.log1p(-np.where(hazards > 1 - 1e-12, 0, hazards)))
    probabilities = np.exp(passed[exit - event] - passed[entry]) * np.where(event, hazards[exit], 1)
    masses = -np.diff([1, *reply["survival"], 0])
    bounds = np.column_stack([np.append(times[at], times[at[-1]]), np.append(times[at], np.inf)])
    regions = Boxes(bounds, (bounds[:, :1] == bounds[:, 1:]).repeat(2, 1), rows.names, rows.units)
    likelihood = log_likelihood(probabilities, weights)
    return estimate_of(
        regions, masses, lambda _: likelihood, "survival", versions, reply
    ), probabilities


def _check(rows: Boxes, windows: Boxes, package: str | None) -> None:
    if package not in (None, "survival"):
        raise ValueError(f'{package} does not take truncation. Use package="survival".')
    left, right = rows.bounds.T
    usual = (left == right) | (np.isinf(right) & ~rows.closed[:, 0])
    usual &= np.isinf(windows.bounds[:, 1]) & ~windows.closed[:, 0]
    if not usual.all():
        raise ValueError(
            "With truncation, R's survfit takes only entry times, and rows that are exact or "
            f"right-censored. Row {usual.argmin()} is not of that kind, so there is nothing in R "
            "to compare with: see the fit's own optimality_gap_."
        )
