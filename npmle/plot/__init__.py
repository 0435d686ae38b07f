"""Pictures, on matplotlib. Each function takes axes, or makes them, and returns them."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("npmle.plot needs matplotlib: pip install matplotlib") from error

from npmle._homes import name_publicly
from npmle.plot._calibration import calibration
from npmle.plot._curves import cdf, survival
from npmle.plot._forest import forest
from npmle.plot._incidence import incidence
from npmle.plot._joint import joint_cdf
from npmle.plot._maps import clique_matrix, height_map
from npmle.plot._regions import support
from npmle.plot._states import states

__all__ = [
    "calibration",
    "cdf",
    "clique_matrix",
    "forest",
    "height_map",
    "incidence",
    "joint_cdf",
    "states",
    "support",
    "survival",
]

name_publicly()
