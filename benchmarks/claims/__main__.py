"""Measure every stated confidence level and test size, and give the worst case of each method.

All of it takes hours. `--write` puts the counts into docs/claims.csv and the manual's tables.
"""

import argparse
import re
from functools import partial

import pandas as pd

from benchmarks.claims import one_time, sizes, table, two_times
from benchmarks.claims.trials import measure, settle_the_worst
from benchmarks.measure import Table

FIRST_SEED = 10_000  # lower seeds are for developing a method, and these for judging it
MORE_SEEDS = 5000  # on from the first, for a case that is sampled further
AT_FIRST = 1.6  # times the standard error of a method's worst case, for all the others
FOR_EACH_ESTIMATOR = {
    "": one_time.one_axis,
    "-entry": one_time.late_entry,
    "-truncated": one_time.upper_limits,
    "-pairs": two_times.pairs,
    "-means": one_time.restricted_means,
}
SOURCES = {
    "likelihood": partial(one_time.one_axis, "likelihood"),
    "likelihood-entry": partial(one_time.late_entry, "likelihood"),
    **{
        f"{kind.lower()}{name}": partial(source, kind)
        for kind in one_time.ESTIMATORS
        for name, source in FOR_EACH_ESTIMATOR.items()
    },
    "incidence": one_time.incidence,
    "delay": partial(two_times.delay, smooth=True),
    "delay-family": partial(two_times.delay, smooth=False),
    "logrank": sizes.logrank,
    "independence": sizes.independence,
    "cox": sizes.cox,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--design", default="", help="a pattern that the design's name must hold")
    parser.add_argument("--coarser", type=float, default=1, help="times the usual standard error")
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--resume", action="store_true", help="keep the counts that are stored")
    options = parser.parse_args()
    if options.write and (options.coarser > 1 or options.seed != FIRST_SEED):
        parser.error("The manual's figures are those of the usual precision and seeds.")
    studies = [s for name in options.only for s in SOURCES[name]()]
    if not (studies := [s for s in studies if re.search(options.design, s.design)]):
        parser.error(f"No design of those sources holds {options.design!r}.")
    cases, rows = Table("Every case", *table.COLUMNS), []
    stored = list(table.read().itertuples(index=False, name=None)) if options.resume else []
    for study in studies:
        names = {(claim.method, study.design) for claim in study.claims}
        found = [row for row in stored if row[:2] in names]
        found = found or list(
            measure(study, AT_FIRST * options.coarser, options.seed, options.jobs)
        )
        for row in found:
            cases.add(*row)
        rows += found
        if options.write:
            table.store(found)
    seed = options.seed + MORE_SEEDS
    for changed in settle_the_worst(studies, rows, options.coarser, seed, options.jobs):
        cases.add(*changed)
        if options.write:
            table.store([row for row in rows if row[:2] == changed[:2]])
    print(table.tables(pd.DataFrame(rows, columns=table.COLUMNS)))


if __name__ == "__main__":
    main()
