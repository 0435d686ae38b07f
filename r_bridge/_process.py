"""Call R in a process of its own, so that a crash or a hang there costs one call only."""

import atexit
import math
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from r_bridge._errors import RError, RTimeoutError, cannot_start
from r_bridge._startup import STARTUP_SECONDS, quiet_settings

DEFAULT_TIMEOUT = 600.0
Reply = dict[str, list[Any]]


class _Worker:
    """A plain subprocess: multiprocessing would run the user's script again."""

    def __init__(self) -> None:
        settings = quiet_settings()
        self._folder = Path(tempfile.mkdtemp(prefix="r_bridge"))
        with (self._folder / "output").open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, str(Path(__file__).with_name("_worker.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                env={**os.environ, **settings, "TMPDIR": str(self._folder)},
                start_new_session=True,  # Ctrl-C is for the caller to handle
            )

    def exchange(self, request: object, timeout: float | None) -> Reply | None:
        """The reply, or None if the process ended. Raises queue.Empty when time runs out."""
        replies: queue.SimpleQueue[Reply | None] = queue.SimpleQueue()
        threading.Thread(target=self._talk, args=(request, replies), daemon=True).start()
        return replies.get(timeout=timeout)

    def _talk(self, request: object, replies: "queue.SimpleQueue[Reply | None]") -> None:
        assert self.process.stdin
        assert self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            replies.put(pickle.load(self.process.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            replies.put(None)

    def last_words(self) -> str:
        lines = (self._folder / "output").read_text(errors="replace").strip().splitlines()
        return lines[-1] if lines else "it gave no message"

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:
            shutil.rmtree(self._folder, ignore_errors=True)


class _Host:
    """One worker, started on first use and replaced after any failure. Calls take turns."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: _Worker | None = None
        self._inherited: list[_Worker | None] = []

    def call(
        self, function: str, timeout: float | None = DEFAULT_TIMEOUT, **arguments: Any
    ) -> Reply:
        """Run a function of `adapters.R` on strings and lists of numbers."""
        if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
            raise ValueError(f"timeout={timeout!r} is not valid. Give seconds above 0, or None.")
        with self._lock:
            try:
                reply = self._ask((function, arguments), None if timeout == math.inf else timeout)
            except BaseException:
                self.stop()
                raise
        if "error" in reply:
            raise RError(f"R reported: {reply['error'][0]}")
        return reply

    def _ask(self, request: object, timeout: float | None) -> Reply:
        if self._worker is None or self._worker.process.poll() is not None:
            self.stop()
            self._worker = _Worker()
            try:
                if self._worker.exchange(sys.path, STARTUP_SECONDS) is None:
                    raise cannot_start(self._worker.last_words())
            except queue.Empty:
                raise cannot_start("R did not finish starting") from None
        try:
            reply = self._worker.exchange(request, timeout)
        except queue.Empty:
            raise RTimeoutError(
                f"R did not finish within timeout={timeout:g} seconds, and was stopped. Raise "
                "timeout, or use fewer rows or a faster package."
            ) from None
        if reply is None:
            raise RError(f"R crashed: {self._worker.last_words()}. The next call starts a new R.")
        return reply

    def stop(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            worker.stop()

    def disown(self) -> None:
        """After a fork the worker is the parent's, and must be neither used nor cleaned up."""
        self._inherited.append(self._worker)
        self._lock, self._worker = threading.Lock(), None


host = _Host()
atexit.register(host.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=host.disown)
