"""The smoothed estimator beside the plain one: accuracy, scores of new rows, imputing and speed."""

import argparse
import warnings

import numpy as np
from sklearn.model_selection import KFold, cross_val_score

from benchmarks import peers
from benchmarks.designs import workloads
from benchmarks.measure import Table, alone, best_time, peak_memory, published, show
from npmle import IntervalCensoredNPMLE, IntervalImputer, SmoothedNPMLE

ACCURACY = [
    *((name, d) for name in ("current_status", "visits", "partly_exact") for d in (1, 2)),
    ("right_censored", 2),
    ("visits", 3),
]
TIMED = [(2, 2_000), (2, 100_000), (3, 2_000), (1, 1_000_000)]
NEW_SEEDS = 1000  # added to a seed for rows that the fit has not seen
PLAIN_TOL = 1e-6  # ample for an error in the second digit, and much quicker on three axes


def accuracy(seeds):
    table = Table(
        f"Error of the CDF, as a mean over seeds {seeds[0]} to {seeds[-1]}",
        *("Workload", "Axes", "Rows", "Plain", "Smoothed", "Ratio"),
        *("Impossible new rows, plain", "Smoothed"),
    )
    for name, d in ACCURACY:
        for n in (200, 2000):
            workload, errors, impossible = getattr(workloads, name), [], []
            for seed in seeds:
                X, new = workload(n, d, seed), workload(1000, d, seed + NEW_SEEDS)
                models = IntervalCensoredNPMLE(tol=PLAIN_TOL).fit(X), SmoothedNPMLE().fit(X)
                assert models[1].converged_
                errors.append([workloads.cdf_error(model, workload, d) for model in models])
                impossible.append([np.isinf(model.score_samples(new)).mean() for model in models])
            (plain, smooth), misses = np.mean(errors, axis=0), np.mean(impossible, axis=0)
            cells = f"{plain:.4f}", f"{smooth:.4f}", f"{smooth / plain:.2f}", f"{misses[0]:.1%}"
            table.add(f"`{name}`", d, f"{n:,}", *cells, f"{misses[1]:.3%}" if misses[1] else "none")


def real_data():
    table = Table("Held-out score, by 5-fold cross-validation", "Data", "Axes", "Plain", "Smoothed")
    for name, d in (("cosmesis", 1), ("premolars", 2)):
        if (data := published(name)) is None:
            continue
        X, folds = data.iloc[:, : 2 * d], KFold(5, shuffle=True, random_state=0)
        models = IntervalCensoredNPMLE(), SmoothedNPMLE()
        table.add(name, d, *(f"{cross_val_score(m, X, cv=folds).mean():.3f}" for m in models))


def imputing(seeds):
    imputers = {
        "separate, plain": IntervalImputer(),
        "separate, smoothed": IntervalImputer(estimator=SmoothedNPMLE()),
        "joint, smoothed": IntervalImputer(joint=True, estimator=SmoothedNPMLE()),
    }
    errors = np.empty((len(seeds), len(imputers)))
    for row, seed in zip(errors, seeds, strict=True):
        X, new = (workloads.nondetects(2000, 2, s) for s in (seed, seed + NEW_SEEDS))
        truth = workloads.concentrations(2000, 2, seed + NEW_SEEDS)
        hidden = new[:, 0::2] < new[:, 1::2]
        for k, imputer in enumerate(imputers.values()):
            row[k] = np.sqrt(np.mean((imputer.fit(X).transform(new) - truth)[hidden] ** 2))
    table = Table("Error on the hidden values of new `nondetects`", "Imputer", "Error", "Ratio")
    for label, error in zip(imputers, errors.mean(axis=0), strict=True):
        table.add(label, f"{error:.4f}", f"{error / errors[:, 0].mean():.3f}")


def timed_fit(name, n, d, seed):
    """The time of a fit, and the peak memory of its process where the system tells."""
    workload = getattr(workloads, name)
    SmoothedNPMLE().fit(workload(100, d, seed))
    X = workload(n, d, seed)
    seconds, model = best_time(lambda: SmoothedNPMLE().fit(X))
    assert model.converged_
    return seconds, peak_memory()


def speed(seed):
    unit, _ = peers.run("computeMLE", workloads.visits(1000, 2, seed))
    table = Table("Time of a fit", "Workload", "Axes", "Rows", "Time", "In U", "Peak memory")
    for d, n in TIMED:
        for name in ("visits", "current_status", "right_censored"):
            seconds, memory = alone(timed_fit, name, n, d, seed)
            share = f"{seconds / unit:.2f}" if unit else ""
            table.add(f"`{name}`", d, f"{n:,}", show(seconds), share, memory)
    yardstick = show(unit) if unit else "it is not installed"
    table.note(f"\nU is the time of MLEcens on 1,000 rows of `visits` on two axes: {yardstick}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("accuracy", "speed"))
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=10, help="how many to average over")
    options = parser.parse_args()
    if options.only != "speed":
        seeds = range(options.seed, options.seed + options.seeds)
        with warnings.catch_warnings():
            # The plain estimator's warnings on these data all point to the smoothed one.
            warnings.filterwarnings("ignore", message=".*SmoothedNPMLE")
            accuracy(seeds)
            real_data()
            imputing(seeds)
    if options.only != "accuracy":
        speed(options.seed)


if __name__ == "__main__":
    main()
