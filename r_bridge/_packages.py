"""The R packages that the bridge can run."""

from dataclasses import dataclass

from r_bridge._errors import RError, missing_package
from r_bridge._process import host


@dataclass(frozen=True)
class Package:
    """`tolerance` is how far its probabilities may lie from the optimum, given when it stops."""

    function: str
    most_axes: int
    takes_weights: bool
    tolerance: float


# In order of preference: the fast and accurate first.
PACKAGES = {
    "npsurv": Package("npsurv", 1, True, 1e-5),
    "icenReg": Package("ic_np", 1, True, 1e-4),
    "MLEcens": Package("computeMLE", 2, False, 1e-5),
    "interval": Package("icfit", 1, False, 1e-3),
    "survival": Package("survfit", 1, True, 5e-2),
}


def available_packages() -> dict[str, str]:
    """The supported R packages that are installed, with their versions.

    Returns
    -------
    dict of str to str
        It is empty where R or rpy2 does not work; any other call then says why.

    Examples
    --------
    >>> import r_bridge
    >>> "survival" in r_bridge.available_packages()  # doctest: +SKIP
    True
    """
    try:
        found = {name: host.call("version_of", package=name)["package"][0] for name in PACKAGES}
    except RError:
        return {}
    return {name: version for name, version in found.items() if version}


def require(package: str) -> tuple[str, str]:
    """The versions of R and of a package that has to be there."""
    reply = host.call("version_of", package=package)
    if not reply["package"][0]:
        raise missing_package(package)
    return reply["r"][0], reply["package"][0]
