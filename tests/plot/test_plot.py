import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from matplotlib.collections import PathCollection, PolyCollection
from numpy.testing import assert_allclose

from npmle import IntervalCensoredNPMLE, StratifiedNPMLE, bootstrap, datasets, plot
from tests.cases import FOUR_SLABS, INF, INSIDE_A_REGION


@pytest.fixture
def ax():
    figure, axes = pyplot.subplots()
    yield axes
    figure.canvas.draw()
    pyplot.close("all")


def step_at(line, times):
    return line.get_ydata()[np.searchsorted(line.get_xdata(), times, side="right") - 1]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_cdf_shades_what_is_undetermined(ax):
    assert plot.cdf(IntervalCensoredNPMLE().fit(INSIDE_A_REGION), ax=ax) is ax
    assert_allclose(step_at(ax.lines[0], [2, 5, 10.1]), [0, 1 / 3, 1], atol=1e-9)
    shaded = (
        ax.collections[0].get_paths()[0].contains_points([(2, 0.2), (2, 0.5), (5, 0.2), (8, 0.9)])
    )
    assert shaded.tolist() == [True, False, False, True]


def test_a_second_curve_keeps_the_first_in_view(ax):
    for rows in ([[0, 10], [50, 100]], [[0, 2]]):
        plot.survival(IntervalCensoredNPMLE().fit(rows), ax=ax)
    assert ax.get_xlim()[1] > 100
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_survival_by_group_with_dashed_limits(ax):
    cosmesis = datasets.load_cosmesis()
    model = StratifiedNPMLE().fit(cosmesis.group, cosmesis.data)
    limits = {group: bootstrap(fit, 40, 0) for group, fit in model.estimators_.items()}
    plot.survival(model, limits=limits, confidence=0.9, ax=ax)
    assert legend(ax) == ["RCT", "RT", "undetermined by the data", "90% confidence limits"]
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--", "--"] * 2
    drawn = [step_at(line, [20.5]) for line in ax.lines[:0:-1][:2]]
    assert_allclose(drawn, limits["RT"].survival_interval([20.5], 0.9))
    with pytest.raises(ValueError, match="For groups"):
        plot.survival(model, limits=limits["RT"], ax=ax)


def test_a_marginal_curve_by_name_with_dates(ax):
    X = pd.DataFrame(
        {"dose_l": [0], "dose_r": [1], "onset_l": ["2024-03-01"], "onset_r": ["2024-03-09"]}
    )
    plot.cdf(IntervalCensoredNPMLE().fit(X), "onset", ax=ax)
    assert ax.get_xlabel() == "onset"
    assert isinstance(ax.xaxis.get_major_formatter(), dates.ConciseDateFormatter)
    assert dates.num2date(np.mean(ax.get_xlim())).date().isoformat() == "2024-03-05"


def test_points_segments_and_unbounded_regions_are_all_drawn(ax):
    plot.support(IntervalCensoredNPMLE().fit([[1, 1, 1, 1], [2, 2, 0, 3], [4, INF, 4, INF]]), ax=ax)
    regions = [c for c in ax.collections if isinstance(c, PolyCollection)][-1]
    corners = np.array([path.vertices.max(axis=0) for path in regions.get_paths()])
    assert_allclose(
        corners[corners[:, 0].argsort()], [[1, 1], [2, 3], [ax.get_xlim()[1], ax.get_ylim()[1]]]
    )
    assert min(regions.get_linewidth()) >= 1
    assert [c for c in ax.collections if isinstance(c, PathCollection)][
        -1
    ].get_offsets().tolist() == [[1, 1]]
    assert legend(ax) == ["observed"]


def test_masses_that_are_not_unique_are_marked(ax):
    plot.support(IntervalCensoredNPMLE().fit(FOUR_SLABS), ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1.5, 1.5], [1.5, 5.5], [5.5, 1.5], [5.5, 5.5]]


def test_joint_cdf_between_its_bounds(ax):
    panels = plot.joint_cdf(IntervalCensoredNPMLE().fit(FOUR_SLABS))
    lower, estimate, upper = (
        panel.collections[0].get_array().reshape(120, 120) for panel in panels
    )
    assert ((lower <= estimate + 1e-9) & (estimate <= upper + 1e-9)).all()
    assert (lower[45, 45], upper[45, 45]) == pytest.approx((0, 0.5))


def test_height_map(ax):
    plot.height_map(FOUR_SLABS, ax=ax)
    assert_allclose(
        ax.collections[0].get_array().reshape(5, 5), np.add.outer(*[[0, 1, 0, 1, 0]] * 2)
    )
    assert len(ax.collections[1].get_paths()) == 4


@pytest.mark.parametrize("d", [1, 2])
def test_large_height_maps_are_thinned(ax, d):
    plot.height_map(datasets.make_partly_exact(8000, d, 0), ax=ax)
    assert "(1 in " in legend(ax)[0]


def test_clique_matrix(ax):
    plot.clique_matrix(IntervalCensoredNPMLE().fit(INSIDE_A_REGION), ax=ax)
    assert ax.images[0].get_array().tolist() == [[1, 0, 0], [0, 1, 1]]


def test_pictures_of_a_pair_need_two_axes(ax):
    model = IntervalCensoredNPMLE().fit(INSIDE_A_REGION)
    with pytest.raises(ValueError, match=r"use npmle\.plot\.cdf"):
        plot.support(model, ax=ax)
    with pytest.raises(TypeError, match="estimators_"):
        plot.support(StratifiedNPMLE(), ax=ax)
    with pytest.raises(ValueError, match="axis=1"):
        plot.cdf(model, 1, ax=ax)
