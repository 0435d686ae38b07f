"""Compare a fit with R's, on what every NPMLE has in common."""

import threading
import time
import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.base import clone

from npmle import Boxes, IntervalCensoredNPMLE
from r_bridge._fit import Floats, REstimate, fit, log_likelihood, probabilities_in_r
from r_bridge._packages import PACKAGES
from r_bridge._process import DEFAULT_TIMEOUT, host
from r_bridge._ranks import Ranks

_MOST_POINTS = 10_000
_EQUAL = 1e-9  # in a probability, or in log-likelihood per unit weight
_BEATEN = 1e-6  # however early a package stops, it must not do this much better
_changing_filters = threading.Lock()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`. Print it for a table.

    Attributes
    ----------
    agrees : bool
        Whether the differences in probability, CDF and log-likelihood per unit weight are all
        within `tolerance`, R's likelihood is not higher by more than 1e-6 per unit weight, and
        `same_intersections` is not False.
    log_likelihood_difference : float
        Ours minus R's, both computed here from the masses.
    higher : {"npmle", "R", "neither"}
        Which side has the higher likelihood, by more than 1e-9 per unit weight.
    probability_difference, cdf_difference : float
        The largest differences in the rows' fitted probabilities, and in the CDF at points
        where all NPMLEs have the same value.
    same_intersections : bool or None
        For MLEcens, whether `reduc` lists the same maximal intersections.
    tolerance : float
        The package's; it reflects how early that package stops.
    seconds, r_seconds : float
        The time of a refit here, and of the call in R.
    package, package_version, r_version : str
        What made R's estimate.
    estimate : REstimate
        R's estimate itself.

    Examples
    --------
    >>> import r_bridge
    >>> from npmle import IntervalCensoredNPMLE
    >>> model = IntervalCensoredNPMLE().fit([[0, 1], [2, 3]])
    >>> r_bridge.compare(model, "survival").higher  # doctest: +SKIP
    'neither'
    """

    agrees: bool
    log_likelihood_difference: float
    higher: str
    probability_difference: float
    cdf_difference: float
    same_intersections: bool | None
    tolerance: float
    seconds: float
    r_seconds: float
    package: str
    package_version: str
    r_version: str
    estimate: REstimate

    def __repr__(self) -> str:
        rows = {
            "agrees": f"{self.agrees} (tolerance {self.tolerance:g})",
            "log-likelihood, npmle minus R": f"{self.log_likelihood_difference:.2e}",
            "higher likelihood": self.higher,
            "largest difference in P(row)": f"{self.probability_difference:.2e}",
            "largest difference in the CDF": f"{self.cdf_difference:.2e}",
            "same maximal intersections": self.same_intersections,
            "seconds, npmle / R": f"{self.seconds:.3g} / {self.r_seconds:.3g}",
            "warnings from R": "; ".join(self.estimate.warnings) or None,
        }
        call = f"{self.package}::{PACKAGES[self.package].function}"
        lines = [f"{name:<31}{value}" for name, value in rows.items() if value is not None]
        return "\n".join(
            [f"npmle against {call} {self.package_version}, R {self.r_version}", *lines]
        )


def compare(
    model: IntervalCensoredNPMLE,
    package: str | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Comparison:
    """Refit a model's data in R and compare the two. Raw masses need not agree, and are ignored.

    Parameters
    ----------
    model : IntervalCensoredNPMLE
        A fitted model, on one axis or two.
    package : {"npsurv", "icenReg", "MLEcens", "interval", "survival"} or None
        None takes the first of these that is installed and suits the data.
    timeout : float or None, default 600
        Seconds after which R is stopped with an `RError`.

    Returns
    -------
    Comparison
        The differences, and whether they are within the package's tolerance.

    Examples
    --------
    >>> import r_bridge
    >>> from npmle import IntervalCensoredNPMLE
    >>> model = IntervalCensoredNPMLE().fit([[0, 4], [6, 10], [6, None]])
    >>> r_bridge.compare(model).agrees  # doctest: +SKIP
    True
    """
    if not isinstance(model, IntervalCensoredNPMLE):
        raise TypeError(
            f"compare takes a fitted IntervalCensoredNPMLE, not a {type(model).__name__}. For "
            "groups or features, compare each model in estimators_."
        )
    theirs = fit(model.boxes_, package, sample_weight=model.sample_weight_, timeout=timeout)
    counted = model.sample_weight_ > 0
    rows, weights = model.boxes_[counted], model.sample_weight_[counted]
    fitted = model.predict_probability(rows)
    difference = log_likelihood(fitted, weights) - theirs.log_likelihood_
    per_weight = difference / weights.sum()
    in_rows = float(np.abs(fitted - probabilities_in_r(theirs, rows)).max())
    points = _where_determined(model)
    in_cdf = float(np.abs(model.predict_cdf(points) - theirs.predict_cdf(points)).max())
    same = _same_intersections(model, rows, timeout) if theirs.package == "MLEcens" else None
    tolerance = PACKAGES[theirs.package].tolerance
    close = all(difference <= tolerance for difference in (per_weight, in_rows, in_cdf))
    return Comparison(
        agrees=bool(close and per_weight >= -_BEATEN and same is not False),
        log_likelihood_difference=difference,
        higher="npmle" if per_weight > _EQUAL else "R" if per_weight < -_EQUAL else "neither",
        probability_difference=in_rows,
        cdf_difference=in_cdf,
        same_intersections=same,
        tolerance=tolerance,
        seconds=_time_a_refit(model),
        r_seconds=theirs.seconds,
        package=theirs.package,
        package_version=theirs.package_version,
        r_version=theirs.r_version,
        estimate=theirs,
    )


def _where_determined(model: IntervalCensoredNPMLE) -> Floats:
    """Those points of a grid through the support's right ends at which the CDF is unique."""
    ticks = [np.unique(np.append(ends, np.inf)) for ends in model.support_[:, 1::2].T]
    most = round(_MOST_POINTS ** (1 / len(ticks)))
    ticks = [axis[:: -(1 + len(axis) // most)] for axis in ticks]
    points = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, len(ticks))
    lower, upper = model.predict_cdf_bounds(points)
    return np.asarray(points[upper - lower <= _EQUAL])


def _same_intersections(model: IntervalCensoredNPMLE, rows: Boxes, timeout: float | None) -> bool:
    ranks, width = Ranks(rows), rows.bounds.shape[1]
    reply = host.call("reduce", timeout, ranks=ranks.rows.ravel("F").tolist(), width=[width])
    listed = ranks.real(np.reshape(reply["regions"], (-1, width), order="F"))
    tables = (np.hstack([b.bounds, b.closed]) for b in (listed, model.maximal_intersections()))
    theirs, ours = (table[np.lexsort(table.T)] for table in tables)
    return bool(np.array_equal(theirs, ours))


def _time_a_refit(model: IntervalCensoredNPMLE) -> float:
    copy = clone(model).set_params(closed="right", verbose=False)
    with _changing_filters, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the model's own fit gave them
        start = time.perf_counter()
        copy.fit(model.boxes_, sample_weight=model.sample_weight_)
        return time.perf_counter() - start
