"""The time between two events of one subject."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npmle._diagnostics.solutions import Solutions
from npmle._distribution.differences import EvenDifference, delay_intervals
from npmle._distribution.interface import Curve
from npmle._distribution.placed import PlacedMasses
from npmle._fits.interface import Fit
from npmle._fits.npmle import NPMLEFit, all_solutions
from npmle._fits.questions import check_placement
from npmle._inputs.arguments import read_axis, read_levels, read_points
from npmle._inputs.boxes import Boxes
from npmle._inputs.units import describe, from_days
from npmle._runtime.memory import DEFAULT_MAX_BYTES
from npmle._runtime.pickles import Stored
from npmle._typing import Floats, Placement, Table


@dataclass(frozen=True, eq=False, repr=False)
class Delay(Stored):
    """The distribution of T_end - T_start, which a fitted model's `delay` returns.

    A delay is negative where the end event comes first. Between dates it is a duration.

    Attributes
    ----------
    start, end : int
        The positions of the two axes.
    regions : Boxes
        The delays that each region of the model's `support_` allows. A smoothed estimate has
        the single region (-inf, inf).
    model : estimator
        The model that it comes from.

    Examples
    --------
    >>> from npmle import IntervalCensoredNPMLE
    >>> delay = IntervalCensoredNPMLE().fit([[0, 1, 3, 4], [2, 3, 9, 9]]).delay()
    >>> delay.regions.bounds.tolist()
    [[2.0, 4.0], [6.0, 7.0]]
    """

    start: int
    end: int
    regions: Boxes
    model: Any
    _fit: Fit

    def __repr__(self) -> str:
        names = self._fit.data.rows.names
        return f"Delay(from {names[self.start]!r} to {names[self.end]!r})"

    def predict_cdf(self, points: Table, placement: Placement = "right") -> Floats:
        """P(delay <= t). At 0 it is the chance that the end event comes no later than the start.

        Parameters
        ----------
        points : array-like of shape (k,)
        placement : {"right", "left", "uniform"}
            Each mass takes the longest delay that its region allows, or the shortest, or is spread
            evenly over the region. Leave it out for a smoothed estimate.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> delay = IntervalCensoredNPMLE().fit([[0, 1, 3, 4], [2, 3, 9, 9]]).delay()
        >>> [delay.predict_cdf([3], p).tolist() for p in ("right", "uniform", "left")]
        [[0.0], [0.25], [0.5]]
        """
        return self._curve(placement).cdf(read_points(points, self.regions))

    def predict_survival(self, points: Table, placement: Placement = "right") -> Floats:
        """P(delay > t).

        Parameters
        ----------
        points : array-like of shape (k,)
        placement : {"right", "left", "uniform"}
            As for `predict_cdf`.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> delay = IntervalCensoredNPMLE().fit([[0, 1, 3, 4], [2, 3, 9, 9]]).delay()
        >>> delay.predict_survival([5]).tolist()
        [0.5]
        """
        return 1 - self.predict_cdf(points, placement)

    def quantile(self, q: Table, placement: Placement = "right") -> Any:
        """The least delay at which the CDF reaches `q`.

        Parameters
        ----------
        q : float or array-like
        placement : {"right", "left", "uniform"}
            As for `predict_cdf`.

        Returns
        -------
        float or ndarray in the shape of `q`
            It may be infinite. Between dates it is a duration, with NaT for infinity.

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> delay = IntervalCensoredNPMLE().fit([[0, 1, 3, 4], [2, 3, 9, 9]]).delay()
        >>> delay.quantile([0.5, 0.9]).tolist()
        [4.0, 7.0]
        """
        days = self._curve(placement).quantile(read_levels(q), 0)
        return from_days(np.asarray(days), self.regions.units[0])[()]

    def predict_cdf_bounds(
        self, points: Table, *, max_bytes: float = DEFAULT_MAX_BYTES
    ) -> tuple[Floats, Floats]:
        """The least and greatest P(delay <= t) over all NPMLEs. This is not a confidence interval.

        Parameters
        ----------
        points : array-like of shape (k,)
        max_bytes : float, default 1 GiB
            As for `IntervalCensoredNPMLE.diagnose`.

        Returns
        -------
        lower, upper : ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import IntervalCensoredNPMLE
        >>> delay = IntervalCensoredNPMLE().fit([[0, 1, 3, 4], [2, 3, 9, 9]]).delay()
        >>> [bound.tolist() for bound in delay.predict_cdf_bounds([3, 5])]
        [[0.0, 0.5], [0.5, 0.5]]
        """
        if not isinstance(self._fit, NPMLEFit):
            raise TypeError(
                "predict_cdf_bounds ranges over all NPMLEs, and a SmoothedNPMLE is one estimate. "
                "Use the delay of an IntervalCensoredNPMLE, or npmle.bootstrap for limits."
            )
        at, solutions = read_points(points, self.regions), all_solutions(self._fit, max_bytes)
        delays = delay_intervals(solutions.regions, self.start, self.end, "delay")
        return Solutions(
            delays, solutions.masses, solutions.blocks, solutions.full_rank
        ).cdf_bounds(at)

    def _curve(self, placement: Placement) -> Curve:
        fit: Any = self._fit
        check_placement(fit, placement)
        if not isinstance(fit, NPMLEFit):
            return fit.distribution(placement).delay(self.start, self.end)
        if placement == "uniform":
            return EvenDifference(fit.support, fit.masses, self.start, self.end)
        return PlacedMasses(self.regions, fit.masses, placement)


def delay_of(model: Any, fit: Fit, start: int | str, end: int | str) -> Delay:
    """Check that a delay between the two axes has a meaning."""
    rows = fit.data.rows
    if len(rows.names) < 2:
        raise ValueError(
            "A delay is the time between two events, and the model has one axis. Fit four columns: "
            "the interval of the first event, then that of the second."
        )
    first, second = read_axis(start, rows), read_axis(end, rows)
    if first == second:
        raise ValueError(f"start and end are both axis {first}. Give two of {rows.names}.")
    kinds = [describe(rows.units[k]) for k in (first, second)]
    if kinds[0] != kinds[1] or "cause" in (rows.names[first], rows.names[second]):
        raise ValueError(
            f"A delay needs two times of one kind, not {rows.names[first]} ({kinds[0]}) and "
            f"{rows.names[second]} ({kinds[1]}). Choose other axes, or convert one and refit."
        )
    everywhere = np.tile([-np.inf, np.inf], (1, len(rows.names)))
    regions = replace(rows, bounds=everywhere, closed=np.isfinite(everywhere))
    if isinstance(fit, NPMLEFit):
        regions = fit.support
    name = f"delay from {rows.names[first]} to {rows.names[second]}"
    return Delay(first, second, delay_intervals(regions, first, second, name), model, fit)
