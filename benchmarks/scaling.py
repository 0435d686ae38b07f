"""How time and memory grow with n, and the paper's study of HeightMap."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

import npmle
from benchmarks import peers
from benchmarks.measure import USUAL, WORKLOADS, Table, best_time, show

PAPER_SIZES = (50, 100, 250, 500, 1000, 2500, 5000, 10_000)
_COLOURS = {"npmle": "#0072B2", "MLEcens": "#D55E00"}


def slope(curve):
    sizes, values = np.log(list(curve.items())).T
    return np.polyfit(sizes, values, 1)[0]


def height_map_study(runs, seed, quick):
    table = Table(
        "The paper's study: HeightMap on `current_status`",
        "n",
        "Regions",
        "npmle",
        "MLEcens `reduc`",
    )
    ours, theirs = {}, {}
    for n in PAPER_SIZES:
        X = WORKLOADS["current_status"](n, 2, seed)
        ours[n], regions = best_time(partial(npmle.maximal_intersections, X), 0.5)
        theirs[n] = peers.time_count("reduc", X, len(regions))
        table.add(
            f"{n:,}",
            f"{len(regions):,}",
            show(ours[n]),
            show(theirs[n]) if theirs[n] else "not installed",
        )
    slopes = [
        f"{slope({n: c[n] for n in PAPER_SIZES[-4:]}):.2f}" if c[50] else "" for c in (ours, theirs)
    ]
    table.add("slope of the last four", "", *slopes)
    runs.reductions = {"npmle": ours, "MLEcens": theirs}
    return table


def growth(runs, seed, quick):
    sizes = 10_000, 100_000, 10**6
    columns = [f"n={n:,}" for n in sizes]
    table = Table("Growth of the fit, d=2", "", *columns, "Log-log slope")
    for name in USUAL:
        fits = {n: runs.fit(name, n, 2) for n in sizes}
        for label, field, text in (
            ("time", "seconds", show),
            ("added memory", "added_bytes", lambda size: f"{size / 1e6:,.0f} MB"),
            ("regions with mass", "support", "{:,}".format),
        ):
            curve = {n: getattr(fit, field) for n, fit in fits.items()}
            table.add(f"`{name}`, {label}", *map(text, curve.values()), f"{slope(curve):.2f}")
    return table


def draw(runs, path):
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    fits, reductions = figure.subplots(1, 2)
    for name, style in zip(USUAL, ("o-", "s--"), strict=True):
        for who, curve in runs.curves(name).items():
            _line(fits, curve, style, who, f"{who}, {name}")
    for who, curve in runs.reductions.items():
        _line(reductions, curve, "o-", who, who)
    for ax, title in ((fits, "The fit, two axes"), (reductions, "Listing maximal intersections")):
        ax.set(title=title, xlabel="rows", ylabel="seconds")
        ax.legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=100)


def _line(ax, curve, style, who, label):
    if curve and all(curve.values()):
        ax.loglog(
            *zip(*sorted(curve.items()), strict=True), style, color=_COLOURS[who], label=label
        )
