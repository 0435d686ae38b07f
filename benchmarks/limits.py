"""The width of confidence limits, and their speed. Their coverage is in `benchmarks.claims`."""

import argparse
import time
from functools import partial

import numpy as np

import npmle
from benchmarks.designs import studies
from benchmarks.measure import Comparisons, Table

METHODS = {
    "`likelihood_limits`": lambda X: npmle.likelihood_limits(npmle.IntervalCensoredNPMLE().fit(X)),
    "`bootstrap`, NPMLE": lambda X: npmle.bootstrap(npmle.IntervalCensoredNPMLE().fit(X), 79, 0),
    "`bootstrap`, smoothed": lambda X: npmle.bootstrap(npmle.SmoothedNPMLE().fit(X), 39, 0),
}


def widths(samples, methods):
    table = Table("Mean width at the median, n = 200", "Design", *methods)
    for design in studies.DESIGNS:
        found = [
            [METHODS[method](X).cdf_interval([studies.TRUTH.median()]) for method in methods]
            for X in (studies.one_group(200, seed, design) for seed in range(samples))
        ]
        table.add(design, *(f"{width:.3f}" for width in np.diff(found, axis=2).mean(axis=0).flat))


def speed():
    def seconds(job):
        job()
        start = time.process_time()
        job()
        return time.process_time() - start

    table, times = Comparisons("Limits at 100 times, for 1,000 rows"), np.linspace(0.02, 2.5, 100)
    for design in studies.DESIGNS:
        model = npmle.IntervalCensoredNPMLE().fit(studies.one_group(1000, 0, design))
        ours = seconds(lambda m=model: npmle.likelihood_limits(m).cdf_interval(times))
        table.compare(design, ours, "200 resamples", seconds(partial(npmle.bootstrap, model, 200)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["widths", "speed"])
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--bootstrap", action="store_true", help="give its widths too, slowly")
    options = parser.parse_args()
    if options.part == "widths":
        widths(options.samples, list(METHODS)[: None if options.bootstrap else 1])
    else:
        speed()


if __name__ == "__main__":
    main()
