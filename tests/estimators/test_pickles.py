"""`stored/format_N.pickle` holds `fitted_models()` as a release of that format wrote them.

Such a file is never rewritten: it is the proof that old pickles still open.
"""

import pickle
import pickletools
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from npmle import IntervalCensoredNPMLE, IntervalImputer, StratifiedNPMLE, bootstrap
from tests.cases import FOUR_SLABS

STORED = sorted((Path(__file__).parents[1] / "stored").glob("format_*.pickle"))
SLABS = pd.DataFrame(FOUR_SLABS, columns=["a_left", "a_right", "b_left", "b_right"])
DATES = [["2024-02-27", "2024-03-01"], ["2024-03-01", "2024-03-05"]]


def fitted_models():
    return {
        "plane": IntervalCensoredNPMLE("both", tol=1e-10).fit(SLABS, sample_weight=[2, 2, 2, 2]),
        "dates": IntervalCensoredNPMLE().fit(DATES, sample_weight=[1, 3]),
        "groups": StratifiedNPMLE().fit([["a"], ["a"], ["b"]], [[0, 2], [2, 4], [4, 8]]),
        "imputer": IntervalImputer().fit([[1, 1], [2, 2], [9, 9], [0, 5]]),
    }


def check_whole(models):
    plane, fresh = models["plane"], fitted_models()
    for name, model in models.items():
        assert vars(model).keys() == vars(fresh[name]).keys()
        assert clone(model).get_params() == fresh[name].get_params()
    assert plane.log_likelihood_ == pytest.approx(8 * np.log(0.5))
    assert list(plane.feature_names_in_) == list(SLABS.columns)
    assert_allclose(plane.score_samples(SLABS), np.log(0.5))
    assert_allclose(plane.predict_cdf_bounds([[3, 3]]), [[0], [0.5]], atol=1e-9)
    assert plane.clique_matrix().shape == (4, 4)
    assert bootstrap(plane, 5, random_state=0).converged.all()
    assert "(2024-03-01, 2024-03-05]  0.750000" in models["dates"].summary()
    assert_allclose(models["groups"].predict([["a"], ["b"], ["new"]]), [2, 6, 10 / 3])
    assert_allclose(models["imputer"].transform([[0, 5]]), [[1.5]])


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_pickles_open_whole(path):
    check_whole(pickle.loads(path.read_bytes()))


def test_the_current_format_has_a_stored_pickle():
    version = IntervalCensoredNPMLE().__getstate__()["format_version"]
    assert f"format_{version}" in [path.stem for path in STORED]


def test_pickle_and_memory_mapped_joblib(tmp_path):
    check_whole(pickle.loads(pickle.dumps(fitted_models())))
    joblib.dump(fitted_models(), tmp_path / "models")
    check_whole(joblib.load(tmp_path / "models", mmap_mode="r"))


def test_a_pickle_needs_only_numpy_and_the_estimators():
    opcodes = pickletools.genops(pickle.dumps(fitted_models(), protocol=3))
    names = {name for opcode, name, _ in opcodes if opcode.name == "GLOBAL"}
    assert {name for name in names if not name.startswith("numpy")} == {
        "npmle IntervalCensoredNPMLE",
        "npmle IntervalImputer",
        "npmle StratifiedNPMLE",
    }


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        IntervalCensoredNPMLE().__setstate__({"format_version": 99})
