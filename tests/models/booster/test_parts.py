"""The pieces of the booster, against differences, exhaustive search and scikit-learn's tree."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

from npmle._models.booster.method.bins import FeatureBins, binned
from npmle._models.booster.method.folds import deal, number_patterns
from npmle._models.booster.method.law import DEVIATIONS, Law
from npmle._models.booster.method.targets import Targets
from npmle._models.booster.method.trees import Growth, Trees, grow
from npmle._models.smooth.method.margin import Margin


@pytest.mark.parametrize("entries", [None, np.array([-np.inf, 0.1, 0.2, 0.3, 0.1])])
def test_gradients_equal_differences(entries):
    random, uniform = np.random.default_rng(0), Margin.of(np.linspace(0, 1, 5), np.ones(4))
    bounds = np.array([[-np.inf, 0.3], [0.2, 0.6], [0.7, np.inf], [0.4, 0.4], [0.9, 0.99]])
    targets, law = Targets.of(uniform, bounds, entries), Law.of(random.normal(size=13) / 2, 0.01)
    w, outputs = law.warped(targets.z), random.normal(size=(3, 5)) / 2
    differences = [
        (targets.gains(law, w, outputs + step) - targets.gains(law, w, outputs - step)) / 2e-4
        for step in 1e-4 * np.eye(3)[:, :, None]
    ]
    assert_allclose(targets.gradients(law, w, outputs), differences, rtol=1e-5, atol=1e-6)


def test_without_outputs_any_link_gives_the_baseline():
    parameters, z = np.zeros(len(DEVIATIONS)), np.linspace(-5, 5, 21)[:, None]
    parameters[3:5] = 2, -1
    assert_allclose(Law.of(parameters, 0).cdf(z, np.zeros((3, 1))), stats.norm.cdf(z))


def fitted_values(bins, gradients, weights, ordered, growth):
    statistics = np.column_stack([weights * gradients, weights, weights])
    rows, candidates = np.arange(len(weights)), np.arange(len(bins))
    *tree, _ = grow(bins, rows, statistics, candidates, np.full(len(bins), ordered), 20, growth)
    outputs = np.zeros((1, len(weights)))
    Trees(np.array([0]), *(part[None] for part in tree)).add_to(outputs, bins)
    return outputs[0]


def test_a_tree_equals_that_of_scikit_learn():
    random = np.random.default_rng(0)
    bins, gradients = random.integers(1, 20, (4, 300), dtype=np.uint8), random.normal(size=300)
    theirs = DecisionTreeRegressor(max_depth=3, min_samples_leaf=7).fit(bins.T, gradients)
    ours = fitted_values(bins, gradients, np.ones(300), True, Growth(3, 7.0, 1e-12))
    assert_allclose(ours, theirs.predict(bins.T))


def test_a_split_of_categories_is_the_best_of_all_subsets():
    random = np.random.default_rng(0)
    bins, weights = random.integers(0, 6, (1, 300), dtype=np.uint8), random.uniform(1, 2, 300)
    gradients = random.normal(size=6)[bins[0]] + random.normal(size=300)

    def error(side):
        return sum(
            np.cov(gradients[part], aweights=weights[part], bias=True) * weights[part].sum()
            for part in (side, ~side)
        )

    least = min(
        error(np.array(s)[bins[0]]) for s in product([False, True], repeat=6) if 0 < sum(s) < 6
    )
    ours = fitted_values(bins, gradients, weights, False, Growth(1, 1.0, 1e-12))
    assert_allclose(weights @ (gradients - ours) ** 2, least)


@pytest.mark.parametrize("like_the_high_ones", [False, True])
def test_blanks_go_to_the_side_that_they_resemble(like_the_high_ones):
    bins = np.tile(np.arange(10, dtype=np.uint8), (1, 5))
    gradients = np.where(bins[0] == 0, like_the_high_ones, bins[0] > 5).astype(float)
    ours = fitted_values(bins, gradients, np.ones(50), True, Growth(1, 1.0, 1e-12))
    assert_allclose(ours, gradients, atol=1e-9)


def test_counts_are_dealt_out_but_a_heavy_subject_is_not():
    pattern, times = np.array([0, 0, 1]), np.array([[0, 1], [1, 2], [0, 1.0]])
    pieces = deal(pattern, False, times, np.array([50, 23, 40.0]), 5, np.random.default_rng(0))
    shares = [sorted(pieces.weights[pieces.rows == row]) for row in range(3)]
    assert shares == [[10] * 5, [4, 4, 5, 5, 5], [40]]


def test_only_equal_features_share_a_pattern():
    columns = np.array([[1, 1, 1 + 1e-9, np.nan, np.nan, 1], [5, 5, 5, 2, 2, 6]])
    assert number_patterns(columns, 6).tolist() == [0, 0, 2, 3, 3, 1]


@pytest.mark.parametrize("identifying", [False, True])
def test_every_pattern_keeps_its_weight_and_a_subject_keeps_one_fold(identifying):
    random = np.random.default_rng(0)
    pattern, weights = random.integers(0, 60, 500), random.uniform(0.5, 4, 500)
    times = random.integers(0, 9, (500, 1)) + np.array([0.0, 1])
    pieces = deal(pattern, identifying, times, weights, 5, random)
    kept = np.bincount(pattern[pieces.rows], pieces.weights)
    assert_allclose(kept, np.bincount(pattern, weights))
    places = set(zip(pattern[pieces.rows], pieces.folds, strict=True))
    assert (len(places) == 60) == identifying


@pytest.mark.parametrize("stray", [1e-5, 0.01])
def test_quantiles_invert_the_cdf(stray):
    random = np.random.default_rng(0)
    law = Law.of(random.normal(size=len(DEVIATIONS)), stray)
    outputs = random.normal(size=(3, 200)) * [[2], [1.5], [0.7]]
    levels = np.tile([1e-7, 1e-3, 0.2, 0.5, 0.99, 1 - 1e-6], (200, 1))
    z = stats.norm.ppf(law.baseline_levels(levels, outputs)).T
    inside = np.abs(z) < 5  # beyond that the level itself has lost the digits
    assert inside.mean() > 0.5
    assert_allclose(law.cdf(z, outputs)[inside], levels.T[inside], rtol=1e-6)
    assert law.baseline_levels(np.array([[0.0, 1.0]]), outputs[:, :1]).tolist() == [[0, 1]]


@pytest.mark.parametrize("depth", [1, 4, 9])
def test_blocks_of_rows_reach_the_leaves_of_a_walk(depth):
    random, shape = np.random.default_rng(0), (6, 2**depth - 1)
    bins, features = (
        random.integers(256, size=(3, 1500), dtype=np.uint8),
        random.integers(3, size=shape),
    )
    right = np.arange(256) > random.integers(300, size=(*shape, 1))
    right[..., 0] = random.random(shape) < 0.3
    right[:2] = random.random((2, shape[1], 256)) < 0.5  # categories
    values, targets = random.normal(size=(6, 2**depth)), np.arange(6) % 3
    found, expected = np.zeros((2, 3, 1500))
    Trees(targets, features, np.packbits(right, 2, "little"), values).add_to(found, bins)
    for tree, target in enumerate(targets):
        node = np.zeros(1500, int)
        for _ in range(depth):
            node = 2 * node + 1 + right[tree, node, bins[features[tree, node], np.arange(1500)]]
        expected[target] += values[tree, node - shape[1]]
    assert_allclose(found, expected)


def test_bins_equal_searchsorted():
    cuts = [np.arange(count, dtype=float) for count in (0, 1, 100, 254)]
    values = np.r_[np.arange(-1, 256, 0.5), np.nan]
    found = binned(np.tile(values, (4, 1)), tuple(FeatureBins(own, True) for own in cuts))
    assert found.tolist() == [[*own.searchsorted(values[:-1]) + 1, 0] for own in cuts]
