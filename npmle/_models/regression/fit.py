"""The regression of some observations on their features: one function, and its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from npmle._cautions import about_fits, about_inference, thresholds
from npmle._cautions.record import Caution
from npmle._core.contracts import Block, FeatureFit
from npmle._core.forms import Continuous
from npmle._engine.truncation.thin import thin_regions, thin_start_loss
from npmle._inputs.observations import Observations, mean_weight
from npmle._models.regression.changing import ChangingCurves
from npmle._models.regression.curves import SmoothCurves, StepCurves, SubjectCurves
from npmle._models.regression.formula import Formula
from npmle._models.regression.method.baselines import SmoothBaseline, StepBaseline
from npmle._models.regression.method.inference import (
    covariance_of,
    drift_statistics,
    efficient_of,
    wald_statistic,
)
from npmle._models.regression.method.links import LINKS
from npmle._models.regression.method.maximum import Baselines, RegressionOptions, maximise
from npmle._models.regression.method.newton import TOLERANCE
from npmle._models.regression.method.parametric import FAMILIES, FailureTime
from npmle._models.regression.method.sample import Census, RegressionSample
from npmle._models.regression.terms import Design, check_design, check_positive, chosen
from npmle._runtime.pickles import record
from npmle._runtime.threads import serial_blas
from npmle._typing import Bools, Floats


@record("regression fit")
@dataclass(frozen=True, eq=False)
class RegressionFit(FeatureFit):
    """`coef` and `covariance` are for the terms less `centres`, over `scales`.

    A `loose` term has no finite best value. The tests fit the sample again, so that a fit which is
    never tested does not pay for them. Sampling weights were divided by `weight_unit` before the
    fit. `larger_errors` marks one from npmle 0.3, whose errors were the larger of two estimates.
    `failure_time` is the same fit in the terms in which `options.as_times` reports it.
    """

    data: Observations
    options: RegressionOptions
    census: Census
    centres: Floats
    scales: Floats
    coef: Floats
    covariance: Floats
    loose: Bools
    baselines: Baselines
    log_likelihood: float
    optimality_gap: float
    n_iter: int
    weight_unit: float = 1.0
    larger_errors: bool = False
    formula: Formula | None = None
    failure_time: FailureTime | None = None
    is_transition: bool = False  # one of several that were fitted together

    @cached_property
    def sample(self) -> RegressionSample:
        return sample_of(self.data, self.design)

    @cached_property
    def design(self) -> Design:
        return Design(self.data.features, self.formula)

    def refit(self, weights: Floats) -> "RegressionFit":
        """It keeps its terms, so weights that leave out a whole level are refused."""
        return _fit(self.data.reweighted(weights), self.options, self.weight_unit, self.formula)

    def training_blocks(self) -> list[Block]:
        assert self.data.values is not None
        periods, blocks = self.data.periods, []
        shifts = self.shifts(self.design.expanded(periods.values if periods else self.data.values))
        for k, rows in enumerate(self.data.by_stratum()):
            rows = rows[self.data.weights[rows] > 0]
            if periods is None:
                blocks.append(Block(self.curves(k, shifts[rows]), rows))
            else:
                own = replace(periods, values=shifts[None])[rows]
                blocks.append(Block(ChangingCurves(self.curves(k, own.values[0]), own), rows))
        return blocks

    def curves(
        self,
        stratum: int,
        shifts: Floats,
        on_curve: Callable[[float], None] = lambda given: None,
        at_wall: Callable[[float], None] = lambda time: None,
        resample: "RegressionFit | None" = None,
    ) -> SubjectCurves:
        """With the baseline of any `resample`, which lacks rows of its own."""
        own, link = self.baselines[stratum], LINKS[self.options.model]
        baseline = own if resample is None else resample.baselines[stratum]
        shared = self._strata[stratum], link, shifts[:, None], on_curve
        if isinstance(baseline, StepBaseline):
            return StepCurves(*shared, baseline, at_wall)
        assert isinstance(own, SmoothBaseline)
        return SmoothCurves(*shared, baseline, own.start, self.options.is_parametric, self.form)

    @property
    def form(self) -> Continuous:
        """That of its curves, unless they are steps."""
        return Continuous(FAMILIES.get(self.options.baseline, Continuous.title))

    @cached_property
    def _strata(self) -> list[Observations]:
        return [self.sample.data[rows] for rows in self.sample.strata]

    def thin_start(self, stratum: int, after: float) -> tuple[float, float] | None:
        """What a few early entrants take off the survival past `after`, and by what time."""
        baseline, rows = self.baselines[stratum], self.sample.rows_of(stratum)
        if self.sample.data.windows is None or not isinstance(baseline, StepBaseline):
            return None
        at_risk = baseline.survivors(self.sample.data[rows], self.sample.counts[rows])
        thin, ends = thin_regions(at_risk), baseline.regions.bounds[:, 1]
        thin = thin[ends[thin] > after]
        loss = thin_start_loss(baseline.hazards(LINKS[self.options.model])[thin], at_risk[thin])
        return (loss, float(ends[thin[-1]])) if loss else None

    @property
    def converged(self) -> bool:
        return self.optimality_gap <= TOLERANCE

    @property
    def has_groups(self) -> bool:
        """Whether the caller gave clusters. Robust errors make one of each row."""
        if (clusters := self.sample.clusters) is None:
            return False
        return self.options.variance != "robust" or bool(clusters.max() + 1 < len(clusters))

    def shifts(self, values: Floats) -> Floats:
        """x'coef, from terms in the shape (terms, rows)."""
        return (self.coef / self.scales) @ (values - self.centres[:, None])

    @cached_property
    def effects(self) -> tuple[Floats, Floats]:
        """The coefficients as they are reported, for the terms as given, and their covariance."""
        if (times := self.failure_time) is not None:
            return times.values[2:], times.covariance[2:, 2:]
        return self.coef / self.scales, self.covariance / self.scales / self.scales[:, None]

    def standard_errors(self) -> Floats:
        if self.failure_time is None:  # this keeps the digits of a term with a vast scale
            return np.where(self.loose, np.inf, np.sqrt(self.covariance.diagonal()) / self.scales)
        return np.where(self.loose, np.inf, np.sqrt(self.effects[1].diagonal()))

    def contrasts(self, changes: Floats) -> tuple[Floats, Floats]:
        """The effect of each row of `changes` in the terms, and its error."""
        coef, covariance = self.effects
        variances = np.einsum("ij,jk,ik->i", changes, covariance, changes).clip(0)
        return changes @ coef, np.where(
            changes[:, self.loose].any(axis=1), np.inf, np.sqrt(variances)
        )

    def likelihood_ratio(self, dropped: Any = slice(None)) -> float:
        """Twice the gain in log-likelihood over the fit without some terms, or without any."""
        with serial_blas():
            null = maximise(self.sample.without(dropped), self.options)
        return max(2 * (self.log_likelihood - null.log_likelihood), 0.0)

    def wald(self, tested: Any = slice(None)) -> float:
        coef, covariance = self.coef, self.covariance
        if self.failure_time is not None:
            coef, covariance = (
                self.effects[0] * self.scales,
                self.effects[1] * np.outer(self.scales, self.scales),
            )
        return wald_statistic(coef, covariance, self.loose, self.sample.clusters, tested)

    def drift_statistics(self) -> Floats:
        with serial_blas():
            top = maximise(self.sample, self.options)
            return drift_statistics(top.problem, top.summit, self.sample.clusters)

    def cautions(self) -> list[Caution]:
        census, names, found = self.census, self.design.names, []
        if (constant := census.constant()).any():
            found.append(about_fits.constant_terms(chosen(names, constant)))
        if (loose := self.loose & ~constant).any():
            found.append(about_fits.no_finite_maximum(chosen(names, loose)))
        if not self.converged:
            facts = self.optimality_gap, self.n_iter, self.options.baseline
            is_concave = not (self.data.windows or self.data.periods or self.is_transition)
            found.append(about_fits.regression_unconverged(*facts, is_concave=is_concave))
        count = min(census.n_early, census.n_late)
        if len(names) > max(1, count / thresholds.EVENTS_PER_TERM) and not self.options.alpha:
            are_events = count == census.n_early
            found.append(
                about_inference.few_events_per_term(len(names), count, are_events=are_events)
            )
        elif names and not self.options.alpha and count > len(names) + 1:
            frail = chosen(names, self.sample.carried_by_one_event() & ~self.loose)
            found += [about_inference.term_on_one_event(frail)] if frail else []
        return [*found, *self._cautions_of_clusters(), *self._cautions_of_strata()]

    def cautions_of_limits(self) -> list[Caution]:
        """Those that matter only once a limit or a p-value is asked for."""
        found, options = [], self.options
        if options.l1_ratio:
            return []
        if self.sample.clusters is None and (self.data.weights % 1).any():
            found.append(about_inference.fractional_weights())
        if options.alpha:
            return [*found, about_inference.penalised_limits()]
        if options.baseline != "steps" or len(self.baselines) > 1 or self.loose.any():
            return found  # of strata and loose terms the fit itself has warned
        if self._inflation("steps") > thresholds.MOST_INFLATION >= self._inflation("smooth"):
            found.append(about_inference.steps_inflate_coefficients())
        return found

    def cautions_of_curve(self, stratum: int, given: float) -> list[Caution]:
        """A baseline that rests on few subjects spoils the curves, and spares the coefficients."""
        data, rows = self.sample.data, self.sample.rows_of(stratum)
        if len(self.baselines) > 1:
            events = self.sample.counts[rows] @ (data.rows.bounds[rows, 1] < np.inf)
            if events < thresholds.EVENTS_PER_BASELINE:
                return [about_fits.few_events_in_stratum(float(events))]
        if thin := self.thin_start(stratum, given):
            return [about_fits.few_early_entrants(*thin, data.rows.units[0], in_regression=True)]
        return []

    def caution_of_wall(self, time: float) -> Caution:
        """Walls are common with entry times and spare the coefficients, so only a curve warns."""
        return about_fits.wall_in_baseline(time, self.data.rows.units[0])

    def cautions_of_mean_curve(self, stratum: int) -> list[Caution]:
        baseline, unit = self.baselines[stratum], self.data.rows.units[0]
        if isinstance(baseline, StepBaseline):
            wall = int(np.isinf(baseline.levels).argmax())
            if np.isfinite(baseline.levels[wall:]).any():
                return [self.caution_of_wall(baseline.regions.bounds[wall, 1])]
        thin = self.thin_start(stratum, -np.inf)
        return [about_fits.few_early_entrants(*thin, unit, in_regression=True)] if thin else []

    def cautions_of_resampled_curves(self) -> list[Caution]:
        found = [about_inference.penalised_limits()] if self.options.alpha else []
        left, right = self.sample.data.rows.bounds.T
        is_one_inspection = ((left <= left.min()) | (right == np.inf)).all()
        if self.options.baseline == "steps" and is_one_inspection and len(np.unique(right)) > 3:
            found.append(about_inference.resampled_steps())
        return found

    def _cautions_of_clusters(self) -> list[Caution]:
        if (clusters := self.sample.clusters) is None or self.options.l1_ratio:
            return []
        argument = "groups" if self.has_groups else None
        if (count := clusters.max() + 1) < thresholds.FEWEST_CLUSTERS:
            return [about_inference.few_clusters(count, argument)]
        thin = (self.sample.effective_clusters() < thresholds.CLUSTERS_PER_TERM) & ~self.loose
        names = chosen(self.design.names, thin)
        return [about_inference.few_clusters_per_term(names, argument)] if names else []

    def _cautions_of_strata(self) -> list[Caution]:
        n_strata, most = len(self.baselines), thresholds.MOST_INFLATION
        if n_strata > 1 and self._inflation(self.options.baseline) > most:
            helps = self._inflation("smooth") <= most
            return [about_inference.strata_inflate_coefficients(n_strata, smooth_helps=helps)]
        return []

    def _inflation(self, baseline: str) -> float:
        """Roughly how many standard errors the baselines' freedom adds to the strongest effect."""
        census, weights = self.census, self.sample.data.weights
        share = (
            thresholds.INFLATION_SMOOTH * len(self.baselines) / min(census.n_early, census.n_late)
        )
        if baseline == "steps" and (mean := self.log_likelihood / weights.sum()) < 0:
            jumps = sum(np.isfinite(baseline.levels).sum() for baseline in self.baselines)
            per_subject = jumps / max(weights.sum(), len(weights))
            share = thresholds.INFLATION_STEPS * per_subject * np.exp(mean) / -mean
        if self.options.ties == "breslow":  # a partial likelihood leaves the baselines out
            left, right = self.sample.data.rows.bounds.T
            share *= (
                weights[(left < right) & (right < np.inf)].sum() / weights[right < np.inf].sum()
            )
        return share * float(np.abs(self.effects[0] / self.standard_errors()).max(initial=0))


