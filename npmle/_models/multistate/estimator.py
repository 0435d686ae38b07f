"""What both models of transitions do: their tables, their tests and their incidences."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, NoReturn

import numpy as np
from sklearn.utils import Tags

from npmle._cautions.record import warn
from npmle._core.answers import Answers
from npmle._core.contracts import Block
from npmle._core.estimators.columns import check_feature_names
from npmle._core.estimators.holding import fit_of
from npmle._core.estimators.on_features import ModelOnFeatures
from npmle._inputs.arguments.features import feature_names
from npmle._inputs.arguments.new_rows import closure_of_new_rows
from npmle._inputs.arguments.options import check_choice, check_switch
from npmle._inputs.arguments.training import check_entries, with_features
from npmle._inputs.observations import Observations
from npmle._models.multistate.fit import TransitionsFit, fit_transitions
from npmle._models.multistate.outcomes import transitions_of
from npmle._models.multistate.summary import summary_of_transitions
from npmle._models.regression.formula import Formula, columns_in
from npmle._models.regression.method.maximum import RegressionOptions
from npmle._models.regression.tables import aic_of, chi_squares_of, contrasts_of, ratios_of
from npmle._models.regression.terms import read_rows, with_levels_that_occur
from npmle._runtime.optional import import_pandas
from npmle._runtime.text import quoted
from npmle._typing import Closed, Floats, Table


class TransitionModel(ModelOnFeatures):
    """A subclass reads its outcomes, and says what a transition is called in a table."""

    baseline: str
    formula: Any
    alpha: float
    closed: Closed
    max_iter: int
    variance: str
    _kind: ClassVar[str]
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def _fit_to(self, data: Observations, X: Table, y: Table, **others: Table) -> None:
        check_choice("baseline", self.baseline, ("smooth", "weibull"))
        options = RegressionOptions(
            "hazards", self.baseline, self.alpha, self.max_iter, self.variance
        )
        check_entries(self, data.windows)
        texts, names = self._formulas(transitions_of(data)), [] if X is None else feature_names(X)
        used: list[str] | None = [] if X is None else None
        if self.formula is not None:
            wanted = {name for text in texts for name in columns_in(text, names)}
            used = [name for name in names if name in wanted]
        data = with_levels_that_occur(with_features(data, X, y, used, **others), texts)
        formulas = {
            t: None if t is None else Formula.of(t, data, names) for t in dict.fromkeys(texts)
        }
        fit = fit_transitions(data, options, [formulas[text] for text in texts])
        closed = closure_of_new_rows(self.closed)
        check_feature_names(self, np.empty((1, 0)) if X is None else X, reset=True)
        self._closed = closed
        self._hold(fit)
        for context, caution in fit.cautions_in_context():
            warn(caution, context=context)

    def _formulas(self, transitions: tuple[Any, ...]) -> list[Any]:
        given = self.formula
        if isinstance(given, Mapping) and given.keys() == {*transitions}:
            return [given[name] for name in transitions]
        if isinstance(given, list | tuple) and len(given) == len(transitions):
            return list(given)
        if given is None or isinstance(given, str):
            return [given] * len(transitions)
        raise ValueError(
            f"formula={given!r} is not valid. Give one text, or a list or dict with one for each "
            f'of {quoted(list(transitions))}. "1" stands for no features.'
        )

    def _hold(self, fit: TransitionsFit) -> None:
        self._fit, first = fit, fit.parts[0]
        self.terms_ = list(dict.fromkeys(name for part in fit.parts for name in part.design.names))
        self.coef_ = np.zeros((len(fit.parts), len(self.terms_)))
        self.standard_errors_ = np.full(self.coef_.shape, np.nan)
        for k, part in enumerate(fit.parts):
            own = list(map(self.terms_.index, part.design.names))
            self.coef_[k, own], self.standard_errors_[k, own] = (
                part.effects[0],
                part.standard_errors(),
            )
        self.log_likelihood_ = first.log_likelihood * first.weight_unit
        self.optimality_gap_ = first.optimality_gap
        self.converged_, self.n_iter_ = fit.converged, first.n_iter

    @property
    def aic_(self) -> float:
        """Akaike's criterion, for Weibull baselines without a penalty. Lower is better."""
        return aic_of(fit_of(self).parts)

    def to_frame(self, confidence: float = 0.95) -> Any:
        """The hazard ratios of each transition or cause, with confidence intervals and p-values.

        Parameters
        ----------
        confidence : float, default 0.95

        Returns
        -------
        pandas.DataFrame
            As from `IntervalCensoredCox.to_frame`, with an outer index. `plot.forest` draws it.

        Examples
        --------
        >>> from npmle import CompetingRisksCox
        >>> X, y = [[0], [0], [1], [1]], [[1, 1], [2, 2]] * 2
        >>> model = CompetingRisksCox().fit(X, y, [*"abba"], [30] * 4)
        >>> model.to_frame().index.tolist()
        [('a', 'x0'), ('b', 'x0')]
        """
        return self._stacked([ratios_of(part, confidence) for part in self._parts_to_show()])

    def contrast(self, X: Table, reference: Any, confidence: float = 0.95) -> Any:
        """The hazard ratios between rows of features, for each transition or cause.

        Parameters
        ----------
        X, reference, confidence
            As for `IntervalCensoredCox.contrast`.

        Returns
        -------
        pandas.DataFrame
            As from `to_frame`.

        Examples
        --------
        >>> from npmle import CompetingRisksCox
        >>> X, y = [[0], [0], [1], [1]], [[1, 1], [2, 2]] * 2
        >>> model = CompetingRisksCox().fit(X, y, [*"abba"], [30] * 4)
        >>> model.contrast([[1]], {"x0": 0}).index.tolist()
        [('a', 0), ('b', 0)]
        """
        parts = self._parts_to_show()
        return self._stacked(contrasts_of(self, parts, X, reference, confidence))

    def test_terms(self) -> Any:
        """Test each term on each transition or cause, and on "all" of them together.

        Returns
        -------
        pandas.DataFrame
            As from `IntervalCensoredCox.test_terms`, with an outer index.

        See Also
        --------
        to_frame : Wald's test of each coefficient.

        References
        ----------
        Kalbfleisch JD, Prentice RL (2002). The Statistical Analysis of Failure Time Data, 2nd ed.
        Wiley.

        Lin DY, Wei LJ (1989). The robust inference for the Cox proportional hazards model. Journal
        of the American Statistical Association 84, 1074-1078.

        Examples
        --------
        >>> from npmle import CompetingRisksCox
        >>> X, y = [[0], [0], [1], [1]], [[1, 1], [2, 2]] * 2
        >>> CompetingRisksCox().fit(X, y, [*"abba"], [30] * 4).test_terms()["df"].to_dict()
        {('a', 'x0'): 1, ('b', 'x0'): 1, ('all', 'x0'): 2}
        """
        fit, each = fit_of(self), [part.design.droppable for part in self._parts_to_show()]
        tests: list[tuple[Any, list[list[int]]]] = [
            ((name, term), [columns if j == k else [] for j in range(len(each))])
            for k, name in enumerate(transitions_of(fit.data))
            for term, columns in each[k].items()
        ]
        for term in dict.fromkeys(term for own in each for term in own):
            tests.append((("all", term), [own.get(term, []) for own in each]))
        is_wald = fit.data.clusters is not None
        statistics = [(fit.wald if is_wald else fit.likelihood_ratio)(own) for _, own in tests]
        labels, names = [label for label, _ in tests], [self._kind, "term"]
        index = import_pandas("test_terms").MultiIndex.from_tuples(labels, names=names)
        return chi_squares_of(statistics, [sum(map(len, own)) for _, own in tests], index, is_wald)

    def standardize(self, feature: str, values: Table = None) -> NoReturn:
        """Refused. Average `predict_incidence` over the training rows instead.

        Parameters
        ----------
        feature, values
            As for `IntervalCensoredCox.standardize`.

        Returns
        -------
        Nothing: it raises TypeError.

        Examples
        --------
        >>> from npmle import IllnessDeath
        >>> IllnessDeath().standardize("arm")
        Traceback (most recent call last):
        TypeError: IllnessDeath has no standardize. ...
        """
        raise TypeError(
            f"{type(self).__name__} has no standardize. For an adjusted incidence, take model."
            f"predict_incidence(X.assign(**{{{feature!r}: value}}), times).mean(axis=0), and pass "
            "that as a function of the model to bootstrap(model).interval."
        )

    def _parts_to_show(self) -> Sequence[Any]:
        parts = fit_of(self).parts
        warn(*parts[0].cautions_of_limits())
        return parts

    def _stacked(self, tables: list[Any]) -> Any:
        names = list(transitions_of(self._fit.data))
        table = import_pandas("to_frame").concat(tables, keys=names, names=[self._kind])
        table.attrs.update(tables[0].attrs)
        return table

    def _incidences(self, X: Table, points: Table, given: Any, paired: bool, some: slice) -> Floats:
        """Of `some` of the outcomes, in the last dimension."""
        incidences = partial(Answers.incidences, placement=None, some=some)
        return np.asarray(self._ask(X, {}, incidences, 1, paired, points=points, given=given))

    def _blocks(self, X: Table) -> list[Block]:
        return self._blocks_in([None], X, {})[0]

    def _blocks_in(
        self, resamples: Sequence[Any], X: Table, subjects: dict[str, Table]
    ) -> list[list[Block]]:
        terms = self._fit.terms(read_rows(self, self._fit.parts[0].design, X))
        if (illness_free := subjects.get("illness_free")) is not None:
            check_switch("illness_free", illness_free)
        return [self._fit.blocks(terms, resample, illness_free) for resample in resamples]

    def _summary(self) -> list[str]:
        return summary_of_transitions(self._fit)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.sparse = True
        return tags
