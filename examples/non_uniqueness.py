"""
What the data leave undetermined
================================

Four subjects, each seen on one axis only, say nothing about how the axes go together.
"""

from npmle import IntervalCensoredNPMLE, plot

early, late, unseen = [1, 2], [5, 6], [0, 9]
model = IntervalCensoredNPMLE().fit([early + unseen, late + unseen, unseen + early, unseen + late])

report = model.diagnose()
print(report, report.regions, report.mass_bounds, sep="\n\n")

(lower,), (upper,) = model.predict_cdf_bounds([[3, 3]])
print(f"\nF(3, 3) is anywhere from {lower:.2f} to {upper:.2f}")

plot.joint_cdf(model)[0].figure.savefig("non_uniqueness.png")
