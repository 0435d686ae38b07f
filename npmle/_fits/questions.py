"""Put a user's question to any fit: read the arguments, ask its distribution, restore the units."""

from contextlib import suppress
from typing import Any

import numpy as np

from npmle._distribution.conditional import Conditional
from npmle._distribution.cut_off import CutOff
from npmle._distribution.interface import Curve, Distribution, NoMassError
from npmle._fits.interface import Fit
from npmle._fits.npmle import NPMLEFit
from npmle._fits.truncated import TruncatedFit
from npmle._inputs.arguments import read_axis, read_levels, read_points
from npmle._inputs.boxes import Boxes, on_axes
from npmle._inputs.tables import single_column
from npmle._inputs.units import DATE, NUMBER, from_days, show
from npmle._inputs.values import read_values
from npmle._inputs.windows import same_boxes
from npmle._typing import Floats, Ints, Placement, Table


def check_placement(fit: Fit, placement: Placement) -> None:
    """For calls that serve both kinds of fit, and so have a `placement`."""
    if not isinstance(fit, NPMLEFit) and placement != "right":
        raise ValueError(
            f"placement={placement!r} has no meaning for a smoothed estimate, which has no "
            "regions. Leave it out."
        )


def read_given(given: Any, rows: Boxes) -> float | None:
    """The time in `given=`, as days if it is a date."""
    if given is None:
        return None
    if len(rows.names) > 1:
        raise ValueError(
            f"given= works on one axis, and the model has {len(rows.names)}. Divide two values "
            "of predict_probability instead."
        )
    if np.ndim(given):
        raise ValueError(f"given={given!r} is not valid. Give a single time.")
    return float(read_times([given], rows, "given")[0])


def read_times(times: Table, axis: Boxes, what: str) -> Floats:
    """Times on one axis. Beside dates, a plain number is more likely a count of days from entry."""
    days = read_points(times, axis)[0]
    if axis.units[0].startswith(DATE) and read_values(single_column(times, what))[1] == NUMBER:
        raise ValueError(
            f"{what} holds plain numbers, and the model was fitted on dates. Give dates."
        )
    return days


def curve(fit: Fit, placement: Placement, time: float | None) -> Curve:
    """The estimate, given T > `time` unless that is None."""
    if time is None or time == -np.inf:
        return fit.distribution(placement)
    try:
        if isinstance(fit, TruncatedFit):
            return fit.tiered.given(time, placement)
        if isinstance(fit, NPMLEFit):
            return fit.distribution(placement).given(time)
        return Conditional(fit.distribution(placement), time)
    except NoMassError:
        raise NoMassError(
            f"The estimate has no mass after given={show(time, fit.data.rows.units[0])}, so there "
            "is nothing to condition on. Give an earlier time."
        ) from None


def outermost(fit: Fit, time: float | None, *, earliest: bool) -> Curve:
    """The curve with each mass as early, or as late, as the data allow, given T > `time`."""
    if time is None or not isinstance(fit, NPMLEFit):
        found = curve(fit, "left" if earliest else "right", time)
    else:
        # The mass of a region around `time` may come just after it, or may have gone before.
        kept: Any = curve(fit, "right", time)
        if not earliest:
            with suppress(NoMassError):
                kept = curve(fit, "left", time)
        found = kept.moved("left" if earliest else "right", time)
    if not isinstance(fit, TruncatedFit) or fit.unknown is None or earliest == fit.backwards:
        return found
    after = -np.inf if time is None else time
    unknown = fit.unknown.bounds[fit.unknown.bounds[:, 1] > after]
    if fit.backwards:
        return CutOff(found, unknown[:, 1].max(initial=-np.inf), np.inf)
    return CutOff(found, -np.inf, max(unknown[:, 0].min(initial=np.inf), after))


def cdf(fit: Fit, points: Table, placement: Placement = "right", given: Any = None) -> Floats:
    rows = fit.data.rows
    return curve(fit, placement, read_given(given, rows)).cdf(read_points(points, rows))


def survival(fit: Fit, points: Table, placement: Placement = "right", given: Any = None) -> Floats:
    rows = fit.data.rows
    return curve(fit, placement, read_given(given, rows)).survival(read_points(points, rows))


def quantile(
    fit: Fit, q: Table, axis: int | str, placement: Placement = "right", given: Any = None
) -> Any:
    rows = fit.data.rows
    k = read_axis(axis, rows)
    days = curve(fit, placement, read_given(given, rows)).quantile(read_levels(q), k)
    return from_days(np.asarray(days), rows.units[k])[()]


def restricted_mean(fit: Fit, upto: Table, axis: int | str, placement: Placement = "right") -> Any:
    k = read_axis(axis, fit.data.rows)
    side = on_axes(fit.data.rows[:0], [k])
    if side.units[0].startswith(DATE):
        raise ValueError(
            f"A restricted mean counts from time 0, and axis {k} ({side.names[0]}) holds dates. "
            "Subtract each subject's start date from both ends, and fit those durations."
        )
    times = read_points(upto if np.ndim(upto) else [upto], side)[0]
    if (bad := ~((times >= 0) & (times < np.inf))).any():
        raise ValueError(
            f"Entry {bad.argmax()} of upto is {times[bad][0]:g}. Give a finite time of at least 0."
        )
    areas = fit.distribution(placement).restricted_mean(times, k)
    return from_days(areas.reshape(np.shape(upto)), side.units[0])[()]


def conditional_means(fit: Fit, rows: Boxes) -> Floats:
    """The (n, d) expected times within each row's box."""
    means = np.empty((len(rows), len(rows.names)))
    for some, distribution in _within(fit, rows):
        means[some] = distribution.conditional_means(rows[some])
    return means


def log_likelihoods(fit: Fit, rows: Boxes, windows: Boxes | None) -> Floats:
    """log P(row), or with `windows` log P(row | window). Rows lie inside their windows."""
    if windows is None:
        return fit.distribution("uniform").log_likelihoods(rows)
    logs = np.empty(len(rows))
    for some, distribution in _within(fit, windows):
        seen = distribution.log_likelihoods(windows[some])
        logs[some] = distribution.log_likelihoods(rows[some]) - np.where(seen > -np.inf, seen, 0)
    return np.where(same_boxes(rows, windows), 0, logs)


def _within(fit: Fit, boxes: Boxes) -> list[tuple[Ints | slice, Distribution]]:
    """Groups of boxes, each with the distribution that applies inside them."""
    if isinstance(fit, TruncatedFit):
        return list(fit.tiered.within(boxes))
    return [(slice(None), fit.distribution("uniform"))]
