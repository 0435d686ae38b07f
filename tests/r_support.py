"""Skip what needs an R package that is not there, except for Debian's own packages in CI."""

import functools
import os

import pytest

import r_bridge

installed = functools.cache(r_bridge.available_packages)


def needs(package):
    if package not in installed():
        if os.environ.get("CI") and package in ("survival", "npsurv"):
            pytest.fail(f"CI must have R, rpy2 and {package}")
        pytest.skip(f"needs R, rpy2 and the R package {package}")
