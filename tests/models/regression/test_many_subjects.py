"""Answers for many subjects at once equal plain sums over their steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.designs import regression, workloads
from npmle import IntervalCensoredCox, IntervalCensoredNPMLE

X, Y = regression.sample(300, 0, "partly_exact")
NEW = X * np.linspace(0, 4, 300)[:, None]  # risks over many powers of ten
OWN = np.random.default_rng(0).uniform(0, 2, 300)


def summed(survival, upto, given=0.0):
    """Survival is straight between any two ends, so its middle gives the area."""
    edges = np.unique(np.r_[0, given, upto, Y.ravel()].clip(max=upto))
    return survival((edges[1:] + edges[:-1]) / 2) @ np.diff(edges)


@pytest.mark.filterwarnings("ignore::npmle.NPMLEWarning")
@pytest.mark.parametrize("placement", ["left", "right", "uniform"])
@pytest.mark.parametrize("kind", ["hazards", "odds"])
def test_restricted_means(kind, placement):
    model = IntervalCensoredCox(kind, "steps").fit(X, Y)
    found = model.restricted_mean(NEW, [0.7, 1.9], placement=placement)
    for column, upto in zip(found.T, [0.7, 1.9], strict=True):
        expected = summed(lambda t: model.predict_survival(NEW, t, placement), upto)
        assert_allclose(column, expected, atol=1e-10)
    given = OWN[::-1] / 2
    found = model.restricted_mean(NEW, OWN, placement=placement, given=given, paired=True)
    for i in range(0, 300, 23):
        own = lambda t, i=i: model.predict_survival(NEW[[i]], t, placement, given=given[i])  # noqa: E731
        assert found[i] == pytest.approx(summed(own, OWN[i], given[i])[0], abs=1e-10)


@pytest.mark.filterwarnings("ignore::npmle.NPMLEWarning")
def test_subjects_on_both_sides_of_a_wall():
    rows, entry = workloads.delayed_entry(100, 0)
    rows, entry = np.vstack([rows + 1, [[0.1, 0.3], [0.2, 0.6]]]), np.append(entry + 1, [0, 0])
    model = IntervalCensoredCox(baseline="steps").fit(X[:102], rows, truncation=entry)
    found = model.restricted_mean(X, 2.5, given=OWN)
    alone = [model.restricted_mean(X[[i]], 2.5, given=OWN[i])[0] for i in range(0, 300, 9)]
    assert_allclose(found[::9], alone, atol=1e-10)


def test_a_standardised_curve_is_the_mean_of_all():
    model, times = IntervalCensoredCox(baseline="steps").fit(X, Y), np.linspace(0, 2, 30)
    each = [model.predict_survival(np.c_[np.full(300, arm), X[:, 1:]], times) for arm in (0, 1)]
    found = model.standardize("x0").predict_survival([0, 1], times)
    assert_allclose(found, np.mean(each, axis=1), atol=1e-11)


@pytest.mark.filterwarnings("ignore::npmle.NPMLEWarning")
@pytest.mark.parametrize("placement", ["left", "right", "uniform"])
def test_an_npmle_up_to_many_times(placement):
    model = IntervalCensoredNPMLE().fit(Y)
    expected = [summed(lambda t: model.predict_survival(t, placement), upto) for upto in OWN[::20]]
    assert_allclose(model.restricted_mean(OWN, placement=placement)[::20], expected, atol=1e-12)
