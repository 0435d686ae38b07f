"""
Competing risks
===============

Cumulative incidence of two causes, from yearly visits at which the cause is sometimes missed.
"""

import numpy as np

from npmle import CompetingRisksNPMLE, bootstrap, plot, report

random, shares = np.random.default_rng(0), {"relapse": 0.7, "death": 0.3}
time, cause = random.exponential(4, 500), random.choice(list(shares), 500, p=[*shares.values()])
seen = time < 6
years = np.column_stack([np.minimum(np.floor(time), 6), np.where(seen, np.ceil(time), np.inf)])
# A censored subject has neither a right end nor a cause; a missed cause leaves the right end.
recorded = np.where(seen & (random.random(500) < 0.8), cause, None)

model = CompetingRisksNPMLE().fit(years, recorded)
limits = bootstrap(model, 200, random_state=0)
print(report(model, times=[5], limits=limits).round(2))

ax, times = plot.incidence(model, limits=limits, at_risk=[0, 2, 4, 6]), np.linspace(0, 6)
for share in shares.values():
    ax.plot(times, share * (1 - np.exp(-times / 4)), "k:")
ax.set_xlabel("years (the truth is dotted)")
ax.figure.savefig("competing_risks.png")
