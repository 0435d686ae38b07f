"""Simulate how often the bootstrap's 95% limits hold the true CDF, at the marginal quartiles."""

import argparse

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize, stats

import npmle
from benchmarks.measure import WORKLOADS, Table, fit

QUARTILES = (0.25, 0.5, 0.75)


def exponential_cdf(t, d):
    return (1 - np.exp(-t)) ** d


def cohort_cdf(t, d):
    """At (t, ..., t). Given their shared factor, the cohort's times are independent Weibulls."""
    return stats.gamma(4, scale=0.25).expect(lambda scale: (1 - np.exp(-((t / scale) ** 1.5))) ** d)


def fixed_grid(n, d, seed):
    """The cohort's event times, with everyone seen at 0.35, 0.7, ..., 2.1."""
    random = np.random.default_rng(seed)
    event = random.weibull(1.5, (n, d)) * random.gamma(4, 0.25, (n, 1))
    visits = np.append(0.35 * np.arange(7), np.inf)
    return visits[visits.searchsorted(event)[:, :, None] + [-1, 0]].reshape(n, -1)


DESIGNS = {
    "current_status": (WORKLOADS["current_status"], exponential_cdf),
    "visits": (WORKLOADS["visits"], cohort_cdf),
    "fixed grid": (fixed_grid, cohort_cdf),
}


def limits(X, points, n_resamples, seed, smoothed):
    model = npmle.SmoothedNPMLE().fit(X) if smoothed else fit(X)
    return npmle.bootstrap(model, n_resamples, seed).cdf_interval(points)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500)
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=159)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--smoothed", action="store_true", help="resample SmoothedNPMLE")
    parser.add_argument("--axes", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    options = parser.parse_args()
    table = Table("Coverage and mean width", "Design", "CDF", *(f"Quartile {k}" for k in "123"))
    for name in options.designs:
        make, cdf = DESIGNS[name]
        times = [optimize.brentq(lambda t, q=q, cdf=cdf: cdf(t, 1) - q, 0.01, 9) for q in QUARTILES]
        joint = [([t, t], cdf(t, 2)) for t in times]
        marginal = [([t, np.inf], q) for t, q in zip(times, QUARTILES, strict=True)]
        for d, labels, targets in (
            (1, ["d=1"], list(zip(times, QUARTILES, strict=True))),
            (2, ["d=2, joint", "d=2, marginal"], joint + marginal),
        ):
            if d not in options.axes:
                continue
            points, truth = map(np.array, zip(*targets, strict=True))
            seeds = range(options.seed, options.seed + options.samples)
            found = Parallel(-1)(
                delayed(limits)(
                    make(options.rows, d, seed), points, options.resamples, seed, options.smoothed
                )
                for seed in seeds
            )
            lower, upper = np.swapaxes(found, 0, 1)
            covered, width = ((lower <= truth) & (truth <= upper)).mean(0), (upper - lower).mean(0)
            cells = [f"{100 * c:.1f}% ({w:.2f})" for c, w in zip(covered, width, strict=True)]
            for k, label in enumerate(labels):
                table.add(name, label, *cells[3 * k : 3 * k + 3])


if __name__ == "__main__":
    main()
