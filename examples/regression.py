"""
Hazard ratios
=============

A simulated trial, in which patients are seen every three months or so. The drug multiplies the
hazard by 0.6, smoking by 1.5, and each decade of age by 1.3.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from npmle import IntervalCensoredCox, plot

random, n = np.random.default_rng(1), 600
X = pd.DataFrame(
    {
        "arm": pd.Categorical(random.choice(["placebo", "drug"], n), ["placebo", "drug"]),
        "smoker": random.choice(["no", "yes"], n),
        "decades of age": random.uniform(4, 8, n),
    }
)
risk = 0.6 ** (X["arm"] == "drug") * 1.5 ** (X["smoker"] == "yes") * 1.3 ** X["decades of age"]
event = 40 * (random.exponential(size=n) / risk.to_numpy())[:, None] ** (1 / 1.5)
visits = random.uniform(2, 4, (n, 8)).cumsum(axis=1)
months = pd.DataFrame(
    {
        "months left": np.where(visits < event, visits, 0).max(axis=1),
        "months right": np.where(visits >= event, visits, np.inf).min(axis=1),
    }
)

model = IntervalCensoredCox(baseline="smooth").fit(X, months)
print(model.summary())
print(model.test_proportionality())

_, (top, bottom) = plt.subplots(2, height_ratios=[1, 2], figsize=(6.4, 5.5), layout="constrained")
plot.forest(model, ax=top)
patients = pd.DataFrame({"arm": ["placebo", "drug"], "smoker": "no", "decades of age": 6})
plot.survival(model, X=patients.set_axis(["placebo", "drug"]), ax=bottom)
plt.savefig("regression.png", dpi=90)