def sample_of(data: Observations, design: Design) -> RegressionSample:
    """The data in the method's terms."""
    assert data.values is not None
    terms, periods = design.expanded(data.values), data.periods
    periods = periods and replace(periods, values=design.expanded(periods.values))
    return RegressionSample.of(data.outcomes(), terms, data.by_stratum(), data.clusters, periods)


def fit_regression(
    data: Observations, options: RegressionOptions, formula: Formula | None = None
) -> RegressionFit:
    if options.is_parametric:
        check_positive(data, options.baseline, "IntervalCensoredCox with a baseline of steps")
    data, unit = with_sampling_weights(data, options)
    return _fit(data, options, unit, formula)


def with_sampling_weights(
    data: Observations, options: RegressionOptions
) -> tuple[Observations, float]:
    """With clusters or robust errors, weights lose their scale. This returns it beside the data."""
    if data.clusters is not None and options.variance == "outer":
        raise ValueError(
            'With groups the errors are the cluster sandwich, and variance="outer" has no part in '
            "that. Leave it out."
        )
    if data.clusters is None and options.variance == "robust":
        data = replace(data, clusters=np.arange(len(data)))
    unit = 1.0 if data.clusters is None else mean_weight(data.weights)
    return replace(data, weights=data.weights / unit), unit


