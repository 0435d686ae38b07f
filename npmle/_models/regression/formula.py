"""The terms that a formula makes of the features, by formulaic."""

import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from npmle._cautions import about_answers
from npmle._cautions.record import warn
from npmle._inputs.observations import Feature, Observations
from npmle._runtime.optional import import_optional, import_pandas
from npmle._runtime.pickles import record
from npmle._runtime.text import quoted
from npmle._typing import Floats

# A name in backticks or in Q(), other text in quotes, and a name that is no function or keyword.
_TOKEN = re.compile(
    r"""`([^`]*)`|\bQ\(\s*(['"])(.*?)\2\s*\)|'[^']*'|"[^"]*"|"""
    r"(?<![\w.])((?:[^\W\d]|\.(?!\d))[\w.]*)(?![\w.]|\s*(?:\(|=(?!=)))"
)
_ROWS_TO_TRY = 3


def columns_in(text: Any, names: list[str]) -> list[str]:
    """Those of the `names` that a formula uses. It is only searched for them, and not run."""
    if not isinstance(text, str):
        raise TypeError(f'formula={quoted(text)} is not valid. Give text, such as "arm * sex".')
    words = {found[1] or found[3] or found[4] or "" for found in _TOKEN.finditer(text)}
    words |= {word.partition(".")[0] for word in words.difference(names)}
    return [name for name in names if name in words or "." in words]


def categories_in(text: str, names: list[str]) -> list[str]:
    """Those of the `names` that a formula wraps in C()."""
    wrapped = {_plain(found) for found in re.findall(r"\bC\((?:`[^`]*`|[\w.]+)[^()]*\)", text)}
    return [name for name in names if name in wrapped]


