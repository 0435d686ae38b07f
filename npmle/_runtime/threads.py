"""How numerical code uses the machine's cores.

Work is cut into parts by its size alone, and the parts' results are joined in a fixed order, so
the number of cores never changes a result. The threads are plain ones, since the pools of
`concurrent.futures` refuse work once the main thread has ended.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Part = TypeVar("Part")
Result = TypeVar("Result")

_N_THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_WORTH_HALVING = 300_000  # rows; a shorter pass is over about as soon as a thread has started


def in_parts(
    job: Callable[[Part], Result], parts: Sequence[Part], in_threads: bool
) -> list[Result]:
    """The results of independent parts, in their order, on up to NUMBA_NUM_THREADS cores.

    joblib lowers that number in its workers. The threads end with the call, so none is left to
    trouble a fork.
    """
    if not in_threads or min(_N_THREADS, len(parts)) < 2:
        return [job(part) for part in parts]
    waiting, lock = list(reversed(range(len(parts)))), threading.Lock()
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def work() -> None:
        try:
            while not errors:
                with lock:
                    if not waiting:
                        return
                    k = waiting.pop()
                results[k] = job(parts[k])
        except BaseException as error:  # Ctrl-C too: the other threads then take no further part
            errors.append(error)

    helpers = [_started(work) for _ in range(min(_N_THREADS, len(parts)) - 1)]
    work()
    for helper in filter(None, helpers):
        helper.join()
    if errors:
        raise errors[0]
    return [results[k] for k in range(len(parts))]


def for_each(job: Callable[[int], object], parts: range, in_threads: bool) -> None:
    """`in_parts`, for a job that writes its results in place."""
    in_parts(job, parts, in_threads)


def in_halves(job: Callable[[slice], Result], size: int) -> list[Result]:
    """Run a pass over rows, on two cores if it is long. Where it is cut ignores the cores."""
    if size < _WORTH_HALVING:
        return [job(slice(0, size))]
    return in_parts(job, [slice(0, size // 2), slice(size // 2, size)], True)


def interruptible(job: Callable[[], Result]) -> Result:
    """Wait for a long call into a library so that Ctrl-C gets through. The call then ends alone."""
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    if thread := _started(work):
        thread.join()
        return outcome.result()
    return job()


def _started(work: Callable[[], None]) -> threading.Thread | None:
    """A running thread, or None where the system or an exiting interpreter grants no more."""
    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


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
                self._set_limit()
            self._users += 1

    def _set_limit(self) -> None:
        is_set, may_lift = threading.Event(), threading.Event()

        def keep() -> None:
            try:
                with _blas().limit(limits=1):
                    is_set.set()
                    may_lift.wait()
            finally:
                is_set.set()

        if keeper := _started(keep):
            self._undo.callback(keeper.join)
            self._undo.callback(may_lift.set)
            is_set.wait()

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
