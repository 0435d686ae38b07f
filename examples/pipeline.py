"""
Values below a detection limit
==============================

Regress on a level that is often below a detection limit: imputation against midpoints.
"""

import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from npmle import IntervalImputer, from_nondetects

random = np.random.default_rng(0)
level, limit = random.lognormal(size=1000), random.choice([0.2, 1, 10], 1000)
X = from_nondetects(np.maximum(level, limit), below=level < limit)
y = level + random.normal(0, 0.3, 1000)

midpoints = FunctionTransformer(lambda X: X.bounds.mean(axis=1, keepdims=True))
for name, step in (("IntervalImputer", IntervalImputer()), ("midpoints", midpoints)):
    scores = cross_val_score(make_pipeline(step, LinearRegression()), X, y)
    print(f"{name}: held-out R^2 = {scores.mean():.2f}")
