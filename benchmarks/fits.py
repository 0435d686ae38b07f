"""The fit beside its peers."""

import numpy as np

from benchmarks import peers
from benchmarks.measure import USUAL, WORKLOADS, Comparisons, best_time, fit

_MLECENS = "`computeMLE`"
# Workload, axes and rows; the quick run takes those of up to 15,000 rows.
_SHAPES = [
    ("current_status", 3, 2500),
    ("visits", 3, 2500),
    ("visits", 3, 8000),
    ("visits", 3, 25_000),
    ("visits", 4, 2000),
    ("visits", 10, 1000),
    ("partly_exact", 2, 100_000),
    ("narrow", 2, 200_000),
    ("nondetects", 2, 15_000),
    ("nondetects", 2, 100_000),
    ("right_censored", 2, 8000),
]


def in_the_plane(runs, seed, quick):
    table, seeds = Comparisons("Fits on two axes"), range(seed, seed + (2 if quick else 10))
    for name in USUAL:
        table.compare(f"n=100, `{name}`, mean of {len(seeds)} seeds", *_small(name, seeds))
    for n, large_n in [(1000, 100_000)] if quick else [(1000, 100_000), (2500, 10**6)]:
        for name in USUAL:
            theirs, large = runs.mlecens(name, n), runs.fit(name, large_n, 2)
            table.compare(f"n={n:,}, `{name}`", runs.fit(name, n, 2).seconds, _MLECENS, theirs)
            job, peer = f"n={large_n:,}, `{name}`", f"{_MLECENS}, n={n:,}"
            table.compare(job, large.seconds, peer, theirs, large.peak_bytes)
    return table


def other_shapes(runs, seed, quick):
    """No peer fits these in any useful time, so one far smaller job is the measure for all."""
    table, theirs = Comparisons("Fits on other shapes of data"), runs.mlecens("visits", 1000)
    for name, d, n in _SHAPES:
        if n <= 15_000 or not quick:
            ours = runs.fit(name, n, d)
            job = f"d={d}, n={n:,}, `{name}`: {ours.support:,} regions"
            memory = ours.peak_bytes if n >= 10_000 else None
            table.compare(job, ours.seconds, f"{_MLECENS}, d=2, n=1,000, `visits`", theirs, memory)
    return table


def _small(name, seeds):
    """At this size the time depends much on the sample, and the two take turns against drift."""
    ours, theirs = [], []
    for X in (WORKLOADS[name](100, 2, seed) for seed in seeds):
        seconds, model = best_time(lambda X=X: fit(X), 0.3)
        ours.append(seconds)
        theirs.append(peers.time_fit("computeMLE", X, model.log_likelihood_))
    return np.mean(ours), _MLECENS, None if None in theirs else np.mean(theirs)


def on_a_line(runs, seed, quick):
    table, n = Comparisons("Fits on one axis"), 100_000 if quick else 10**6
    contests = [(name, n, "ic_np", "icenReg `ic_np`") for name in WORKLOADS]
    contests += [(name, n, "surpyval", "SurPyval") for name in USUAL[quick:]]
    contests += [
        ("visits", 300 if quick else 1000, "lifelines", "lifelines"),
        ("visits", 300, "survfit", "survival `survfit`"),
    ]
    for name, size, job, peer in contests:
        X = WORKLOADS[name](size, 1, seed)
        seconds, model = best_time(lambda X=X: fit(X), 0.3, at_least=5)
        theirs = peers.time_fit(job, X, model.log_likelihood_)
        table.compare(f"n={size:,}, `{name}`", seconds, peer, theirs)
    return table
