"""How often 95% limits hold the truth. Each function yields rows for `benchmarks.claims`."""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy import integrate, optimize, stats

import npmle
from benchmarks.designs import regression, studies
from benchmarks.measure import WORKLOADS, Comparisons, Table

TRUTH, LEVELS = studies.TRUTH, studies.LEVELS
TIMES, QUARTILES = TRUTH.ppf(LEVELS), np.array([0.25, 0.5, 0.75])
SIZES = 200, 2000
ESTIMATORS = {"plain": npmle.IntervalCensoredNPMLE, "smoothed": npmle.SmoothedNPMLE}
# With these numbers a whole number of resamples lies in a tail of 2.5%, and for 79 of 1.25% too.
RESAMPLES = {"plain": 79, "smoothed": 39}
HAZARD_RATIO, GIVEN = 1.6, 0.5


def limits_in_samples(one_sample, samples):
    """The lower and the upper limits, with a row for each seed."""

    def quietly(seed):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", npmle.NPMLEWarning)
            return one_sample(seed)

    return np.swapaxes(Parallel(-1)(delayed(quietly)(seed) for seed in range(samples)), 0, 1)


def rows(method, design, places, truth, limits):
    lower, upper = limits
    covered, given = ((lower <= truth) & (truth <= upper)).sum(0), (~np.isnan(lower)).sum(0)
    for place, hits, count in zip(places, covered.ravel(), given.ravel(), strict=True):
        yield method, "95% limits", f"{design}, {place}", hits / count, int(count)


def at_levels(levels):
    return [f"F = {level:g}" for level in levels]


def limits_of(kind, seed, X, **options):
    if kind != "likelihood":
        return npmle.bootstrap(ESTIMATORS[kind]().fit(X, **options), RESAMPLES[kind], seed)
    return npmle.likelihood_limits(npmle.IntervalCensoredNPMLE().fit(X, **options))


def method_of(kind):
    return "`likelihood_limits`" if kind == "likelihood" else f"`bootstrap`, {kind}"


def on_one_axis(kind, design, n, seed):
    return limits_of(kind, seed, studies.one_group(n, seed, design)).cdf_interval(TIMES)


def one_axis(kind, samples):
    """A quantile's limits cover just when those of the CDF do, so this measures both."""
    for n in SIZES:
        for design in studies.DESIGNS:
            found = limits_in_samples(partial(on_one_axis, kind, design, n), samples)
            yield from rows(method_of(kind), f"{design}, n = {n}", at_levels(LEVELS), LEVELS, found)


def after_late_entry(kind, n, seed):
    X, entry = studies.late_entry(n, seed)
    limits = limits_of(kind, seed, X, truncation=entry)
    later = limits.cdf_interval(TRUTH.isf((1 - LEVELS) * TRUTH.sf(GIVEN)), given=GIVEN)
    return np.hstack([limits.cdf_interval(TIMES), later])


def late_entry(kind, samples):
    places = at_levels(LEVELS) + [f"{place} given {GIVEN}" for place in at_levels(LEVELS)]
    for n in SIZES:
        found = limits_in_samples(partial(after_late_entry, kind, n), samples)
        method = f"{method_of(kind)}, entry times"
        yield from rows(method, f"late_entry, n = {n}", places, np.tile(LEVELS, 2), found)


def on_margins(kind, design, n, seed):
    """Two dependent times from TRUTH, seen at the same visits."""
    random, left_out = np.random.default_rng(seed), np.full(len(TIMES), np.inf)
    times, visits = TRUTH.ppf(regression.ranks(n, random, "gaussian")), random.integers(2**32)
    X = np.hstack([studies.observe(t, np.random.default_rng(visits), design) for t in times.T])
    result = npmle.bootstrap(ESTIMATORS[kind]().fit(X), 79, seed)
    return result.cdf_interval(np.column_stack([TIMES, left_out]))


def margins(kind, samples):
    for n in SIZES:
        for design in studies.DESIGNS:
            found = limits_in_samples(partial(on_margins, kind, design, n), samples)
            method = f"{method_of(kind)}, a margin of two axes"
            yield from rows(method, f"{design}, n = {n}", at_levels(LEVELS), LEVELS, found)