@record("formula")
@dataclass(frozen=True, eq=False)
class Formula:
    """Knots, centres and levels follow from the training `values`, in the shape (features, rows).

    They are found again after unpickling, so a pickle holds nothing of formulaic's.
    """

    text: str
    features: tuple[Feature, ...]
    values: Floats

    @classmethod
    def of(cls, text: str, data: Observations, columns: list[str]) -> "Formula":
        """`columns` are all those of X, for messages."""
        values = data.counted().values
        assert values is not None
        formula = cls(text, data.features, values)
        errors = import_optional("formulaic.errors", "formula")
        try:
            _check_form(text)
            whole = formula._training[1]
        except errors.FormulaicError as error:
            cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()[0]
            shown = quoted(columns[:30])
            raise ValueError(
                f"formula={text!r} cannot be evaluated. {cause} X has the columns {shown}. Put a "
                "name with spaces in backticks, and give strata and groups as arguments of fit. "
                "For R's factor(), ns() and ^, write C(), bs() and **."
            ) from None
        for row in np.linspace(0, whole.shape[1] - 1, _ROWS_TO_TRY).astype(int):
            alone = formula._evaluated(values[:, [row]])[:, 0]
            differs = ~np.isclose(alone, whole[:, row], equal_nan=True, atol=1e-10)
            if differs.any():
                raise ValueError(
                    f"The term {formula.names[differs.argmax()]!r} of one row depends on the other "
                    "rows, so it would change its meaning in new ones. Use center(), scale(), "
                    "poly() or bs(), which keep what they learn, or write the numbers out."
                )
        return formula

    @cached_property
    def _training(self) -> tuple[Any, Floats]:
        formulaic = import_optional("formulaic", "formula")
        with np.errstate(all="ignore"):  # a term that is not finite is named later
            matrix = formulaic.model_matrix(
                self.text,
                self._frame(self.values),
                context=_functions(),
                na_action="ignore",
                output="numpy",
            )
        return matrix.model_spec, np.asarray(matrix, float).T[1:]

    @cached_property
    def names(self) -> list[str]:
        """formulaic's "arm[T.new]:age" becomes "arm: new vs old * age"."""
        spec, words = self._training[0], {}
        for factor, contrasts in spec.factor_contrasts.items():
            levels, name = contrasts.levels, _plain(str(factor))
            coded = {level: f"{factor}[T.{level}]" for level in levels}
            unused = [v for v in levels if not any(coded[v] in c for c in spec.column_names)]
            for level in levels:
                own = f"{name}: {_label(level)}"
                words[f"{factor}[{level}]"] = own
                words[coded[level]] = f"{own} vs {_label(unused[0])}" if unused else own
        factors = [str(factor) for term in spec.terms for factor in term.factors]
        known = "|".join(map(re.escape, sorted([*words, *factors], key=len, reverse=True)))
        return [
            re.sub(f"({known})|:", lambda m: words.get(m[0], m[0]) if m[1] else " * ", name)
            for name in spec.column_names[1:]
        ]

    @cached_property
    def droppable(self) -> dict[str, list[int]]:
        """The columns of each term that is no part of an interaction."""
        terms = dict(list(self._training[0].term_indices.items())[1:])
        return {
            ":".join(_plain(str(factor)) for factor in term.factors): [j - 1 for j in columns]
            for term, columns in terms.items()
            if columns and not any({*term.factors} < {*other.factors} for other in terms)
        }

    def terms(self, values: Floats) -> Floats:
        """In the shape (terms, rows)."""
        found = self._training[1] if values is self.values else self._evaluated(values)
        if (bad := ~np.isfinite(found)).any():
            row = int(bad.any(axis=0).argmax())
            name = self.names[int(bad[:, row].argmax())]
            raise ValueError(
                f"The term {name!r} is not finite in row {row} of X, as the log of 0 is not. "
                "Correct that row or change the formula."
            )
        return found

    def warn_of_range(self, values: Floats) -> None:
        """Beyond its training values a spline goes on as a cubic, which may run anywhere."""
        for term in filter(re.compile(r"\bbs\(").search, map(str, self._training[0].terms)):
            used = columns_in(term, [feature.name for feature in self.features])
            for feature, new, old in zip(self.features, values, self.values, strict=True):
                outside = (new < old.min()) | (new > old.max())
                if feature.name in used and outside.any():
                    warn(about_answers.spline_extrapolated(feature.name, int(outside.argmax())))
                    return

    def _evaluated(self, values: Floats) -> Floats:
        errors = import_optional("formulaic.errors", "formula")
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", errors.DataMismatchWarning)
            try:
                matrix = self._training[0].get_model_matrix(self._frame(values), _functions())
            except errors.DataMismatchWarning as mismatch:
                seen = re.sub(r"np\.\w+\((.*?)\)", r"\1", str(mismatch).partition(": ")[2])
                raise ValueError(
                    f"X has levels that the fit has not seen, {seen.partition('}')[0]}}}, in a "
                    f"category of formula={self.text!r}. Correct them, or drop those rows."
                ) from None
        return np.asarray(matrix, float).T[1:]

    def _frame(self, values: Floats) -> Any:
        pandas = import_pandas("formula")
        columns = {
            f.name: row
            if f.labels is None
            else pandas.Categorical.from_codes(row.astype(int), f.labels)
            for f, row in zip(self.features, values, strict=True)
        }
        return pandas.DataFrame(columns, index=range(values.shape[1]))


def _check_form(text: str) -> None:
    formulaic = import_optional("formulaic", "formula")
    parsed = formulaic.Formula(re.sub(r"(?<![\w.])\.(?![\w.])", "x", text))  # "." needs the data
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(
            f"formula={text!r} has several parts. Give only the right-hand side, such as "
            '"arm + age": the intervals go to fit as y.'
        )
    if "1" not in list(parsed):
        raise ValueError(
            f"formula={text!r} removes the intercept, which the baseline always has. Leave out the "
            '"0 +" or "- 1".'
        )


@cache
def _functions() -> dict[str, Any]:
    """formulaic's bs() refuses a new value outside its knots. As in R, this one goes on."""
    transforms = import_optional("formulaic.transforms", "formula")

    def bs(*arguments: Any, _state: Any = None, **options: Any) -> Any:
        return transforms.basis_spline(
            *arguments, _state=_state, **{"extrapolation": "extend"} | options
        )

    return {"bs": transforms.stateful_transform(bs)}


def _plain(factor: str) -> str:
    found = re.fullmatch(r"C\((?:`([^`]*)`|([\w.]+))(?:,.*)?\)", factor)
    return (found[1] or found[2]) if found else factor


def _label(level: Any) -> str:
    return level if isinstance(level, str) else str(level).removesuffix(".0")
