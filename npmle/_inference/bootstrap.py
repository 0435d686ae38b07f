"""Refit resamples of a model's rows, each starting from the fitted support."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.exceptions import ConvergenceWarning

from npmle._cells.canonical import canonicalise
from npmle._cells.ranks import RankedBoxes
from npmle._cells.sorting import distinct_rows
from npmle._estimators.base import fit_of
from npmle._estimators.plain import IntervalCensoredNPMLE
from npmle._inference.limits import BootstrapResult
from npmle._inputs.arguments import check_count, check_switch, read_random_state
from npmle._inputs.boxes import Boxes
from npmle._runtime.progress import progress
from npmle._solver.fit import Estimate, estimate_from
from npmle._solver.options import SolverOptions
from npmle._solver.problem import Problem
from npmle._solver.sample import Sample
from npmle._typing import Bools, Floats, Ints

_WAVES = 20  # progress moves after each, which works the same on every joblib back end


def bootstrap(
    model: IntervalCensoredNPMLE,
    n_resamples: int = 1000,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> BootstrapResult:
    """Refit the model to resamples of its rows, for pointwise confidence limits.

    Weights count as repeated rows, so they must be whole numbers. Each resample is solved by
    the "auto" solver, within the model's `tol` and `max_iter`.

    Parameters
    ----------
    model : a fitted IntervalCensoredNPMLE
    n_resamples : int, default 1000
    random_state : int, Generator, RandomState or None
        One seed gives the same numbers for any `n_jobs`, back end and order of the rows.
    n_jobs : int or None
        As in joblib, whose `parallel_config` chooses the back end.
    verbose : bool
        Show a progress bar.

    Returns
    -------
    BootstrapResult

    Examples
    --------
    >>> from npmle import IntervalCensoredNPMLE, bootstrap, datasets
    >>> model = IntervalCensoredNPMLE().fit(datasets.load_cosmesis().data)
    >>> lower, upper = bootstrap(model, 200, random_state=0).cdf_interval([24])
    >>> bool(lower < model.predict_cdf([24]) < upper)
    True
    """
    if not isinstance(model, IntervalCensoredNPMLE):
        raise TypeError(
            f"bootstrap takes a fitted IntervalCensoredNPMLE, not a {type(model).__name__}. "
            "For groups, bootstrap each model in StratifiedNPMLE.estimators_."
        )
    check_count("n_resamples", n_resamples, least=2)
    check_switch("verbose", verbose)
    resampler = _Resampler.of(model)
    entropy = read_random_state(random_state).integers(2**63, size=2)
    seeds = np.random.SeedSequence(entropy.tolist()).spawn(n_resamples)
    n_workers, fits = effective_n_jobs(n_jobs), []
    per_task = math.ceil(n_resamples / (_WAVES * n_workers))
    tasks = [seeds[start : start + per_task] for start in range(0, n_resamples, per_task)]
    with (
        Parallel(n_jobs, max_nbytes=None) as parallel,
        progress(bool(verbose), "resamples", n_resamples) as advance,
    ):
        for start in range(0, len(tasks), n_workers):
            for done in parallel(
                delayed(resampler.refit)(t) for t in tasks[start : start + n_workers]
            ):
                fits += done
            advance(len(fits), "")
    rows = model.boxes_
    gaps = np.array([gap for *_, gap in fits])
    result = BootstrapResult(
        supports=tuple(
            Boxes(bounds, closed, rows.names, rows.units) for bounds, closed, *_ in fits
        ),
        masses=tuple(masses for _, _, masses, _ in fits),
        converged=gaps <= model.tol,
    )
    if not result.converged.all():
        warnings.warn(
            f"{(~result.converged).sum()} of {n_resamples} resamples stopped with a gap "
            f"above tol={model.tol:g}, the largest being {gaps.max():.3g}. They are kept, and "
            "marked in `converged`. Raise the model's max_iter or tol.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result


@dataclass(frozen=True)
class _Resampler:
    """The distinct rows as ranks with their counts, and the fit on them."""

    rows: RankedBoxes
    counts: Floats
    lower_ranks: Ints
    masses: Floats
    tol: float
    max_iter: int | None

    @classmethod
    def of(cls, model: IntervalCensoredNPMLE) -> "_Resampler":
        boxes, weights = model.boxes_, model.sample_weight_
        if (fractional := weights != weights.round()).any():
            row = int(fractional.argmax())
            raise ValueError(
                f"The bootstrap counts weights as repeated rows, but row {row} of sample_weight "
                f"is {weights[row]}. Fit with whole numbers. For survey weights, refit the model "
                "with your design's replicate weights instead."
            )
        if not 2 <= weights.sum() < 2**53:
            raise ValueError(
                f"The weights add up to {weights.sum():g} subjects, which cannot be resampled. "
                "Fit at least 2, and fewer than 2**53."
            )
        sample = Sample.of(boxes, weights)
        first, row_of = distinct_rows(sample.ranked.columns())
        counts = np.asarray(np.bincount(row_of, sample.weights), dtype=np.float64)
        ranks = sample.lower_ranks(fit_of(model).support)
        return cls(
            sample.ranked.take(first), counts, ranks, model.masses_, model.tol, model.max_iter
        )

    def refit(
        self, seeds: list[np.random.SeedSequence]
    ) -> list[tuple[Floats, Bools, Floats, float]]:
        """For each seed the support's bounds and flags, its masses, and the gap."""
        fits = map(self._refit_one, seeds)
        return [(*fit.regions.real(), fit.masses, fit.solution.gap) for fit in fits]

    def _refit_one(self, seed: np.random.SeedSequence) -> Estimate:
        total = self.counts.sum()
        counts = np.random.default_rng(seed).multinomial(int(total), self.counts / total)
        drawn = counts.nonzero()[0]
        # Without the rows that were not drawn, regions grow wider, and so do the limits.
        rows, below = self.rows.take(drawn).on_own_axes()
        data = canonicalise(rows)
        weights = np.bincount(data.merged_row, counts[drawn]).astype(np.float64)
        gaps = zip(rows.axes, below, self.lower_ranks, strict=True)
        points = np.array([axis.cell_uphill(table[ranks + 1]) for axis, table, ranks in gaps])
        problem = Problem.of(data.cells, weights)
        return estimate_from(
            data, problem, points, self.masses, SolverOptions("auto", self.tol, self.max_iter)
        )
