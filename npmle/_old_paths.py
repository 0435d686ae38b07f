"""Pickles of format 1 name the private modules of their time. This keeps those names loadable."""

import sys
from types import ModuleType

import npmle
from npmle._diagnostics.blocks import Block
from npmle._diagnostics.solutions import Solutions
from npmle._estimators.text import Text

_FORMAT_1 = {
    "_bootstrap": "",
    "_bootstrap.resampling": "bootstrap",
    "_bootstrap.result": "BootstrapResult",
    "_boxes": "Boxes",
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
_PRIVATE = {"_Text": Text, "Block": Block, "Solutions": Solutions}


def register() -> None:
    """Python looks for a module in `sys.modules` before it looks for a file."""
    for path, names in _FORMAT_1.items():
        module = sys.modules.setdefault(f"npmle.{path}", ModuleType(f"npmle.{path}"))
        for name in names.split():
            setattr(module, name, _PRIVATE.get(name) or getattr(npmle, name))
