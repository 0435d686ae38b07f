"""`stored/r_bridge_1.pickle` is a comparison with survival, as the first release wrote it."""

import pickle
import pickletools
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import r_bridge
from r_bridge._packages import PACKAGES
from tests.cases import INF
from tests.r_support import needs

STORED = Path(__file__).parents[1] / "stored" / "r_bridge_1.pickle"


def test_pickles_open_and_name_public_modules():
    stored = pickle.loads(STORED.read_bytes())
    written = pickle.dumps(stored, protocol=3)
    for comparison, compare, fit in (stored, pickle.loads(written)):
        assert (comparison.agrees, compare, fit) == (True, r_bridge.compare, r_bridge.fit)
        assert_allclose(comparison.estimate.predict_cdf([1, 3]), [1 / 4, 1])
    names = {name for opcode, name, _ in pickletools.genops(written) if opcode.name == "GLOBAL"}
    assert {name.split()[0] for name in names if "numpy" not in name} == {"npmle", "r_bridge"}


def test_an_estimate_shows_as_one_line():
    text = repr(pickle.loads(STORED.read_bytes())[0].estimate)
    assert text.startswith("REstimate from survival")
    assert text.endswith("2 regions with mass, log-likelihood -2.2493406")  # ln(27 / 256)


@pytest.mark.parametrize("package", PACKAGES)
@pytest.mark.parametrize(
    ("rows", "region"),
    [
        ([[5, None]] * 3, [5, INF]),
        ([[5, None], [7, None]], [7, INF]),
        ([[None, 5]] * 3, [-INF, 5]),
        ([[None, None]], [-INF, INF]),
        ([[5, 5]] * 2, [5, 5]),
    ],
)
def test_data_with_one_region(package, rows, region):
    needs(package)
    estimate = r_bridge.fit(rows, package)
    assert (estimate.support_.tolist(), estimate.masses_.tolist()) == ([region], [1])


def test_weights_in_another_order():
    needs("survival")
    rows = pd.DataFrame([[0, 1], [2, 3]])
    with pytest.warns(UserWarning, match="different order"):
        r_bridge.fit(rows, "survival", sample_weight=pd.Series([1, 3], [1, 0]))


def test_row_names_become_the_index():
    needs("survival")
    assert r_bridge.load_dataset("mtcars", "datasets").loc["Valiant", "mpg"] == 18.1
    assert r_bridge.load_dataset("state.x77", "datasets").index[0] == "Alabama"
    assert r_bridge.load_dataset("precip", "datasets").index[0] == "Mobile"
    for name in ("iris", "Titanic", "Nile"):
        assert isinstance(r_bridge.load_dataset(name, "datasets").index, pd.RangeIndex)
