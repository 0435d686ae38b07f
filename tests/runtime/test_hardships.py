"""A fit survives a lack of threads, a broken cache and odd bits, and sees every memory limit."""

import os
import sys
import threading

import numpy as np
import pytest

from npmle._engine.cells.ranks import rank_boxes
from npmle._runtime import memory, threads
from tests.runtime.test_process import posix_only, run


def test_parts_run_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_N_THREADS", 4)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert threads.in_parts(abs, [-1, -2, -3], True) == [1, 2, 3]


def test_an_error_in_any_part_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(threads, "_N_THREADS", 3)
    with pytest.raises(ZeroDivisionError):
        threads.for_each(lambda part: 1 / (part - 5), range(9), True)


_NESTED_KERNELS = """
from npmle._runtime.compilation import kernel
@kernel
def double(x):
    return 2 * x
@kernel
def quadruple(x):
    return double(double(x))
"""


@posix_only
def test_kernels_run_when_the_disk_is_full_or_the_cache_is_damaged(tmp_path):
    (tmp_path / "nested.py").write_text(_NESTED_KERNELS)
    cache = tmp_path / "cache"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(cache)}}
    script = """
import importlib, pathlib, resource, nested
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # no file may grow
print(nested.quadruple(3))
resource.setrlimit(resource.RLIMIT_FSIZE, limits)
importlib.reload(nested).quadruple(3)
for index in pathlib.Path("cache").rglob("*.nbi"):
    index.write_bytes(b"")
    print(importlib.reload(nested).quadruple(5))
"""
    assert run(script, **options) == "12\n20\n"


def test_ranking_ends_on_a_nan():
    bounds, found = np.array([[1.0, 4.0], [2.0, np.nan]]), []
    bounds.view(np.uint64)[1, 1] = 0x7FF00000000007A2
    ranking = threading.Thread(  # so that an endless loop fails the test, and does not hang it
        target=lambda: found.append(rank_boxes(bounds, np.zeros((2, 2), bool))), daemon=True
    )
    ranking.start()
    ranking.join(120)
    assert [ranked.lo.tolist() for ranked in found] == [[[0, 1]]]


@pytest.mark.parametrize(
    ("line", "folder", "limit", "usage", "stat"),
    [
        ("0::/job/step", "", "memory.max", "memory.current", "inactive_file 50"),
        (
            "4:cpu,memory:/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "inactive_file 7\ntotal_inactive_file 50",
        ),
    ],
)
def test_a_limit_on_a_parent_group_counts(tmp_path, monkeypatch, line, folder, limit, usage, stat):
    (tmp_path / "own").write_text(f"1:pids:/other\n{line}\n")
    for group, most in (("job/step", np.iinfo(np.int64).max if folder else "max"), ("job", 1000)):
        (place := tmp_path / folder / group).mkdir(parents=True, exist_ok=True)
        for name, text in ((limit, most), (usage, 300), ("memory.stat", stat)):
            (place / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUP_ROOT", tmp_path)
    assert memory.available_memory() == 1000 - 300 + 50


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_limit_on_the_address_space_counts():
    script = """
import resource
from npmle._runtime.memory import available_memory
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
print(2**29 < available_memory() < 2**30)
"""
    assert run(script) == "True\n"
