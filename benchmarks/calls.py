"""Every public call, on data of any size. `cliffs.py` times them.

A job's parameters name the attributes of a `Study`, which are made before the clock starts.
"""

import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import npmle
from benchmarks.designs import histories, regression, workloads
from npmle import metrics, plot

TIMES, LEVELS = np.array([0.5, 1.0, 1.5]), np.array([0.25, 0.5, 0.75])
NPMLE, Smoothed = npmle.IntervalCensoredNPMLE, npmle.SmoothedNPMLE
Cox, Booster = npmle.IntervalCensoredCox, npmle.IntervalCensoredBooster


def _causes(s):
    """Three causes, with half the events exact and a fifth of the causes unknown."""
    event = s.random.weibull(1.5, s.n)
    y = regression.observe(event, s.random, "visits")
    exact = (s.random.random(s.n) < 0.5) & (y[:, 1] < np.inf)
    y[exact] = event[exact, None]
    cause = s.random.choice([1.0, 2.0, 3.0], s.n, p=[0.5, 0.3, 0.2])
    return y, np.where((s.random.random(s.n) < 0.2) | np.isinf(y[:, 1]), np.nan, cause)


def _line_list(s):
    """No two rows alike, from an outbreak in progress."""
    first = s.random.uniform(0, 60, 2 * s.n)
    second = first + s.random.lognormal(1.6, 0.5, len(first))
    rows = np.c_[first, first, second, second] + s.random.random((len(first), 4)) * [-3, 3, -1, 1]
    return rows[rows[:, 3] < 64][: s.n]


def _csv(frame):
    return frame.to_csv(index=False).encode()


_MAKERS = dict(  # noqa: C408
    random=lambda s: np.random.default_rng(s.seed),
    sample=lambda s: regression.sample(s.n, s.seed, "partly_exact"),
    X=lambda s: s.sample[0],
    y=lambda s: s.sample[1],
    times=lambda s: s.random.uniform(0, 2, s.n),
    risk=lambda s: regression.true_cdf(s.X, TIMES),
    visits=lambda s: workloads.visits(s.n, 1, s.seed),
    exact=lambda s: workloads.right_censored(s.n, 1, s.seed),
    pairs=lambda s: workloads.visits(s.n, 2, s.seed),
    exact_pairs=lambda s: workloads.partly_exact(s.n, 2, s.seed),
    censored_pairs=lambda s: workloads.right_censored(s.n, 2, s.seed),
    entered=lambda s: workloads.delayed_entry(s.n, s.seed),
    causes=_causes,
    line_list=_line_list,
    cells=lambda s: [f"({left:.6f}, {right:.6f}]" for left, right in s.visits.clip(max=9)],
    long_file=lambda s: _csv(pd.DataFrame(s.X).add_prefix("x")),
    wide_file=lambda s: _csv(pd.DataFrame(s.random.random((50, s.n)).round(3)).add_prefix("x")),
    wide=lambda s: (s.random.random((1000, s.n)), regression.sample(1000, s.seed)[1]),
    small_groups=lambda s: np.arange(s.n) // 50,
    fit=lambda s: NPMLE().fit(s.y),
    fit_of_visits=lambda s: NPMLE().fit(s.visits),
    joint=lambda s: NPMLE().fit(s.pairs),
    exact_joint=lambda s: NPMLE().fit(s.exact_pairs),
    censored_joint=lambda s: NPMLE().fit(s.censored_pairs),
    smooth=lambda s: Smoothed().fit(s.y),
    smooth_joint=lambda s: Smoothed().fit(s.pairs),
    arms=lambda s: npmle.StratifiedNPMLE().fit(s.X[:, 0], s.y),
    competing=lambda s: npmle.CompetingRisksNPMLE().fit(*s.causes),
    delay=lambda s: fit_delay(s.line_list),
    cox=lambda s: Cox(baseline="steps").fit(s.X, s.y),
    smooth_cox=lambda s: Cox(baseline="smooth").fit(s.X, s.y),
    booster=lambda s: Booster(random_state=0).fit(s.X, s.y),
    periods=lambda s: histories.marker(s.n, s.seed, "partly_exact"),
    changing=lambda s: Cox(baseline="steps").fit(**s.periods),
    two_times=lambda s: regression.pairs(s.n, s.seed, "gaussian"),
    regressor=lambda s: npmle.JointRegressor().fit(*s.two_times),
    first_events=lambda s: histories.unknown_causes(s.n, s.seed, "partly_exact"),
    by_cause=lambda s: npmle.CompetingRisksCox().fit(*s.first_events),
    lives=lambda s: histories.illness_death(s.n, s.seed, "visits", "other"),
    illness=lambda s: npmle.IllnessDeath().fit(s.lives[0], np.hstack(s.lives[1:])),
)


class Study:
    """Data of `n` rows, and models of them, each made when it is first asked for."""

    def __init__(self, n, seed):
        self.n, self.seed = n, seed

    def __getattr__(self, name):
        return vars(self).setdefault(name, _MAKERS[name](self))


