"""The power of `logrank_test` and its speed. Its size is in `benchmarks.claims`."""

import argparse
import warnings
from functools import partial
from itertools import product

import numpy as np

from benchmarks.designs import studies
from benchmarks.measure import Table, best_time, show
from npmle import InferenceWarning, IntervalCensoredNPMLE, datasets, logrank_test


def power(samples, seed):
    def outcomes(variance, n, arms):
        """Whether the test rejects at 5%, and whether it warns, in each sample."""
        for k in range(seed, seed + samples):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InferenceWarning)
                result = logrank_test(*studies.two_arms(n, k, arms, 1.6), variance=variance)
            yield result.pvalue < 0.05, bool(caught)

    table = Table(
        "Power at a hazard ratio of 1.6", "Arms", "n", "Default", "Score", "Default warns"
    )
    for n, arms in product((100, 400), studies.ARMS):
        (default, warns), (score, _) = (
            np.mean(list(outcomes(variance, n, arms)), axis=0)
            for variance in ("permutation", "score")
        )
        table.add(f"`{arms}`", n, f"{default:.1%}", f"{score:.1%}", f"{warns:.0%}")


def speed(seed):
    table = Table("A million rows in two groups", "Rows", "The test", "The fit", "Ratio")
    groups = np.random.default_rng(seed).choice(["drug", "placebo"], 10**6)
    for name in ("current_status", "visits", "partly_exact"):
        X = getattr(datasets, f"make_{name}")(10**6, 1, seed)
        test = best_time(partial(logrank_test, groups, X), at_least=5)[0]
        fit = best_time(partial(IntervalCensoredNPMLE().fit, X), at_least=5)[0]
        table.add(f"`{name}`", show(test), show(fit), f"{test / fit:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=["power", "speed"])
    options = parser.parse_args()
    if options.only != "speed":
        power(options.samples, options.seed)
    if options.only != "power":
        speed(options.seed)


if __name__ == "__main__":
    main()
