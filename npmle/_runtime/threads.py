"""How numerical code uses the machine's cores."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_N_THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_WORTH_HALVING = 300_000


def for_each(job: Callable[[int], object], parts: range, in_threads: bool) -> None:
    """Run independent parts, on up to NUMBA_NUM_THREADS cores, which joblib lowers in its workers.

    The threads end with the call, so none is left to trouble a fork.
    """
    if in_threads:
        with ThreadPoolExecutor(_N_THREADS) as pool:
            list(pool.map(job, parts))
    else:
        for part in parts:
            job(part)


def in_halves(job: Callable[[slice], Result], size: int) -> list[Result]:
    """Run a pass over rows, on two cores if it is long. Where it is cut ignores the cores."""
    if size < _WORTH_HALVING:
        return [job(slice(0, size))]
    first, second = slice(0, size // 2), slice(size // 2, size)
    if _N_THREADS == 1:
        return [job(first), job(second)]
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(job, second)
        return [job(first), other.result()]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _SharedLimit:
    """One process-wide limit for fits that overlap, lifted when the last of them ends.

    Only the thread that set a limit may lift it, so a thread is kept for just that.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                keeper = self._undo.enter_context(ThreadPoolExecutor(1))
                limit = keeper.submit(_blas().limit, limits=1).result()
                self._undo.callback(keeper.submit, limit.__exit__, None, None, None)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo.close()


_shared_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared_limit.reset)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, so that rounding does not depend on the thread count."""
    shared = _shared_limit if threading.active_count() > 1 else nullcontext()
    with shared, _blas().limit(limits=1):  # some libraries keep a limit for each thread
        yield
