"""The ends of the range: single rows, huge inputs, and every public call at ten times its size."""

import importlib.util
import inspect
import io
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

import npmle
from benchmarks import calls
from benchmarks.designs import covariates
from benchmarks.measure import Comparisons, Table, alone, best_time, peak_bytes, show

_U = "`computeMLE`, d=2, n=1,000, `visits`"


def _timed(job, n, seed):
    study = calls.Study(n, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", npmle.NPMLEWarning)
        wanted = inspect.signature(job).parameters.values()
        arguments = [getattr(study, one.name) for one in wanted if one.default is one.empty]
        return best_time(lambda: job(*arguments), 0.3)[0]


def every_call(runs, seed, quick):
    table = Table("Ten times the size", "Call", "Size", "Time", "At ten times", "Ratio")
    for name, n, job in calls.CALLS:
        usual, large = (_timed(job, size, seed) for size in (n, 10 * n))
        table.add(name, f"{n:,}", show(usual), show(large), f"{large / usual:.1f}")
    return table


def at_the_ends(runs, seed, quick):
    table, unit = Comparisons("Jobs at the ends"), runs.mlecens("visits", 1000)
    for law in covariates.linear, covariates.interactions:
        _booster(table, law, 10**5 if quick else 10**6, seed)
    seconds = _timed(lambda censored_joint: censored_joint.diagnose().mass_bounds, 1000, seed)
    table.compare("`diagnose` and `mass_bounds`, n=1,000, `right_censored`", seconds, _U, unit)
    seconds, memory = alone(_delay, n := 40_000 if quick else 400_000, seed)
    table.compare(f"A delay with `until`, {n:,} distinct rows", seconds, _U, unit, memory)
    for name, job in (
        ("partly_exact", lambda fit: calls.band(fit)),
        ("visits", lambda fit_of_visits: calls.band(fit_of_visits)),
    ):
        seconds = _timed(job, 20_000, seed)
        table.compare(f"A plot with likelihood limits, n=20,000, `{name}`", seconds, _U, unit)
    ours, theirs = (
        _timed(lambda wide_file, read=read: read(io.BytesIO(wide_file)), 10_000, seed)
        for read in (npmle.read_table, pd.read_csv)
    )
    table.compare("`read_table`, 50 rows by 10,000 columns", ours, "`pandas.read_csv`", theirs)
    few, distinct = (
        _timed(job, 10**5, seed)
        for job in (lambda cells: npmle.from_text(cells[:100] * 1000), calls.from_text)
    )
    table.compare("`from_text`, 100,000 cells of which 100 differ", few, "all differ", distinct)
    table.compare("Refusing a Cox model on 8,000 levels", _timed(_many_levels, 16_000, seed))
    seconds = _timed(calls.shuffled, 10**5, seed)
    table.compare("999 permutations of four rows with weights of 100,000", seconds)
    return table


def _booster(table, law, n_new, seed):
    (X, y), new = covariates.sample(law, 5000, seed), covariates.sample(law, n_new, seed + 1)[0]
    model, peer = npmle.IntervalCensoredBooster(random_state=seed).fit(X, y), None
    if importlib.util.find_spec("xgboost"):
        import xgboost

        data = xgboost.DMatrix(X, label_lower_bound=y[:, 0], label_upper_bound=y[:, 1])
        peer = xgboost.train({"objective": "survival:aft", "eta": 0.1}, data, 100)
    for rows in new[:1], new:
        ours = best_time(lambda rows=rows: model.predict(rows))[0]
        theirs = peer and best_time(lambda rows=rows: peer.inplace_predict(rows))[0]
        job = f"The booster's `predict`, n={len(rows):,}, `{law.__name__}`"
        table.compare(job, ours, "XGBoost's `inplace_predict`, 100 trees", theirs)


def _delay(n, seed):
    return _timed(calls.fit_delay, n, seed), peak_bytes()


def _many_levels(n, y):
    with suppress(ValueError):
        npmle.IntervalCensoredCox().fit(pd.DataFrame({"site": np.arange(n) // 2}, dtype=str), y)
        raise AssertionError("The fit was not refused.")
