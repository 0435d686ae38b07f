"""Measure how closely each installed R package agrees with npmle, on 120 simulated rows."""

import numpy as np

import r_bridge
from benchmarks.measure import USUAL, WORKLOADS, Table, fit, show


def main():
    columns = (
        "Log-likelihood, ours minus R's",
        "P(row)",
        "CDF",
        "Tolerance",
        "Agree",
        "Median time in R",
    )
    table = Table("The largest differences", "Package", "d", *columns)
    for package, version in r_bridge.available_packages().items():
        for d in (1, 2) if package == "MLEcens" else (1,):
            names = WORKLOADS if d == 1 else USUAL
            models = [fit(WORKLOADS[name](120, d, seed)) for name in names for seed in range(10)]
            results = [r_bridge.compare(model, package) for model in models]
            fields = (
                "log_likelihood_difference",
                "probability_difference",
                "cdf_difference",
                "tolerance",
            )
            largest = [max((getattr(r, field) for r in results), key=abs) for field in fields]
            table.add(
                f"{package} {version}",
                d,
                *(f"{value:.0e}" for value in largest),
                f"{sum(r.agrees for r in results)} of {len(results)}",
                show(np.median([r.r_seconds for r in results])),
            )


if __name__ == "__main__":
    main()