def exponential_cdf(t, d):
    return (1 - np.exp(-t)) ** d


def cohort_cdf(t, d):
    """At (t, ..., t). Given their shared factor, the cohort's times are independent Weibulls."""
    return stats.gamma(4, scale=0.25).expect(lambda scale: (1 - np.exp(-((t / scale) ** 1.5))) ** d)


def jointly(kind, workload, times, seed):
    model = ESTIMATORS[kind]().fit(WORKLOADS[workload](500, 2, seed))
    result = npmle.bootstrap(model, {"plain": 159, "smoothed": 79}[kind], seed)
    return result.cdf_interval(np.column_stack([times, times]))


def joint(kind, samples):
    """F(t, t) at the quartiles of the margins."""
    for workload, cdf in (("current_status", exponential_cdf), ("visits", cohort_cdf)):
        times = [optimize.brentq(lambda t, q=q, f=cdf: f(t, 1) - q, 0.01, 9) for q in QUARTILES]
        found = limits_in_samples(partial(jointly, kind, workload, times), samples)
        truth, places = np.array([cdf(t, 2) for t in times]), [f"quartile {k}" for k in "123"]
        yield from rows(f"{method_of(kind)}, F(t, t)", f"{workload}, n = 500", places, truth, found)


def of_causes(design, seed):
    model = npmle.CompetingRisksNPMLE().fit(*studies.competing(300, seed, design))
    found = np.full((2, len(QUARTILES), 3), np.nan)  # a cause that is never seen has no limits
    result = npmle.bootstrap(model, RESAMPLES["plain"], seed)
    found[:, :, model.causes_.astype(int) - 1] = result.incidence_interval(TRUTH.ppf(QUARTILES))
    return found


def incidence(samples):
    places = [f"cause {cause}, quartile {k}" for k in "123" for cause in "123"]
    for design in studies.DESIGNS:
        found = limits_in_samples(partial(of_causes, design), samples)
        truth = np.outer(QUARTILES, studies.CAUSE_SHARES)
        yield from rows("`incidence_interval`", f"{design}, n = 300", places, truth, found)


def of_difference(design, upto, seed):
    if design in studies.ARMS:
        group, X = studies.two_arms(400, seed, design, HAZARD_RATIO)
    else:
        random, group = np.random.default_rng(seed), np.arange(400) % 2
        times = TRUTH.rvs(400, random_state=random) / HAZARD_RATIO ** (group / 1.5)
        X = studies.observe(times, random, design)
    result = npmle.bootstrap(npmle.StratifiedNPMLE().fit(group, X), 39, seed)
    return result.interval(lambda m: np.diff(m.restricted_mean([1, 0], upto, placement="uniform")))


def restricted_means(samples):
    """The difference between two arms, up to a time that both are followed to."""
    for design in (*studies.ARMS, "current_status", "grid"):
        upto = 0.4 if design == "one_followed_briefly" else 2
        truth = integrate.quad(lambda t: TRUTH.sf(t) - TRUTH.sf(t) ** HAZARD_RATIO, 0, upto)[0]
        found = limits_in_samples(partial(of_difference, design, upto), samples)
        method = "`interval`, a difference of restricted means"
        yield from rows(method, f"{design}, n = 400", [f"up to {upto}"], truth, found)


def widths(samples):
    kinds = "likelihood", "plain", "smoothed"
    table = Table("Mean width at the median, n = 200", "Design", *map(method_of, kinds))
    for design in studies.DESIGNS:
        jobs = [partial(on_one_axis, kind, design, SIZES[0]) for kind in kinds]
        found = [np.diff(limits_in_samples(job, samples), axis=0)[0] for job in jobs]
        table.add(design, *(f"{width[:, LEVELS == 0.5].mean():.3f}" for width in found))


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
    parser = argparse.ArgumentParser(description="The width of limits, or their speed.")
    parser.add_argument("part", choices=["widths", "speed"])
    parser.add_argument("--samples", type=int, default=100)
    options = parser.parse_args()
    if options.part == "widths":
        widths(options.samples)
    else:
        speed()


if __name__ == "__main__":
    main()
