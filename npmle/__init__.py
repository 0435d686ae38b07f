"""The nonparametric maximum likelihood estimator for interval-censored data."""

from typing import TYPE_CHECKING, Any

from npmle import _homes

if TYPE_CHECKING:
    from npmle import datasets
    from npmle._cautions.record import (
        ConvergenceWarning,
        EstimateWarning,
        ExtrapolationWarning,
        InferenceWarning,
        InputWarning,
        NPMLEWarning,
    )
    from npmle._core.estimators.derived_curve import DerivedCurve
    from npmle._core.estimators.difference import Delay
    from npmle._engine.diagnostics.report import Diagnosis
    from npmle._engine.heightmap.clique_matrix import clique_matrix
    from npmle._engine.heightmap.heights import HeightMap, canonical_boxes, height_map
    from npmle._engine.heightmap.regions import maximal_intersections
    from npmle._inference.bootstrap.result import BootstrapResult
    from npmle._inference.bootstrap.run import bootstrap
    from npmle._inference.hypotheses.independence import IndependenceResult, independence_test
    from npmle._inference.hypotheses.logrank import logrank_test
    from npmle._inference.hypotheses.logrank_result import LogrankResult
    from npmle._inference.likelihood import LikelihoodLimits, likelihood_limits
    from npmle._inference.report import report
    from npmle._inputs.arguments.windows import closed_windows
    from npmle._inputs.boxes import Boxes
    from npmle._inputs.files.table import read_table
    from npmle._inputs.layouts.nondetects import from_nondetects
    from npmle._inputs.layouts.studies import (
        from_competing_risks,
        from_current_status,
        from_right_censored,
        from_visits,
    )
    from npmle._inputs.layouts.typed import from_text
    from npmle._inputs.tables.reader import read_boxes
    from npmle._models.booster.estimator import IntervalCensoredBooster
    from npmle._models.competing.estimator import CompetingRisksNPMLE
    from npmle._models.delay.estimator import IntervalCensoredDelay
    from npmle._models.joint.estimator import JointRegressor
    from npmle._models.multistate.causes import CompetingRisksCox
    from npmle._models.multistate.illness_death import IllnessDeath
    from npmle._models.npmle.estimator import IntervalCensoredNPMLE
    from npmle._models.regression.aft import IntervalCensoredAFT
    from npmle._models.regression.cox import IntervalCensoredCox
    from npmle._models.regression.standardized import StandardizedCurves
    from npmle._models.smooth.estimator import SmoothedNPMLE
    from npmle._models.wrappers.imputer import IntervalImputer
    from npmle._models.wrappers.pipeline import Pipeline
    from npmle._models.wrappers.stratified import StratifiedNPMLE

__version__ = "0.4.1"
__all__ = [
    "BootstrapResult",
    "Boxes",
    "CompetingRisksCox",
    "CompetingRisksNPMLE",
    "ConvergenceWarning",
    "Delay",
    "DerivedCurve",
    "Diagnosis",
    "EstimateWarning",
    "ExtrapolationWarning",
    "HeightMap",
    "IllnessDeath",
    "IndependenceResult",
    "InferenceWarning",
    "InputWarning",
    "IntervalCensoredAFT",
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
    "StandardizedCurves",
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

_homes.offer_old_modules()


def __getattr__(name: str) -> Any:
    if name not in (*__all__, "metrics", "plot"):
        raise AttributeError(f"module 'npmle' has no attribute {name!r}")
    return globals().setdefault(name, _homes.load(name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
