"""The fit beside its peers."""

import numpy as np

from benchmarks import peers
from benchmarks.measure import USUAL, WORKLOADS, Targets, best_time, fit


def in_the_plane(runs, seed, quick):
    table = Targets("Fits on two and three axes")
    seeds = range(seed, seed + (2 if quick else 10))
    for name in USUAL:
        table.compare(f"d=2, n=100, `{name}`, mean of {len(seeds)} seeds", *_small(name, seeds), 1)
    for name in USUAL:
        ours, thousand = runs.fit(name, 1000, 2), runs.mlecens(name, 1000)
        table.compare(f"d=2, n=1,000, `{name}`", ours.seconds, "`computeMLE`", thousand)
        large, yardstick = runs.fit(name, 100_000, 2), "`computeMLE`, n=1,000"
        table.compare(
            f"d=2, n=100,000, `{name}`",
            large.seconds,
            yardstick,
            thousand,
            1,
            large.peak_bytes,
            1e9,
        )
    if quick:
        return table
    yardstick = "`computeMLE`, d=2, n=2,500"
    for name in USUAL:
        theirs, huge = runs.mlecens(name, 2500), runs.fit(name, 10**6, 2)
        table.compare(
            f"d=2, n=2,500, `{name}`", runs.fit(name, 2500, 2).seconds, "`computeMLE`", theirs, 1000
        )
        table.compare(
            f"d=2, n=1,000,000, `{name}`",
            huge.seconds,
            yardstick,
            theirs,
            0.5,
            huge.peak_bytes,
            4e9,
        )
        table.compare(
            f"d=3, n=2,500, `{name}`", runs.fit(name, 2500, 3).seconds, yardstick, theirs, 10
        )
    exact, theirs = runs.fit("partly_exact", 100_000, 2), runs.mlecens("visits", 2500)
    job = f"d=2, n=100,000, `partly_exact` ({exact.support:,} regions)"
    table.compare(job, exact.seconds, f"{yardstick}, `visits`", theirs, 5, exact.peak_bytes, 1e9)
    return table


def _small(name, seeds):
    """At this size the time depends much on the sample, and the two take turns against drift."""
    ours, theirs = [], []
    for X in (WORKLOADS[name](100, 2, seed) for seed in seeds):
        seconds, model = best_time(lambda X=X: fit(X), 0.3)
        ours.append(seconds)
        theirs.append(peers.time_fit("computeMLE", X, model.log_likelihood_))
    return np.mean(ours), "`computeMLE`", None if None in theirs else np.mean(theirs)


def on_a_line(runs, seed, quick):
    table, n = Targets("Fits on one axis"), 100_000 if quick else 10**6
    contests = [(name, n, "ic_np", "icenReg `ic_np`", None if quick else 10) for name in WORKLOADS]
    contests += [(name, n, "surpyval", "SurPyval", None) for name in USUAL[quick:]]
    contests += [
        ("visits", 300 if quick else 1000, "lifelines", "lifelines", None),
        ("visits", 300 if quick else 1000, "survfit", "survival `survfit`", None),
    ]
    for name, size, job, yardstick, aim in contests:
        X = WORKLOADS[name](size, 1, seed)
        seconds, model = best_time(lambda X=X: fit(X), 0.3, at_least=5)
        theirs = peers.time_fit(job, X, model.log_likelihood_)
        table.compare(f"n={size:,}, `{name}`", seconds, yardstick, theirs, aim)
    return table