def _fit(
    data: Observations, options: RegressionOptions, weight_unit: float, formula: Formula | None
) -> RegressionFit:
    design = Design(data.features, formula)
    sample = sample_of(data, design)
    census = sample.census()
    check_design(census, design.names, options.alpha, data.strata is not None)
    with serial_blas():
        top = maximise(sample, options)
        # A lasso chooses its terms by the data, and no usual error allows for that.
        covariance, loose = (
            (np.full(census.within.shape, np.nan), np.zeros(len(census.within), bool))
            if options.l1_ratio
            else covariance_of(
                top.problem,
                top.summit,
                options.variance,
                sample.clusters,
                census.within,
                efficient_of,
            )
        )
        times = None
        if options.as_times:
            line = top.baselines[0]
            assert isinstance(line, SmoothBaseline)
            times = FailureTime.of(top.problem, top.summit, sample, line, loose)
    fit = RegressionFit(
        data,
        options,
        census,
        sample.centres,
        sample.scales,
        top.summit.point.coef,
        covariance,
        loose | census.constant(),
        top.baselines,
        top.log_likelihood,
        top.summit.gap,
        top.summit.n_iter,
        weight_unit,
        formula=formula,
        failure_time=times,
    )
    vars(fit)["sample"] = sample  # or the cached property would make it again
    return fit
