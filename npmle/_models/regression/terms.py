"""The terms of a regression: each number, and each category against its first level."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npmle._cautions import about_fits
from npmle._core.estimators.columns import check_feature_names
from npmle._core.reach import start_of_follow_up
from npmle._inputs.arguments.features import read_features_like, read_value_like
from npmle._inputs.arguments.histories import Histories
from npmle._inputs.boxes import format_table
from npmle._inputs.observations import Feature, NoMaximumError, Observations
from npmle._inputs.tables.containers import split_columns
from npmle._inputs.tables.labels import number_groups, value_of
from npmle._inputs.tables.row_order import check_row_order
from npmle._models.regression.formula import Formula, categories_in
from npmle._models.regression.method.sample import Census
from npmle._runtime.memory import require_memory
from npmle._runtime.text import listed, quoted
from npmle._runtime.units import DATE
from npmle._typing import Bools, Floats, Ints, Table

_MOST_LEVELS = 2_000


@dataclass(frozen=True)
class Design:
    """The features, each category with just the levels that occur in rows of positive weight."""

    features: tuple[Feature, ...]
    formula: Formula | None = None

    @property
    def names(self) -> list[str]:
        """Such as "age" or "arm: new vs old". A category with one level stays, to be refused."""
        if self.formula is not None:
            return self.formula.names
        names = []
        for feature in self.features:
            first, *others = feature.labels or [""]
            names += [f"{feature.name}: {other} vs {first}" for other in others] or [feature.name]
        return names

    @property
    def droppable(self) -> dict[str, list[int]]:
        """The columns of each term that can be tested by itself."""
        if self.formula is not None:
            return self.formula.droppable
        sizes = [max(len(feature.labels or ()) - 1, 1) for feature in self.features]
        columns = np.split(np.arange(sum(sizes)), np.cumsum(sizes, dtype=int)[:-1])
        return {f.name: own.tolist() for f, own in zip(self.features, columns, strict=False)}

    def read(self, X: Table) -> Floats:
        """The features of new rows, in the shape (features, rows). With none, X may be None."""
        if X is None and not self.features:
            return np.empty((0, 1))
        by_name = self.formula is not None or not self.features
        values = read_features_like(self.features, X, unseen="refuse", by_name=by_name)
        _refuse_blanks(self.features, np.isnan(values))
        return values

    def position(self, name: Any) -> int:
        if name not in (names := [feature.name for feature in self.features]):
            raise ValueError(f"The model has no feature {quoted(name)}. Use one of {names}.")
        return names.index(name)

    def codes(self, name: Any, values: Table, what: str) -> Floats:
        """Some values of one feature, as they stand in what `read` gives."""
        codes = read_value_like(self.features[self.position(name)], values, what)
        if np.isnan(codes).any() or not len(codes):
            raise ValueError(f"{what} has a blank for {quoted(name)}. Give a value.")
        return codes

    def of_new_rows(self, values: Floats) -> Floats:
        if self.formula is not None:
            self.formula.warn_of_range(values)
        return self.expanded(values)

    def expanded(self, values: Floats) -> Floats:
        """The terms, in the shape (terms, rows)."""
        if self.formula is not None:
            return self.formula.terms(values)
        size = len(self.names)
        require_memory(48 * size * (size + values.shape[1]), self._job(size))
        if all(feature.labels is None for feature in self.features):
            return values
        return np.vstack(
            [
                row if f.labels is None else row == np.arange(1, max(len(f.labels), 2))[:, None]
                for f, row in zip(self.features, values, strict=True)
            ],
            dtype=float,
        )

    def _job(self, size: int) -> str:
        widest = max(self.features, key=lambda feature: len(feature.labels or ()), default=None)
        job = f"A regression on {size:,} terms"
        if widest is None or not widest.labels:
            return job
        return f"{job}, with {len(widest.labels):,} levels of {widest.name!r},"


def read_rows(model: Any, design: Design, X: Table) -> Floats:
    """The features of new rows. Without a formula, X must have the columns of the model's fit."""
    if design.formula is None and design.features:
        check_feature_names(model, X)
    return design.read(X)


def with_terms(
    data: Observations, histories: Histories | None, text: str | None, columns: list[str]
) -> tuple[Observations, Formula | None]:
    """The data with a row for each subject, and the formula of any `text` on X's `columns`.

    Periods outside a subject's follow-up are left out, so they may hold anything.
    """
    if histories is not None:
        subjects = histories.subjects(data)
        counted, entries = subjects.weights > 0, subjects.windows_or_all().bounds[:, 0]
        starts = np.maximum(entries, start_of_follow_up(subjects.counted()))[counted]
        histories.check_start(starts, "give its later entry as truncation=", counted)
        kept = histories.in_follow_up(subjects)
        data = replace(data, weights=data.weights * kept)
    data = with_levels_that_occur(data, [text])
    formula = None if text is None else Formula.of(text, data, columns)
    if histories is None:
        return data, formula
    if formula is not None and data.values is not None:
        formula.terms(data.values)  # so that a bad one is named by its row of X
    return histories.joined(subjects, data, kept), formula


