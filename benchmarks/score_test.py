"""The size and power of `logrank_test` with each variance, where arms are followed differently."""

import argparse
import warnings

import numpy as np

from benchmarks.designs import studies
from benchmarks.measure import Table
from npmle import InferenceWarning, logrank_test

METHOD = '`logrank_test`, `variance="score"`'


def outcomes(variance, n, arms, ratio, samples):
    """The shares of samples in which the test rejects at 5%, and in which it warns."""
    found = []
    for seed in range(samples):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InferenceWarning)
            result = logrank_test(*studies.two_arms(n, seed, arms, ratio), variance=variance)
        found.append((result.pvalue < 0.05, bool(caught)))
    return np.mean(found, axis=0)


def with_entry(n, samples):
    """One arm holds those who enter early, and the other those who enter late."""
    cohorts = (studies.late_entry(n, seed) for seed in range(samples))
    tests = (logrank_test(at > 0.5, rows, variance="score", truncation=at) for rows, at in cohorts)
    return np.mean([test.pvalue < 0.05 for test in tests])


def claims(samples=1000):
    """Rows of (method, claim, design, measured, samples)."""
    for n in (100, 400):
        for arms in studies.ARMS:
            size = outcomes("score", n, arms, 1, samples)[0]
            yield METHOD, "5% test", f"`{arms}`, n = {n}", size, samples
        yield METHOD, "5% test", f"`late_entry`, n = {n}", with_entry(n, samples), samples


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    samples = parser.parse_args().samples
    columns = "Size, default", "Size, score", "Power, default", "Power, score", "The default warns"
    table = Table("Rejections at 5%; power is at a hazard ratio of 1.6", "Arms", "n", *columns)
    for n in (100, 400):
        for arms in studies.ARMS:
            cells = [
                outcomes(variance, n, arms, ratio, count)
                for ratio, count in ((1, samples), (1.6, samples // 2))
                for variance in ("permutation", "score")
            ]
            table.add(f"`{arms}`", n, *(f"{c[0]:.1%}" for c in cells), f"{cells[0][1]:.0%}")
        table.add("`late_entry`", n, "", f"{with_entry(n, samples):.1%}", "", "", "")


if __name__ == "__main__":
    main()
