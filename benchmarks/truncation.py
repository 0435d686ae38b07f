"""A fit with delayed entry, beside the same rows without it and beside SurPyval."""

import argparse
import tracemalloc
import warnings
from functools import partial

import numpy as np

from benchmarks import peers
from benchmarks.designs import workloads
from benchmarks.measure import Table, best_time, show
from npmle import IntervalCensoredNPMLE


def fit(X, entry):
    model = IntervalCensoredNPMLE().fit(X, truncation=entry)
    assert model.optimality_gap_ <= 1e-9
    return model


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def surpyval(X, entry):
    """Its time and its log-likelihood."""
    from surpyval import Turnbull

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, result = best_time(
            lambda: Turnbull.fit(
                xl=X[:, 0], xr=X[:, 1], tl=entry, turnbull_estimator="Kaplan-Meier"
            )
        )

    def survival(times):
        inside = np.isfinite(times) & (times > 0)
        return np.where(inside, result.sf(np.where(inside, times, 1)), times <= 0)

    return seconds, np.log((survival(X[:, 0]) - survival(X[:, 1])) / survival(entry)).sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    table = Table("Delayed entry", "Rows", "With entry times", "Without", "Ratio", "Added memory")
    for n in (10**4, 10**5, 10**6):
        X, entry = workloads.delayed_entry(n, seed)
        truncated, plain = (best_time(partial(fit, X, t), at_least=5)[0] for t in (entry, None))
        memory = f"{peak_bytes(partial(fit, X, entry)) / 1e6:.0f} MB"
        table.add(f"{n:,}", show(truncated), show(plain), f"{truncated / plain:.1f}", memory)
    if not peers.version("surpyval"):
        print("Skipped: surpyval is not installed.")
        return
    X, entry = workloads.delayed_entry(10**4, seed)
    (ours, model), (theirs, likelihood) = best_time(partial(fit, X, entry)), surpyval(X, entry)
    assert likelihood <= model.log_likelihood_ + 1e-5
    print(
        f"\n10,000 rows: SurPyval takes {show(theirs)}, {theirs / ours:.0f} times as long, and its "
        f"log-likelihood is lower by {model.log_likelihood_ - likelihood:.2g}."
    )


if __name__ == "__main__":
    main()
