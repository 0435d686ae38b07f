"""
Delayed entry
=============

People join a cohort between the ages of 60 and 85, if they are still free of a disease, and are
then seen every two years. Ignoring their late entry makes the disease look later than it is.
"""

import numpy as np

from npmle import IntervalCensoredNPMLE, plot

random = np.random.default_rng(0)
onset, entry = 60 + 18 * random.weibull(1.6, 3000), random.uniform(55, 85, 3000).clip(60).round()
onset, entry = onset[onset > entry], entry[onset > entry]
last_clear = entry + 2 * np.minimum((onset - entry) // 2, 5)
X = np.column_stack([last_clear, np.where(onset < entry + 10, last_clear + 2, np.inf)])

right = IntervalCensoredNPMLE().fit(X, truncation=entry)
wrong = IntervalCensoredNPMLE().fit(X)
print(f"True median age at onset: {60 + 18 * np.log(2) ** (1 / 1.6):.0f}")
print(f"With entry times: {right.quantile(0.5):.0f}, and without: {wrong.quantile(0.5):.0f}")

ax = plot.survival(right, label="with entry times", at_risk=[60, 70, 80, 90])
plot.survival(wrong, label="entry ignored", ax=ax, linestyle="--")
ages = np.linspace(60, 97, 100)
ax.plot(ages, np.exp(-(((ages - 60) / 18) ** 1.6)), "k:")
ax.set(xlabel="age (the truth is dotted)", ylabel="free of disease")
ax.figure.savefig("delayed_entry.png")
