from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import r_bridge
from npmle import IntervalCensoredNPMLE, canonical_boxes, datasets, height_map
from tests.cases import INF
from tests.r_support import needs

# rpy2 warns about its own environment variables and deprecations as it starts.
pytestmark = pytest.mark.filterwarnings("ignore:::rpy2")
EVERY_KIND = [[1, 1], [2, INF], [-INF, 3], [4, 5], [-INF, INF]]


@pytest.fixture
def r():
    needs("survival")
    from rpy2 import robjects

    return robjects.r


@pytest.mark.parametrize(
    ("kind", "call", "rows"),
    [
        ("right", "c(1, 2), c(1, 0)", EVERY_KIND[:2]),
        ("left", "c(1, 3), c(1, 0), type = 'left'", EVERY_KIND[0:3:2]),
        (
            "interval",
            "c(1, 2, 3, 4), c(9, 9, 9, 5), c(1, 0, 2, 3), type = 'interval'",
            EVERY_KIND[:4],
        ),
        ("interval2", "c(1, 2, NA, 4, NA), c(1, NA, 3, 5, NA), type = 'interval2'", EVERY_KIND),
    ],
)
def test_surv_objects(r, kind, call, rows):
    made_in_r, ours = r(f"survival::Surv({call})"), r_bridge.to_surv(rows, kind)
    assert r_bridge.from_surv(made_in_r).tolist() == r_bridge.from_surv(ours).tolist() == rows
    assert list(r["format"](ours)) == list(r["format"](made_in_r))


def test_surv_refusals(r):
    with pytest.raises(ValueError, match=r"'right' cannot hold row 2 of X, \(-inf, 3\]"):
        r_bridge.to_surv(EVERY_KIND, "right")
    with pytest.raises(ValueError, match="'counting'"):
        r_bridge.from_surv(r("survival::Surv(0, 1, 1)"))
    with pytest.raises(TypeError, match="class Surv"):
        r_bridge.from_surv(np.zeros((2, 2)))


def test_conversions_work_in_threads_and_leave_r_clean(r):
    before = list(r("ls(globalenv(), all.names = TRUE)"))
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda X: r_bridge.from_surv(r_bridge.to_surv(X)), [EVERY_KIND] * 8)
        )
    assert_array_equal(results, [EVERY_KIND] * 8)
    assert list(r("ls(globalenv(), all.names = TRUE)")) == before


def test_to_r_holds_finite_rectangles(r):
    fit = r_bridge.to_r(IntervalCensoredNPMLE().fit([[0, 1, 0, 2], [10, None, 5, 10]]))
    assert list(fit.rx2("p")) == [0.5, 0.5]
    assert list(fit.rx2("rects")) == [0, 10, 1, 11, 0, 5, 2, 10]
    assert list(fit.rx2("bounds")) == [0, 0, 1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    "call",
    [
        "plotCDF1(fit, margin = 1)",
        "plotDens1(fit, margin = 2)",
        "plotCDF2(fit, bound = 'u')",
        "plotDens2(fit)",
    ],
)
def test_mlecens_draws_our_fit(r, call, tmp_path):
    needs("MLEcens")
    fit = r_bridge.to_r(IntervalCensoredNPMLE().fit(datasets.make_visits(60, 2, 0)))
    r(f"function(fit, file) {{ pdf(file); on.exit(dev.off()); MLEcens::{call} }}")(
        fit, str(tmp_path / "a.pdf")
    )
    assert b"/Count 1" in (tmp_path / "a.pdf").read_bytes()


def test_mlecens_height_map_is_that_of_the_canonical_boxes(r):
    needs("MLEcens")
    X = np.sort(np.random.default_rng(0).random((6, 2, 2))).reshape(6, 4)
    theirs = r("function(x) c(MLEcens::reduc(matrix(unlist(x), 6), hm = TRUE)$hm)")
    ours = np.pad(height_map(canonical_boxes(X)).heights, 1).T
    assert list(theirs(X.ravel("F").tolist())) == ours.ravel("F").tolist()


def test_data_sets():
    needs("npsurv")
    cancer, cosmesis = r_bridge.load_dataset("cancer", "npsurv"), datasets.load_cosmesis()
    assert_array_equal(cancer[["L", "R"]], cosmesis.data)
    assert list(cancer["group"]) == list(cosmesis.group)
    lung = r_bridge.load_dataset("lung", "survival")
    assert (lung.shape, lung["meal.cal"].isna().sum()) == ((228, 10), 47)
    assert str(r_bridge.load_dataset("jasa", "survival")["birth.dt"][0].date()) == "1937-01-10"
