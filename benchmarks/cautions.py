"""Whether warnings come where they should, and stay away from healthy data."""

import argparse
import re
import warnings

import numpy as np

from benchmarks.designs import studies
from benchmarks.measure import Table
from npmle import IntervalCensoredBooster, IntervalCensoredNPMLE, SmoothedNPMLE, report


def with_warnings(job, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = job(*arguments, **options)
    return result, [str(warning.message) for warning in caught]


def percent(flags):
    return f"{np.mean(flags):.1%}"


def late_entry():
    columns = "Off by over 0.1", "Warned", "Off, and not warned", "Off with the advised given="
    table = Table("Late entry", "Rows", "Samples", *columns, "Warned if a quarter enter at 0")
    for n, n_samples in ((500, 300), (5000, 100)):
        found = []
        for seed in range(n_samples):
            rows, entry = studies.late_entry(n, seed)
            model, said = with_warnings(IntervalCensoredNPMLE().fit, rows, truncation=entry)
            advised = float(re.search(r"given=(\S+)", said[0])[1]) if said else 0
            off, still_off = (
                abs(
                    model.predict_survival([1], given=t)[0]
                    - studies.TRUTH.sf(1) / studies.TRUTH.sf(t)
                )
                > 0.1
                for t in (0, advised)
            )
            rows[: n // 4], entry[: n // 4] = studies.one_group(n // 4, seed, "visits"), 0
            healthy = with_warnings(IntervalCensoredNPMLE().fit, rows, truncation=entry)[1]
            found.append(
                [off, bool(said), off and not said, still_off and bool(said), bool(healthy)]
            )
        table.add(f"{n:,}", str(n_samples), *map(percent, np.transpose(found)))


def healthy_data():
    def use(kind, rows):
        model = kind().fit(rows)
        model.predict_cdf([0.5])
        return report(model, [0.5, 1, 4])

    table = Table("Fits that warn, of 100", "Design", "Rows", "NPMLE", "Smoothed")
    for design in studies.DESIGNS:
        for n in (50, 500):
            samples = [studies.one_group(n, seed, design) for seed in range(100)]
            kinds = IntervalCensoredNPMLE, SmoothedNPMLE
            shares = ([bool(with_warnings(use, k, rows)[1]) for rows in samples] for k in kinds)
            table.add(design, str(n), *map(percent, shares))


def booster():
    fit = IntervalCensoredBooster(random_state=0).fit
    trials = (studies.two_arms(300, seed, "same", 1.5) for seed in range(40))
    flat = [bool(with_warnings(fit, arm[:, None], y)[1]) for arm, y in trials]
    print(
        f"\nThe booster learns nothing in {percent(flat)} of 40 trials with a hazard ratio of 1.5."
    )
    table = Table("Five rows for each of 200 subjects", "groups=", "Error of the CDF, over 5 seeds")
    subject, times = np.arange(1000) // 5, np.linspace(0.2, 1.5, 8)
    for groups in (None, subject):
        errors = []
        for seed in range(5):
            random = np.random.default_rng(seed)
            X, new = random.normal(size=(2, 200, 4))
            y = studies.observe(
                studies.TRUTH.rvs(200, random) * np.exp(X[:, 0] / 2), random, "visits"
            )
            rows = X[subject] + random.normal(0, 0.02, (1000, 4))  # measured anew each time
            predicted = with_warnings(fit, rows, y[subject], groups=groups)[0].predict_cdf(
                new, times
            )
            errors.append(
                np.mean((predicted - studies.TRUTH.cdf(times / np.exp(new[:, :1] / 2))) ** 2)
            )
        table.add("no" if groups is None else "yes", f"{np.sqrt(errors).mean():.3f}")


if __name__ == "__main__":
    parts = {"late-entry": late_entry, "healthy": healthy_data, "booster": booster}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name, part in parts.items():
        if only in (None, name):
            part()
