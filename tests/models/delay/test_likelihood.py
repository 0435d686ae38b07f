"""The likelihood against plain integration, and the fits against answers found otherwise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from benchmarks.designs.studies import delay_error, line_list
from npmle import IntervalCensoredDelay, datasets
from npmle._models.delay.method import nodes

FAMILIES = {"lognormal": stats.lognorm, "gamma": stats.gamma, "weibull": stats.weibull_min}
EVERY_FAMILY = pytest.mark.parametrize("family", ["smooth", *FAMILIES])
ENDED = np.array(
    [
        [0, 1, 3, 4],
        [0, 7, 2, 3],  # the second event inside the first window
        [1, 2, 1, 2],  # on the same day
        [2, 2, 4, 9],  # an exact first event
        [0, 3, 8, 8],  # an exact second event
        [0, 9, 2.5, 2.5],
        [1, 1, 6, 6],  # both
        [3, 5, -np.inf, 11],
        [1, 2, 11, 14],  # it runs past the earliest until
    ]
)
WAITING = np.array([[0, 2, 5, np.inf], [0, 6, 4, np.inf], [3, 3, 9, np.inf]])


def naive(row, cdf, pdf, growth, until=np.inf):
    """Average over the first time, as the definition says."""
    start, stop, low, high = row

    def average(of, end):
        """The steps shrink towards `end`, where the delay is 0 and its density may be infinite."""
        if start == stop or end == -np.inf:
            return of(start)
        u, end = np.linspace(0, 1, 2001)[1:], np.clip(end, start, stop)
        times, whole = end - (end - start) * u**3, np.linspace(start, stop, 2001)
        part = integrate.simpson(of(times) * np.exp(growth * times) * 3 * u**2, x=u) * (end - start)
        return part / integrate.simpson(np.exp(growth * whole), x=whole)

    def by(time):
        return average(lambda e: cdf(time - e), time)

    chance = average(lambda e: pdf(low - e), low) if low == high else by(min(high, until)) - by(low)
    return np.log(chance / by(until))


@EVERY_FAMILY
@pytest.mark.parametrize(("growth", "until"), [(0, None), (0.3, None), (-0.4, 12), (0.2, 13)])
def test_each_kind_of_row_against_the_definition(family, growth, until):
    rows = ENDED if until else np.vstack([ENDED, WAITING])
    model = IntervalCensoredDelay(family, growth).fit(line_list(100, 0, "lognormal"))
    cdf, pdf = (
        lambda t, ask=ask: ask(np.ravel(t)).reshape(np.shape(t))
        for ask in (model.predict_cdf, model.predict_density)
    )
    expected = [naive(row, cdf, pdf, growth, until or np.inf) for row in rows]
    assert_allclose(model.score_samples(rows, until=until), expected, atol=2e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_fit_is_the_maximum_of_the_definition(family):
    model = IntervalCensoredDelay(family, growth=0.2).fit(ENDED, until=30)

    def loss(logs):
        law = FAMILIES[family](np.exp(logs[0]), scale=np.exp(logs[1]))
        return -sum(naive(row, law.cdf, law.pdf, 0.2, 30) for row in ENDED)

    found = np.log([model.distribution_.args[0], model.distribution_.kwds["scale"]])
    assert_allclose(model.log_likelihood_, -loss(found), atol=1e-5)
    assert_allclose(optimize.approx_fprime(found, loss, 1e-5), 0, atol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_exact_times_give_scipys_fit(family):
    delays = stats.gamma(2, scale=3).rvs(200, random_state=0)
    starts = np.arange(200.0)
    model = IntervalCensoredDelay(family).fit(
        np.c_[starts, starts, starts + delays, starts + delays]
    )
    theirs = FAMILIES[family](*FAMILIES[family].fit(delays, floc=0))
    assert_allclose(model.quantile([0.05, 0.5, 0.95]), theirs.ppf([0.05, 0.5, 0.95]), rtol=1e-4)
    assert_allclose(model.log_likelihood_, theirs.logpdf(delays).sum(), atol=1e-5)


def test_h1n1_as_published():
    """Lessler et al. (2009) give a median of 1.4 days, and a 95th percentile of 2.2."""
    model = IntervalCensoredDelay("lognormal").fit(datasets.load_h1n1().data)
    assert model.quantile([0.5, 0.95]).round(1).tolist() == [1.4, 2.2]


@pytest.mark.parametrize(
    ("delay", "window", "growth", "stop", "target"),
    [
        ("lognormal", 7, 0, None, 0.022),
        ("short", 1, 0, None, 0.016),
        ("two_modes", 1, 0, None, 0.020),
        ("lognormal", 7, 0.15, 56, 0.026),
    ],
)
def test_the_smooth_estimate_finds_the_truth(delay, window, growth, stop, target):
    model = IntervalCensoredDelay(growth=growth)
    samples = (line_list(1000, seed, delay, window, growth, stop) for seed in range(10))
    errors = [delay_error(model.fit(X, until=stop).predict_cdf, delay) for X in samples]
    assert np.mean(errors) < target


def test_short_delays_in_a_long_outbreak():
    starts, lags = 5.0 * np.arange(40), np.tile([2, 3, 4, 20], 10)
    model = IntervalCensoredDelay().fit(np.c_[starts, starts + 1, starts + lags, starts + lags + 1])
    assert 3 < model.quantile(0.5) < 4
    assert_allclose(model.predict_cdf([-1, 0, 10]), [0, 0, 0.75], atol=0.03)


@EVERY_FAMILY
def test_weights_order_origin_and_unit_change_nothing(family):
    X, counts = line_list(60, 1, "two_modes", 3), np.arange(60) % 3 + np.tile([0, 1], 30)
    levels = [0.1, 0.5, 0.95]
    usual = IntervalCensoredDelay(family, 0.1).fit(X, sample_weight=counts, until=90)
    in_hours = 24 * X.repeat(counts, axis=0)[::-1] + 1e6
    other = IntervalCensoredDelay(family, 0.1 / 24).fit(in_hours, until=24 * 90 + 1e6)
    assert_allclose(other.quantile(levels), 24 * usual.quantile(levels), rtol=1e-5)


@EVERY_FAMILY
def test_a_first_window_may_have_no_end(family):
    X = line_list(80, 2, "lognormal")
    closed, open_ended = X.copy(), X.copy()
    closed[:10, 1], open_ended[:10, 1] = 500, np.nan
    for until in (None, 90):
        fits = [
            IntervalCensoredDelay(family).fit(rows, until=until) for rows in (closed, open_ended)
        ]
        assert_allclose(*(model.quantile([0.5, 0.9]) for model in fits), rtol=5e-3)


def test_a_mistyped_year_leaves_the_smooth_estimate_in_place():
    X = line_list(300, 3, "lognormal")
    usual, typed = (IntervalCensoredDelay().fit(rows) for rows in (X, [*X, [0, 1, 370, 371]]))
    assert_allclose(typed.quantile([0.25, 0.5, 0.9]), usual.quantile([0.25, 0.5, 0.9]), rtol=0.05)
    assert np.isfinite(usual.score_samples([[0, 1, 370, 371], [0, 0, 1e-3, 1e-3]])).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_far_outlier_counts_in_full(family):
    delays = np.append(stats.lognorm(0.1).rvs(2000, random_state=0), 1e4)
    model = IntervalCensoredDelay(family).fit(np.c_[0 * delays, 0 * delays, delays, delays])
    theirs = FAMILIES[family](*FAMILIES[family].fit(delays, floc=0))
    assert model.log_likelihood_ >= theirs.logpdf(delays).sum() - 1e-6
    assert_allclose(model.log_likelihood_, model.distribution_.logpdf(delays).sum())


@EVERY_FAMILY
@pytest.mark.parametrize(("growth", "until"), [(0, None), (0.3, 13), (-0.4, 12)])
def test_shared_cells_give_the_definition_too(family, growth, until, monkeypatch):
    rows, shorter = line_list(60, 0, "lognormal", 7), None if until is None else 80
    plain = IntervalCensoredDelay(family, growth).fit(rows, until=shorter)
    monkeypatch.setattr(nodes, "_WORTH_SHARING", 0)
    monkeypatch.setattr(nodes, "_SPANS_AT_ONCE", 40)
    test_each_kind_of_row_against_the_definition(family, growth, until)
    shared = IntervalCensoredDelay(family, growth).fit(rows, until=shorter)
    assert_allclose(shared.predict_cdf([2, 5, 9]), plain.predict_cdf([2, 5, 9]), atol=1e-7)
