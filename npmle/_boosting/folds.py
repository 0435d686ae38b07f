"""Deal the rows into folds, in a way that ignores their order and treats a weight as repeats.

Equal rows are merged first. A subject whose features no other row shares stays in one fold, however
heavy, or the model would be judged on rows that it has learnt by heart. Where features repeat, as
in a table of counts, a heavy row stands for many subjects, and its weight is dealt out one by one.
"""

from dataclasses import dataclass

import numpy as np

from npmle._boosting.bins import Binned
from npmle._typing import Floats, Ints


@dataclass(frozen=True, eq=False)
class Deal:
    """Piece i is part of row `rows[i]`, has the weight `weights[i]` and lies in fold `folds[i]`."""

    rows: Ints
    weights: Floats
    folds: Ints


def deal(
    bins: Binned, times: Floats, weights: Floats, n_folds: int, random: np.random.Generator
) -> Deal:
    """`times` has a column for each of the rows' ends and entries. Weights are positive."""
    as_bytes = np.ascontiguousarray(bins.T).view(f"V{len(bins)}").ravel()
    pattern = np.unique(as_bytes, return_inverse=True)[1]
    keys = np.column_stack([pattern, times])  # the last key leads, so like times come together
    order = np.lexsort(keys.T)
    starts = np.flatnonzero(np.append(True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)))
    rows, totals = order[starts], np.add.reduceat(weights[order], starts)
    shuffled = random.permutation(len(rows))
    rows, totals = rows[shuffled], totals[shuffled]

    shared = np.bincount(pattern[rows])[pattern[rows]] > 1
    cards = np.where(shared, np.maximum(np.floor(totals), 1), 1).astype(np.int64)
    # Card c goes to fold c mod n_folds. Count the cards of each fold up to the end of each row.
    dealt = (np.append(0, cards.cumsum())[:, None] + np.arange(n_folds)[::-1]) // n_folds
    counts = np.diff(dealt, axis=0)
    piece, folds = counts.nonzero()
    return Deal(rows[piece], counts[piece, folds] * (totals / cards)[piece], folds)
