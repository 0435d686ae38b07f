"""The numbers behind a curve: a CDF at its knots, what is undetermined, and confidence limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from npmle import BootstrapResult, Boxes, Delay, IntervalCensoredNPMLE, read_boxes
from npmle.plot._canvas import Floats, Scale, points_on

_EXTRA_KNOTS = 1500
_SMOOTH_KNOTS = 200  # spaced evenly, and as many again on a logarithmic scale
_DELAY_RANGE = 0.002, 0.998  # the quantiles between which a smoothed delay is drawn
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
    extra: dict[str, Any] = {} if given is None else {"given": given}
    ends = scale.sides(model.support_).ravel() if steps else np.empty(0)
    if steps and model.truncation_ is not None:  # past a wall there are steps outside support_
        ends = np.append(ends, model.truncation_.bounds[:_EXTRA_KNOTS])
    knots = _knots(scale, ends, steps)
    if given is not None:
        model.predict_cdf([np.inf], given=given)  # the model says best what is wrong with it
        start = read_boxes([[given, given]]).bounds[0, 0]
        knots = np.append(max(start, knots[0]), knots[knots > start])
    points = points_on([scale], [np.nextafter(knots, np.inf)], len(model.boxes_.names), np.inf)
    cdf, undetermined = model.predict_cdf(points, **extra), None
    if steps and len(model.boxes_.names) > 1:
        undetermined = model.predict_cdf_bounds(points)
    elif steps:
        undetermined = cdf, _highest_cdf(model, points, extra)
    band = None if limits is None else limits.cdf_interval(points, confidence, **extra)
    return Series(knots, cdf, undetermined, band, steps)


def _highest_cdf(model: IntervalCensoredNPMLE, points: Floats, extra: dict[str, Any]) -> Floats:
    try:
        return np.maximum(
            model.predict_cdf(points, "left", **extra), model.predict_cdf(points, **extra)
        )
    except ValueError:  # `given` lies inside the last region, whose mass may come at once
        return np.ones(len(points))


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
