"""Pickles of format 1 name the modules of their time. This keeps those names importable."""

import sys
from types import ModuleType

import npmle
from npmle._diagnostics.blocks import Block
from npmle._diagnostics.solutions import Solutions
from npmle._estimators.plain import _Text

_FORMAT_1 = {
    "_bootstrap": "",
    "_bootstrap.resampling": "bootstrap",
    "_bootstrap.result": "BootstrapResult",
    "_boxes": "Boxes",
    "_estimator": "IntervalCensoredNPMLE _Text",
    "_imputer": "IntervalImputer",
    "_reduction": "HeightMap canonical_boxes clique_matrix height_map maximal_intersections",
    "_stratified": "StratifiedNPMLE",
}
_PRIVATE = {"_Text": _Text, "Block": Block, "Solutions": Solutions}


def register() -> None:
    """Python finds a module in `sys.modules` before it looks for a file."""
    for path, names in _FORMAT_1.items():
        module = ModuleType(f"npmle.{path}")
        for name in names.split():
            setattr(module, name, _PRIVATE.get(name) or getattr(npmle, name))
        sys.modules.setdefault(module.__name__, module)
