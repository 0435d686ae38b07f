"""Starting up: compiling ahead, the notice, repairs, and names that load when they are used."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import npmle
from npmle import _homes
from npmle._runtime.compilation import KERNELS, kernel
from tests.cases import STORED_FILES
from tests.runtime.test_process import posix_only, run

SMALL = """
from npmle._runtime.compilation import kernel
@kernel("int")
def double(x):
    return 2 * x
"""
COUNTED = """
import importlib, pathlib
from numba.core import event
import small
def compiles():
    with event.install_recorder("numba:compile") as compiled:
        assert importlib.reload(small).double(4) == 8
    return bool(compiled.buffer)
"""
MANY_CALLS = """
import numpy as np, npmle
from numba.core import event
from benchmarks.designs import regression, workloads
X, y = regression.sample(300, 0, "partly_exact")
X, y = np.asfortranarray(X, np.float32), y[::-1]
y.flags.writeable = False
with event.install_recorder("numba:compile") as compiled:
    for d in (1, 2, 3):
        npmle.IntervalCensoredNPMLE().fit(workloads.visits(400, d, 0)).diagnose().mass_bounds
    npmle.likelihood_limits(npmle.IntervalCensoredNPMLE().fit(y)).cdf_interval([1])
    npmle.SmoothedNPMLE().fit(y).predict(y)
    for model in npmle.IntervalCensoredCox(), npmle.IntervalCensoredBooster(random_state=0):
        npmle.metrics.concordance_index(y, model.fit(X, y).predict(X))
print(len(compiled.buffer))
"""


@pytest.fixture
def place(tmp_path):
    (tmp_path / "small.py").write_text(SMALL)
    return {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}


def test_after_the_command_no_call_compiles():
    command = [sys.executable, "-m", "npmle", "compile"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _ = [getattr(npmle, name) for name in (*npmle.__all__, "metrics")]
    count = sum(bool(k.declared) for k in KERNELS if k.function.__module__.startswith("npmle."))
    assert f"{count}/{count} kernels" in said
    assert run(MANY_CALLS) == "0\n"


@posix_only
def test_the_command_fails_where_nothing_can_be_saved(tmp_path):
    script = """
import resource, runpy, sys
resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
sys.argv[1:] = ["compile"]
runpy.run_module("npmle", run_name="__main__")
"""
    with pytest.raises(subprocess.CalledProcessError) as failure:
        run(script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert "could not be saved. Set NUMBA_CACHE_DIR" in failure.value.stderr


def test_a_damaged_cache_is_repaired(place):
    script = f"""{COUNTED}
compiles()
for pattern in ("*.nbi", "*.nbc"):
    for damage in (lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:40] + b[:40:-1]):
        for file in pathlib.Path("cache").rglob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        print(compiles(), compiles())
"""
    assert run(script, **place) == "True False\n" * 6


@posix_only
def test_only_a_terminal_is_told_and_only_of_a_real_wait(place):
    script = """
import io, sys, small
sys.stderr = type("Stream", (io.StringIO,), {"isatty": lambda _: %s})()
small.double(1)
print(sys.stderr.getvalue().count("npmle is compiling"))
"""
    assert [run(script % True, **place) for _ in range(2)] == ["1\n", "0\n"]
    place["env"]["NUMBA_CACHE_DIR"] += "2"
    assert run(script % False, **place) == "0\n"


@kernel("f8[2], f8[2]")
def add_to(values, totals):
    for i in range(len(values)):
        totals[i, 0] += values[i, 1]


def test_any_layout_is_served_by_the_declared_code():
    values, totals = np.arange(6.0).reshape(3, 2), np.ones((3, 4))
    values.flags.writeable = False
    add_to(values, totals[:, 1::2])
    assert_array_equal(totals, [[1, 2, 1, 1], [1, 4, 1, 1], [1, 6, 1, 1]])
    own = next(k for k in KERNELS if k.function.__name__ == "add_to")
    assert not own.undeclared
    add_to(values.astype(np.float32), totals)
    assert_array_equal(totals[:, 0], [2, 4, 6])
    assert len(own.undeclared) == 1


def test_every_public_name_has_a_home_and_is_pickled_by_the_public_one():
    assert {*_homes.HOMES, "datasets"} == set(npmle.__all__) <= set(dir(npmle))
    assert {getattr(npmle, name).__module__ for name in _homes.HOMES} == {"npmle"}


def test_a_fit_loads_no_other_model_and_leaves_the_collector_on():
    script = """
import gc, sys, npmle
print("sklearn" in sys.modules)
model = npmle.IntervalCensoredNPMLE().fit([[0, 1]])
print(any("regression" in name for name in sys.modules if name.startswith("npmle")))
print(type(model.boxes_).__module__, gc.isenabled())
"""
    assert run(script) == "False\nFalse\nnpmle True\n"


@pytest.mark.parametrize("name", ["format_1", "results_1", "classes_4"])
def test_a_pickle_opens_before_any_name_is_used(name):
    file = STORED_FILES / f"{name}.pickle"
    script = f"""
import pickle
def opened(value):
    if isinstance(value, bytes):
        return opened(pickle.loads(value))
    return [opened(part) for part in value.values()] if isinstance(value, dict) else repr(value)
print(len(opened(open({str(file)!r}, "rb").read())) > 0)
"""
    assert run(script) == "True\n"
