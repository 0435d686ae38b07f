"""Whether predicted times come in the order of interval-censored ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from npmle import Boxes, read_boxes
from npmle._inputs.arguments.options import read_weights
from npmle._inputs.tables.containers import split_columns
from npmle._inputs.tables.row_order import check_row_order
from npmle._inputs.tables.values import read_values
from npmle._runtime.compilation import kernel


def concordance_index(
    y: Any, predicted_time: Any, *, sample_weight: Any = None, closed: Any = "right"
) -> float:
    """The share of pairs that the predictions put in the right order, where the order is known.

    The order of two rows is known if their intervals do not meet. A tie in the predictions counts
    as half right. On right-censored data this is Harrell's C. It takes O(n log n) time.

    Parameters
    ----------
    y : array-like or data frame of shape (n, 2)
        Rows ``[left, right]``; see `npmle.read_boxes`.
    predicted_time : array-like of shape (n,)
        Larger means later, so give a risk score with a minus sign. Only the order matters.
    sample_weight : array-like of shape (n,), optional
        A weight counts as that many copies of its row.
    closed : {"right", "left", "both", "neither"}, default "right"
        Which ends belong to the intervals.

    Returns
    -------
    float
        1 is perfect, and 0.5 is chance. Pairs far apart are more often known, so the value depends
        on the censoring too: compare it only on the same rows.

    See Also
    --------
    dynamic_auc : Discrimination at one time.

    References
    ----------
    Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA (1982). Evaluating the yield of medical
    tests. JAMA 247, 2543-2546.

    Examples
    --------
    >>> from npmle.metrics import concordance_index
    >>> concordance_index([[0, 2], [2, 4], [3, None]], [1.5, 6.0, 1.0])
    0.5

    As the score of a search or a cross-validation:

    >>> from sklearn.metrics import make_scorer
    >>> scorer = make_scorer(concordance_index)
    """
    rows = read_boxes(y, closed)
    if len(rows.names) > 1:
        raise ValueError(
            f"y has {len(rows.names)} axes, and an order needs one. Give the two columns "
            "[left, right] of one axis."
        )
    check_row_order(y=y, predicted_time=predicted_time, sample_weight=sample_weight)
    ranks = np.unique(_predictions(predicted_time, len(rows)), return_inverse=True)[1]
    weights = read_weights(sample_weight, len(rows))
    right, known = _count_pairs(_sweep_order(rows), ranks, weights / weights.max())
    if known == 0:
        raise ValueError(
            "Every two intervals in y overlap, so no pair has a known order. Score more rows at a "
            "time, or use the model's own score."
        )
    return float(right / known)


def _predictions(predicted_time: Any, n: int) -> NDArray[Any]:
    columns, _ = split_columns(predicted_time, "predicted_time")
    if len(columns) != 1 or len(columns[0]) != n:
        raise ValueError(
            f"predicted_time has shape {np.shape(predicted_time)} and y has {n} rows. Give one "
            "value for each row."
        )
    times = columns[0].data
    if times.dtype.kind not in "biufmM":  # these keep every digit as they are
        remedy = "predicted_time must hold numbers, dates or durations."
        times, _ = read_values(columns[0], flags=True, remedy=remedy)
    if (blank := np.isnan(times)).any():
        raise ValueError(
            f"Row {blank.argmax()} of predicted_time is blank. Give every row a prediction, or "
            "drop that row."
        )
    return times


def _sweep_order(rows: Boxes) -> NDArray[np.intp]:
    """All ends from early to late: 2i is the left end of row i, and 2i + 1 its right end.

    At one value, a right end comes before a left end unless both intervals hold that value.
    """
    kinds = np.where(rows.closed, [1, 2], [3, 0])
    return np.lexsort((kinds.ravel(), rows.bounds.ravel()))


@kernel("i8[1], i8[1], f8[1]")
def _count_pairs(
    order: NDArray[np.intp], ranks: NDArray[np.intp], weights: NDArray[np.float64]
) -> tuple[float, float]:
    """The weight of the pairs in the right order, and of all whose order is known.

    Each row is set against those that ended before it began. A Fenwick tree holds their weights
    by the rank of their predictions.
    """
    tree, at_rank = np.zeros(len(ranks) + 1), np.zeros(len(ranks))
    right = known = ended = 0.0
    for end in order:
        rank, weight = ranks[end // 2], weights[end // 2]
        if end % 2:
            ended += weight
            at_rank[rank] += weight
            node = rank + 1
            while node < len(tree):
                tree[node] += weight
                node += node & -node
        else:
            lower, node = at_rank[rank] / 2, rank
            while node > 0:
                lower += tree[node]
                node -= node & -node
            right += weight * lower
            known += weight * ended
    return right, known
