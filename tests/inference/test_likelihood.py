"""Likelihood-ratio limits, against algebra and against a general-purpose optimiser."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats
from sklearn.exceptions import NotFittedError
from sklearn.isotonic import isotonic_regression

from benchmarks.designs import studies
from npmle import (
    ConvergenceWarning,
    IntervalCensoredNPMLE,
    SmoothedNPMLE,
    StratifiedNPMLE,
    datasets,
    likelihood_limits,
    report,
)
from npmle._engine.profile import extreme
from npmle._inference.limits import for_a_picture
from tests.cases import INF

CUTOFF = stats.chi2.ppf(0.95, 1)
pytestmark = pytest.mark.filterwarnings("ignore::npmle.EstimateWarning")


def limits_of(X, **options):
    return likelihood_limits(IntervalCensoredNPMLE().fit(X, **options))


def exact(times):
    return np.column_stack([times, times]).astype(float)


def binomial_limits(k, n, cutoff=CUTOFF):
    def excess(p):
        return 2 * (special.rel_entr(k, n * p) + special.rel_entr(n - k, n - n * p)) - cutoff

    ends = 1e-300, 1 - 1e-16
    return [
        optimize.brentq(excess, k / n, e, xtol=1e-15) if excess(e) > 0 else round(e) for e in ends
    ]


def statistic(X, weights, entry, given, time, cdf):
    """Twice the fall in log-likelihood, by SLSQP over hazards at all quarters up to 9."""
    grid, (left, right) = np.arange(0, 9, 0.25), X.T[:, :, None]
    holds = np.where(left == right, grid == left, (grid > left) & (grid <= right))
    costs = weights @ ((grid > entry[:, None]) & (grid <= left) & ~holds)
    holds, counts = holds[X[:, 1] < INF] * 1.0, weights[X[:, 1] < INF]
    asked = ((grid > given) & (grid <= time)) * 1.0

    def loss(hazards):
        totals = holds @ hazards
        value = costs @ hazards - counts @ np.log(-np.expm1(-totals))
        return value / weights.sum(), (costs - counts / np.expm1(totals) @ holds) / weights.sum()

    def least(*constraints):
        bounds, start = [(1e-12, 25)] * len(grid), np.full(len(grid), 0.1)
        options = {"method": "SLSQP", "jac": True, "options": {"ftol": 1e-13, "maxiter": 500}}
        return optimize.minimize(loss, start, bounds=bounds, constraints=constraints, **options).fun

    fixed = {"type": "eq", "fun": lambda h: asked @ h + np.log1p(-cdf), "jac": lambda h: asked}
    return 2 * weights.sum() * (least(fixed) - least())


def test_exact_times_give_the_binomial_limits():
    limits, times = limits_of(exact(range(1, 21))), [-INF, 0, 5, 5.5, 19, 20, 99, INF]
    expected = np.transpose(
        [[0, 0], *(binomial_limits(k, 20) for k in (0, 5, 5, 19, 20, 20)), [1, 1]]
    )
    assert_allclose(limits.cdf_interval(times), expected, atol=1e-8)
    assert_allclose(limits.survival_interval(times), 1 - expected[::-1], atol=1e-8)
    assert_allclose(expected[:, 2], [0.097815, 0.462470], atol=5e-7)


@pytest.mark.parametrize("confidence", [0.2, 0.9, 0.9999])
@pytest.mark.parametrize("scale", [1, 10**6])
def test_between_visits_the_limits_take_in_all_that_is_open(confidence, scale):
    limits = limits_of([[0, 1], [2, 3]], sample_weight=[30 * scale, 70 * scale])
    low, high = binomial_limits(30 * scale, 100 * scale, stats.chi2.ppf(confidence, 1))
    found = limits.cdf_interval([0.5, 1, 2, 2.5], confidence)
    assert_allclose(found, [[0, low, low, low], [high, high, high, 1]], atol=1e-8)


def test_many_right_censored_rows_give_thomas_and_grunkemeiers_limits():
    X = studies.one_group(400, 0, "right_censored")
    deaths = X[(X[:, 1] <= 1), 0]
    at_risk = (X[:, 0] >= deaths[:, None]).sum(axis=1)

    def excess(shift):
        falls = (at_risk - 1) * np.log1p(shift / (at_risk - 1)) - at_risk * np.log1p(
            shift / at_risk
        )
        return -2 * falls.sum() - CUTOFF

    shifts = [optimize.brentq(excess, 0, end) for end in (1.5 - at_risk.min(), 1e4)]
    expected = [[np.prod(1 - 1 / (at_risk + shift))] for shift in shifts]
    assert_allclose(limits_of(X).survival_interval([1]), expected, atol=1e-7)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # the SLSQP of SciPy 1.11
@pytest.mark.parametrize("seed", range(24))
def test_the_statistic_meets_the_cutoff_at_each_limit(seed):
    random = np.random.default_rng(seed)
    left, weights = random.integers(1, 7, 12), random.integers(1, 4, 12)
    X = np.column_stack([left, left + random.choice([0, 1, 2, INF], 12)])
    entry = np.maximum(left - random.integers(1, 5, 12), 0) * (seed % 2)
    given, times = [None, 2, 2.5][seed % 3], np.arange(3, 8, 0.5)
    limits = limits_of(X, sample_weight=weights, truncation=entry)
    k, start = random.integers(len(times)), max(given or 0, entry.min())
    for limit in np.transpose(limits.cdf_interval(times, given=given))[k]:
        found = statistic(X, weights, entry, start, times[k], np.clip(limit, 1e-9, 0.9999))
        assert found == pytest.approx(CUTOFF, abs=1e-3) if 0 < limit < 1 else found < CUTOFF


@pytest.mark.parametrize("design", [*studies.DESIGNS, "late_entry"])
def test_limits_rise_hold_the_estimate_and_ignore_the_other_points(design):
    X, entry = studies.late_entry(500, 0)
    if design != "late_entry":
        X, entry = studies.one_group(500, 0, design), None
    model, times = IntervalCensoredNPMLE().fit(X, truncation=entry), np.linspace(0, 3.5, 15)
    lower, upper = found = likelihood_limits(model).cdf_interval(times)
    assert (np.diff(found) >= 0).all()
    assert (lower <= model.predict_cdf(times)).all()
    assert (model.predict_cdf(times, "left") <= upper).all()
    alone = likelihood_limits(model).cdf_interval(times[[9, 3]])
    assert_allclose(alone, [lower[[9, 3]], upper[[9, 3]]], atol=1e-7)


def test_the_last_of_many_exact_times():
    # Here the price is low, and conjugate gradients stop close to the search's own tolerance.
    X, weights = exact(range(300)), np.arange(300) % 7 * 150 + 1
    lower = limits_of(X, sample_weight=weights).cdf_interval([150, 299], 0.5)[0]
    counts, cutoff = (weights[:151].sum(), weights.sum()), stats.chi2.ppf(0.5, 1)
    assert_allclose(lower, [binomial_limits(k, counts[1], cutoff)[0] for k in counts], atol=1e-9)


def current_status_statistic(visit, failed, time, cdf):
    """The isotonic fits on each side of `time` are clipped at `cdf` (Banerjee and Wellner)."""
    failed, before = failed[visit.argsort()] * 1.0, (visit <= time).sum()
    early = isotonic_regression(failed[:before]).clip(max=cdf)
    late = isotonic_regression(failed[before:]).clip(min=cdf) if before < len(visit) else []
    fits = isotonic_regression(failed), np.append(early, late)
    return -2 * np.diff([stats.bernoulli.logpmf(failed, fit).sum() for fit in fits])[0]


@pytest.mark.parametrize("digits", [9, 1])
def test_current_status_takes_a_lower_cutoff_unless_visits_are_tied(digits):
    """Banerjee and Wellner's limiting law has its 95% point at 2.27, and nothing less is safe."""
    X = studies.one_group(300, 0, "current_status").round(digits)
    X = X[(X[:, 0] > 0) | (X[:, 1] > 0) & (X[:, 1] < INF)]
    failed = X[:, 1] < INF
    visit = np.where(failed, X[:, 1], X[:, 0])
    if digits == 1:  # within a tie, an order in which the isotonic fit pools it
        visit = visit - 1e-6 * failed
    limits = np.ravel(limits_of(X).cdf_interval([0.85]))
    lower, upper = (current_status_statistic(visit, failed, 0.85, limit) for limit in limits)
    assert lower == pytest.approx(upper, abs=1e-4)
    assert lower == pytest.approx(CUTOFF, abs=1e-4) if digits == 1 else 2.27 < lower < CUTOFF - 0.1


