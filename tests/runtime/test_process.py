"""The library as a guest in a process: threads, forks, signals, memory and read-only folders."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import npmle
from npmle import IntervalCensoredNPMLE, datasets

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def run(script, **options):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def masses(seed):
    return IntervalCensoredNPMLE().fit(datasets.make_visits(2000, 2, seed)).masses_


def test_threads_change_neither_results_nor_the_callers_blas():
    expected, before = [masses(seed) for seed in range(6)], threadpool_info()
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            assert_array_equal(masses(0), expected[0])
    with ThreadPoolExecutor(3) as pool:
        for threaded, alone in zip(pool.map(masses, range(6)), expected, strict=True):
            assert_array_equal(threaded, alone)
    assert threadpool_info() == before


@pytest.mark.parametrize(
    ("make", "n", "d"),
    [
        (datasets.make_partly_exact, 400_000, 1),
        (datasets.make_visits, 40_000, 2),
        (datasets.make_visits, 1200, 4),
    ],
)
def test_large_fits_are_the_same_on_one_core_and_two(make, n, d, monkeypatch):
    X, found = make(n, d, 0), []
    for n_threads in (1, 2):
        monkeypatch.setattr("npmle._runtime.threads._N_THREADS", n_threads)
        with threadpool_limits(n_threads):
            found.append(IntervalCensoredNPMLE().fit(X).masses_.tobytes())
    assert found[0] == found[1]


@posix_only
def test_a_fit_works_after_a_fork_and_after_the_main_thread_has_ended():
    script = """
import multiprocessing, threading, npmle
def fit(_):
    model = npmle.IntervalCensoredNPMLE().fit(npmle.datasets.make_visits(30000, 2, 0))
    return model.converged_, model.log_likelihood_
first = fit(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(fit, [0]) == [first])
def fit_late():
    threading.main_thread().join()
    print(fit(0)[0])
threading.Thread(target=fit_late).start()
"""
    assert run(script, timeout=300, env=os.environ | {"NUMBA_NUM_THREADS": "2"}) == "True\nTrue\n"


@posix_only
def test_ctrl_c_stops_a_long_fit_and_leaves_no_model():
    script = """
import signal, npmle
signal.signal(signal.SIGINT, signal.default_int_handler)
model = npmle.IntervalCensoredNPMLE(solver="em", tol=1e-300, verbose=True)
try:
    model.fit(npmle.datasets.make_visits(3000, 2, 0))
except KeyboardInterrupt:
    print("stopped", hasattr(model, "masses_"))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        try:
            child.stdout.read(1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].endswith(b"stopped False\n")
        finally:
            child.kill()


@posix_only
def test_it_works_where_no_cache_can_be_written(tmp_path):
    # A file in place of each folder stops even root.
    copy, blocked = tmp_path / "npmle", tmp_path / "blocked"
    shutil.copytree(Path(npmle.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(copy.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    blocked.touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    script = (
        "import npmle; print(npmle.__file__, npmle.IntervalCensoredNPMLE().fit([[0, 1]]).masses_)"
    )
    assert run(script, cwd=tmp_path, env=os.environ | places) == f"{copy / '__init__.py'} [1.]\n"


def test_too_little_memory_is_an_error_before_any_work(monkeypatch):
    monkeypatch.setattr("npmle._runtime.memory.available_memory", lambda: 2**26)
    with pytest.raises(MemoryError, match=r"300,000 rows needs about.*only 64\.0 MiB is free"):
        IntervalCensoredNPMLE().fit(datasets.make_current_status(300_000, 2, 0))


def test_optional_libraries_are_not_needed():
    script = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "polars", "matplotlib", "rpy2"):
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent())
import npmle
print("r_bridge" in sys.modules, npmle.IntervalCensoredNPMLE().fit([[0, "2"]]).predict([[0, 9]]))
import r_bridge
try:
    npmle.plot
except ImportError as error:
    print(error)
"""
    assert run(script) == "False [1.]\nnpmle.plot needs matplotlib: pip install matplotlib\n"
