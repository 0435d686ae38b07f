"""The nonparametric maximum likelihood estimator for interval-censored data."""

import importlib
from types import ModuleType

from npmle import datasets
from npmle._bootstrap.resampling import bootstrap
from npmle._bootstrap.result import BootstrapResult
from npmle._boxes import Boxes
from npmle._diagnostics.report import Diagnosis
from npmle._estimator import IntervalCensoredNPMLE
from npmle._imputer import IntervalImputer
from npmle._inputs.layouts import (
    from_competing_risks,
    from_current_status,
    from_right_censored,
    from_visits,
)
from npmle._inputs.reader import read_boxes
from npmle._reduction import (
    HeightMap,
    canonical_boxes,
    clique_matrix,
    height_map,
    maximal_intersections,
)
from npmle._stratified import StratifiedNPMLE

__version__ = "0.1.0"
__all__ = [
    "BootstrapResult",
    "Boxes",
    "Diagnosis",
    "HeightMap",
    "IntervalCensoredNPMLE",
    "IntervalImputer",
    "StratifiedNPMLE",
    "bootstrap",
    "canonical_boxes",
    "clique_matrix",
    "datasets",
    "from_competing_risks",
    "from_current_status",
    "from_right_censored",
    "from_visits",
    "height_map",
    "maximal_intersections",
    "read_boxes",
]


def __getattr__(name: str) -> ModuleType:
    """`npmle.plot` loads on first use, since matplotlib is optional and slow to import."""
    if name == "plot":
        return importlib.import_module("npmle.plot")
    raise AttributeError(f"module 'npmle' has no attribute {name!r}")
