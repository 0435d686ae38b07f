"""
Predict a time from features
============================

Patients are seen every few months, so each relapse is known only to lie between two visits. The
booster learns how the time to relapse depends on age, a skewed marker with gaps, and the treatment.
It is checked on patients that it has not seen. The script writes booster.png.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from sklearn.inspection import permutation_importance
from sklearn.model_selection import train_test_split

from npmle import IntervalCensoredBooster, metrics, plot

random, n = np.random.default_rng(0), 3000
X = pd.DataFrame(
    {
        "age": random.uniform(40, 80, n),
        "marker": random.lognormal(size=n),
        "treatment": pd.Categorical(random.choice(["drug", "surgery"], n)),
        "height": random.normal(170, 9, n),
    }
)
# Surgery helps some and harms others, so its survival curve crosses that of the drug.
spread = np.where(X.treatment == "surgery", 0.9, 0.35)
relapse = 18 * np.exp(random.normal((60 - X.age) / 40 - 0.3 * np.log(X.marker), spread))
X.loc[random.random(n) < 0.1, "marker"] = np.nan
visits = np.column_stack([np.zeros(n), random.uniform(2, 8, (n, 10)).cumsum(1), [np.inf] * n])
after = (visits < relapse[:, None]).sum(axis=1, keepdims=True)
y = np.take_along_axis(visits, np.hstack([after - 1, after]), axis=1)

X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
model = IntervalCensoredBooster(random_state=0).fit(X_train, y_train)
with_features, without = model.score(X_test, y_test), model.baseline_.score(y_test)
print(f"Held-out log-likelihood: {with_features:.2f}, and without features {without:.2f}")
print(f"Concordance: {metrics.concordance_index(y_test, model.predict(X_test)):.2f}")
losses = permutation_importance(model, X_test, y_test, random_state=0).importances_mean
print("Log-likelihood lost when a feature is shuffled:")
print(pd.Series(losses, X.columns).round(2).to_string())

figure, (curves, check) = pyplot.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
patients = pd.DataFrame({"age": 60, "marker": 1.0, "treatment": ["drug", "surgery"], "height": 170})
months = np.linspace(0, 60, 200)
curves.plot(months, model.predict_survival(patients, months).T, label=list(patients.treatment))
curves.set(xlabel="months", ylabel="free of relapse", title="One patient under each treatment")
curves.legend(frameon=False)
plot.calibration(model, X_test, y_test, n_groups=3, ax=check).set_xlabel("months")
figure.savefig("booster.png", dpi=90)
