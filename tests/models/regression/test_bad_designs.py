"""Each bad design is named, and the advice works."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

import npmle
from benchmarks.designs import regression
from npmle import IntervalCensoredCox as Cox

VALUES, Y = regression.sample(120, 0)
X = pd.DataFrame(VALUES[:, :3], columns=["arm", "age", "dose"])
CENSORED = np.c_[Y[:, 0], np.full(120, np.inf)]


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        (X.assign(one=0.1), {}, "constant in 'one'"),
        (X.assign(site="a"), {}, "constant in 'site'"),
        (X, {"strata": X["arm"]}, "constant within each stratum in 'arm'"),
        (X.assign(total=X["age"] + X["dose"] + 1), {}, "'age', 'dose', 'total' are collinear"),
        (X.mask(X.iloc[7, 1] == X), {}, "'age' is missing .* in row 7"),
        (X.assign(site=["a", None, "b"] * 40), {}, "'site' is missing .* row 1 .* 40 rows"),
        (np.eye(120), {}, "120 terms, which is more than the"),
        (X, {"y": CENSORED}, "No subject in y is known to have had the event"),
        (X, {"y": np.hstack([Y, Y])}, "2 axes, and IntervalCensoredCox"),
        (X, {"truncation": [[0, 99]] * 120}, "upper limit"),
        (X, {"groups": [1] * 120}, "single subject"),
        (X, {"strata": [1] * 3}, "strata has 3 rows"),
        (X[:9], {}, "X has 9 rows and y has 120"),
    ],
)
def test_refusals_leave_no_fit(x, arguments, message):
    model = Cox()
    with pytest.raises(ValueError, match=message):
        model.fit(x, **{"y": Y, **arguments})
    with pytest.raises(NotFittedError):
        model.to_frame()


@pytest.mark.parametrize("option", [{"model": "cox"}, {"baseline": 1}, {"alpha": -1}])
def test_bad_options(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        Cox(**option).fit(X, Y)


def test_a_penalty_carries_what_was_refused():
    assert_allclose(*Cox(alpha=1).fit(X.assign(again=X["age"]), Y).coef_[[1, 3]])
    assert np.isfinite(Cox(alpha=1).fit(np.eye(120), Y).standard_errors_).all()
    with pytest.warns(npmle.EstimateWarning, match="constant in 'one'"):
        assert Cox(alpha=1).fit(X.assign(one=1), Y).coef_[3] == 0


@pytest.mark.parametrize("baseline", ["steps", "smooth"])
@pytest.mark.parametrize("model", ["hazards", "odds"])
def test_an_arm_without_events_runs_to_infinity_and_spares_the_other_terms(model, baseline):
    treated = X["arm"].to_numpy() == 1
    y = np.where(treated[:, None], CENSORED, Y)
    with pytest.warns(npmle.EstimateWarning, match="no finite maximum in 'arm':"):
        fit = Cox(model, baseline).fit(X, y)
    table = fit.to_frame()
    assert list(table.loc["arm", ["se", "lower", "upper"]]) == [np.inf, 0, np.inf]
    rest = Cox(model, baseline).fit(X.loc[~treated, ["age", "dose"]], y[~treated]).to_frame()
    assert_allclose(
        table.iloc[1:, :2], rest.iloc[:, :2], atol=1e-5 if baseline == "steps" else 0.02
    )
    with pytest.raises(ValueError, match="finite maximum"):
        fit.test_proportionality()
    assert np.isfinite(Cox(model, baseline, alpha=1).fit(X, y).standard_errors_).all()


@pytest.mark.parametrize("model", ["hazards", "odds"])
def test_a_feature_that_orders_the_times_runs_to_infinity(model):
    times = np.arange(1.0, 41)
    with pytest.warns(npmle.EstimateWarning, match="no finite maximum in 'x0'"):
        Cox(model).fit(np.sqrt(times)[:, None], np.c_[times, times])


def test_arms_that_are_seen_at_different_times_leave_the_ratio_open():
    y = [[0, 1], [1, None], [0, 2], [2, None]]
    with pytest.warns(npmle.EstimateWarning, match="left open"):
        Cox().fit([[0], [0], [1], [1]], y, [20, 80, 60, 40])


@pytest.mark.parametrize(
    ("model", "arguments", "kind", "message"),
    [
        (Cox(max_iter=1), {}, npmle.ConvergenceWarning, "Raise max_iter"),
        (Cox(), {"strata": np.arange(120) % 15}, npmle.InferenceWarning, "15 strata are too small"),
        (Cox(), {"groups": np.arange(120) % 6}, npmle.InferenceWarning, "only 6 clusters"),
        (
            Cox(),
            {"sample_weight": (X.index >= 40) & (X.index < 57)},
            npmle.InferenceWarning,
            "3 terms for only",
        ),
    ],
)
def test_cautions_are_given_and_kept_in_the_summary(model, arguments, kind, message):
    with pytest.warns(kind, match=message):
        model.fit(X, Y, **arguments)
    assert message in model.summary()


@pytest.mark.parametrize(("y", "first"), [(Y, "X"), (pd.DataFrame(Y), "y")])
def test_shuffled_strata_are_the_ones_to_reorder(y, first):
    site = pd.Series(np.arange(120) % 2).sample(frac=1, random_state=0)
    with pytest.warns(npmle.InputWarning, match=rf"pass strata\.loc\[{first}\.index\]"):
        Cox().fit(X, y, strata=site)
    Cox().fit(X, y, strata=site.loc[X.index])


def test_a_level_that_separates_is_to_be_merged_or_dropped():
    level = np.where(X.index < 3, "c", np.where(X["arm"], "b", "a"))[:, None]
    y = np.where(level == "c", CENSORED, Y)
    with pytest.warns(npmle.EstimateWarning, match="Merge such a level") as caught:
        Cox().fit(level, y)
    assert "alpha" not in str(caught[0].message)
    for fit in Cox().fit(np.where(level == "c", "b", level), y), Cox().fit(level[3:], y[3:]):
        assert fit.standard_errors_[0] < 1


def test_limits_warn_where_steps_inflate_the_effects_and_the_advice_works():
    X, y = regression.sample(150, 0, "current_status")
    with pytest.warns(npmle.InferenceWarning, match='Use baseline="smooth"'):
        steps = Cox().fit(X, y).to_frame()
    smooth = Cox(baseline="smooth").fit(X, y).to_frame()
    errors = [np.linalg.norm(table.iloc[:, 0] - regression.COEF) for table in (smooth, steps)]
    assert errors[0] < errors[1]


@pytest.mark.parametrize(
    ("model", "kind"), [(Cox(), "category"), (Cox(formula="C(site) + age"), float)]
)
def test_thousands_of_levels(model, kind):
    values, y = regression.sample(4002, 0)
    x = pd.DataFrame({"age": values[:, 1], "site": pd.Series(np.arange(4002) // 2, dtype=kind)})
    with pytest.raises(ValueError, match=r"'site' of X has 2,001 levels.*at most 2,000.*groups="):
        model.fit(x, y)
