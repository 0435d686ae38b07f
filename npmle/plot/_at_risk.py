"""The table of subjects at risk that goes under a survival curve."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from npmle import Delay
from npmle._fits import questions
from npmle._inputs.boxes import on_axes
from npmle.plot._canvas import Floats, Scale, set_plain

_HEADING, _NAME = "npmle at-risk heading", "npmle at-risk name"
_BELOW_AXIS, _LINE = 44, 13  # points: past the ticks and the axis label, and from row to row


def read_times(at_risk: Any, model: Any, axis: int | str) -> Floats | None:
    """The times of the table: None for no table, and none at all for those of the ticks."""
    if isinstance(at_risk, bool | np.bool_) and not at_risk:
        return None
    if isinstance(model, Delay):
        raise ValueError("A delay has no subjects at risk to count. Leave at_risk out.")
    if model.truncation_ is not None and np.isfinite(model.truncation_.bounds[:, 1]).any():
        raise ValueError(
            "at_risk does not support truncation with upper limits, under which every subject is "
            "certain to fail within its window. Leave it out."
        )
    if isinstance(at_risk, bool | np.bool_):
        return np.empty(0)
    if np.ndim(at_risk) != 1 or not len(at_risk):
        raise ValueError(f"at_risk={at_risk!r} is not valid. Give True, False or a list of times.")
    side = on_axes(model.boxes_[:0], [Scale(model.boxes_, axis).index])
    return questions.read_times(at_risk, side, "at_risk")


def fix_ticks(ax: Axes, scale: Scale, times: Floats) -> Floats:
    """Pin the ticks over the counts, where the layout cannot move them. Returns their times."""
    if not len(times):
        times = scale.days(np.asarray(ax.get_xticks()))
    elif isinstance(ax.xaxis.get_major_formatter(), dates.ConciseDateFormatter):
        layout = "%Y-%m-%d" if np.diff(np.sort(times)).min(initial=1) >= 1 else "%Y-%m-%d\n%H:%M"
        ax.xaxis.set_major_formatter(dates.DateFormatter(layout, scale.zone))  # type: ignore[no-untyped-call]
    first, last = scale.days(np.array(ax.get_xlim()))
    times = times[(first <= times) & (times <= last)]
    ax.set_xticks(scale.place(times))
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
        style |= {"size": "small", "va": "center", "annotation_clip": "gid" not in style}
        text = ax.annotate("", (x, 0), offset, where, "offset points", **style)
        set_plain(text, words)
        return text

    if row == 1:
        write("At risk", 0, -14, 0, ha="right", weight="bold", gid=_HEADING)
    write(name, 0, -14, row, ha="right", color=colour, gid=_NAME)
    for place, count in zip(places, counts, strict=True):
        write(f"{count:,.0f}" if count >= 10 else f"{count:.2g}", place, 0, row, ha="center")
