"""Measure IntervalCensoredDelay: its error and its speed."""

import argparse

import numpy as np

import npmle
from benchmarks.designs.studies import DELAYS, delay_error, line_list
from benchmarks.measure import Comparisons, Table, best_time

# The delay, the width of the first window, the growth, and the day on which the list stops.
DESIGNS = [
    (delay, window, growth, stop)
    for delay, growth, stop in [*((name, 0.0, None) for name in DELAYS), ("lognormal", 0.15, 56)]
    for window in (1, 7)
]


def describe(delay, window, growth, stop):
    return f"{delay}, {window}-day windows{', in progress' if stop else ''}"


def fitted(n, seed, design, family="smooth"):
    growth, stop = design[2:]
    return npmle.IntervalCensoredDelay(family, growth).fit(line_list(n, seed, *design), until=stop)


def accuracy(samples):
    families = ("smooth", "lognormal", "gamma", "weibull")
    table = Table(f"Error of the CDF at n = 1,000, over {samples} samples", "Design", *families)
    for design in DESIGNS:
        errors = [
            [delay_error(fitted(1000, seed, design, f).predict_cdf, design[0]) for f in families]
            for seed in range(samples)
        ]
        table.add(describe(*design), *(f"{error:.3f}" for error in np.mean(errors, axis=0)))


def speed():
    table, random = Comparisons("Time to fit"), np.random.default_rng(0)
    distinct = line_list(1000, 0, "lognormal", 7) + random.random((1000, 4)) * [-1, 1, -1, 1] / 2
    million = np.vstack([line_list(50_000, seed, "lognormal") for seed in range(20)])
    for job, X, until in (
        ("200 rows of whole days", line_list(200, 0, "lognormal"), None),
        ("1,000 rows, no two alike", distinct, None),
        ("The same, with `until`", distinct, distinct.max()),
        ("A million rows of whole days", million, None),
    ):
        ours = best_time(lambda X=X, u=until: npmle.IntervalCensoredDelay().fit(X, until=u))[0]
        theirs = best_time(lambda X=X: npmle.SmoothedNPMLE().fit(X))[0]
        table.compare(job, ours, "`SmoothedNPMLE`", theirs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "speed"])
    parser.add_argument("--samples", type=int, default=100)
    options = parser.parse_args()
    if options.part == "speed":
        speed()
    else:
        accuracy(options.samples)


if __name__ == "__main__":
    main()
