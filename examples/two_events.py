"""
Two events
==========

Both eyes of each patient are examined once a year. Severe disease hastens the failure of both, and
so does something that nobody measured. How much does the first eye say about the second?
"""

import numpy as np
import pandas as pd

import npmle

random = np.random.default_rng(0)
severity, unmeasured = random.normal(size=(2, 400, 1))
years = 8 * np.exp(-0.5 * severity - 0.5 * unmeasured) * random.weibull(2, (400, 2))
last_clear = np.floor(years).clip(max=12)
eyes = pd.DataFrame(
    np.stack([last_clear, np.where(years < 12, last_clear + 1, np.inf)], axis=2).reshape(400, 4),
    columns=["first_left", "first_right", "second_left", "second_right"],
)

print(npmle.independence_test(eyes))
smooth, on_features = npmle.SmoothedNPMLE().fit(eyes), npmle.JointRegressor().fit(severity, eyes)
print(
    f"Kendall's tau: {smooth.kendall_tau():.2f}, and {on_features.kendall_tau():.2f} after severity"
)

ax = None
for label, box in {"first eye failed by year 4": [0, 4], "first eye did not": [4, None]}.items():
    curve = smooth.conditional("second", box)
    ax = npmle.plot.survival(curve, label=label, at_risk=[0, 4, 8, 12], ax=ax)
ax.set(xlabel="years", ylabel="second eye has not failed")
ax.figure.savefig("two_events.png")
