"""Read a table of features as floats, with NaN for a blank and a code for each category."""

import re
from collections.abc import Collection
from dataclasses import replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from npmle._cautions import about_inputs
from npmle._cautions.record import warn
from npmle._inputs.observations import Feature
from npmle._inputs.tables.column import Column
from npmle._inputs.tables.containers import index_of, single_column, split_columns
from npmle._inputs.tables.labels import distinct_cells, in_float32, warn_of_lookalikes
from npmle._inputs.tables.text import looks_like_a_value
from npmle._inputs.tables.values import as_floats, is_blank, read_values
from npmle._runtime.memory import require_memory
from npmle._runtime.text import quoted
from npmle._runtime.units import NUMBER, describe
from npmle._typing import Floats, Ints, Table

TEXT = "text"  # the unit of categories that are words
_MOST_CODES = 10  # more numbers than this in a column of text are hardly the names of categories
_FEWEST_IDENTIFIERS = 20
_BIN = re.compile(r"^([(\[][-.\w]+?)(?:\.0)?(, [-.\w]+?)(?:\.0)?([\])])$")


def feature_names(X: Table) -> list[str]:
    return [column.name or f"x{j}" for j, column in enumerate(_feature_columns(X))]


def read_features(X: Table, only: list[str] | None = None) -> tuple[tuple[Feature, ...], Floats]:
    """What each column is, and the values in the shape (features, rows).

    Declared categories keep their order, and text is sorted. Only an ordered category keeps the
    levels that do not occur. Numbers count as ordered. With `only`, other columns are ignored.
    """
    columns, n_rows = _chosen_columns(X, only)
    features, values = [], np.empty((len(columns), n_rows))
    for j, column in enumerate(columns):
        feature, values[j] = _read_column(column, column.name or f"x{j}")
        features.append(feature)
    return tuple(features), values


def read_features_like(
    features: tuple[Feature, ...],
    X: Table,
    *,
    unseen: Literal["warn", "refuse"] = "warn",
    quiet: Collection[int] = (),
    by_name: bool = False,
) -> Floats:
    """New rows, in the shape (features, rows) and with the codes of the fit.

    A category that the fit has not seen is refused, or counts as blank. That gives a warning,
    except in the columns whose positions are in `quiet`. `by_name`, other columns are ignored.
    """
    if not by_name and (numbers := _plain_numbers(features, X)) is not None:
        return numbers
    columns, n_rows = _chosen_columns(X, [f.name for f in features] if by_name else None)
    if len(columns) != len(features):
        raise ValueError(
            f"X has {len(columns)} features, but the model is expecting {len(features)} features "
            f"as input. Give the columns {[feature.name for feature in features]}."
        )
    values = np.empty((len(columns), n_rows))
    for j, (feature, column) in enumerate(zip(features, columns, strict=True)):
        if feature.labels is None:
            values[j] = _numbers_like(feature, column)
        else:
            values[j] = _codes_like(feature, column, "quiet" if j in quiet else unseen)
    return values


def _plain_numbers(features: tuple[Feature, ...], X: Table) -> Floats | None:
    """An array of floats in one piece, since a column costs as much as a thousand rows."""
    if type(X) is not np.ndarray or X.dtype not in ("f4", "f8") or X.shape[1:] != (len(features),):
        return None
    if not X.size or any(f.labels is not None or f.unit not in (None, NUMBER) for f in features):
        return None
    values = as_floats(X).T.copy()
    return None if np.isinf(values).any() else values


def read_value_like(feature: Feature, values: Table, what: str) -> Floats:
    """Some values of one feature, given as the argument `what`."""
    column = single_column(values, what)
    if feature.labels is None:
        return _numbers_like(feature, column)
    return _codes_like(feature, column, "refuse")


def _chosen_columns(X: Table, names: list[str] | None) -> tuple[list[Column], int]:
    """All columns or the named ones, and the number of rows."""
    if names == [] and np.ndim(X) == 2:
        return [], np.shape(X)[0]
    columns = _feature_columns(X)
    if names is None:
        return columns, len(columns[0])
    given = [column.name or f"x{j}" for j, column in enumerate(columns)]
    for name in names:
        if (count := given.count(name)) != 1:
            raise ValueError(
                f"The model uses the column {name!r}, and X has {count} of that name, among "
                f"{quoted(given[:30])}. Give it once."
            )
    return [replace(columns[given.index(name)], name=name) for name in names], len(columns[0])


def _feature_columns(X: Table) -> list[Column]:
    if sparse.issparse(X):  # as from a OneHotEncoder
        require_memory(8 * np.prod(X.shape, dtype=float), "Making the sparse X dense")
        X = X.toarray()
    columns, n_dimensions = split_columns(X, "X")
    unfit = n_dimensions != 2 or not columns or not len(columns[0])
    if index_of(X) is None and (unfit or columns[0].data.dtype.kind == "c"):
        check_array(X, dtype=None, ensure_all_finite=False)  # for scikit-learn's own words
    if unfit:
        raise ValueError(
            "X needs a row for each subject and a column for each feature, and at least one of "
            "each. For a single feature, use X.to_frame(), and for a single subject X.to_frame().T."
        )
    return columns


