"""Check a fit against R's survival packages. Importing this needs neither R nor rpy2."""

from r_bridge._compare import Comparison, compare
from r_bridge._datasets import load_dataset
from r_bridge._errors import RError
from r_bridge._fit import REstimate, fit
from r_bridge._objects import from_surv, to_r, to_surv
from r_bridge._packages import available_packages

__all__ = [
    "Comparison",
    "RError",
    "REstimate",
    "available_packages",
    "compare",
    "fit",
    "from_surv",
    "load_dataset",
    "to_r",
    "to_surv",
]

# A pickle names a class or a function by its module, and only the public one never moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
