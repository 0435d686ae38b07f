"""One line of live progress."""

import math
import time

_SECONDS_BETWEEN_UPDATES = 0.1


class ProgressLine:
    """Rewrites a line of standard output, and leaves the last text standing."""

    def __init__(self, enabled: bool) -> None:
        self._enabled, self._text, self._shown_at = enabled, "", -math.inf

    def __enter__(self) -> "ProgressLine":
        self._start = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        if self._text:
            self._write("\n")

    def show(self, text: str) -> None:
        if self._enabled:
            self._text = text
            if time.monotonic() - self._shown_at > _SECONDS_BETWEEN_UPDATES:
                self._write("")

    def _write(self, end: str) -> None:
        self._shown_at = time.monotonic()
        print(
            f"\r{self._text}  {self._shown_at - self._start:.1f} s".ljust(70), end=end, flush=True
        )
