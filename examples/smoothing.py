"""
The plain and the smoothed estimate
===================================

Both estimators are fitted to 150 subjects, each seen at a few irregular visits. The plain NPMLE
puts all its mass on a few short intervals, so it calls some new rows impossible. The smoothed one
is closer to the truth, and has a density. The script writes smoothing.png.
"""

import numpy as np
from matplotlib import pyplot
from scipy import stats

from npmle import IntervalCensoredNPMLE, SmoothedNPMLE

truth = stats.gamma(3, scale=4)
random = np.random.default_rng(0)


def cohort(n):
    """For each subject, the two visits between which the event fell."""
    event = truth.rvs((n, 1), random)
    visits = np.column_stack([np.zeros(n), random.uniform(1, 7, (n, 6)).cumsum(1), [np.inf] * n])
    after = (visits < event).sum(axis=1, keepdims=True)
    return np.take_along_axis(visits, np.hstack([after - 1, after]), axis=1)


X, new = cohort(150), cohort(1000)
plain, smoothed = IntervalCensoredNPMLE().fit(X), SmoothedNPMLE().fit(X)
print(smoothed.summary(), end="\n\n")
for model in (plain, smoothed):
    impossible = np.isinf(model.score_samples(new)).sum()
    print(f"{type(model).__name__}: {impossible} of 1,000 new rows have probability zero")

months = np.linspace(0, X[np.inf > X].max(), 1000)  # to the end of follow-up
figure, (curves, densities) = pyplot.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
curves.plot(months, plain.predict_survival(months, "uniform"), label="IntervalCensoredNPMLE")
curves.plot(months, smoothed.predict_survival(months), label="SmoothedNPMLE")
curves.plot(months, truth.sf(months), "k:", label="truth")
curves.set(xlabel="months", ylabel="free of the event", xlim=(0, months[-1]), ylim=(0, 1.02))
curves.legend(frameon=False)

left, right = plain.support_.T
densities.bar(left, plain.masses_ / (right - left), right - left, align="edge", color="C0")
densities.plot(months, smoothed.predict_density(months), color="C1")
densities.plot(months, truth.pdf(months), "k:")
densities.set(xlabel="months", ylabel="density (tall bars are cut)", ylim=(0, 0.12))
densities.sharex(curves)
figure.savefig("smoothing.png", dpi=90)
