"""Cases solved in algebra, each a kind of input that has tripped some other implementation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.isotonic import isotonic_regression

from npmle import IntervalCensoredNPMLE, datasets
from tests.cases import EM_CRAWLS, FOUR_SLABS, INF, INSIDE_A_REGION

NAN, EPOCH = np.nan, 1.7e9
# Rows, options of fit, and the mass of each region.
CASES = {
    "touching ends": ([[1, 4], [4, 7]], {}, {(1, 4): 1 / 2, (4, 7): 1 / 2}),
    "touching closed ends": ([[1, 4], [4, 7]], {"closed": "both"}, {(4, 4): 1}),
    "exact on an end": ([[5, 5], [2, 5], [5, 9]], {}, {(5, 5): 2 / 3, (5, 9): 1 / 3}),
    "exact on a left end": (
        [[5, 5], [2, 5], [5, 9]],
        {"closed": "left"},
        {(2, 5): 1 / 3, (5, 5): 2 / 3},
    ),
    "one intersection": ([[1, 8], [3, 9], [2, INF]], {}, {(3, 8): 1}),
    "single row": ([[3, 8]], {}, {(3, 8): 1}),
    "no information": ([[0, INF], [0, INF]], {}, {(0, INF): 1}),
    "weights": (
        [[0, 2], [2, 5], [0, 5], [7, 8]],
        {"sample_weight": [3, 1, 2, 0]},
        {(0, 2): 3 / 4, (2, 5): 1 / 4},
    ),
    "blank ends": (
        [[NAN, 2], [3, NAN], [3, 6], [8, NAN]],
        {},
        {(-INF, 2): 1 / 4, (3, 6): 3 / 8, (8, INF): 3 / 8},
    ),
    "negative": ([[-INF, -3], [-2, 1], [-1, INF]], {}, {(-INF, -3): 1 / 3, (-1, 1): 2 / 3}),
    "zero": ([[0, 0], [0, 3], [3, INF]], {}, {(0, 0): 1 / 3, (0, 3): 1 / 3, (3, INF): 1 / 3}),
    "zero inside": ([[0, 0], [-INF, 3], [3, INF]], {}, {(0, 0): 2 / 3, (3, INF): 1 / 3}),
    "signed zeros": ([[-1, -0.0], [0.0, 1]], {"closed": "both"}, {(0, 0): 1}),
    "large units": (
        [[EPOCH, EPOCH + 60], [EPOCH + 60, EPOCH + 120]],
        {},
        {(EPOCH, EPOCH + 60): 1 / 2, (EPOCH + 60, EPOCH + 120): 1 / 2},
    ),
    "tiny units": (
        [[1e-12, 4e-12], [4e-12, 7e-12]],
        {},
        {(1e-12, 4e-12): 1 / 2, (4e-12, 7e-12): 1 / 2},
    ),
    "EM crawls": (EM_CRAWLS, {}, {(0, 1): 1 / 2, (4, 5): 1 / 2}),
    "false fixed point": (
        EM_CRAWLS,
        {"sample_weight": [1, 3, 3, 1]},
        {(0, 1): 1 / 4, (2, 3): 1 / 2, (4, 5): 1 / 4},
    ),
    "Kaplan-Meier": (
        [[2, 2], [2, INF], [5, 5], [7, INF]],
        {},
        {(2, 2): 1 / 4, (5, 5): 3 / 8, (7, INF): 3 / 8},
    ),
    "inside a region": (INSIDE_A_REGION, {}, {(0, 4): 1 / 3, (6, 10): 2 / 3}),
    "closure by axis": (
        [[0, 6, 1, 1], [0, 4, 2, 2], [5, INF, 1, 2]],
        {"closed": ["right", "both"]},
        {(0, 4, 2, 2): 1 / 3, (5, 6, 1, 1): 2 / 3},
    ),
}
every_solver = pytest.mark.parametrize("solver", ["auto", "em", "projected-gradient"])


@every_solver
@pytest.mark.parametrize(("rows", "options", "expected"), CASES.values(), ids=CASES)
def test_masses(rows, options, expected, solver):
    model = IntervalCensoredNPMLE(solver=solver).fit(rows, **options)
    assert_array_equal(model.support_, list(expected))
    assert_allclose(model.masses_, list(expected.values()), atol=1e-8)
    assert model.converged_


@pytest.mark.parametrize(("rows", "options", "expected"), CASES.values(), ids=CASES)
def test_a_blank_row_changes_nothing(rows, options, expected):
    plain = IntervalCensoredNPMLE().fit(rows, **options)
    weights = [*options.get("sample_weight", [1] * len(rows)), 1]
    padded = IntervalCensoredNPMLE().fit(
        [*rows, [None] * len(rows[0])], **{**options, "sample_weight": weights}
    )
    assert_array_equal(padded.support_, list(expected))
    assert_allclose(padded.masses_, list(expected.values()), atol=1e-8)
    assert padded.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "likelihood"),
    [("touching ends", 1 / 4), ("touching closed ends", 1), ("weights", 27 / 256)],
)
def test_log_likelihood(name, likelihood):
    rows, options, _ = CASES[name]
    model = IntervalCensoredNPMLE().fit(rows, **options)
    assert model.log_likelihood_ == pytest.approx(np.log(likelihood), abs=1e-12)


@every_solver
def test_four_slabs_give_one_of_the_solutions(solver):
    model = IntervalCensoredNPMLE(solver=solver).fit(FOUR_SLABS)
    assert_allclose(model.predict_probability(FOUR_SLABS), 1 / 2, atol=1e-9)


def test_every_row_its_own_region():
    rows = np.arange(100_000)[:, None] + [0, 1]
    model = IntervalCensoredNPMLE().fit(rows)
    assert_array_equal(model.support_, rows)
    assert_allclose(model.masses_, 1e-5, rtol=1e-9)


def test_closure_of_the_support():
    model = IntervalCensoredNPMLE(closed="both").fit([[None, 2], [3, 6], [7, 7], [8, None]])
    assert model.support_closed_.tolist() == [[0, 1], [1, 1], [1, 1], [1, 0]]


def test_a_large_current_status_sample_is_an_isotonic_regression():
    """So many rows are pooled in each step."""
    rows = datasets.make_current_status(300_000, 1, 0)
    seen = rows[:, 1] < np.inf
    order = (times := np.where(seen, rows[:, 1], rows[:, 0])).argsort()
    found = IntervalCensoredNPMLE().fit(rows).predict_cdf(times[order])
    assert_allclose(found, isotonic_regression(seen[order].astype(float)), atol=1e-6)
