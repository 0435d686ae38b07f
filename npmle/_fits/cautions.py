"""Say when a fit should not be taken at face value."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from npmle._inputs.boxes import Boxes
from npmle._inputs.units import DATE, show
from npmle._typing import Bools, Floats

_ARITHMETIC_NOISE = 64 * np.finfo(float).eps
_SMALLEST_USEFUL_TOL = 1e-13
_CALLER = 4  # these functions, the estimator's helper, `fit`, and then the user


def warn_unconverged(gap: float, tol: float, n_iter: int, solver: str, context: str) -> None:
    if gap < 1e3 * _SMALLEST_USEFUL_TOL and tol < _SMALLEST_USEFUL_TOL:
        remedy = f"Rounding allows little more: raise tol to {_SMALLEST_USEFUL_TOL:g} or above."
    else:
        remedy = "Raise max_iter or tol" + ("." if solver == "auto" else ', or use solver="auto".')
    warnings.warn(
        f"{context}The fit stopped after {n_iter} iterations with an optimality gap of {gap:.3g}, "
        f"above tol={tol:g}. Its log-likelihood per unit weight may be that far below the "
        f"maximum. {remedy}",
        ConvergenceWarning,
        stacklevel=_CALLER,
    )


def warn_of_slivers(data: Boxes, support: Boxes, masses: Floats, context: str) -> None:
    """Warn where mass fell between two endpoints that were probably meant to be equal."""
    for k, (name, unit) in enumerate(zip(support.names, support.units, strict=True)):
        left, right = support.bounds[:, 2 * k], support.bounds[:, 2 * k + 1]
        narrow = (left < right) & (right - left < 1e-5 * np.maximum(np.abs(left), 1e-7))
        rows = narrow.nonzero()[0]
        if unit.startswith(DATE) or not len(rows):
            continue
        # Noise around zero has no size of its own to be measured by.
        size = np.maximum(np.abs(left[rows]), np.abs(right[rows]))
        if (around_zero := np.sign(left[rows]) != np.sign(right[rows])).any():
            ends = np.abs(data.bounds[:, 2 * k : 2 * k + 2])
            size[around_zero] = ends[ends < np.inf].mean()
        rows = rows[_differ_by_rounding(left[rows], right[rows], size)]
        if len(rows):
            worst = rows[masses[rows].argmax()]
            warnings.warn(
                f"{context}The endpoints {show(left[worst], unit)} and {show(right[worst], unit)} "
                f"on axis {k} ({name}) differ only by rounding, and the sliver between them takes "
                f"a mass of {masses[worst]:.3g}. If they are meant to be equal, round the data, "
                "for example with numpy.round(X, 6).",
                UserWarning,
                stacklevel=_CALLER,
            )


def _differ_by_rounding(left: Floats, right: Floats, size: Floats) -> Bools:
    arithmetic = right - left <= _ARITHMETIC_NOISE * size
    with np.errstate(over="ignore"):
        narrowed = (left.astype(np.float32) == right) | (right.astype(np.float32) == left)
    whole = (left == np.floor(left)) & (right == np.floor(right))
    return np.asarray((arithmetic | (narrowed & (size < 1e5))) & ~whole)
