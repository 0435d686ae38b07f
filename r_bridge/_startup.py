"""Let rpy2 start R even where R prints something as it starts.

rpy2 runs Rscript to learn R's settings, and takes all that is printed for the answer. A greeting in
.Rprofile spoils that, as does R's warning about an R_HOME that is spelled unlike its own.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from r_bridge._errors import RError, find_program

STARTUP_SECONDS = 120.0
_MARK = "<r_bridge>"
_QUESTION = f"cat('{_MARK}', R.home(), .libPaths(), '{_MARK}', sep = '|')"


def quiet_settings() -> dict[str, str]:
    """The environment variables under which R starts in silence and finds the same packages."""
    program = find_program("Rscript")
    if program is None:
        return {}
    environment = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    try:
        run = subprocess.run(
            [program, "-e", _QUESTION],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=STARTUP_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise _fails_by_itself(str(error)) from None
    if run.stdout.count(_MARK) != 2:
        raise _fails_by_itself(" ".join(run.stderr.split()) or "it gave no message")
    before, answer, after = run.stdout.split(_MARK)
    home, *libraries = answer.strip("|").split("|")
    settings = {"R_HOME": home} if os.environ.get("R_HOME") else {}
    if before or after:
        # What the bridge needs from the start-up files is where the packages are.
        settings |= dict.fromkeys(("R_PROFILE", "R_PROFILE_USER", "R_ENVIRON_USER"), os.devnull)
        settings["R_LIBS"] = os.pathsep.join(libraries)
    return settings


@contextmanager
def quiet_environment() -> Iterator[None]:
    """Apply `quiet_settings` to this process while R starts in it."""
    settings = quiet_settings()
    before = {name: os.environ.get(name) for name in settings if name != "R_HOME"}
    os.environ.update(settings)  # R goes on reading R_HOME, so that one stays
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _fails_by_itself(reason: str) -> RError:
    return RError(
        f"R does not start, even without Python: {reason}\nIf `Rscript --vanilla -e 1` works, "
        "mend your .Rprofile or .Renviron. Otherwise install R again."
    )
