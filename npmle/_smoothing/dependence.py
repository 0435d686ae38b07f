"""How several axes depend on one another, given the smooth density of each.

Each axis is cut into slices that are even in its normal scores. The table of the slices' joint
masses starts from a Gaussian copula, and a smooth surface corrects it. The table's margins are
left free, so that what one axis says about another can still improve them.
"""

from collections.abc import Sequence

import numpy as np

from npmle._smoothing.axis import Solver
from npmle._smoothing.cover import Cover
from npmle._smoothing.likelihood import Likelihood
from npmle._smoothing.margin import Margin
from npmle._smoothing.penalised import Solution
from npmle._smoothing.slices import Slices
from npmle._smoothing.splines import Correction, even_splines, prior_root
from npmle._smoothing.starts import copula_start
from npmle._typing import Floats

# By the number of axes: the slices of each, the spans between its knots, and the largest score.
_LAYOUTS = {2: (64, 10, 3.4), 3: (26, 4, 3.1)}
_REACH = 3.0  # the distance in normal scores over which the correction stays alike


def fit_dependence(
    margins: Sequence[Margin], bounds: Sequence[Floats], weights: Floats, solve: Solver
) -> tuple[tuple[Slices, ...], Solution]:
    """The slices of each axis, and their joint masses. `bounds` has (n, 2) intervals for each."""
    d = len(margins)
    n_slices, n_spans, largest = _LAYOUTS[d]
    scores = largest * ((2 * np.arange(n_slices) + 1) / n_slices - 1)
    normal = np.exp(-(scores**2) / 2)
    axes = tuple(Slices.of(margin, normal / normal.sum()) for margin in margins)
    runs = [axis.runs(*side.T) for axis, side in zip(axes, bounds, strict=True)]
    for cells, shares in runs:
        shares[cells[:, 0] == cells[:, 1]] = 1, 0  # a constant factor does not matter
    likelihood = Likelihood.of(Cover.of(runs), weights, (n_slices,) * d)
    splines = even_splines(n_slices, n_spans)
    root = prior_root(splines.shape[1], _REACH * n_spans / (2 * largest))
    return axes, solve(
        likelihood, copula_start(likelihood, scores, d), Correction(splines, root, d)
    )
