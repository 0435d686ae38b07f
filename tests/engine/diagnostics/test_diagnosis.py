import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize
from sklearn.exceptions import ConvergenceWarning

from benchmarks.designs.workloads import nondetects, right_censored
from npmle import IntervalCensoredNPMLE, datasets
from npmle._core.estimators.holding import fit_of
from npmle._engine.diagnostics import simplex
from npmle._engine.diagnostics.blocks import find_blocks
from npmle._engine.diagnostics.null_space import Shifts, tidy
from npmle._engine.diagnostics.solutions import Solutions
from tests import naive
from tests.cases import EM_CRAWLS, FOUR_SLABS, INF, INSIDE_A_REGION, sixty_slabs
from tests.strategies import boxes, slabs


def check_against_linear_programs(bounds, closed, weights):
    model = IntervalCensoredNPMLE(tol=1e-12).fit(bounds, sample_weight=weights, closed=closed)
    report, cliques = model.diagnose(), naive.maximal_cliques(bounds, closed)
    fitted = naive.row_probabilities(bounds, closed, model)
    ranges = naive.extremes(np.eye(len(cliques)), cliques, fitted)
    regions, used = naive.maximal_intersections(bounds, closed), ranges[:, 1] > 1e-6
    order = [regions.index(r) for r in naive.as_ends(report.regions.bounds, report.regions.closed)]
    assert sorted(order) == list(np.flatnonzero(used))
    assert_allclose(report.mass_bounds, ranges[order], atol=1e-6)
    assert_array_equal(report.mass_varies, np.diff(ranges[order])[:, 0] > 1e-6)
    assert report.mixture_unique == (np.diff(ranges).max() < 1e-6)

    system = np.vstack([cliques[order].T, np.ones(len(order))])
    matrix, values = report.equations
    rank = np.linalg.matrix_rank(system)
    assert len(order) - report.dimension == rank == matrix.shape[0]
    assert np.linalg.matrix_rank(np.vstack([system, matrix.toarray()]), tol=1e-8) == rank
    solution = np.linalg.lstsq(system, np.append(fitted, 1), rcond=None)[0]
    assert_allclose(matrix @ solution, values, atol=1e-8)

    ends = np.array(regions)
    points = np.random.default_rng(0).choice([*naive.GRID, INF], (4, bounds.shape[1] // 2))
    left, left_closed, right = ends[:, 0::2, 0], ends[:, 0::2, 1] == 1, ends[:, 1::2, 0]
    at = points[:, None]
    reaching = ((left < at) | ((left == at) & left_closed)).all(axis=2)
    of_wholly, of_reaching = naive.extremes([(right <= at).all(axis=2), reaching], cliques, fitted)
    lower, upper = model.predict_cdf_bounds(points)
    assert lower == pytest.approx(of_wholly[:, 0], abs=1e-6)
    assert upper == pytest.approx(of_reaching[:, 1], abs=1e-6)
    return report


@pytest.mark.parametrize("d", [1, 2, 3])
def test_diagnosis_equals_plain_linear_programs(d):
    verdicts = []

    @settings(max_examples=settings().max_examples * 3 // 5)
    @given(st.one_of(slabs(d), slabs(d), boxes(d, unobserved=0.3)))
    def check(drawn):
        verdicts.append(check_against_linear_programs(*drawn).mixture_unique)

    check()
    assert all(verdicts) if d == 1 else verdicts.count(False) >= 10


def test_four_slabs():
    model = IntervalCensoredNPMLE().fit(FOUR_SLABS)
    report = model.diagnose()
    assert (report.mixture_unique, report.settled_by, report.dimension) == (
        False,
        "linear programs",
        1,
    )
    assert_allclose(report.mass_bounds, [[0, 0.5]] * 4, atol=1e-12)
    assert_allclose(model.predict_cdf_bounds([[3, 3], [3, 9]]), [[0, 0.5], [0.5, 0.5]], atol=1e-12)
    assert "not unique" in str(report)
    assert "50 percentage points" in " ".join(str(report).split())


@pytest.mark.parametrize("solver", ["auto", "em", "projected-gradient"])
@pytest.mark.parametrize("second_axis", [[], [0, 1]])
def test_a_tight_region_without_mass_is_no_verdict(solver, second_axis):
    rows = [row + second_axis for row in EM_CRAWLS]
    report = IntervalCensoredNPMLE(solver=solver, tol=1e-3).fit(rows).diagnose()
    assert (report.mixture_unique, report.settled_by) == (True, "full rank")
    assert_allclose(report.mass_bounds, [[0.5, 0.5]] * 2, atol=1e-11)


def test_a_failed_rank_test_is_no_verdict():
    """Five regions are tight, with rank four. The one shift takes mass from an empty region."""
    any_time = [-INF, INF]
    rows = [[0, 1, *any_time], [1, 3, *any_time], [3, 4, 0, 2]]
    rows += [[*any_time, 0, 2], [*any_time, 3, 4], [*any_time, 3, 4]]
    report = IntervalCensoredNPMLE().fit(rows).diagnose()
    assert (report.mixture_unique, report.settled_by) == (True, "linear programs")
    assert report.regions.bounds.tolist() == [[0, 1, 3, 4], [1, 3, 3, 4], [3, 4, 0, 2]]
    assert_allclose(report.mass_bounds, 1 / 3, atol=1e-11)


def test_representational_kind():
    model = IntervalCensoredNPMLE().fit(INSIDE_A_REGION)
    assert_allclose(model.predict_cdf_bounds([2, 5]), [[0, 1 / 3], [1 / 3, 1 / 3]], atol=1e-12)
    report = model.fit([[2, 2], [2, INF], [5, 6], [7, INF]]).diagnose()
    assert not report.representation_unique
    assert (report.wide_mass, report.unbounded_mass) == pytest.approx((3 / 4, 3 / 8))
    exact = model.fit([[1, 1], [0, 3]]).diagnose()
    assert (exact.representation_unique, exact.wide_mass) == (True, 0)


def test_verdict_ignores_solver_tolerance_order_and_scale():
    X = datasets.make_visits(300, 2, 1)
    expected = IntervalCensoredNPMLE().fit(X).diagnose()
    assert not expected.mixture_unique
    for model in (
        IntervalCensoredNPMLE(solver="em", tol=1e-3).fit(X),
        IntervalCensoredNPMLE(tol=0.5).fit(X[::-1], sample_weight=np.full(300, 1e-7)),
    ):
        report = model.diagnose()
        assert_array_equal(report.regions.bounds, expected.regions.bounds)
        assert_allclose(report.mass_bounds, expected.mass_bounds, atol=1e-9)


def test_an_early_stop_is_polished_on_a_copy():
    X = datasets.make_visits(200, 2, 0)
    with pytest.warns(ConvergenceWarning):
        model = IntervalCensoredNPMLE(max_iter=1).fit(X)
    before, report = pickle.dumps(model), model.diagnose()
    assert pickle.dumps(model) == before
    assert_allclose(
        report.mass_bounds, IntervalCensoredNPMLE().fit(X).diagnose().mass_bounds, atol=1e-9
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.mixture_unique = True


@pytest.mark.parametrize("tol", [1e-9, 1e-6, 1e-3])
def test_light_rows_still_pin_the_masses(tol):
    light = [[0, 3, 0, 9], [3, 9, 0, 5], [1, 9, 4, 9], [3, 9, 0, 4]]
    heavy = [[0, 5, 0, 6], [5, 9, 0, 8], [0, 8, 3, 9], [0, 7, 0, 5]]
    model = IntervalCensoredNPMLE(tol=tol).fit(light + heavy, sample_weight=[1] * 4 + [1e6] * 4)
    assert_allclose(model.diagnose().mass_bounds, [[0.5, 0.5]] * 2, atol=1e-8)


def test_weights_beyond_what_rounding_can_decide():
    model, rows = IntervalCensoredNPMLE(), [[5, 6, 0, 3], [2, 7, 4, 7], [5, 7, 2, 6]]
    with pytest.warns(UserWarning, match=r"1e\+08 times"):
        bounds = model.fit(rows, sample_weight=[1, 1, 1e8]).predict_cdf_bounds([[6, 3]])
    assert_allclose(bounds, 0.5, atol=1e-6)
    with pytest.raises(ValueError, match="rounding hides"):
        model.fit(rows, sample_weight=[1, 1, 1e12]).diagnose()


def test_too_many_tight_regions_are_refused():
    with pytest.raises(ValueError, match=r"regions may trade mass.*max_bytes"):
        IntervalCensoredNPMLE().fit(sixty_slabs()).diagnose(max_bytes=10**6)


@pytest.mark.filterwarnings("ignore:.*the NPMLE is inconsistent")
@pytest.mark.parametrize(("make", "n"), [(nondetects, 3000), (right_censored, 2000)])
def test_a_vast_set_of_solutions_still_gets_a_verdict(make, n):
    report = IntervalCensoredNPMLE().fit(make(n, 2, 0)).diagnose(max_bytes=2**26)
    report = pickle.loads(pickle.dumps(report))
    assert (report.mixture_unique, report.settled_by) == (False, "a swap")
    assert "not unique" in str(report)
    with pytest.raises(ValueError, match="Raise max_bytes"):
        _ = report.dimension


@pytest.mark.parametrize("d", [2, 3])
def test_a_verdict_by_a_swap_is_true_and_the_details_follow(d, monkeypatch):
    monkeypatch.setattr("npmle._engine.diagnostics.solutions._QUICK_REGIONS", -1)
    arguments = []

    @settings(max_examples=settings().max_examples * 2 // 5)
    @given(slabs(d))
    def check(drawn):
        arguments.append(check_against_linear_programs(*drawn).settled_by)

    check()
    assert arguments.count("a swap") >= 5


def test_the_search_for_all_solutions_keeps_to_the_limit_on_work():
    fit = fit_of(IntervalCensoredNPMLE().fit(datasets.make_visits(300, 3, 0)))
    with pytest.raises(ValueError, match=r"Finding all NPMLEs.*max_hours=1e-09"):
        Solutions.of(fit.sample(), fit.support, fit.masses, 2**30, max_hours=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_the_simplex_equals_scipys_where_pivots_are_no_whole_numbers(seed, monkeypatch):
    monkeypatch.setattr(simplex, "_PROGRAMS_AT_ONCE", 7)
    monkeypatch.setattr(simplex, "_MOST_ROUNDED", 50)
    random = np.random.default_rng(seed)
    system = np.vstack([np.ones(40), random.random((11, 40)) < 0.4])
    masses = random.random(40) * (random.random(40) < 0.1 + 0.15 * seed) + np.eye(40)[0]
    order = linalg.qr(system, pivoting=True)[2].astype(np.int64)
    table = -np.linalg.solve(system[:, order[:12]], system[:, order[12:]])
    blocks = find_blocks(np.arange(40), masses, Shifts(tidy(table), order[:12], order[12:]))
    found = np.column_stack([masses, masses])
    for block in blocks:
        found[block.members] = block.mass_bounds()
    expected = [
        [
            sign * optimize.linprog(sign * one, None, None, system, system @ masses).fun
            for sign in (1, -1)
        ]
        for one in np.eye(40)
    ]
    assert_allclose(found, expected, atol=1e-9)
