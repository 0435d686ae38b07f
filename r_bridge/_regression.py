"""The semiparametric regression of icenReg's `ic_sp`."""

from typing import NamedTuple

import numpy as np

from npmle import IntervalCensoredCox
from r_bridge._fit import Floats
from r_bridge._packages import require
from r_bridge._process import host
from r_bridge._ranks import Ranks

TOLERANCE = 1e-3  # it stops on a small change in the likelihood


class RRegression(NamedTuple):
    """`cdf` is each row's own, at its right end."""

    coef: Floats
    probabilities: Floats
    cdf: Floats
    seconds: float
    warnings: tuple[str, ...]
    r_version: str
    package_version: str


def fit_in_r(model: IntervalCensoredCox, package: str | None, timeout: float | None) -> RRegression:
    _check(model, package)
    versions, terms, weights = require("icenReg"), model.design_, model.sample_weight_
    spreads, odds = terms.std(axis=0), model.model == "odds"
    reply = host.call(
        "regression",
        timeout,
        model="po" if odds else "ph",
        ranks=Ranks(model.boxes_).rows.ravel("F").tolist(),
        terms=((terms - terms.mean(axis=0)) / spreads).ravel("F").tolist(),
        weights=(weights / weights.mean()).tolist(),
    )
    coef, left, right = (np.array(reply[name], dtype=float) for name in ("coef", "left", "right"))
    coef *= (-1 if odds else 1) / spreads  # its odds are those of survival
    said = tuple(reply["warnings"])
    return RRegression(coef, right - left, right, reply["seconds"][0], said, *versions)


def _check(model: IntervalCensoredCox, package: str | None) -> None:
    if package not in (None, "icenReg"):
        raise ValueError(f'{package} has no such regression. Use package="icenReg".')
    extras = {
        "truncation": model.truncation_ is not None,
        "strata": model.strata_ is not None,
        'baseline="smooth"': model.baseline != "steps",
        "alpha": model.alpha,
    }
    if used := [name for name, is_used in extras.items() if is_used]:
        raise ValueError(
            f"R's ic_sp has nothing like {' or '.join(used)}. Compare a fit without that, or see "
            "this fit's own optimality_gap_."
        )
