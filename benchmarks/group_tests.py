"""How often `logrank_test` rejects when groups do not differ, and what it costs."""

import argparse
from functools import partial

import numpy as np

from benchmarks.measure import Table, best_time, show
from npmle import IntervalCensoredNPMLE, datasets, logrank_test

SCORES = "sun", "finkelstein", "wilcoxon"


def on_schedules(sizes, gaps, seed):
    """The cohort's times, with each group seen about every `gap` until time 2.1."""
    random, rows = np.random.default_rng(seed), []
    for size, gap in zip(sizes, gaps, strict=True):
        event = random.weibull(1.5, (size, 1)) * random.gamma(4, 0.25, (size, 1))
        visits = random.uniform(0.3 * gap, 1.7 * gap, (size, round(2.1 / gap))).cumsum(axis=1)
        visits = np.column_stack([np.zeros(size), visits, np.full(size, np.inf)])
        after = (visits < event).sum(axis=1, keepdims=True)
        rows.append(np.take_along_axis(visits, np.hstack([after - 1, after]), axis=1))
    return np.vstack(rows)


DESIGNS = {
    "`visits`, 50 and 50": ((50, 50), partial(datasets.make_visits, 100, 1)),
    "`current_status`, 50 and 50": ((50, 50), partial(datasets.make_current_status, 100, 1)),
    "`partly_exact`, three groups of 50": ((50,) * 3, partial(datasets.make_partly_exact, 150, 1)),
    "`visits`, two axes, 50 and 50": ((50, 50), partial(datasets.make_visits, 100, 2)),
    **{
        f"{sizes[0]} seen often, {sizes[1]} seldom": (sizes, partial(on_schedules, sizes, (0.1, 1)))
        for sizes in ((50, 50), (80, 20), (20, 80))
    },
}


def rejections(samples, seed):
    """For each design, the share of samples that each kind of scores rejects."""
    for name, (sizes, make) in DESIGNS.items():
        groups = np.repeat(np.arange(len(sizes)), sizes)
        rejected = [
            [logrank_test(groups, X, scores=scores).pvalue < 0.05 for scores in SCORES]
            for X in map(make, range(seed, seed + samples))
        ]
        yield name, np.mean(rejected, axis=0)


def size(samples, seed):
    table = Table("Share of true null hypotheses rejected at 5%", "Design", *SCORES)
    for name, shares in rejections(samples, seed):
        table.add(name, *(f"{share:.1%}" for share in shares))


def claims(samples):
    """Rows for `benchmarks.claims`."""
    for name, shares in rejections(samples, 0):
        for scores, share in zip(SCORES, shares, strict=True):
            yield "`logrank_test`", "5% test", f"{name}, {scores} scores", share, samples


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
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=["size", "speed"])
    options = parser.parse_args()
    if options.only != "speed":
        size(options.samples, options.seed)
    if options.only != "size":
        speed(options.seed)


if __name__ == "__main__":
    main()
