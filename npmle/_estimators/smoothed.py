"""The smoothed estimator: a thin front on the penalised fit and its density."""

from itertools import count
from typing import Any

import numpy as np

from npmle._estimators.base import (
    DistributionEstimator,
    fit_of,
    read_like_training,
    without_single_axis,
)
from npmle._estimators.text import Text
from npmle._fits import questions
from npmle._inputs.arguments import (
    check_count,
    check_switch,
    read_points,
    read_random_state,
)
from npmle._inputs.observations import Observations
from npmle._runtime.progress import progress
from npmle._smoothing.fit import DEFAULT_MAX_ITER, SmoothFit, fit_smooth
from npmle._smoothing.summary import summary_lines
from npmle._typing import Closed, Floats, Table


class SmoothedNPMLE(DistributionEstimator[SmoothFit]):
    """A smooth density from interval-censored data on one to three axes, by penalised likelihood.

    It is closer to the truth than `IntervalCensoredNPMLE` where the truth is smooth, and gives
    new rows a probability above zero. Its tails, beyond the endpoints, are an extrapolation.

    Parameters
    ----------
    closed : {"right", "left", "both", "neither"} or a list with one for each axis
        Which ends belong to the intervals. It is kept with the rows, but no single value has any
        mass under a density, so it does not move the estimate.
    smoothing : "auto", float or array-like of shape (d + 1,)
        The weight of the penalty; it has no units. A large one gives a nearly parametric law, and
        a small one follows the data closely. "auto" chooses it from the data. With several axes,
        an array gives one for each axis, then one for their dependence.
    max_iter : int, default 500
        The most Newton steps for each axis, and for their dependence.
    verbose : bool
        Show live progress.

    Attributes
    ----------
    smoothing_ : float, or with several axes ndarray of shape (d + 1,)
        The smoothing that was used. Passed as `smoothing`, it gives the same fit.
    log_likelihood_ : float
        The weighted sum of `score_samples` over the training rows, without the penalty.
    converged_ : bool
    n_iter_ : int
        The most Newton steps that an axis, or the dependence, took.
    boxes_ : Boxes
        The training rows as they were read.
    truncation_ : Boxes or None
    sample_weight_ : ndarray of shape (n,)
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from npmle import SmoothedNPMLE, datasets
    >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
    >>> model.predict_survival([12, 24, 36]).round(1).tolist()
    [0.8, 0.6, 0.4]
    """

    def __init__(
        self,
        closed: Closed = "right",
        smoothing: str | float | Table = "auto",
        max_iter: int = DEFAULT_MAX_ITER,
        verbose: bool = False,
    ) -> None:
        self.closed = closed
        self.smoothing = smoothing
        self.max_iter = max_iter
        self.verbose = verbose

    def _make_fit(self, data: Observations) -> SmoothFit:
        check_count("max_iter", self.max_iter)
        check_switch("verbose", self.verbose)
        steps = count(1)
        with progress(self.verbose, "iterations") as advance:
            return fit_smooth(data, self.smoothing, self.max_iter, lambda: advance(next(steps), ""))

    @property
    def smoothing_(self) -> Any:
        """The weight of the penalty: a float, or one for each axis and one for their dependence."""
        values = fit_of(self).smoothing
        return float(values[0]) if len(values) == 1 else values.copy()

    def summary(self) -> str:
        """Describe the fit, with the smoothing and the quartiles of each axis.

        Returns
        -------
        str

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.summary()  # doctest: +ELLIPSIS
        Smoothed NPMLE from 94 rows: log-likelihood ...
        """
        return Text("\n".join(summary_lines(fit_of(self))))

    def predict_cdf(self, points: Table, *, given: Any = None) -> Floats:
        """P(T <= t on every axis).

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) when d = 1
            A coordinate of inf leaves its axis out.
        given : time, optional
            On one axis, condition on T > given.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.predict_cdf([0, 24]).round(1).tolist()
        [0.0, 0.4]
        """
        return questions.cdf(fit_of(self), points, given=given)

    def predict_survival(self, points: Table, *, given: Any = None) -> Floats:
        """P(T > t on every axis).

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) when d = 1
            A coordinate of -inf leaves its axis out.
        given : time, optional
            On one axis, condition on T > given.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.predict_survival([0, 24]).round(1).tolist()
        [1.0, 0.6]
        """
        return questions.survival(fit_of(self), points, given=given)

    def predict_density(self, points: Table) -> Floats:
        """The joint density, per unit of each axis. Dates and durations count in days.

        Parameters
        ----------
        points : array-like of shape (k, d), or (k,) when d = 1

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.predict_density([-1, 12]).round(2).tolist()
        [0.0, 0.02]
        """
        return fit_of(self).density.density(read_points(points, self.boxes_))

    def predict_hazard(self, points: Table) -> Floats:
        """The rate of events among those who have had none yet, for a model of one axis.

        Parameters
        ----------
        points : array-like of shape (k,)

        Returns
        -------
        ndarray of shape (k,)
            The density divided by the survival function. Dates and durations count in days.

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.predict_hazard([24]).round(2).tolist()
        [0.03]
        """
        density, names = fit_of(self).density, self.boxes_.names
        if len(names) > 1:
            raise ValueError(
                f"A hazard belongs to one axis, and this model has {len(names)}: {names}. Fit the "
                "two columns of one axis by themselves, or use predict_density."
            )
        at = read_points(points, self.boxes_)
        left = density.survival(at)
        return np.divide(density.density(at), left, out=np.zeros(len(left)), where=left > 0)

    def predict_probability(self, boxes: Table, closed: Closed | None = None) -> Floats:
        """The probability of each box. That of an exact value is 0.

        Parameters
        ----------
        boxes : array-like or data frame of shape (k, 2d)
            Read like the training rows.
        closed : str, list of str, or booleans of shape (k, 2d), optional
            As in `fit`.

        Returns
        -------
        ndarray of shape (k,)

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.predict_probability([[0, 12], [24, None]]).round(1).tolist()
        [0.2, 0.6]
        """
        rows = read_like_training(self, boxes, closed, "boxes")
        return fit_of(self).density.probability(rows.bounds, rows.closed)

    def quantile(self, q: Table, axis: int | str = 0, *, given: Any = None) -> Any:
        """The time at which one axis's CDF reaches `q`.

        Parameters
        ----------
        q : float or array-like
            Probabilities from 0 to 1.
        axis : int or str, default 0
            A position or a name.
        given : time, optional
            On one axis, condition on T > given.

        Returns
        -------
        float or ndarray in the shape of `q`
            Dates come back as dates. A time beyond the data's endpoints is an extrapolation.

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> model = SmoothedNPMLE().fit(datasets.load_cosmesis().data)
        >>> model.predict_cdf(model.quantile([0.25, 0.5])).round(6).tolist()
        [0.25, 0.5]
        """
        return questions.quantile(fit_of(self), q, axis, given=given)

    def restricted_mean(self, upto: Table, axis: int | str = 0) -> Any:
        """The mean time free of the event between 0 and `upto`: the area under the survival curve.

        Parameters
        ----------
        upto : time or array-like of shape (k,)
        axis : int or str, default 0
            A position or a name. It must hold numbers or durations.

        Returns
        -------
        float, duration or ndarray in the shape of `upto`

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> round(SmoothedNPMLE().fit(datasets.load_cosmesis().data).restricted_mean(12))
        11
        """
        return questions.restricted_mean(fit_of(self), upto, axis)

    def sample(self, n: int = 1, random_state: Any = None) -> Floats:
        """Draw event times.

        Parameters
        ----------
        n : int, default 1
        random_state : int, NumPy generator or None

        Returns
        -------
        ndarray of shape (n, d), or (n,) when d = 1
            Dates and durations are days.

        Examples
        --------
        >>> from npmle import SmoothedNPMLE, datasets
        >>> SmoothedNPMLE().fit(datasets.load_cosmesis().data).sample(5, random_state=0).shape
        (5,)
        """
        density = fit_of(self).density
        check_count("n", n, least=0)
        return without_single_axis(density.sample(n, read_random_state(random_state)))
