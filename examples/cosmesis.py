"""Breast retraction by treatment, with confidence limits. Writes cosmesis.png."""

from npmle import StratifiedNPMLE, bootstrap, datasets, plot

cosmesis = datasets.load_cosmesis()
model = StratifiedNPMLE().fit(cosmesis.group, cosmesis.data)
limits = {arm: bootstrap(fit, 500, random_state=0) for arm, fit in model.estimators_.items()}

for arm, fit in model.estimators_.items():
    (lower,), (upper,) = limits[arm].survival_interval([30])
    print(
        f"{arm}: {fit.predict_survival([30])[0]:.0%} free at 30 months ({lower:.0%} to {upper:.0%})"
    )

ax = plot.survival(model, limits=limits)
ax.set(xlabel="months", ylabel="free of retraction")
ax.figure.savefig("cosmesis.png")
