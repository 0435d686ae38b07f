import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.designs import studies
from npmle import InferenceWarning, datasets, from_competing_risks, logrank_test
from tests import published
from tests.r_support import needs, run_r

X = datasets.make_visits(60, 2, 0).round(1)
THREE = np.arange(60) % 3


def exact(times):
    return np.repeat(np.array(times, dtype=float).reshape(len(times), -1), 2, axis=1)


@pytest.mark.parametrize(
    ("scores", "z", "p"),
    [
        ("sun", 2.668387, 0.007621637),
        ("finkelstein", 2.683896, 0.007276972),
        ("wilcoxon", 2.167151, 0.03022337),
    ],
)
def test_cosmesis_as_in_the_r_package_interval(scores, z, p):
    table = published.read("cosmesis", None)
    result = logrank_test(table.iloc[:, 2], table.iloc[:, :2], scores=scores)
    assert (result.statistic**0.5, result.df) == (pytest.approx(z, abs=2e-6), 1)
    assert result.pvalue == pytest.approx(p, rel=1e-5)
    assert "'RadChem' fails earlier than 'Rad'" in repr(result)


@pytest.mark.parametrize(
    ("scores", "theirs"), [("sun", "logrank1"), ("finkelstein", "logrank2"), ("wilcoxon", "wmw")]
)
def test_three_groups_against_ictest(scores, theirs, tmp_path):
    needs("interval")
    rows = datasets.make_partly_exact(60, 1, 3).round(1)
    np.savetxt(file := tmp_path / "rows", np.column_stack([rows, THREE]))
    code = (
        "a <- commandArgs(TRUE); x <- read.table(a[1]); "
        "r <- interval::ictest(x[, 1], x[, 2], factor(x[, 3]), scores = a[2], method = 'pclt', "
        "icontrol = interval::icfitControl(1e-10, 1e5)); cat(r$statistic, r$p.value)"
    )
    result = logrank_test(THREE, rows, scores=scores)
    assert_allclose([result.statistic, result.pvalue], run_r(code, file, theirs), rtol=1e-4)


def test_wilcoxon_scores_on_exact_times_give_kruskal_and_wallis():
    times = np.random.default_rng(0).integers(0, 15, 60)
    expected = stats.kruskal(*(times[g == THREE] for g in range(3)))
    result = logrank_test(THREE, exact(times), scores="wilcoxon")
    assert_allclose([result.statistic, result.pvalue, result.df], [*expected, 2])


def test_two_axes_give_the_multivariate_rank_test():
    times = np.random.default_rng(0).normal(size=(60, 2)) @ [[1, 0.7], [0, 0.7]]
    ranks = stats.rankdata(times, axis=0) - 30.5
    means = np.array([ranks[g == THREE].mean(axis=0) for g in range(3)])
    expected = 20 * np.trace(means @ np.linalg.inv(np.cov(ranks.T)) @ means.T)
    result = logrank_test(THREE, exact(times), scores="wilcoxon")
    assert (result.statistic, result.df) == (pytest.approx(expected), 4)


def test_an_axis_given_twice_adds_nothing():
    once, twice = logrank_test(THREE, X[:, :2]), logrank_test(THREE, X[:, [0, 1, 0, 1]])
    assert (twice.statistic, twice.df) == (pytest.approx(once.statistic), 2)


def test_strata_of_pairs_give_the_sign_test():
    first_wins = np.arange(20) < 15
    times = 10 * np.arange(20)[:, None] + np.column_stack([~first_wins, first_wins])
    result = logrank_test([0, 1] * 20, exact(times.ravel()), strata=np.arange(40) // 2)
    assert result.statistic == pytest.approx((15 - 5) ** 2 / 20)
    assert result.z[0, 0] > 0


def test_permutations_approach_the_exact_p_value():
    times, labels = np.arange(8), np.array([0, 0, 1, 0, 0, 1, 1, 1])
    sums = np.array([sum(c) for c in itertools.combinations(times, 4)])
    expected = np.mean(np.abs(sums - 14) >= abs(times[labels == 0].sum() - 14))
    options = {"scores": "wilcoxon", "n_resamples": 20_000, "random_state": 0}
    assert logrank_test(labels, exact(times), **options).pvalue == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("options", [{}, {"n_resamples": 99, "random_state": 0}])
def test_weights_are_repeated_rows(options):
    counts = np.arange(60) % 4
    weighted = logrank_test(THREE, X, sample_weight=counts, **options)
    repeated = logrank_test(THREE.repeat(counts)[::-1], X.repeat(counts, 0)[::-1], **options)
    assert_allclose([weighted.statistic, weighted.pvalue], [repeated.statistic, repeated.pvalue])


def test_closure_and_dates():
    rows = [["2024-01-01", "2024-01-02"], ["2024-01-02", "2024-01-03"]] * 3
    assert logrank_test(list("ababab"), rows).statistic == pytest.approx(5)
    with pytest.warns(UserWarning, match="nothing to go on"):
        result = logrank_test(list("ababab"), rows, closed="both")
    assert (result.statistic, result.df, result.pvalue) == (0, 0, 1)


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (["a"] * 60, {}, "1 distinct label"),
        (THREE[:5], {}, "groups has 5 rows and intervals has 60"),
        (THREE, {"strata": [1, 2]}, "strata has 2 rows"),
        (THREE, {"scores": "peto"}, "scores='peto'"),
        (THREE, {"n_resamples": 0}, "n_resamples=0"),
        (THREE, {"sample_weight": np.full(60, 0.5)}, "row 0 of sample_weight is 0.5"),
        (THREE, {"variance": "exact"}, "variance='exact'"),
        (THREE, {"variance": "score"}, "takes one axis"),
        (THREE, {"variance": "score", "n_resamples": 9}, "one of the two"),
        (THREE, {"truncation": np.zeros(60)}, 'pass variance="score"'),
        (pd.Series([None, *THREE[1:]]), {}, "row 0, groups is blank"),
    ],
)
def test_refusals(groups, options, message):
    with pytest.raises(ValueError, match=message):
        logrank_test(groups, X, **options)


