"""
Infection, onset and incubation
===============================

When were 134 influenza cases infected, and when did they fall ill? Both are known by window.
"""

# sphinx_gallery_thumbnail_path = "images/delay.png"

from npmle import IntervalCensoredNPMLE, datasets

h1n1 = datasets.load_h1n1()  # rows [exposure from, exposure to, onset from, onset to], in days
model = IntervalCensoredNPMLE(closed="both").fit(h1n1.data)
print("x0 is the day of infection, and x1 the day of onset.")
print(model.summary(), end="\n\n")

days = [[8, 10], [9, 10], [10, 11], [12, 14]]
for (infected, ill), p, low, high in zip(
    days, model.predict_cdf(days), *model.predict_cdf_bounds(days), strict=True
):
    print(
        f"P(infected by day {infected}, ill by day {ill}) = {p:.4f}, range {low:.4f} to {high:.4f}"
    )

incubation = model.delay(start=0, end=1)
print("\nThe incubation period, from infection to onset:")
for day, low, high in zip([1, 2, 3], *incubation.predict_cdf_bounds([1, 2, 3]), strict=True):
    print(f"P(incubation <= {day}) is between {low:.2f} and {high:.2f}")
shortest, even, longest = (incubation.quantile(0.5, p) for p in ("left", "uniform", "right"))
print(f"The median is {shortest:g} to {longest:g} days, or {even:.1f} with mass spread evenly.")
