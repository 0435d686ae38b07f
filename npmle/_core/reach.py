"""How far the data reach on an axis. Beyond that, an answer can come only from a model."""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from npmle._inputs.boxes import Boxes, inner_bounds, on_axes, same_boxes
from npmle._inputs.observations import Observations
from npmle._runtime.units import DATE, show
from npmle._typing import Bools

Found = TypeVar("Found")


class Reach(NamedTuple):
    """Nobody was seen after `last`, and values up to `limit` are known only to be that low.

    Each is infinite where no row leaves that side open. For results "<1", `limit` is the float
    just under 1, `detectable` is 1, and `below` is the text "<1".
    """

    limit: float
    last: float
    detectable: float = -np.inf
    below: str = ""


def _once(of_rows: Callable[[Observations], Found]) -> Callable[[Observations], Found]:
    """Or a question about one new subject would cost a pass over all the training rows."""
    known: WeakKeyDictionary[Observations, Found] = WeakKeyDictionary()

    @wraps(of_rows)
    def remembered(data: Observations) -> Found:
        if data not in known:
            known[data] = of_rows(data)
        return known[data]

    return remembered


def informative(data: Observations) -> Observations:
    """The rows that say something: they have a weight, and do not fill their whole window."""
    data = data.counted()
    if data.windows is None:
        return data
    certain = same_boxes(data.rows, data.windows)
    return data[~certain] if 0 < certain.sum() < len(data) else data


def telling(data: Observations) -> Observations:
    """The rows that say something. Others, such as (0, inf), must change no limit."""
    data = informative(data)
    if data.windows is None and len(data):
        silent = blank_sides(data.rows).all(axis=1)
        data = data if silent.all() else data[~silent]
    return data


def blank_sides(rows: Boxes) -> Bools:
    """For each row and axis, whether it allows any time from the start, be that 0 or -inf."""
    inner = inner_bounds(rows.bounds, rows.closed)
    from_the_start = (inner[:, 0::2] <= inner[:, 1::2].min(axis=0)) & (rows.bounds[:, 0::2] <= 0)
    return np.asarray(from_the_start & (rows.bounds[:, 1::2] == np.inf))


def least_time(axes: Boxes, k: int) -> float:
    """0 for times or amounts of which none is negative, and otherwise -inf."""
    ends = axes.bounds[:, 2 * k : 2 * k + 2]
    signed = ((ends < 0) & (ends > -np.inf)).any() or axes.units[k].startswith(DATE)
    return -np.inf if signed else 0.0


@_once
def start_of_follow_up(data: Observations) -> float:
    """On the first axis: the first entry, or else 0, or for times with no origin the first one."""
    ends = data.rows.bounds[:, :2]
    start = least_time(data.rows, 0)
    if data.windows is not None:
        start = max(start, data.windows.bounds[:, 0].min())
    return float(start if start > -np.inf else ends.min(where=np.isfinite(ends), initial=np.inf))


def last_seen(side: Boxes) -> float:
    """The end of follow-up, which is infinite if every row has an end."""
    last = np.where(side.bounds < np.inf, side.bounds, -np.inf).max(initial=-np.inf)
    return float(last) if (side.bounds[:, 1] == np.inf).any() else np.inf


def reach_on_each_axis(data: Observations, regions: Boxes | None) -> tuple[Reach, ...]:
    """Regions can only take a limit away, so the rows are looked at again only if they have one."""
    found = _reach_of_rows(data)
    if regions is None or all(reach.limit == -np.inf for reach in found):
        return found
    rows = informative(data).rows
    return tuple(reach_of(on_axes(rows, [k]), on_axes(regions, [k])) for k in range(len(found)))


@_once
def _reach_of_rows(data: Observations) -> tuple[Reach, ...]:
    rows = informative(data).rows
    return tuple(reach_of(on_axes(rows, [k])) for k in range(len(rows.names)))


def reach_of(side: Boxes, regions: Boxes | None = None) -> Reach:
    """For rows on one axis. With `regions`, a limit counts only if some mass lies below it."""
    (left, right), last = side.bounds.T, last_seen(side)
    lows, highs = (side if regions is None else regions).bounds.T
    starts = left[_below_a_limit(side)]
    if not len(starts) or not ((lows <= starts.max()) & (lows < highs) & (highs < np.inf)).any():
        return Reach(-np.inf, last)
    limit = float(inner_bounds(side.bounds, side.closed)[:, 1].min())
    sign = "≤" if limit == right.min() else "<"
    below = sign + show(right.min(), side.units[0], 6)
    return Reach(limit, last, float(right.min()), below)


def follow_up_lines(axes: Boxes, reach: tuple[Reach, ...]) -> list[str]:
    """For the summary of a model whose curves go on past the data."""
    return [
        f"Follow-up{f' on {name}' * (len(reach) > 1)} ends at {show(one.last, unit, 6)}: later "
        "values are an extrapolation."
        for name, unit, one in zip(axes.names, axes.units, reach, strict=True)
        if np.isfinite(one.last)
    ]


def _below_a_limit(side: Boxes) -> Bools:
    """Rows with no start, or results such as "<5", which all start at the least possible value."""
    left, right = side.bounds.T
    wide = (left < right) & (right < np.inf)
    measured = side.closed[wide, 0].all() or (left == right).any()
    if measured and (left[wide] == left[left > -np.inf].min(initial=np.inf)).all():
        return wide
    return wide & (left == -np.inf)
