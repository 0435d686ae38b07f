"""Competing risks, against algebra, R's survfit and a published fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from benchmarks.designs import studies
from npmle import (
    CompetingRisksNPMLE,
    InputWarning,
    IntervalCensoredNPMLE,
    StratifiedNPMLE,
    bootstrap,
    datasets,
    likelihood_limits,
    plot,
    report,
)
from npmle._core.estimators.holding import fit_of
from tests import published, r_support
from tests.cases import INF
from tests.inference.test_likelihood import binomial_limits

# Everyone is seen at 1 and at 2, so each incidence is a plain share.
ROWS, CAUSES = [[0, 1], [0, 1], [1, 2], [1, 2], [2, None]], ["ill", "dead", "ill", "moved", None]
COUNTS = [120, 40, 78, 2, 160]


def counted():
    return CompetingRisksNPMLE().fit(ROWS, CAUSES, COUNTS)


def test_incidences_are_shares():
    model = counted()
    assert model.causes_.tolist() == ["dead", "ill", "moved"]
    expected = np.array([[0, 0, 0], [40, 120, 0], [40, 198, 2], [40, 198, 2]]) / 400
    assert_allclose(model.predict_incidence([0.5, 1, 2, INF]), expected, atol=1e-8)
    assert_allclose(model.predict_incidence([0.5], "uniform"), expected[1:2] / 2, atol=1e-8)
    assert_allclose(model.predict_survival([1, 2]), [0.6, 0.4])
    assert model.quantile(0.5) == 2
    assert model.log_likelihood_ == pytest.approx(np.log(np.divide(COUNTS, 400)) @ COUNTS)
    assert "Cause 2 (ill): 198 events, incidence 0.495" in model.summary()


def test_an_unknown_cause_is_shared_out():
    rows = [[0, 1]] * 3 + [[1, 2], [2, None]]
    model = CompetingRisksNPMLE().fit(rows, ["a", "b", None, "", "NA"], [1, 3, 4, 4, 4])
    assert_allclose(model.predict_incidence([1, 2]), np.outer([8, 12], [1, 3]) / 64, atol=1e-8)
    assert "Unknown cause: 8 events" in model.summary()
    lower, upper = bootstrap(model, 20, 0).incidence_interval([1, 2])
    assert_array_equal(lower[0], lower[1])  # no event after 1 is surely of either cause
    assert (upper[1] > upper[0]).all()


@pytest.mark.parametrize("digits", [1, 9])
def test_right_censored_rows_give_survfits_estimate(digits, tmp_path):
    r_support.needs("survival")
    X, cause = studies.competing(300, 0, "right_censored")
    X, times = X.round(digits), [0.25, 0.5, 1, 1.5, 2]
    np.savetxt(tmp_path / "rows", np.column_stack([X[:, 0], np.nan_to_num(cause)]))
    code = (
        "library(survival); d <- read.table(commandArgs(TRUE)[1]);"
        "fit <- survfit(Surv(V1, factor(V2)) ~ 1, d);"
        "cat(t(summary(fit, times = c(0.25, 0.5, 1, 1.5, 2))$pstate))"
    )
    expected = np.reshape(r_support.run_r(code, tmp_path / "rows"), (5, 4))
    model = CompetingRisksNPMLE().fit(X, cause)
    assert model.causes_.tolist() == [1, 2, 3]
    assert_allclose(model.predict_incidence(times), expected[:, 1:], atol=1e-7)
    assert_allclose(model.predict_survival(times), expected[:, 0], atol=1e-7)


def test_menopause():
    table = published.read("menopause", 4)
    cause = table.cause_left.where(table.cause_left == table.cause_right)
    model = CompetingRisksNPMLE().fit(table.iloc[:, :2], cause.map({1: "operative", 2: "natural"}))
    assert model.log_likelihood_ == pytest.approx(-1270.4594383, abs=1e-6)


def test_limits_are_binomial_and_a_rare_cause_reaches_further():
    lower, upper = bootstrap(counted(), 400, random_state=0).incidence_interval([-INF, 1, 2])
    assert_array_equal([lower[0], upper[0]], 0)
    expected = np.divide(stats.binom.interval(0.95, 400, 198 / 400), 400)
    assert_allclose([lower[2, 1], upper[2, 1]], expected, atol=0.011)
    assert_allclose(upper[1:, 2], [1 - 0.025 ** (1 / 400), binomial_limits(2, 400)[1]], rtol=1e-3)
    alone = bootstrap(CompetingRisksNPMLE().fit([[0, 1]] * 3, ["a"] * 3), 5)
    assert_allclose(np.ravel(alone.incidence_interval([1])), [0.025 ** (1 / 3), 1])


def test_limits_rise_and_hold_the_estimate():
    model = CompetingRisksNPMLE().fit(*studies.competing(100, 1, "current_status"))
    result, times = pickle.loads(pickle.dumps(bootstrap(model, 39, 0))), np.linspace(0, 3.2, 8)
    lower, upper = result.incidence_interval(times)
    assert (np.diff([lower, upper], axis=1) >= 0).all()
    assert (lower <= model.predict_incidence(times)).all()
    assert (model.predict_incidence(times) <= upper).all()
    lower, upper = result.survival_interval([1])
    assert lower < model.predict_survival([1]) < upper
    lower, upper = result.interval(lambda m: m.predict_incidence([1])[0, 0])
    assert lower < model.predict_incidence([1])[0, 0] < upper


def test_the_report_and_the_picture_have_each_cause():
    model = counted()
    result = bootstrap(model, 20, 0)
    table = report(model, [1, 3], result)
    assert table.index.tolist() == ["dead", "ill", "moved"]
    assert table.events.tolist() == [40, 198, 2]
    assert_allclose(table["F(1)"], [0.1, 0.3, 0], atol=1e-8)
    assert_array_equal(
        table[["F(1) lower", "F(1) upper"]].T, np.vstack(result.incidence_interval([1]))
    )
    assert table.filter(like="F(3)").isna().all(axis=None)
    ax = plot.incidence(model, limits=result, at_risk=[0, 1], ax=Figure().subplots())
    assert [line.get_label() for line in ax.lines] == ["dead", "ill", "moved"]
    assert_allclose([line.get_ydata()[-1] for line in ax.lines], [0.1, 0.495, 0.005])
    assert [text.get_text() for text in ax.texts[-4:]] == ["At risk", "all", "400", "240"]


def test_categories_keep_their_order_and_times_may_be_dates():
    rows = [["2024-01-01", "2024-01-05"], ["2024-02-01", "2024-02-03"], ["2024-03-01", None]]
    cause = pd.Categorical(["mild", "grave", None], ["mild", "fatal", "grave"], ordered=True)
    model = clone(CompetingRisksNPMLE(closed="both")).fit(rows, cause)
    assert model.causes_.tolist() == ["mild", "grave"]
    assert_allclose(model.predict_incidence(["2024-01-20"]), [[1 / 3, 0]])


def test_a_code_for_censoring_is_refused_and_the_advice_works():
    cause = pd.Series([1, 2, 1, 3, 0])
    model = CompetingRisksNPMLE()
    with pytest.raises(ValueError, match=r"row 4.*no end.*cause\.mask\(cause == 0\)"):
        model.fit(ROWS, cause)
    with pytest.raises(NotFittedError):
        model.predict_incidence([1])
    assert model.fit(ROWS, cause.mask(cause == 0)).causes_.tolist() == [1, 2, 3]


def test_refusals():
    model = counted()
    with pytest.raises(ValueError, match="5 rows and cause has 4"):
        model.fit(ROWS, CAUSES[:4])
    with pytest.raises(ValueError, match="0 distinct values"):
        model.fit(ROWS, [None] * 5)
    with pytest.raises(ValueError, match="2 axes"):
        model.fit([[0, 1, 1, 1]], ["a"])
    with pytest.warns(InputWarning, match="'Ill' in row 2"):
        CompetingRisksNPMLE().fit(ROWS, ["ill", "dead", "Ill", "moved", None])
    with pytest.raises(TypeError, match="CompetingRisksNPMLE"):
        likelihood_limits(model)
    with pytest.raises(TypeError, match="CompetingRisksNPMLE"):
        StratifiedNPMLE(estimator=CompetingRisksNPMLE()).fit([0] * 5, ROWS)
    with pytest.raises(ValueError, match="no given="):
        report(model, given=1)
    plain = IntervalCensoredNPMLE().fit(ROWS)
    with pytest.raises(TypeError, match="CompetingRisksNPMLE"):
        bootstrap(plain, 2).incidence_interval([1])
    with pytest.raises(TypeError, match="CompetingRisksNPMLE"):
        plot.incidence(plain)
    with pytest.raises(ValueError, match="another model"):
        report(model, limits=bootstrap(plain, 2))


AT_EXACT_TIMES = np.repeat(np.arange(1.0, 7), 2).reshape(-1, 2)


@pytest.mark.parametrize(
    ("causes", "censored"),
    [
        ([0, 0, 1, 2, 1, 0], 0),
        ([0.0, 9, 1, 2, 1, 0], [0, 9]),
        (["Censored", "censored ", "a", "b", "a", "censored"], "censored"),
    ],
)
def test_a_code_for_censoring(causes, censored):
    with pytest.warns(InputWarning) as caught:
        CompetingRisksNPMLE().fit(AT_EXACT_TIMES, causes)
    assert "often marks a censored subject" in str(caught[0].message)
    model = CompetingRisksNPMLE(censored=censored).fit(AT_EXACT_TIMES, causes)
    # Four subjects remain after time 2, and three of them fail by time 5.
    assert_allclose(model.predict_incidence([5]), [[1 / 2, 1 / 4]], atol=1e-8)


def test_zero_can_be_confirmed_as_a_cause():
    model = CompetingRisksNPMLE(censored=[]).fit(AT_EXACT_TIMES, [0, 0, 1, 2, 1, 0])
    assert_allclose(model.predict_incidence([5]), [[2 / 6, 2 / 6, 1 / 6]], atol=1e-8)


def test_doubts_about_the_code_for_censoring():
    with pytest.warns(InputWarning, match="never occurs"):
        CompetingRisksNPMLE(censored="lost").fit([[1, 1], [2, 2]], ["a", "b"])
    with pytest.raises(ValueError, match=r"row 1.* censored, but its interval runs from 2 to 3"):
        CompetingRisksNPMLE(censored=0).fit([[1, 1], [2, 3]], [1, 0])
    model = CompetingRisksNPMLE(censored=0).fit([[1, 1], [2, None]], [1, 0])
    assert_allclose(model.predict_incidence([2]), [[1 / 2]], atol=1e-8)


@pytest.mark.parametrize("n_causes", [2, 5])
def test_many_exact_times_of_unknown_cause_are_optimal_at_once(n_causes):
    random, rows = np.random.default_rng(0), datasets.make_partly_exact(5000, 1, 0)
    blank = (random.random(5000) < 0.5) | np.isinf(rows[:, 1])
    cause = np.where(blank, np.nan, random.integers(n_causes, size=5000) + 1)
    model = CompetingRisksNPMLE().fit(rows, cause)
    assert model.n_iter_ <= 2
    # The gradient, by brute force, is nowhere above 1 at any end and cause.
    (left, right), times = rows.T[:, :, None], np.unique(rows)[1:]
    times[-1] = 99
    holds = ((left < times) & (times <= right)) | (right == times)
    allows = blank[:, None] | (cause[:, None] == np.arange(n_causes) + 1)
    fit = fit_of(model)
    regions = fit.support.bounds
    place = times.searchsorted(regions[:, 1].clip(max=99))
    own = np.nan_to_num(regions[:, 3], posinf=1).astype(int) - 1
    probabilities = (holds[:, place] & allows[:, own]) @ fit.masses
    assert np.log(probabilities).sum() == pytest.approx(model.log_likelihood_)
    assert ((allows.T / probabilities) @ holds).max() / 5000 <= 1 + 2e-9


def test_many_rare_causes_take_few_rounds():
    rows = datasets.make_visits(2000, 1, 0)
    cause = np.where(np.isinf(rows[:, 1]), np.nan, np.arange(2000) % 10 + 1)
    assert CompetingRisksNPMLE().fit(rows, cause).n_iter_ < 30