def test_a_run_of_events_at_the_last_scattered_visits_proves_little():
    visit, failed = np.arange(1.0, 61), np.append(np.arange(56) % 4 == 0, [True] * 4)
    X = np.column_stack([visit * ~failed, np.where(failed, visit, INF)])
    # The last four alone have the chance p**4, which is 5% at the limit. Likewise at the start.
    assert limits_of(X).cdf_interval([60, 70])[0] == pytest.approx(0.05**0.25)
    mirrored = np.column_stack([(61 - visit) * failed, np.where(failed, INF, 61 - visit)])
    assert limits_of(mirrored).cdf_interval([0.5])[1] == pytest.approx(1 - 0.05**0.25)


def test_the_first_of_scattered_entrants_proves_little():
    # One subject enters at 0 and fails by 1. Only its row depends on F(1), and its chance is F(1).
    entry = np.arange(40.0) + (np.arange(40) > 0)
    limits = limits_of(np.column_stack([entry, entry + 1]), truncation=entry)
    assert limits.cdf_interval([1])[0] == pytest.approx(0.025)
    assert limits.cdf_interval([11], given=10)[0] == pytest.approx(np.exp(-CUTOFF / 2))


def test_quantile_limits_are_where_the_limits_of_the_cdf_cross():
    counts, levels = np.arange(21), np.array([0.02, 0.25, 0.5, 0.98])
    low, high = np.transpose([binomial_limits(k, 20) for k in counts])
    times = np.concatenate([[-INF], counts[1:], [INF]])
    expected = times[high.searchsorted(levels)], times[low.searchsorted(levels)]
    assert_array_equal(limits_of(exact(counts[1:])).quantile_interval(levels), expected)
    two = limits_of([[0, 1], [2, 3]], sample_weight=[30, 70])
    assert_array_equal(two.quantile_interval([0.1, 0.3, 0.9]), [[0, 0, 2], [1, 3, 3]])
    assert two.quantile_interval(0.5, given=1.5) == (2, 3)


