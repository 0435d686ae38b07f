"""Read the arguments of a model that predicts one time from features."""

from typing import NamedTuple

import numpy as np
from sklearn.utils.validation import validate_data

from npmle._estimators.on_features import ModelOnFeatures, check_lengths, require_y
from npmle._inputs.boxes import Boxes
from npmle._inputs.features import Feature, read_features
from npmle._inputs.labels import number_groups
from npmle._inputs.observations import Observations, read_observations
from npmle._inputs.row_order import check_row_order
from npmle._inputs.tables import index_of, single_column
from npmle._typing import Closed, Floats, Ints, Table


class Training(NamedTuple):
    """`values` has the shape (features, rows), and `subjects` numbers the `groups`."""

    features: tuple[Feature, ...]
    values: Floats
    data: Observations
    subjects: Ints | None


def read_training(
    model: ModelOnFeatures,
    X: Table,
    y: Table,
    closed: Closed,
    *,
    sample_weight: Table,
    truncation: Table,
    groups: Table,
) -> Training:
    require_y(model, y)
    features, values = read_features(X)
    data = read_observations(y, closed, sample_weight, "y", truncation=truncation)
    check_targets(model, data.rows, data.windows)
    check_lengths(values.shape[1], len(data))
    # The reader has compared the weights and the entry times with y, if that has an index.
    others = {"sample_weight": sample_weight, "truncation": truncation}
    check_row_order(X=X, y=y, groups=groups, **(others if index_of(y) is None else {}))
    subjects = None if groups is None else _read_subjects(groups, data.weights)
    return Training(features, values, data, subjects)


def check_feature_names(model: ModelOnFeatures, X: Table) -> None:
    """Compare the columns of new rows with the fit's. The reader explains any other shape."""
    if (np.ndim(X) if isinstance(X, list | tuple) else len(getattr(X, "shape", (0, 0)))) == 2:
        validate_data(model, X, reset=False, skip_check_array=True)


def check_targets(model: ModelOnFeatures, rows: Boxes, windows: Boxes | None) -> None:
    name = type(model).__name__
    if len(rows.names) > 1:
        raise ValueError(
            f"y has {len(rows.names)} axes, and {name} predicts one time. Give the two columns "
            "[left, right] of one axis, and fit a regression or a booster for each."
        )
    if windows is not None and (limited := windows.bounds[:, 1] < np.inf).any():
        raise ValueError(
            f"Row {limited.argmax()} of truncation has an upper limit, and {name} takes entry "
            "times only. For upper limits, use npmle.SmoothedNPMLE, within groups by "
            "npmle.StratifiedNPMLE."
        )


def _read_subjects(groups: Table, weights: Floats) -> Ints:
    """A number for each row's subject, which does not depend on the order of the rows."""
    column = single_column(groups, "groups")
    if len(column) != len(weights):
        raise ValueError(
            f"groups has {len(column)} values for {len(weights)} rows. Give each row's subject."
        )
    labels, subjects = number_groups([column])
    if len(np.unique(subjects[weights > 0])) < 2:
        raise ValueError(
            "groups names a single subject, which leaves no other to judge the model on. Give "
            "each row's subject, or leave groups out."
        )
    return np.unique(list(map(str, labels)), return_inverse=True)[1][subjects]
