"""The nonparametric maximum likelihood estimator for interval-censored data."""

import importlib
from types import ModuleType

from npmle import _migrations, datasets
from npmle._diagnostics.report import Diagnosis
from npmle._estimators.booster import IntervalCensoredBooster
from npmle._estimators.competing import CompetingRisksNPMLE
from npmle._estimators.cox import IntervalCensoredCox
from npmle._estimators.delay import Delay
from npmle._estimators.delay_model import IntervalCensoredDelay
from npmle._estimators.imputer import IntervalImputer
from npmle._estimators.joint_curves import DerivedCurve
from npmle._estimators.joint_regressor import JointRegressor
from npmle._estimators.npmle import IntervalCensoredNPMLE
from npmle._estimators.pipeline import Pipeline
from npmle._estimators.smoothed import SmoothedNPMLE
from npmle._estimators.stratified import StratifiedNPMLE
from npmle._heightmap.clique_matrix import clique_matrix
from npmle._heightmap.heights import HeightMap, canonical_boxes, height_map
from npmle._heightmap.regions import maximal_intersections
from npmle._inference.bootstrap import bootstrap
from npmle._inference.bootstrap_result import BootstrapResult
from npmle._inference.independence import IndependenceResult, independence_test
from npmle._inference.likelihood import LikelihoodLimits, likelihood_limits
from npmle._inference.logrank import LogrankResult, logrank_test
from npmle._inference.report import report
from npmle._inputs.boxes import Boxes
from npmle._inputs.files.table import read_table
from npmle._inputs.layouts import (
    from_competing_risks,
    from_current_status,
    from_right_censored,
    from_visits,
)
from npmle._inputs.nondetects import from_nondetects
from npmle._inputs.reader import read_boxes
from npmle._inputs.typed import from_text
from npmle._inputs.windows import closed_windows
from npmle._runtime.warn import (
    ConvergenceWarning,
    EstimateWarning,
    ExtrapolationWarning,
    InferenceWarning,
    InputWarning,
    NPMLEWarning,
)

__version__ = "0.3.1"
__all__ = [
    "BootstrapResult",
    "Boxes",
    "CompetingRisksNPMLE",
    "ConvergenceWarning",
    "Delay",
    "DerivedCurve",
    "Diagnosis",
    "EstimateWarning",
    "ExtrapolationWarning",
    "HeightMap",
    "IndependenceResult",
    "InferenceWarning",
    "InputWarning",
    "IntervalCensoredBooster",
    "IntervalCensoredCox",
    "IntervalCensoredDelay",
    "IntervalCensoredNPMLE",
    "IntervalImputer",
    "JointRegressor",
    "LikelihoodLimits",
    "LogrankResult",
    "NPMLEWarning",
    "Pipeline",
    "SmoothedNPMLE",
    "StratifiedNPMLE",
    "bootstrap",
    "canonical_boxes",
    "clique_matrix",
    "closed_windows",
    "datasets",
    "from_competing_risks",
    "from_current_status",
    "from_nondetects",
    "from_right_censored",
    "from_text",
    "from_visits",
    "height_map",
    "independence_test",
    "likelihood_limits",
    "logrank_test",
    "maximal_intersections",
    "read_boxes",
    "read_table",
    "report",
]

# A pickle names a class or a function by its module, and only the public one never moves.
for _name in set(__all__) - {"datasets"}:
    globals()[_name].__module__ = __name__
_migrations.register()


def __getattr__(name: str) -> ModuleType:
    """These load on first use: they build on this module, and matplotlib is optional and slow."""
    if name in ("metrics", "plot"):
        return importlib.import_module(f"npmle.{name}")
    raise AttributeError(f"module 'npmle' has no attribute {name!r}")