def test_given_a_time_past_a_wall():
    limits = limits_of(exact([1, 5, 7]), sample_weight=[1, 50, 50], truncation=[0, 3, 3])
    assert_allclose(np.ravel(limits.cdf_interval([6], given=3)), binomial_limits(50, 100))
    assert_array_equal(limits.survival_interval([2, 3], given=3), np.ones((2, 2)))


@pytest.mark.parametrize("entry", [None, [1] * 20])
def test_a_row_that_says_nothing_changes_no_limit(entry):
    X, times = exact(range(2, 22)), [0.5, 1.5, 5, 30]
    plain = limits_of(X, truncation=entry)
    more = limits_of([*X, [0, INF]], truncation=entry and [*entry, 0])
    assert_array_equal(more.cdf_interval(times), plain.cdf_interval(times))
    assert_array_equal(more.quantile_interval([0.02, 0.5]), plain.quantile_interval([0.02, 0.5]))
    assert_allclose(np.ravel(more.cdf_interval([5])), binomial_limits(4, 20))


def test_groups_dates_and_the_report():
    rows = [["2024-01-01", "2024-01-05"], ["2024-02-01", None]] * 2
    model = StratifiedNPMLE().fit(list("aabb"), rows, sample_weight=[30, 70, 80, 20])
    limits = pickle.loads(pickle.dumps(likelihood_limits(model)))
    table = report(model, ["2024-01-20"], limits)
    expected = [binomial_limits(70, 100), binomial_limits(20, 100)]
    assert_allclose(table.iloc[:, -2:], expected)
    assert limits.groups["b"].quantile_interval(0.5)[1] == np.datetime64("2024-01-05")
    with pytest.raises(ValueError, match=r"result\.groups\['a'\]"):
        limits.cdf_interval(["2024-01-20"])


def test_limits_keep_the_model_as_it_was():
    model = IntervalCensoredNPMLE().fit(exact(range(1, 21)))
    limits = likelihood_limits(model)
    model.fit([[0, 1]])
    assert_allclose(np.ravel(limits.cdf_interval([5])), binomial_limits(5, 20))
    with pytest.raises(ValueError, match="another model"):
        report(model, limits=limits)


def test_a_failed_search_warns_and_claims_nothing(monkeypatch):
    monkeypatch.setattr(extreme, "_MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="left at 0 or 1"):
        assert limits_of(exact(range(20))).cdf_interval([5]) == (0, 1)


def test_refusals():
    with pytest.raises(NotFittedError):
        likelihood_limits(IntervalCensoredNPMLE())
    with pytest.raises(TypeError, match=r"not a SmoothedNPMLE.*bootstrap"):
        likelihood_limits(SmoothedNPMLE())
    with pytest.raises(ValueError, match=r"one axis.*bootstrap"):
        limits_of(datasets.make_visits(20, 2, 0))
    with pytest.raises(ValueError, match=r"upper limits.*bootstrap"):
        limits_of(exact([1, 2, 3]), truncation=[[None, 4]] * 3)
    with pytest.raises(ValueError, match=r"row 1 of sample_weight is 0\.5"):
        limits_of(exact([1, 2]), sample_weight=[1, 0.5])


def test_the_plain_method_has_chi_squareds_cutoff_on_current_status_data_too():
    X = studies.one_group(300, 0, "current_status")
    failed = X[:, 1] < INF
    limits = likelihood_limits(StratifiedNPMLE().fit(np.zeros(300), X), method="chi2")
    for limit in np.ravel(limits.groups[0].cdf_interval([0.85])):
        found = current_status_statistic(np.where(failed, X[:, 1], X[:, 0]), failed, 0.85, limit)
        assert found == pytest.approx(CUTOFF, abs=1e-4)
    assert (limits.method, "calibrated" in repr(limits)) == ("chi2", False)
    with pytest.raises(ValueError, match="method='wald' is not known"):
        likelihood_limits(limits.model, method="wald")


@pytest.mark.parametrize("make", [datasets.make_visits, datasets.make_partly_exact])
def test_a_large_samples_band_is_within_a_hundredth_of_its_limits(make):
    limits = likelihood_limits(IntervalCensoredNPMLE().fit(make(3000, 1, 0)))
    times = np.linspace(0.05, 2, 200)
    drawn = np.array(for_a_picture(limits).cdf_interval(times))[:, ::10]
    lower, upper = exact = np.array(limits.cdf_interval(times[::10]))
    assert 0 < np.abs((drawn - exact) / (upper - lower)).max() < 0.01
