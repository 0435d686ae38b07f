"""
Competing risks
===============

Cumulative incidence of two causes, from yearly visits at which the cause is sometimes missed.
"""

import numpy as np

from npmle import IntervalCensoredNPMLE, from_competing_risks

random = np.random.default_rng(0)
time, cause = random.exponential(4, 2000), random.choice([1, 2], 2000, p=[0.7, 0.3])
seen = time < 6
left, right = np.minimum(np.floor(time), 6), np.where(seen, np.ceil(time), np.inf)
# A censored subject has neither a right end nor a cause; a missed cause leaves the right end.
recorded = np.where(seen & (random.random(2000) < 0.8), cause, np.nan)

model = IntervalCensoredNPMLE().fit(from_competing_risks(left, right, recorded))
for k, share in ((1, 0.7), (2, 0.3)):
    (incidence,) = model.predict_probability([[-np.inf, 5, k, k]])
    print(f"cause {k} by year 5: {incidence:.3f} (truth {share * (1 - np.exp(-5 / 4)):.3f})")
