"""Convert to and from rpy2 objects. These live in the caller's process, so R starts there too."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from npmle import IntervalCensoredNPMLE, read_boxes
from r_bridge._fit import Floats
from r_bridge._packages import require
from r_bridge._startup import quiet_environment

_RIGHT_CENSORED, _EXACT, _LEFT_CENSORED, _INTERVAL = range(4)  # survival's status codes
_ALLOWED = {
    "right": (_RIGHT_CENSORED, _EXACT),
    "left": (_LEFT_CENSORED, _EXACT),
    "interval": range(4),
    "interval2": range(4),
}
_one_thread_in_r = threading.RLock()


@contextmanager
def _embedded_r(package: str) -> Iterator[Any]:
    """rpy2.robjects, once the worker has shown that starting R here will not crash."""
    require(package)
    with _one_thread_in_r:
        with nullcontext() if "rpy2.robjects" in sys.modules else quiet_environment():
            from rpy2 import robjects

        # Converters belong to a thread, and the caller's may turn R objects into arrays.
        with robjects.conversion.localconverter(robjects.default_converter):
            yield robjects


def from_surv(surv: Any) -> Floats:
    """The intervals in a `Surv` object of type right, left, interval or interval2.

    Parameters
    ----------
    surv : rpy2 object of class Surv, with n rows
        Fetched with rpy2's default converter, which keeps its attributes.

    Returns
    -------
    ndarray of shape (n, 2)
        Intervals for ``closed="right"``. A row that is NA in R is unbounded at both ends.

    Examples
    --------
    >>> import r_bridge
    >>> from rpy2.robjects import r  # doctest: +SKIP
    >>> r_bridge.from_surv(r("survival::Surv(c(2, 5), c(1, 0))")).tolist()  # doctest: +SKIP
    [[2.0, 2.0], [5.0, inf]]
    """
    with _embedded_r("base"):
        if "Surv" not in getattr(surv, "rclass", ()):
            raise TypeError(
                f"from_surv takes an rpy2 object of class Surv, not a {type(surv).__name__}. "
                "Fetch it with rpy2's default converter, which keeps its attributes."
            )
        kind, shape = surv.do_slot("type")[0], tuple(surv.do_slot("dim"))
        table = np.array(list(surv), dtype=float).reshape(shape, order="F")
    if kind not in _ALLOWED:
        raise ValueError(
            f"A Surv of type {kind!r} holds no plain intervals. Use one of {list(_ALLOWED)}."
        )
    time, status = table[:, 0], table[:, -1]
    if kind == "left":
        status = np.where(status == 0, _LEFT_CENSORED, status)
    left = np.where(status == _LEFT_CENSORED, -np.inf, time)
    right = np.select([status == _RIGHT_CENSORED, status == _INTERVAL], [np.inf, table[:, 1]], time)
    intervals = np.column_stack([left, right])
    intervals[np.isnan(time) | np.isnan(status)] = -np.inf, np.inf
    return np.where(np.isnan(intervals), [-np.inf, np.inf], intervals)


def to_surv(X: Any, type: str = "interval2") -> Any:
    """A `Surv` object from intervals (left, right] on one axis. Dates become days.

    Parameters
    ----------
    X : array-like or data frame of shape (n, 2)
        The intervals; see `npmle.read_boxes`.
    type : {"interval2", "interval", "right", "left"}
        The type of the result. A row that it cannot hold is refused.

    Returns
    -------
    rpy2 object of class Surv, with n rows
        A row that is unbounded at both ends is NA.

    Examples
    --------
    >>> import r_bridge
    >>> list(r_bridge.to_surv([[2, 2], [5, None]], type="right").rclass)  # doctest: +SKIP
    ['Surv']
    """
    if type not in _ALLOWED:
        raise ValueError(f"type={str(type)!r} is not known. Use one of {list(_ALLOWED)}.")
    boxes = read_boxes(X)
    if len(boxes.names) != 1:
        raise ValueError(f"A Surv holds one axis and X has {len(boxes.names)}. Pass two columns.")
    left, right = boxes.bounds.T
    kinds = [left == right, np.isinf(right), np.isinf(left)]
    status = np.select(kinds, [_EXACT, _RIGHT_CENSORED, _LEFT_CENSORED], _INTERVAL)
    blank = np.isinf(boxes.bounds).all(axis=1)
    unfit = ~np.isin(status, _ALLOWED[type]) & ~blank
    if (unfit := unfit | (boxes.closed != read_boxes(boxes.bounds).closed).any(axis=1)).any():
        row = int(unfit.argmax())
        interval = repr(boxes[row]).splitlines()[-1]
        raise ValueError(
            f"A Surv of type {str(type)!r} cannot hold row {row} of X, {interval}. Use "
            'type="interval2", with intervals open on the left and closed on the right.'
        )
    time = np.select([blank, np.isinf(left)], [np.nan, right], left)
    arguments = {
        "interval2": {"time": left, "time2": right},
        "interval": {"time": time, "time2": right, "event": status},
    }.get(type, {"time": time, "event": status == _EXACT})
    with _embedded_r("survival") as r:
        vectors = {
            name: r.FloatVector(np.where(np.isfinite(values), values, np.nan).tolist())
            for name, values in arguments.items()
        }
        return r.baseenv["getExportedValue"]("survival", "Surv")(**vectors, type=type)


def to_r(model: IntervalCensoredNPMLE) -> Any:
    """A fit on two axes as the list that MLEcens' plot functions take: p, rects and bounds.

    They cannot draw infinity, so an unbounded end is put a tenth of the data's range beyond it.

    Parameters
    ----------
    model : IntervalCensoredNPMLE
        Fitted on two axes, with s regions in its support.

    Returns
    -------
    rpy2 ListVector
        `p` of length s, and the (s, 4) matrices `rects` and `bounds`.

    Examples
    --------
    >>> import r_bridge
    >>> from npmle import IntervalCensoredNPMLE
    >>> model = IntervalCensoredNPMLE().fit([[0, 1, 0, 2], [3, 4, 5, 6]])
    >>> list(r_bridge.to_r(model).rx2("p"))  # doctest: +SKIP
    [0.5, 0.5]
    """
    if not isinstance(model, IntervalCensoredNPMLE):
        raise TypeError(f"to_r takes a fitted IntervalCensoredNPMLE, not a {type(model).__name__}.")
    rows = model.boxes_
    if len(rows.names) != 2:
        raise ValueError(
            f"MLEcens plots two axes and the model has {len(rows.names)}. Use npmle.plot."
        )
    rects = model.support_.copy()
    for k in (0, 2):
        ends = rows.bounds[:, k : k + 2]
        finite = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
        margin = np.ptp(finite) / 10 or 1.0
        rects[:, k : k + 2] = rects[:, k : k + 2].clip(finite.min() - margin, finite.max() + margin)
    with _embedded_r("base") as r:
        rects, bounds = (
            r.baseenv["matrix"](r.FloatVector(table.astype(float).ravel("F").tolist()), ncol=4)
            for table in (rects, model.support_closed_)
        )
        return r.ListVector(
            {"p": r.FloatVector(model.masses_.tolist()), "rects": rects, "bounds": bounds}
        )
