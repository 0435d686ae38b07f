"""The numbers behind a curve: a CDF at its knots, what is undetermined, and confidence limits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npmle._core.answers import Answers
from npmle._core.contracts import Band, Estimate
from npmle._core.questions import on_one_axis, read_given
from npmle._inference.entries import Entry
from npmle._inference.limits import for_a_picture, probability_limits
from npmle.plot._canvas import Floats, Scale

_EXTRA_KNOTS = 1500
_MOST_LIMITS = 500
_SMOOTH_KNOTS = 200  # spaced evenly, and as many again on a logarithmic scale
_NEAR_ZERO = 0.25  # a curve starts from 0 if its first endpoint is below this share of its last


@dataclass(frozen=True)
class Series:
    """With `steps`, each value holds from just after its knot until the next knot.

    Outside `supported`, a range of times, a smooth curve is an extrapolation.
    """

    knots: Floats
    cdf: Floats
    undetermined: Band | None
    limits: Band | None
    steps: bool
    supported: tuple[float, float]


def series_of(entry: Entry, scale: Scale, confidence: float, given: Any, shaded: bool) -> Series:
    estimate, answers, k = entry.estimate, Answers(entry.estimate, entry.context), scale.index
    time, supported = read_given(given, answers.axes), estimate.supported(k)
    if (jumps := estimate.form.jumps(estimate, k)) is not None:
        more = [jumps, scale.ends[:: 1 + len(scale.ends) // _EXTRA_KNOTS]]
    else:
        more = [scale.grid(_SMOOTH_KNOTS, logarithmic) for logarithmic in (False, True)]
    knots = np.unique(np.concatenate([*more, supported, [scale.log_start]]).clip(*scale.limits))
    knots = np.union1d(knots, scale.limits)
    if time is not None:
        knots = np.append(max(time, knots[0]), knots[knots > time])
    points = on_one_axis(np.nextafter(knots, np.inf), k, len(answers.axes.names), np.inf)
    cdf, band = answers.curve(None, given).cdf(points), None
    if entry.limits is not None:
        # Limits are dear. Between the knots that are asked, each takes the wider neighbour's.
        asked = np.unique(np.linspace(0, len(knots) - 1, _MOST_LIMITS).astype(int))
        low, high = probability_limits(
            for_a_picture(entry.limits), points[:, asked], confidence, time, survival=False
        )
        every = np.arange(len(knots))
        band = low[asked.searchsorted(every, "right") - 1], high[asked.searchsorted(every)]
    undetermined = estimate.cdf_bounds(points, time) if shaded and jumps is not None else None
    return Series(knots, cdf, undetermined, band, jumps is not None, supported)


def scale_of(estimates: list[Estimate], axis: int | str, times: Floats) -> Scale:
    """A scale for all the estimates' rows, for `times`, and for where the curves begin."""
    rows = [estimate.extent() for estimate in estimates]
    whole = replace(rows[0], bounds=np.vstack([boxes.bounds for boxes in rows]))
    windows = [estimate.observed.windows for estimate in estimates]
    entries = [boxes.bounds[:, 0].min() for boxes in windows if boxes is not None]
    first, last = Scale(whole, axis).ends[[0, -1]]
    origin = [0] if 0 < first < _NEAR_ZERO * last and not entries else []
    return Scale(whole, axis, [*times, *entries, *origin])
