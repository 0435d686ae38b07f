"""Measure every stated confidence level and test size, and give the worst case of each method.

A source yields rows of (method, claim, design, measured share, samples). The defaults give a
standard error of about a point and take many hours, so try one source with fewer samples first.
"""

import argparse
from functools import partial

from benchmarks import coverage, delays, group_tests, pairs, regression, score_test
from benchmarks.measure import Table

KINDS = "plain", "smoothed"
SOURCES = {
    "likelihood": partial(coverage.one_axis, "likelihood"),
    **{kind: partial(coverage.one_axis, kind) for kind in KINDS},
    **{f"{kind}-entry": partial(coverage.late_entry, kind) for kind in ("likelihood", *KINDS)},
    **{f"{kind}-margins": partial(coverage.margins, kind) for kind in KINDS},
    **{f"{kind}-joint": partial(coverage.joint, kind) for kind in KINDS},
    "incidence": coverage.incidence,
    "restricted-means": coverage.restricted_means,
    "delay": delays.coverage,
    "tau": pairs.tau_coverage,
    "regression": regression.claims,
    "logrank": group_tests.claims,
    "logrank-score": score_test.claims,
    "independence": pairs.sizes,
}


def worst_cases(rows):
    """For limits the lowest coverage, and for a test the highest rate of false rejections."""
    groups = {}
    for row in rows:
        groups.setdefault(row[:2], []).append(row)
    for (_, claim), some in groups.items():
        yield (max if "test" in claim else min)(some, key=lambda row: row[3]), len(some)


def show(rows):
    table = Table("Worst cases", "Method", "Claim", "Worst", "Where", "Samples", "Cases")
    for (method, claim, design, measured, samples), cases in worst_cases(rows):
        table.add(method, claim, f"{measured:.1%}", design, f"{samples:,}", cases)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--samples", type=int, default=500)
    options = parser.parse_args()
    table, rows = Table("Every case", "Method", "Claim", "Design", "Measured", "Samples"), []
    for name in options.only:
        for row in SOURCES[name](samples=options.samples):
            table.add(*row[:3], f"{row[3]:.1%}", row[4])
            rows.append(row)
    show(rows)


if __name__ == "__main__":
    main()