def test_swapped_arguments():
    with pytest.raises(ValueError, match="swapped"):
        logrank_test(X, THREE)


def test_competing_causes_are_not_times():
    with pytest.raises(ValueError, match="holds codes"):
        logrank_test(THREE, from_competing_risks(X[:, 0], X[:, 0] + 1, 1 + np.arange(60) % 2))


@pytest.mark.parametrize("scores", ["sun", "finkelstein", "wilcoxon"])
def test_the_score_variance_on_one_inspection_gives_pearsons_test(scores):
    counts = np.array([[20, 80], [35, 45], [12, 18]])
    rows, options = [[0, 1], [1, None]] * 3, {"scores": scores, "variance": "score"}
    result = logrank_test(np.arange(6) // 2, rows, sample_weight=counts.ravel(), **options)
    expected = stats.chi2_contingency(counts).statistic
    # The observed information is the expected one only for the logistic link.
    assert result.statistic == pytest.approx(expected, rel=1e-6 if scores == "wilcoxon" else 0.05)
    assert result.df == 2


def classical(group, time, event, entry):
    """Mantel's statistic for two groups, without ties."""
    at_risk = (entry < time[event, None]) & (time >= time[event, None])
    shares = (at_risk @ group) / at_risk.sum(axis=1)
    return np.sum(group[event] - shares) ** 2 / np.sum(shares * (1 - shares))


@pytest.mark.parametrize("late", [False, True])
def test_the_score_variance_approaches_the_classical_test(late):
    random, group = np.random.default_rng(0), (np.arange(1000) < 300).astype(int)
    entry = late * random.uniform(0, 1 + group)
    time, end = entry + random.exponential(1 - 0.3 * group), entry + 2 - 1.5 * group
    event, time = time <= end, np.minimum(time, end)
    rows, truncation = np.c_[time, np.where(event, time, np.inf)], entry if late else None
    result = logrank_test(group, rows, variance="score", truncation=truncation)
    assert result.statistic == pytest.approx(classical(group, time, event, entry), rel=0.01)


def test_the_score_variance_adds_over_strata_and_copies():
    group, rows = studies.two_arms(100, 0, "one_followed_briefly", hazard_ratio=2)
    once = logrank_test(group, rows, variance="score")
    options = {"strata": np.arange(200) // 100, "sample_weight": np.repeat([1, 2], 100)}
    thrice = logrank_test(
        np.tile(group, 2), np.vstack([rows, 9 * rows]), variance="score", **options
    )
    assert (thrice.statistic, thrice.df) == (pytest.approx(3 * once.statistic), 1)
    assert "score variance" in repr(once)
    with pytest.warns(InferenceWarning, match="strata hold 10 subjects"):
        logrank_test(group, rows, variance="score", strata=np.arange(100) % 10)


def test_wilcoxon_scores_with_late_entry_are_doubted():
    rows, entry = studies.late_entry(100, 0)
    ask = partial(logrank_test, entry > 0.5, rows, variance="score")
    with pytest.warns(InferenceWarning, match='Pass scores="sun"'):
        ask(scores="wilcoxon", truncation=entry)
    assert ask(scores="sun", truncation=entry).df == 1
    assert ask(scores="wilcoxon", truncation=np.zeros(100)).df == 1


def test_arms_that_are_never_at_risk_together_cannot_be_compared():
    rows, entry = exact([1, 2, 3, 11, 12, 13]), [0, 0, 0, 10, 10, 10]
    with pytest.warns(UserWarning, match="nothing to go on"):
        assert logrank_test(entry, rows, variance="score", truncation=entry).pvalue == 1
    with pytest.raises(ValueError, match="upper limit"):
        logrank_test(entry, rows, variance="score", truncation=[[0, 20]] * 6)


@pytest.mark.parametrize("ratio", [1, 1.6])
def test_the_default_warns_only_where_follow_up_differs(ratio):
    for arms in studies.ARMS[1:]:
        with pytest.warns(InferenceWarning, match='Pass variance="score"'):
            logrank_test(*studies.two_arms(400, 0, arms, ratio))
    logrank_test(*studies.two_arms(400, 0, "same", ratio**4))


def test_heavy_rows_are_permuted_as_a_hypergeometric_law():
    rows, counts = [[0, 1], [1, 2]] * 2, [100_000, 100_000, 100_300, 99_700]
    found = logrank_test(
        [0, 0, 1, 1], rows, sample_weight=counts, n_resamples=20_000, random_state=0
    )
    exact = 2 * stats.hypergeom.cdf(100_000, 400_000, 200_300, 200_000)
    assert found.pvalue == pytest.approx(exact, abs=0.015)
    with pytest.raises(ValueError, match="Leave out n_resamples"):
        logrank_test([0, 0, 1, 1], rows, sample_weight=np.array(counts) * 10**4, n_resamples=99)


def test_heavy_rows_in_three_groups_approach_chi_squared():
    rows, counts = [[0, 1], [1, 2], [2, 3]] * 3, 5000 + np.array([0, 0, 0, 90, 0, -90, 0, 60, -20])
    groups = np.repeat([0, 1, 2], 3)
    shuffled = logrank_test(groups, rows, sample_weight=counts, n_resamples=20_000, random_state=0)
    assert shuffled.pvalue == pytest.approx(stats.chi2.sf(shuffled.statistic, 2), abs=0.015)
