"""Everything around the fit: reduction, queries, diagnosis, reading, resampling, start-up."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
import pandas as pd

import npmle
from benchmarks import peers
from benchmarks.measure import USUAL, WORKLOADS, Comparisons, best_time, fit, published, simulator

_SMALL_FIT = (
    "import npmle; npmle.IntervalCensoredNPMLE().fit(npmle.datasets.make_visits(100, 2, 0))"
)


def timed(function, *arguments, **options):
    return best_time(partial(function, *arguments, **options), 0.3)


def reduction(runs, seed, quick):
    table = Comparisons("HeightMap and the clique matrix, d=2")
    for name in USUAL:
        X = WORKLOADS[name](10_000, 2, seed)
        seconds, regions = timed(npmle.maximal_intersections, X)
        job = f"{len(regions):,} maximal intersections, n=10,000, `{name}`"
        table.compare(job, seconds, "`reduc`", peers.time_count("reduc", X, len(regions)))
        table.compare(
            "the same", seconds, "only writing the output", timed(_write_like, regions)[0]
        )
        seconds, matrix = timed(npmle.clique_matrix, X := WORKLOADS[name](1000, 2, seed))
        theirs = peers.time_count("clique", X, matrix.shape[0])
        table.compare(f"clique matrix, n=1,000, `{name}`", seconds, "`reduc(cm=TRUE)`", theirs)
    return table


def _write_like(regions):
    return np.ones_like(regions.bounds), np.ones_like(regions.closed)


def after_the_fit(runs, seed, quick):
    table = Comparisons("After the fit")
    points = np.random.default_rng(seed).exponential(size=(10**6, 2))
    sizes = [10_000] if quick else [10_000, 100_000]
    for name in USUAL:
        for n in sizes:
            whole, model = timed(fit, X := WORKLOADS[name](n, 2, seed))
            table.compare(
                f"`diagnose`, d=2, n={n:,}, `{name}`",
                timed(_diagnose, model)[0],
                "the fit",
                whole,
            )
        table.compare("`predict` on those rows", timed(model.predict, X)[0], "the fit", whole)
        sorting = timed(np.sort, points, axis=0)[0]
        job = "`predict_cdf` at a million points"
        table.compare(job, timed(model.predict_cdf, points)[0], "sorting them", sorting)
    for name, n in ("nondetects", 3000), ("right_censored", 2000):
        whole, model = timed(fit, simulator(name)(n, 2, seed))
        job = f"`diagnose`, the verdict alone, d=2, n={n:,}, `{name}`"
        table.compare(job, timed(model.diagnose)[0], "the fit", whole)
    for name, make in ({} if quick else WORKLOADS).items():
        whole, model = timed(fit, X := make(10**6, 1, seed))
        job = f"`predict`, d=1, n=1,000,000, `{name}`"
        table.compare(job, timed(model.predict, X)[0], "the fit", whole)
        reading = timed(npmle.read_boxes, pd.DataFrame(X, columns=["left", "right"]))[0]
        table.compare("reading those rows from a frame", reading, "the fit", whole)
    for name in USUAL:
        fresh, resample = np.mean(
            [_resample(name, seed + k) for k in range(1 if quick else 5)], axis=0
        )
        table.compare(f"a resample, d=2, n=2,500, `{name}`", resample, "a fresh fit", fresh)
    if (premolars := published("premolars")) is not None:
        model, ticks = fit(premolars.iloc[:, :4]), np.linspace(6, 13, 100)
        seconds, _ = timed(
            model.predict_cdf_bounds, np.stack(np.meshgrid(ticks, ticks), 2).reshape(-1, 2)
        )
        table.compare("`predict_cdf_bounds`, premolars, 100 by 100", seconds)
    return table


def _diagnose(model):
    return model.diagnose().mass_bounds


def _resample(name, seed):
    X = WORKLOADS[name](2500, 2, seed)
    fresh = best_time(lambda: [fit(X) for _ in range(10)])[0]
    return fresh / 10, best_time(partial(npmle.bootstrap, fit(X), 20, seed))[0] / 20


def start_up(runs, seed, quick):
    table = Comparisons("A new process")
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*arguments):
            start, places = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *arguments], env=places, check=True, capture_output=True
            )
            return time.perf_counter() - start

        table.compare("import, compile and a small fit", seconds("-c", _SMALL_FIT))
        table.compare("`python -m npmle compile`, after that", seconds("-m", "npmle", "compile"))
        turns = [[seconds("-c", c) for c in (_SMALL_FIT, "import sklearn.base")] for _ in range(7)]
    cached, bare = np.min(turns, axis=0)
    table.compare("import and a small fit, after that", cached, "importing `sklearn.base`", bare)
    return table
