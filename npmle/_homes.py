"""Where each public name is defined, and where the pickles of format 1 look for it.

A name is imported when it is first used, so that a program waits only for the part that it needs.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

from npmle._runtime.garbage import collected_later

_MODULES = {
    "_cautions.record": "ConvergenceWarning EstimateWarning "
    "ExtrapolationWarning InferenceWarning InputWarning NPMLEWarning",
    "_core.estimators.derived_curve": "DerivedCurve",
    "_core.estimators.difference": "Delay",
    "_engine.diagnostics.report": "Diagnosis",
    "_engine.heightmap.clique_matrix": "clique_matrix",
    "_engine.heightmap.heights": "HeightMap canonical_boxes height_map",
    "_engine.heightmap.regions": "maximal_intersections",
    "_inference.bootstrap.result": "BootstrapResult",
    "_inference.bootstrap.run": "bootstrap",
    "_inference.hypotheses.independence": "IndependenceResult independence_test",
    "_inference.hypotheses.logrank": "logrank_test",
    "_inference.hypotheses.logrank_result": "LogrankResult",
    "_inference.likelihood": "LikelihoodLimits likelihood_limits",
    "_inference.report": "report",
    "_inputs.arguments.windows": "closed_windows",
    "_inputs.boxes": "Boxes",
    "_inputs.files.table": "read_table",
    "_inputs.layouts.nondetects": "from_nondetects",
    "_inputs.layouts.studies": "from_competing_risks from_current_status "
    "from_right_censored from_visits",
    "_inputs.layouts.typed": "from_text",
    "_inputs.tables.reader": "read_boxes",
    "_models.booster.estimator": "IntervalCensoredBooster",
    "_models.competing.estimator": "CompetingRisksNPMLE",
    "_models.delay.estimator": "IntervalCensoredDelay",
    "_models.joint.estimator": "JointRegressor",
    "_models.multistate.causes": "CompetingRisksCox",
    "_models.multistate.illness_death": "IllnessDeath",
    "_models.npmle.estimator": "IntervalCensoredNPMLE",
    "_models.regression.aft": "IntervalCensoredAFT",
    "_models.regression.cox": "IntervalCensoredCox",
    "_models.regression.standardized": "StandardizedCurves",
    "_models.smooth.estimator": "SmoothedNPMLE",
    "_models.wrappers.imputer": "IntervalImputer",
    "_models.wrappers.pipeline": "Pipeline",
    "_models.wrappers.stratified": "StratifiedNPMLE",
}
HOMES = {name: f"npmle.{module}" for module, names in _MODULES.items() for name in names.split()}
# Format 1 names the private modules of its time.
_OLD_MODULES = {
    "_bootstrap": "",
    "_bootstrap.resampling": "bootstrap",
    "_bootstrap.result": "BootstrapResult",
    "_boxes": "Boxes",
    "_diagnostics": "",
    "_diagnostics.blocks": "Block",
    "_diagnostics.report": "Diagnosis",
    "_diagnostics.solutions": "Solutions",
    "_estimator": "IntervalCensoredNPMLE _Text",
    "_imputer": "IntervalImputer",
    "_inputs.layouts": "from_competing_risks from_current_status from_right_censored from_visits",
    "_inputs.reader": "read_boxes",
    "_reduction": "HeightMap canonical_boxes clique_matrix height_map maximal_intersections",
    "_stratified": "StratifiedNPMLE",
}
_RENAMED = {
    "_Text": ("npmle._runtime.text", "Text"),
    "Block": ("npmle._engine.diagnostics.blocks", "TradingBlock"),
    "Solutions": ("npmle._engine.diagnostics.solutions", "Solutions"),
}


def load(name: str) -> Any:
    """A public class, function or module."""
    with collected_later():
        module = importlib.import_module(HOMES.get(name, f"npmle.{name}"))
    name_publicly()
    return getattr(module, name) if name in HOMES else module


def name_publicly() -> None:
    """A pickle names a class or a function by its module, and only the public one never moves."""
    for name, home in HOMES.items():
        if (value := getattr(sys.modules.get(home), name, None)) is not None:
            value.__module__ = "npmle"


def offer_old_modules() -> None:
    """Python looks in sys.modules before it seeks a file."""
    importlib.import_module("npmle._inputs.layouts")  # this one is still there
    for path, names in _OLD_MODULES.items():
        module = sys.modules.setdefault(f"npmle.{path}", ModuleType(f"npmle.{path}"))
        vars(module)["__getattr__"] = partial(_by_old_name, names.split())


def _by_old_name(names: list[str], name: str) -> Any:
    if name not in names:
        raise AttributeError(name)
    if name not in _RENAMED:
        return load(name)
    return getattr(importlib.import_module(_RENAMED[name][0]), _RENAMED[name][1])
