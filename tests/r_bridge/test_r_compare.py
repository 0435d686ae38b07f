import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

import r_bridge
from npmle import IntervalCensoredNPMLE, datasets
from tests import published
from tests.cases import FOUR_SLABS, INF
from tests.r_support import needs

TIED = datasets.make_visits(60, 1, 0).round(1)
TABLES = {
    "ties": (TIED, {}),
    "closed ties": (TIED, {"closed": "both"}),
    "left closed": (TIED, {"closed": "left"}),
    "open ties": (TIED, {"closed": "neither"}),
    "flags": (TIED, {"closed": np.random.default_rng(0).random(TIED.shape) < 0.5}),
    "exact values": (datasets.make_partly_exact(60, 1, 0).round(1), {}),
    "negative": (np.where(TIED == 0, -INF, TIED - 5), {}),
    "epoch seconds": (1.7e9 + (600 * TIED).round(), {}),
    "weights": (TIED, {"sample_weight": np.arange(60) % 4}),
    "one row": ([[1, 2]], {}),
    "no events": ([[1, None], [2, None]], {}),
    "dates": ([["2024-02-27", "2024-03-01"], ["2024-03-01", None]], {}),
}


@pytest.fixture(params=["survival", "npsurv", "icenReg", "interval", "MLEcens"])
def package(request):
    needs(request.param)
    return request.param


@pytest.mark.parametrize(("X", "options"), TABLES.values(), ids=TABLES)
def test_each_package_agrees(package, X, options):
    result = r_bridge.compare(IntervalCensoredNPMLE().fit(X, **options), package)
    assert result.agrees, result
    assert result.higher != "R"


@pytest.mark.parametrize(("name", "width", "closed", "count", "best", "size"), published.RESULTS)
def test_published_data(package, name, width, closed, count, best, size):
    X = published.read(name, width)
    if package != "MLEcens":  # the others see the first axis only
        X, closed = X.iloc[:120, :2], closed if isinstance(closed, str) else closed[0]
    result = r_bridge.compare(IntervalCensoredNPMLE(closed).fit(X), package)
    assert result.agrees, result
    if package == "MLEcens":
        assert result.same_intersections
        assert result.estimate.log_likelihood_ == pytest.approx(best, abs=1e-7)


def test_r_estimate_comes_back_in_our_terms(package):
    estimate = r_bridge.fit([[5, 5], [None, 5], [5, None]], package)
    assert_array_equal(estimate.support_, [[5, 5], [5, INF]])
    assert estimate.support_closed_.tolist() == [[True, True], [False, False]]
    assert_allclose(estimate.masses_, [2 / 3, 1 / 3], atol=1e-4)
    assert estimate.log_likelihood_ == pytest.approx(np.log(4 / 27), abs=1e-6)


def test_a_poor_fit_does_not_agree(package):
    with pytest.warns(ConvergenceWarning):
        model = IntervalCensoredNPMLE(solver="em", max_iter=2).fit(TIED)
    result = r_bridge.compare(model, package)
    assert (result.agrees, result.higher) == (False, "R")
    assert result.log_likelihood_difference < -0.01
    assert f"{package}::" in str(result)


def test_fractional_weights_are_carried_over_or_refused(package):
    model = IntervalCensoredNPMLE().fit(TIED, sample_weight=np.linspace(0.5, 1.5, 60))
    if package in ("interval", "MLEcens"):
        with pytest.raises(ValueError, match=f"{package} takes no weights.*row 0"):
            r_bridge.compare(model, package)
    else:
        assert r_bridge.compare(model, package).agrees


def test_different_masses_can_agree():
    needs("MLEcens")
    result = r_bridge.compare(IntervalCensoredNPMLE(solver="em").fit(FOUR_SLABS))
    assert (result.agrees, result.package, len(result.estimate.masses_)) == (True, "MLEcens", 2)


def test_a_failure_of_mlecens_is_reported():
    needs("MLEcens")
    with pytest.raises(r_bridge.RError, match="SolveSymmetricLinearSystem"):
        r_bridge.fit(datasets.make_partly_exact(250, 2, 0), "MLEcens")


def test_the_best_installed_package_is_the_default():
    needs("npsurv")
    assert r_bridge.compare(IntervalCensoredNPMLE().fit(TIED)).package == "npsurv"


@pytest.mark.parametrize(
    ("X", "package", "message"),
    [
        (FOUR_SLABS, "survival", "survival does not take 2 axes.*MLEcens"),
        ([[0, 1] * 3], None, "3 axes. No R package does"),
        ([[0, 1]], "Icens", "package='Icens' is not known"),
    ],
)
def test_refusals_need_no_r(X, package, message):
    with pytest.raises(ValueError, match=message):
        r_bridge.fit(X, package)
