"""Judge predictions against interval-censored outcomes."""

from npmle._homes import name_publicly
from npmle.metrics._adapters import RiskAt, RiskScorer, scorer
from npmle.metrics._concordance import concordance_index
from npmle.metrics._evaluate import evaluate
from npmle.metrics._of_risks import (
    brier_score,
    calibration_curve,
    dynamic_auc,
    integrated_brier_score,
)

__all__ = [
    "RiskAt",
    "RiskScorer",
    "brier_score",
    "calibration_curve",
    "concordance_index",
    "dynamic_auc",
    "evaluate",
    "integrated_brier_score",
    "scorer",
]

# A pickle names a class or a function by its module, and only the public one never moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
name_publicly()
