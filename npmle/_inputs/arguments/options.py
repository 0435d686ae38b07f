"""Check the arguments that come with a table: weights, query points and options."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from npmle._inputs.boxes import Boxes, on_axes
from npmle._inputs.tables.containers import single_column, split_columns
from npmle._inputs.tables.reader import check_axis_order, check_unit
from npmle._inputs.tables.values import as_floats, is_blank, read_values
from npmle._runtime.text import quoted
from npmle._runtime.units import DATE, LAST_DAY, NUMBER
from npmle._typing import Floats, Table


def read_weights(sample_weight: Table, n_rows: int) -> Floats:
    """A copy of the weights: finite, not negative and not all zero."""
    if sample_weight is None:
        return np.ones(n_rows)
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_rows, sample_weight)
    column = single_column(sample_weight, "sample_weight")
    if len(column) != n_rows:
        raise ValueError(
            f"sample_weight has {len(column)} values for {n_rows} rows. Give one for each row."
        )
    weights, unit = read_values(column, flags=True)
    bad = ~((weights >= 0) & (weights < np.inf)) | (unit not in (NUMBER, None))
    if bad.any():
        shown = np.nan if np.isnan(weights[bad][0]) else column.data[bad][0]
        raise ValueError(
            f"The weight in {column.cell(bad)} is {shown}. Weights must be finite numbers, not "
            "negative; a weight of 0 leaves a row out."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero in every row. Give some row a positive weight.")
    if weights.max() > np.finfo(float).max / n_rows:
        raise ValueError("sample_weight is too large to add up. Divide it by a constant.")
    return weights.copy()


def read_times(times: Table, axes: Boxes, k: int, what: str) -> Floats:
    """Times on axis k. Beside dates, a plain number is more likely a count of days from entry."""
    times = times if np.ndim(times) else [times]
    days = read_points(times, on_axes(axes[:0], [k]), what)[0]
    if axes.units[k].startswith(DATE) and read_values(single_column(times, what))[1] == NUMBER:
        raise ValueError(
            f"{what} holds plain numbers, and the model was fitted on dates. Give dates."
        )
    return days


def read_points(points: Table, fitted: Boxes, what: str = "points") -> Floats:
    """Query points as a (d, k) array."""
    d = len(fitted.names)
    columns, n_dimensions = split_columns(points, what)
    if len(columns) != d:
        shape = (len(columns[0]),) if n_dimensions < 2 else np.shape(points)
        wanted = "(k,) or (k, 1)" if d == 1 else f"(k, {d}), even for a single point"
        raise ValueError(
            f"{what} has shape {shape}. The model has {d} {'axis' if d == 1 else 'axes'}, so "
            f"give a row for each point and a column for each axis: {wanted}."
        )
    check_axis_order(fitted, [column.name for column in columns], what)
    result = np.empty((d, len(columns[0])))
    for values, column, fitted_unit in zip(result, columns, fitted.units, strict=True):
        values[:], unit = read_values(column)
        check_unit(unit, fitted_unit, column.place)
        if np.isnan(values.min(initial=0)):
            raise ValueError(
                f"The coordinate in {column.cell(np.isnan(values))} is NaN or blank. "
                + (
                    "To leave an axis out, use inf in a CDF and -inf in a survival function."
                    if what == "points"
                    else "Give a time."
                )
            )
        if fitted_unit.startswith(DATE) and (far := (values > LAST_DAY) & (values < np.inf)).any():
            raise ValueError(
                f"As days since 1970, the number in {column.cell(far)} is past the "
                "year 9999. Give dates as dates, or as YYYY-MM-DD."
            )
    return result


def read_levels(q: Table) -> Floats:
    """Probabilities for quantiles, in the shape given."""
    given = np.asarray(q)
    if given.dtype == object:
        given = np.reshape([np.nan if is_blank(cell) else cell for cell in given.flat], given.shape)
    levels = np.asarray(as_floats(given))
    bad = ~((levels >= 0) & (levels <= 1)).ravel()
    if bad.any():
        at = int(bad.argmax())
        raise ValueError(
            f"Entry {at} of q is {levels.ravel()[at]}. Give probabilities from 0 to 1, such as "
            "0.5 for the median."
        )
    return levels


def read_axis(axis: object, fitted: Boxes) -> int:
    """The position of an axis given by position or by name."""
    d = len(fitted.names)
    if isinstance(axis, str) and axis in fitted.names:
        return fitted.names.index(axis)
    if isinstance(axis, Integral) and -d <= int(axis) < d:
        return int(axis) % d
    raise ValueError(
        f"axis={quoted(axis)} is not known. Use 0 to {d - 1}, or one of {fitted.names}."
    )


def read_random_state(random_state: Any) -> np.random.Generator:
    """A generator from a seed, a generator of either kind, or None."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state={quoted(random_state)} is not valid. Use a whole number of at least 0, "
            "a NumPy generator or None."
        ) from None


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if np.ndim(value) or value not in choices:  # type: ignore[arg-type]
        raise ValueError(f"{name}={quoted(value)} is not known. Use one of {list(choices)}.")


def check_switch(name: str, value: object) -> None:
    if not isinstance(value, Integral | np.bool_):
        raise ValueError(f"{name}={quoted(value)} is not valid. Use True or False.")


def check_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(
            f"{name}={quoted(value)} is not valid. Use a whole number of at least {least}."
        )


def check_between(name: str, value: object, low: float = 0, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        limit = f"above {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name}={quoted(value)} is not valid. Use a finite number {limit}.")


def check_counts(weights: Floats, job: str) -> None:
    """Refuse weights that are not numbers of subjects."""
    if (fractional := weights != weights.round()).any():
        row = int(fractional.argmax())
        raise ValueError(
            f"{job} counts weights as repeated rows, but row {row} of sample_weight is "
            f"{weights[row]}. Use whole numbers. For sampling weights, give clusters= to "
            "npmle.bootstrap, logrank_test or evaluate, with a label for each row if need be."
        )