def _read_column(column: Column, name: str) -> tuple[Feature, Floats]:
    declared = column.categories is not None
    if not declared and _first_text(column) is None:
        values, unit = _numbers(column)
        return Feature(name, None, True, unit), values
    levels, which = distinct_cells(column)
    if not declared:
        _doubt_text(column, levels, which)
    seen = {_key(level) for level in levels if not (is_blank(level) if declared else _empty(level))}
    keys = dict.fromkeys(map(_key, column.categories)) if column.categories else sorted(seen)
    labels = tuple(key for key in keys if column.ordered or key in seen)
    words = all(isinstance(level, str | bytes) or is_blank(level) for level in levels)
    feature = Feature(name, labels, column.ordered, TEXT if words and labels else None)
    return feature, _codes(labels, levels)[which]


def _codes(labels: tuple[str, ...], levels: list[Any]) -> Floats:
    # Stored labels may spell an interval either way, so they go through `_key` too.
    position = {_key(label): code for code, label in enumerate(labels)}
    return np.array([np.nan if is_blank(c) else position.get(_key(c), np.nan) for c in levels])


def _key(label: object) -> str:
    """Text that is the same for True, 1 and 1.0, for (0, 5] and (0.0, 5.0], and in float32."""
    if isinstance(label, bool | np.bool_):
        return str(int(label))
    if isinstance(label, Real):
        return str(in_float32(label)).removesuffix(".0")
    return _BIN.sub(r"\1\2\3", str(label))


def _empty(cell: object) -> bool:
    return is_blank(cell) or (isinstance(cell, str | bytes) and not cell.strip())


def _doubt_text(column: Column, levels: list[Any], which: Ints) -> None:
    """Text is a category, unless it shows itself to be measurements or identifiers."""
    words = [at for at, level in enumerate(levels) if not looks_like_a_value(str(level))]
    n_values = len(levels) - len(words)
    if n_values > 2 * len(words) and (n_values > _MOST_CODES or n_values > max(2, len(which) / 2)):
        row = int((which == words[0]).argmax()) if words else _first_text(column) or 0
        raise ValueError(
            f"There is text, {quoted(levels[which[row]])}, in {column.cell(row)}, whose cells look "
            "like numbers or dates. Correct it and convert the column, with pandas.to_numeric or "
            'pandas.to_datetime. If the cells name categories, use .astype("category").'
        )
    warn_of_lookalikes(levels, which, column.place)
    if len(levels) >= max(_FEWEST_IDENTIFIERS, len(which) / 2):
        warn(about_inputs.feature_like_an_identifier(column.place, len(levels), len(which)))


def _codes_like(feature: Feature, column: Column, unseen: str) -> Floats:
    labels, (levels, which) = feature.labels or (), distinct_cells(column)
    codes = _codes(labels, levels)
    for at in np.flatnonzero(np.isnan(codes)):
        if _empty(level := levels[at]):
            continue
        cell = column.cell(which == at)
        if feature.unit == TEXT and not isinstance(level, str | bytes):
            raise ValueError(_changed_kind(f"There is {quoted(level)} in {cell}", "text"))
        if unseen == "refuse":
            raise ValueError(str(about_inputs.new_category(level, cell, labels, is_read=False)))
        if unseen == "warn":
            warn(about_inputs.new_category(level, cell, labels, is_read=True))
        break
    return codes[which]


def _numbers_like(feature: Feature, column: Column) -> Floats:
    had = describe(feature.unit or "number")
    if (row := _first_text(column)) is not None:
        cell = column.data[row]
        raise ValueError(
            _changed_kind(f"There is text, {quoted(cell)}, in {column.cell(row)}", had)
        )
    values, unit = _numbers(column)
    if unit and feature.unit and describe(unit) != had:
        raise ValueError(_changed_kind(f"There are {describe(unit)} in {column.place}", had))
    return values


def _changed_kind(found: str, had: str) -> str:
    return f"{found}, but the model was fitted on {had} there. Give values of the same kind."


def _first_text(column: Column) -> int | None:
    cells = column.data.tolist() if column.data.dtype.kind in "OUST" else []
    for row, cell in enumerate(cells):
        if isinstance(cell, dict | list | tuple | set):
            raise TypeError(
                f"There is a {type(cell).__name__} in {column.cell(row)}. Each cell of this "
                "argument must be a category, such as a string, or a number."
            )
    return next((row for row, cell in enumerate(cells) if isinstance(cell, str | bytes)), None)


def _numbers(column: Column) -> tuple[Floats, str | None]:
    values, unit = read_values(column, flags=True)
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"The feature in {column.cell(infinite)} is infinite. Give a finite "
            "number, or NaN for one that is not known."
        )
    return values, unit
