"""
Competing risks
===============

Cumulative incidence of two causes, from yearly visits at which the cause is sometimes missed.
"""

import numpy as np
from matplotlib import pyplot

from npmle import IntervalCensoredNPMLE, from_competing_risks

random = np.random.default_rng(0)
time, cause = random.exponential(4, 2000), random.choice([1, 2], 2000, p=[0.7, 0.3])
seen = time < 6
left, right = np.minimum(np.floor(time), 6), np.where(seen, np.ceil(time), np.inf)
# A censored subject has neither a right end nor a cause; a missed cause leaves the right end.
recorded = np.where(seen & (random.random(2000) < 0.8), cause, np.nan)

model = IntervalCensoredNPMLE().fit(from_competing_risks(left, right, recorded))
years, ax = np.arange(7), pyplot.subplots()[1]
for k, share in ((1, 0.7), (2, 0.3)):
    incidence = model.predict_probability([[-np.inf, year, k, k] for year in years])
    truth = share * (1 - np.exp(-years / 4))
    print(f"cause {k} by year 5: {incidence[5]:.3f} (truth {truth[5]:.3f})")
    ax.plot(years, incidence, "o", label=f"cause {k}")
    ax.plot(years, truth, "k:")
ax.set(xlabel="years (the truth is dotted)", ylabel="cumulative incidence")
ax.legend()
ax.figure.savefig("competing_risks.png")