def with_levels_that_occur(data: Observations, formulas: Iterable[str | None]) -> Observations:
    """Its own copy of the values is renumbered in place. Blanks are refused."""
    values, counted, kept = data.values, data.weights > 0, list(data.features)
    assert values is not None
    _refuse_blanks(data.features, np.isnan(values) & counted)
    for j, feature in enumerate(data.features):
        if feature.labels is not None:
            codes = np.unique(values[j, counted])
            values[j] = codes.searchsorted(values[j])
            kept[j] = replace(feature, labels=tuple(feature.labels[int(c)] for c in codes))
    values[:, ~counted] = values[:, [counted.argmax()]]  # such rows may hold anything
    _refuse_many_levels(kept, values, " ".join(filter(None, formulas)))
    return replace(data, features=tuple(kept))


def check_positive(data: Observations, family: str, other: str) -> None:
    """A parametric family lives on the times above 0. `other` is a model that does not."""
    rows, counted = data.rows, data.weights > 0
    if rows.units[0].startswith(DATE):
        raise ValueError(
            f"The {family} law is one of times since a start, and y holds dates. Subtract each "
            "subject's start date from both ends, and fit those durations."
        )
    left, right = rows.bounds.T
    if (bad := (((left < 0) & (left > -np.inf)) | (right <= 0)) & counted).any():
        raise ValueError(
            f"Row {bad.argmax()} of y is {format_table(rows[int(bad.argmax())])[1]}, and the "
            f"{family} law has no times below zero, nor any of exactly zero. Give an event at the "
            f"start as an interval from 0, or use {other}."
        )


def check_design(census: Census, names: list[str], alpha: float, stratified: bool) -> None:
    """Refuse terms that the rows cannot tell apart. A penalty settles any such tie."""
    within = " within each stratum" * stratified
    if not census.n_early:
        raise NoMaximumError(
            f"No subject in y is known to have had the event before another{within}, so nothing "
            "shows what the features do. Check that y has events, and more than one sample."
        )
    if alpha:
        return
    if (constant := census.constant()).any():
        raise NoMaximumError(
            f"X is constant{within} in {listed(chosen(names, constant))}, among the rows that can "
            "be compared, so there is no effect to estimate. Drop that from X: the baseline serves "
            "as the intercept."
        )
    if len(names) > census.n_early:
        raise NoMaximumError(
            f"X has {len(names):,} terms, which is more than the {census.n_early:,.0f} events in y "
            f"can carry. Use fewer features or merge categories, {about_fits.SHRINK}."
        )
    if (collinear := census.collinear()).any():
        raise NoMaximumError(
            f"The terms {listed(chosen(names, collinear))} are collinear{within}: one follows from "
            f"the others, so their effects cannot be told apart. Drop one, {about_fits.SHRINK}."
        )


def chosen(names: list[str], which: Bools) -> list[str]:
    return [names[j] for j in np.flatnonzero(which)]


def _refuse_many_levels(features: list[Feature], values: Floats, formulas: str) -> None:
    """Each level is a term, and a fit costs the square of their number for every row."""
    as_categories = categories_in(formulas, [feature.name for feature in features])
    for feature, own in zip(features, values, strict=True):
        count = len(np.unique(own) if feature.name in as_categories else feature.labels or ())
        if count > _MOST_LEVELS:
            raise ValueError(
                f"The column {feature.name!r} of X has {count:,} levels, and a regression takes "
                f"at most {_MOST_LEVELS:,} in one column. If it names subjects or centres, take it "
                "out of X and pass it as groups= or strata=. Otherwise merge its rare levels, or "
                "use npmle.IntervalCensoredBooster."
            )


def _refuse_blanks(features: tuple[Feature, ...], blank: Bools) -> None:
    if blank.any():
        rows = blank.any(axis=0)
        name = features[int(blank[:, rows.argmax()].argmax())].name
        more = f" {rows.sum():,} rows have such a gap." if rows.sum() > 1 else ""
        raise ValueError(
            f"The feature {name!r} is missing (NaN or blank) in row {rows.argmax()} of X, and a "
            f"regression needs every value.{more} Drop those rows, fill them in with "
            "sklearn.impute.SimpleImputer, or use npmle.IntervalCensoredBooster."
        )


def match_strata(known: tuple[Any, ...] | None, strata: Table, X: Table, n_rows: int) -> Ints:
    """Each row's position among the `known` strata. One label may stand for all rows."""
    if known is None:
        if strata is not None:
            raise ValueError("The model was fitted without strata. Leave strata= out.")
        return np.zeros(n_rows, np.intp)
    listed = f"The fit's strata include {quoted(list(known[:5]))}"
    if strata is None:
        raise ValueError(
            f"The model has a baseline for each stratum. Pass strata=, with a label for each row "
            f"of X. {listed}."
        )
    if not np.ndim(strata):
        strata = [strata] * n_rows
    labels, which = number_groups(split_columns(strata, "strata")[0])
    if len(which) != n_rows:
        raise ValueError(f"strata has {len(which)} rows and X has {n_rows}. Give a label for each.")
    check_row_order(X=X, strata=strata)
    position = {value_of(label): at for at, label in enumerate(known)}
    for at, label in enumerate(labels):
        if value_of(label) not in position:
            raise ValueError(
                f"Row {(which == at).argmax()} of strata is {quoted(label)}, for which the fit has "
                f"no baseline. {listed}. Correct the label, or drop the row."
            )
    return np.array([position[value_of(label)] for label in labels]).take(which)
