"""What can go wrong on the way to R, and the command that mends it."""

import re
import shutil
import subprocess
import sys
from os import environ
from pathlib import Path

_IN_DEBIAN = ("survival", "npsurv")
_CRAN = "https://cloud.r-project.org"
_FAILED_TO_LOAD = re.compile(r"ImportError|ModuleNotFound|symbol|cannot load|ffi|no message")


class RError(RuntimeError):
    """R is missing, reported an error, crashed or ran out of time. The next call starts afresh.

    Parameters
    ----------
    *args : str
        The message, which holds R's own words or the command that mends the fault.

    Examples
    --------
    >>> import r_bridge
    >>> try:  # doctest: +SKIP
    ...     r_bridge.load_dataset("nothing", "survival")
    ... except r_bridge.RError as error:
    ...     print(error)
    R reported: the package survival has no data set named nothing
    """


class RTimeoutError(RError, TimeoutError):
    """Caught as either of its bases."""


def missing_package(package: str) -> RError:
    """The command has double quotes outside, which the shells of Windows and Unix all accept."""
    code = f"install.packages('{package}', repos = '{_CRAN}')"
    if package == "interval":  # it needs Icens, which is on Bioconductor
        code = (
            f"options(repos = c(CRAN = '{_CRAN}')); setRepositories(ind = 1:2); "
            "install.packages('interval')"
        )
    debian = f"\nOr on Debian: apt-get install r-cran-{package}" if package in _IN_DEBIAN else ""
    return RError(f'The R package {package} is not installed. Run: Rscript -e "{code}"{debian}')


def cannot_start(reason: str) -> RError:
    """Work out whether R or rpy2 is at fault."""
    version = _installed_r()
    if version is None and environ.get("R_HOME") and (on_path := shutil.which("R")):
        return RError(
            f"R_HOME is {environ['R_HOME']}, which holds no R. Unset it to use {on_path}, or set "
            "it to what `R RHOME` prints."
        )
    if version is None:
        return RError(
            "R was not found, on the PATH or in R_HOME. Install it (on Debian: apt-get install "
            f"r-base-dev r-cran-survival r-cran-npsurv), then run:\n{_install_rpy2((4, 0))}"
        )
    if not _FAILED_TO_LOAD.search(reason):
        return RError(
            f"rpy2 could not start R {version[0]}.{version[1]}: {reason}\nTo see which R and which "
            f"settings it finds, run: {_python()} -m rpy2.situation"
        )
    return RError(
        f"rpy2 is missing, or does not work with R {version[0]}.{version[1]}. "
        f"Run:\n{_install_rpy2(version)}\nThe cause: {reason}"
    )


def find_program(name: str) -> str | None:
    """R or Rscript: the one in R_HOME if that is set, as for rpy2, else the one on the PATH."""
    home = environ.get("R_HOME")
    return shutil.which(name, path=Path(home) / "bin" if home else None)


def _python() -> str:
    return f'"{sys.executable}"' if " " in sys.executable else sys.executable


def _install_rpy2(r_version: tuple[int, int]) -> str:
    """By rpy2's release notes, 3.6.7 and later need R 4.5, and R 4.6 needs them."""
    wanted = "rpy2>=3.6.7" if r_version >= (4, 5) else "rpy2==3.5.17"
    return (
        f"{_python()} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects\n"
        f'{_python()} -m pip install --no-cache-dir "{wanted}"'
    )


def _installed_r() -> tuple[int, int] | None:
    program = find_program("R")
    if program is None:
        return None
    try:
        run = subprocess.run([program, "--version"], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(r"version (\d+)\.(\d+)", run.stdout + run.stderr)
    return (int(found[1]), int(found[2])) if found else None
