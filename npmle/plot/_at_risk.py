"""The table of subjects at risk that goes under a survival curve."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from npmle import read_boxes
from npmle.plot._canvas import Floats, Scale, set_plain

_HEADING, _NAME = "npmle at-risk heading", "npmle at-risk name"
_BELOW_AXIS, _LINE = 44, 13  # points: past the ticks and the axis label, and from row to row


def times_of(ax: Axes, scale: Scale, at_risk: Any) -> Floats:
    """The times asked for, or for True those of the ticks."""
    if np.ndim(at_risk) == 0:
        ticks = np.asarray(ax.get_xticks())
        return scale.days(ticks[(ticks >= ax.get_xlim()[0]) & (ticks <= ax.get_xlim()[1])])
    times = read_boxes([[time, time] for time in at_risk]).bounds[:, 0]
    if (outside := (times < scale.limits[0]) | (times > scale.limits[1])).any():
        raise ValueError(
            f"Entry {outside.argmax()} of at_risk lies outside the picture. Give times within the "
            "range of the data, or at_risk=True for those of the ticks."
        )
    return times


def count_at_risk(model: Any, scale: Scale, times: Floats) -> Floats:
    """Subjects who have entered by each time, and are known to be free of the event until then."""
    left, weights = scale.sides(model.boxes_.bounds)[:, 0], model.sample_weight_
    entry = (
        np.full(len(left), -np.inf) if model.truncation_ is None else model.truncation_.bounds[:, 0]
    )
    if scale.ends[0] >= 0:  # an event before the first visit still comes after time 0
        left = np.maximum(left, 0)
    return np.array([weights[(entry <= time) & (time <= left)].sum() for time in times])


def add_row(ax: Axes, name: str, places: Floats, counts: Floats, colour: Any) -> None:
    """A row under those that are there."""
    row = 1 + sum(text.get_gid() == _NAME for text in ax.texts)

    def write(words: str, x: float, shift: float, row: int, **style: Any) -> Annotation:
        where = "axes fraction" if "gid" in style else ax.get_xaxis_transform()
        offset = shift, -_BELOW_AXIS - _LINE * row
        style |= {"size": "small", "va": "center", "annotation_clip": False}
        text = ax.annotate("", (x, 0), offset, where, "offset points", **style)
        set_plain(text, words)
        return text

    if row == 1:
        write("At risk", 0, -14, 0, ha="right", weight="bold", gid=_HEADING)
    write(name, 0, -14, row, ha="right", color=colour, gid=_NAME)
    for place, count in zip(places, counts, strict=True):
        write(f"{count:,.0f}" if count % 1 == 0 else f"{count:,.3g}", place, 0, row, ha="center")
