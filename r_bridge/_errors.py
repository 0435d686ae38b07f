"""What can go wrong on the way to R, and the command that mends it."""

import re
import shutil
import subprocess
import sys
from os import environ
from pathlib import Path

_IN_DEBIAN = ("survival", "npsurv")


class RError(RuntimeError):
    """R is missing, reported an error, crashed or ran out of time. The next call starts afresh."""


class RTimeoutError(RError, TimeoutError):
    """Caught as either of its bases."""


def missing_package(package: str) -> RError:
    command = (
        f"""Rscript -e 'install.packages("{package}", repos = "https://cloud.r-project.org")'"""
    )
    if package == "interval":  # it needs Icens, which is on Bioconductor
        command = """Rscript -e 'setRepositories(ind = 1:2); install.packages("interval")'"""
    debian = f"\nOr on Debian: apt-get install r-cran-{package}" if package in _IN_DEBIAN else ""
    return RError(f"The R package {package} is not installed. Run: {command}{debian}")


def cannot_start(reason: str) -> RError:
    """Work out whether R or rpy2 is at fault."""
    version = _installed_r()
    if version is None:
        return RError(
            "R was not found, on the PATH or in R_HOME. Install it (on Debian: apt-get install "
            f"r-base-dev r-cran-survival r-cran-npsurv), then run: {_install_rpy2((4, 0))}"
        )
    return RError(
        f"rpy2 is missing, or does not work with R {version[0]}.{version[1]}. "
        f"Run: {_install_rpy2(version)}\nThe cause: {reason}"
    )


def _install_rpy2(r_version: tuple[int, int]) -> str:
    """By rpy2's release notes, 3.6.7 and later need R 4.5, and R 4.6 needs them."""
    pip = f"{sys.executable} -m pip"
    wanted = "rpy2>=3.6.7" if r_version >= (4, 5) else "rpy2==3.5.17"
    return (
        f"{pip} uninstall -y rpy2 rpy2-rinterface rpy2-robjects && "
        f'{pip} install --no-cache-dir "{wanted}"'
    )


def _installed_r() -> tuple[int, int] | None:
    home = environ.get("R_HOME")
    program = shutil.which("R", path=Path(home) / "bin" if home else None)
    if program is None:
        return None
    try:
        run = subprocess.run([program, "--version"], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(r"version (\d+)\.(\d+)", run.stdout + run.stderr)
    return (int(found[1]), int(found[2])) if found else None
