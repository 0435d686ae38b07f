"""The numbers behind a curve: a CDF at its knots, what is undetermined, and confidence limits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npmle import BootstrapResult, Boxes, Delay, IntervalCensoredNPMLE, read_boxes
from npmle._estimators.base import fit_of
from npmle._fits import questions
from npmle.plot._canvas import Floats, Scale, points_on, rows_of

_EXTRA_KNOTS = 1500
_SMOOTH_KNOTS = 200  # spaced evenly, and as many again on a logarithmic scale
_DELAY_RANGE = 0.002, 0.998  # the quantiles between which a smoothed delay is drawn
_NEAR_ZERO = 0.25  # a curve starts from 0 if its first endpoint is below this share of its last
Band = tuple[Floats, Floats]


@dataclass(frozen=True)
class Series:
    """With `steps`, each value holds from just after its knot until the next knot."""

    knots: Floats
    cdf: Floats
    undetermined: Band | None
    limits: Band | None
    steps: bool


def of_model(
    model: Any, scale: Scale, limits: BootstrapResult | None, confidence: float, given: Any
) -> Series:
    steps = isinstance(model, IntervalCensoredNPMLE)
    fit, d = fit_of(model), len(model.boxes_.names)
    time = questions.read_given(given, model.boxes_)
    ends = scale.sides(model.support_).ravel() if steps else np.empty(0)
    if steps and model.truncation_ is not None:  # past a wall there are steps outside support_
        ends = np.append(ends, model.truncation_.bounds[:_EXTRA_KNOTS])
    knots = _knots(scale, ends, steps)
    if time is not None:
        knots = np.append(max(time, knots[0]), knots[knots > time])
    points = points_on([scale], [np.nextafter(knots, np.inf)], d, np.inf)
    cdf, undetermined = model.predict_cdf(points, given=given), None
    if steps and d > 1:
        undetermined = model.predict_cdf_bounds(points)
    elif steps:
        undetermined = tuple(
            questions.outermost(fit, time, earliest=e).cdf(points.T) for e in (False, True)
        )
    band = None if limits is None else limits.cdf_interval(points, confidence, given=given)
    return Series(knots, cdf, undetermined, band, steps)


def scale_of(models: list[Any], axis: int | str, times: Floats) -> Scale:
    """A scale for all the models' rows, for `times`, and for where the curves begin."""
    rows = [rows_of(model) for model in models]
    whole = replace(rows[0], bounds=np.vstack([boxes.bounds for boxes in rows]))
    entries = [m.truncation_.bounds[:, 0].min() for m in models if m.truncation_ is not None]
    first, last = Scale(whole, axis).ends[[0, -1]]
    origin = [0] if 0 < first < _NEAR_ZERO * last and not entries else []
    return Scale(whole, axis, [*times, *entries, *origin])


def of_delay(
    delay: Delay, scale: Scale, limits: BootstrapResult | None, confidence: float
) -> Series:
    steps = isinstance(delay.model, IntervalCensoredNPMLE)
    knots = _knots(scale, delay.regions.bounds.ravel(), steps)
    points = np.nextafter(knots, np.inf)

    def outermost(model: Any) -> Floats:
        again = model.delay(delay.start, delay.end)
        return np.array([again.predict_cdf(points, p) for p in ("right", "left")[: 1 + steps]])

    band = None
    if limits is not None:
        lower, upper = limits.interval(outermost, confidence)
        band = lower[0], upper[-1]
    undetermined = delay.predict_cdf_bounds(points) if steps else None
    return Series(knots, delay.predict_cdf(points), undetermined, band, steps)


def extent_of(delay: Delay) -> Boxes:
    """Boxes that span the delays worth showing."""
    if isinstance(delay.model, IntervalCensoredNPMLE):
        return delay.regions
    span = read_boxes(np.array([delay.quantile(_DELAY_RANGE)]))
    return Boxes(span.bounds, span.closed, delay.regions.names, delay.regions.units)


def _knots(scale: Scale, ends: Floats, steps: bool) -> Floats:
    if steps:
        more = [ends, scale.ends[:: 1 + len(scale.ends) // _EXTRA_KNOTS]]
    else:
        more = [scale.grid(_SMOOTH_KNOTS, logarithmic) for logarithmic in (False, True)]
    return np.unique(np.concatenate([*more, scale.limits, [scale.log_start]]).clip(*scale.limits))