def _axes():
    return Figure().subplots()


def band(model):
    plot.survival(model, limits=npmle.likelihood_limits(model), ax=_axes())


def shuffled(n):
    rows, weights = [[0, 1], [1, 2], [0, 1], [1, 2]], [n, n, n + 50, n - 50]
    npmle.logrank_test([0, 0, 1, 1], rows, sample_weight=weights, n_resamples=999, random_state=0)


def from_text(cells):
    return npmle.from_text(cells)


def fit_delay(line_list):
    return npmle.IntervalCensoredDelay().fit(line_list, until=64)


def _long_format(times, n):
    npmle.from_visits(np.arange(n) // 5, times + 2 * (np.arange(n) % 5), np.arange(n) % 5 > 2)


def _many_causes(visits, n):
    cause = np.where(np.isinf(visits[:, 1]), np.nan, np.arange(n) % (n // 200))
    npmle.CompetingRisksNPMLE().fit(visits, cause)


def _of_periods(changing, periods):
    changing.restricted_mean(periods["X"], 1.5, subject=periods["subject"], since=periods["since"])


# What is timed, its usual size, and the job. A size counts rows, unless the name says otherwise.
CALLS = [
    ("`read_table`", 10**5, lambda long_file: npmle.read_table(io.BytesIO(long_file))),
    ("The same, by columns", 1000, lambda wide_file: npmle.read_table(io.BytesIO(wide_file))),
    ("`from_text`, all distinct", 10**4, from_text),
    ("`from_visits`", 10**5, _long_format),
    ("NPMLE", 10**5, lambda y: NPMLE().fit(y)),
    (
        "NPMLE with entry times",
        10**4,
        lambda entered: NPMLE().fit(entered[0], truncation=entered[1]),
    ),
    ("Its `predict`", 10**5, lambda fit, y: fit.predict(y)),
    ("Its `restricted_mean`, n times", 10**4, lambda fit, times: fit.restricted_mean(times)),
    ("Its `report`", 10**4, lambda fit: npmle.report(fit, TIMES, npmle.likelihood_limits(fit))),
    ("Its plot with likelihood limits", 2000, lambda fit: band(fit)),
    ("The same on `visits`", 2000, lambda fit_of_visits: band(fit_of_visits)),
    (
        "Its `bootstrap` and limits",
        2000,
        lambda fit: npmle.bootstrap(fit, 200, 0).cdf_interval(TIMES),
    ),
    (
        "Its plot with those",
        2000,
        lambda fit: plot.survival(fit, limits=npmle.bootstrap(fit, 100, 0), ax=_axes()),
    ),
    (
        "The same, by weight",
        10**5,
        lambda n: npmle.bootstrap(
            NPMLE().fit([[0, 2], [1, 3], [2, 4]], sample_weight=[n] * 3), 200, 0
        ),
    ),
    ("NPMLE of pairs", 10**4, lambda exact_pairs: NPMLE().fit(exact_pairs)),
    ("Its `predict`", 10**4, lambda exact_joint, exact_pairs: exact_joint.predict(exact_pairs)),
    ("Its `score`", 10**4, lambda exact_joint, pairs: exact_joint.score(pairs)),
    ("Its `delay`", 10**4, lambda exact_joint: exact_joint.delay().quantile(LEVELS)),
    (
        "The same, spread evenly, n times",
        5000,
        lambda exact_joint, times: exact_joint.delay().predict_cdf(times, "uniform"),
    ),
    ("Its `first_event`", 10**4, lambda exact_joint: exact_joint.first_event().quantile(LEVELS)),
    ("Its `kendall_tau_bounds`", 10**4, lambda exact_joint: exact_joint.kendall_tau_bounds()),
    ("Its `plot.support`", 2000, lambda exact_joint: plot.support(exact_joint, ax=_axes())),
    (
        "Its `plot.joint_cdf`",
        2000,
        lambda exact_joint: plot.joint_cdf(exact_joint, ax=Figure().subplots(1, 3)),
    ),
    ("`mass_bounds`, `visits`", 10**4, lambda joint: joint.diagnose().mass_bounds),
    (
        "The same, `right_censored`",
        100,
        lambda censored_joint: censored_joint.diagnose().mass_bounds,
    ),
    (
        "`predict_cdf_bounds`, n points",
        5000,
        lambda joint, pairs: joint.predict_cdf_bounds(pairs[:, 1::2]),
    ),
    ("`independence_test`", 10**4, lambda pairs: npmle.independence_test(pairs)),
    ("`logrank_test`", 10**5, lambda X, y: npmle.logrank_test(X[:, 0], y)),
    ("The same, score test", 10**4, lambda X, y: npmle.logrank_test(X[:, 0], y, variance="score")),
    (
        "The same, strata of 50",
        10**4,
        lambda X, y, small_groups: npmle.logrank_test(X[:, 0], y, strata=small_groups),
    ),
    ("Its permutations, by weight", 10**4, shuffled),
    ("`SmoothedNPMLE`", 10**4, lambda y: Smoothed().fit(y)),
    ("The same, pairs", 10**4, lambda pairs: Smoothed().fit(pairs)),
    ("Its `predict`", 10**4, lambda smooth_joint, pairs: smooth_joint.predict(pairs)),
    (
        "`StratifiedNPMLE`, groups of 50",
        2000,
        lambda small_groups, y: npmle.StratifiedNPMLE().fit(small_groups, y),
    ),
    ("`IntervalImputer`", 10**4, lambda pairs: npmle.IntervalImputer().fit_transform(pairs)),
    ("`CompetingRisksNPMLE`", 20_000, lambda causes: npmle.CompetingRisksNPMLE().fit(*causes)),
    ("The same, a cause for 200 rows", 2000, _many_causes),
    ("`IntervalCensoredDelay`, `until`", 40_000, fit_delay),
    ("Its `score`", 10**4, lambda delay, line_list: delay.score(line_list, until=64)),
    ("Cox with steps", 8000, lambda X, y: Cox(baseline="steps").fit(X, y)),
    (
        "The same, clusters of 50",
        8000,
        lambda X, y, small_groups: Cox(baseline="steps").fit(X, y, groups=small_groups),
    ),
    (
        "The same, strata of 50",
        2000,
        lambda X, y, small_groups: Cox(baseline="steps").fit(X, y, strata=small_groups),
    ),
    ("The same, by features", 20, lambda wide: Cox(baseline="steps").fit(*wide)),
    (
        "The same, a level for 10 rows",
        500,
        lambda n, y: Cox().fit(pd.DataFrame({"site": np.arange(n) // 10}, dtype="category"), y),
    ),
    ("Its `predict`", 8000, lambda cox, X: cox.predict(X)),
    ("Its `restricted_mean`", 8000, lambda cox, X: cox.restricted_mean(X, 1.5)),
    (
        "The same, each with its own times",
        8000,
        lambda cox, X, times: cox.restricted_mean(X, times, given=times / 2, paired=True),
    ),
    ("Its `score`", 8000, lambda cox, X, y: cox.score(X, y)),
    ("Its `test_proportionality`", 8000, lambda cox: cox.test_proportionality()),
    ("Its standardised `report`", 2000, lambda cox: npmle.report(cox.standardize("x0"), TIMES)),
    (
        "Its standardised `restricted_mean`",
        2000,
        lambda cox: cox.standardize("x0").restricted_mean([0, 1], 1.5),
    ),
    ("Its standardised plot", 2000, lambda cox: plot.survival(cox.standardize("x0"), ax=_axes())),
    ("Cox with changing features", 2000, lambda periods: Cox(baseline="steps").fit(**periods)),
    ("Its `restricted_mean`", 2000, _of_periods),
    ("Smooth Cox", 10**4, lambda X, y: Cox(baseline="smooth").fit(X, y)),
    ("Its `restricted_mean`", 10**4, lambda smooth_cox, X: smooth_cox.restricted_mean(X, 1.5)),
    ("`IntervalCensoredAFT`", 10**5, lambda X, y: npmle.IntervalCensoredAFT().fit(X, y)),
    ("`IntervalCensoredBooster`", 2000, lambda X, y: Booster(random_state=0).fit(X, y)),
    (
        "With importances, by features",
        50,
        lambda wide: Booster(random_state=0).fit(*wide).feature_importances_,
    ),
    ("Its `restricted_mean`", 2000, lambda booster, X: booster.restricted_mean(X, 1.5)),
    ("`JointRegressor`", 2000, lambda two_times: npmle.JointRegressor().fit(*two_times)),
    ("Its `score`", 2000, lambda regressor, two_times: regressor.score(*two_times)),
    (
        "`CompetingRisksCox`",
        2000,
        lambda first_events: npmle.CompetingRisksCox().fit(*first_events),
    ),
    (
        "Its `predict_incidence`",
        2000,
        lambda by_cause, first_events: by_cause.predict_incidence(first_events[0], TIMES),
    ),
    ("Its `predict`", 2000, lambda by_cause, first_events: by_cause.predict(first_events[0])),
    (
        "`IllnessDeath`",
        2000,
        lambda lives: npmle.IllnessDeath().fit(lives[0], np.hstack(lives[1:])),
    ),
    ("Its `predict_states`", 2000, lambda illness, lives: illness.predict_states(lives[0], TIMES)),
    ("`brier_score`", 10**4, lambda y, risk: metrics.brier_score(y, risk, TIMES)),
    ("`dynamic_auc`", 10**4, lambda y, risk: metrics.dynamic_auc(y, risk, TIMES)),
    ("`calibration_curve`", 10**4, lambda y, risk: metrics.calibration_curve(y, risk[:, 1], 1.0)),
    ("`concordance_index`", 10**5, lambda y, times: metrics.concordance_index(y, times)),
    ("`evaluate`", 1000, lambda cox, X, y: metrics.evaluate(cox, X, y, TIMES, random_state=0)),
]
