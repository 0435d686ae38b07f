"""Two events: the test's power, tau's error, and the joint regressor."""

import argparse
import warnings
from functools import partial
from itertools import product

import numpy as np

from benchmarks.designs import regression, studies
from benchmarks.measure import Table
from npmle import JointRegressor, SmoothedNPMLE, independence_test

TAUS = {"independent": 0, "gaussian": 0.5, "clayton": 0.5, "negative": -0.4}


def pairs(n, seed, copula, design):
    """Pairs that depend on no features."""
    return regression.pairs(n, seed, copula, design, effect=0)[1]


def study_pairs(n, seed, copula, design, scale=1):
    """Two times from `studies.TRUTH`, seen at the same visits. A large scale makes events rare."""
    random = np.random.default_rng(seed)
    times, visits = studies.TRUTH.ppf(regression.ranks(n, random, copula)), random.integers(2**32)
    return np.hstack(
        [studies.observe(scale * t, np.random.default_rng(visits), design) for t in times.T]
    )


NULLS = {
    **{f"pairs, {d}": partial(pairs, design=d) for d in regression.DESIGNS},
    **{d: partial(study_pairs, design=d) for d in studies.DESIGNS},
    "rare events": partial(study_pairs, design="visits", scale=20),
}


def rejected(make, n, copula, samples):
    return np.mean([independence_test(make(n, s, copula)).pvalue < 0.05 for s in range(samples)])


def power(samples=500):
    table = Table("Share of `visits` samples of 100 rejected at 5%", "Copula", "Rejected")
    for copula in regression.COPULAS[1:]:
        table.add(copula, f"{rejected(NULLS['pairs, visits'], 100, copula, samples):.1%}")


def tau_error(samples=12):
    table = Table("Root mean square error of tau at n = 500", "Design", *TAUS)
    for design in ("visits", "current_status"):
        errors = [
            [SmoothedNPMLE().fit(pairs(500, seed, c, design)).kendall_tau() - TAUS[c] for c in TAUS]
            for seed in range(samples)
        ]
        table.add(design, *(f"{e:.3f}" for e in np.sqrt(np.mean(np.square(errors), axis=0))))


class Apart:
    """The margins of a joint model, taken as independent."""

    def __init__(self, joint):
        self.margins = joint.margins_

    def predict_cdf(self, X, points):
        return np.prod([m.predict_cdf(X, points[:, k]) for k, m in enumerate(self.margins)], axis=0)


def joint_error(samples=5):
    columns = "Rows", "Copula", "Independent margins", "JointRegressor"
    table = Table("Mean `joint_cdf_error`", *columns)
    for n, copula in product((500, 5000), regression.COPULAS):
        errors = []
        for seed in range(samples):
            joint = JointRegressor().fit(*regression.pairs(n, seed, copula))
            errors.append([regression.joint_cdf_error(m, copula) for m in (Apart(joint), joint)])
        table.add(n, copula, *(f"{error:.3f}" for error in np.mean(errors, axis=0)))


PARTS = {"power": power, "joint": joint_error, "tau": tau_error}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--samples", type=int, help="each table has a default of its own")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in options.only:
        PARTS[part](**({"samples": options.samples} if options.samples else {}))


if __name__ == "__main__":
    main()
