"""Whether scores differ between groups more than shuffling the groups' labels would explain."""

from dataclasses import dataclass

import numpy as np

from npmle._runtime.memory import require_memory
from npmle._typing import Bools, Floats, Ints

_NEGLIGIBLE = 1e-9  # an eigenvalue or a difference this small, relative to the largest, is rounding
_NO_SCORE = 1e-7  # the solver's tolerance leaves this much of a score of 0
_LABELS_AT_ONCE = 1 << 21
_FEW_SUBJECTS, _LABELS_PER_DRAW = 2_000, 5  # up to these, shuffling every label is quick enough
_MOST_DEALT = 10**9  # NumPy's limit for a hypergeometric draw


@dataclass(frozen=True)
class Stratum:
    """Subjects whose labels may be exchanged. `scores` is (d, n), and centred."""

    scores: Floats
    group: Ints
    weights: Floats

    def totals(self, n_groups: int) -> Floats:
        """Each group's total score on each axis."""
        sums = [np.bincount(self.group, axis * self.weights, n_groups) for axis in self.scores]
        return np.column_stack(sums).astype(np.float64).ravel()

    def informed(self, n_groups: int) -> Bools:
        """Which groups have a row with a score. One that allows every time has none."""
        return np.bincount(self.group, np.abs(self.scores).max(axis=0) > _NO_SCORE, n_groups) > 0

    def covariance(self, n_groups: int) -> Floats:
        """That of `totals` over all permutations: sampling without replacement."""
        sizes = np.bincount(self.group, self.weights, n_groups)
        between = np.diag(sizes) - np.outer(sizes, sizes) / sizes.sum()
        within = (self.scores * self.weights) @ self.scores.T / max(sizes.sum() - 1, 1)
        return np.kron(between, within)

    def shuffled_totals(self, n_groups: int, count: int, random: np.random.Generator) -> Floats:
        """`totals` for `count` random permutations. The order of the rows has no effect."""
        sizes = np.bincount(self.group, self.weights, n_groups)
        if sizes.sum() > _FEW_SUBJECTS:
            scores, which = np.unique(self.scores, axis=1, return_inverse=True)
            if sizes.sum() > _LABELS_PER_DRAW * scores.shape[1] * n_groups:
                ties = np.bincount(which.ravel(), self.weights)
                return _dealt_totals(scores, ties, sizes, count, random).reshape(count, -1)
        require_memory(50 * self.weights.sum(), "Permuting the subjects")
        repeats = self.weights.astype(np.intp)
        scores = self.scores.repeat(repeats, axis=1)
        scores, labels = scores[:, np.lexsort(scores)], np.sort(self.group.repeat(repeats))
        totals, step = (
            np.empty((count, n_groups, len(scores))),
            max(1, _LABELS_AT_ONCE // len(labels)),
        )
        for start in range(0, count, step):
            some = totals[start : start + step]
            shuffled = random.permuted(np.tile(labels, (len(some), 1)), axis=1)
            bins = (shuffled + n_groups * np.arange(len(some))[:, None]).ravel()
            for k, axis in enumerate(scores):
                sums = np.bincount(bins, np.tile(axis, len(some)), len(some) * n_groups)
                some[:, :, k] = sums.reshape(len(some), n_groups)
        return totals.reshape(count, -1)


def _dealt_totals(
    scores: Floats, ties: Ints, sizes: Ints, count: int, random: np.random.Generator
) -> Floats:
    """A shuffle deals the subjects who share a score out to the groups, as a hypergeometric law."""
    if sizes.sum() >= _MOST_DEALT:
        raise ValueError(
            f"sample_weight adds up to {sizes.sum():,.0f} subjects, and fewer than {_MOST_DEALT:,} "
            "can be permuted. Leave out n_resamples, which gives the chi-squared p-value."
        )
    totals = np.zeros((count, len(sizes), len(scores)))
    room = np.tile(sizes.astype(np.int64)[:, None], count)
    for score, tied in zip(scores.T, ties, strict=True):
        waiting, later_room = np.full(count, int(tied)), room.sum(axis=0)
        for group, own_room in enumerate(room):
            later_room -= own_room
            dealt = random.hypergeometric(own_room, later_room, waiting)
            own_room -= dealt
            waiting -= dealt
            totals[:, group] += dealt[:, None] * score
    return totals


def whitener(covariance: Floats) -> Floats:
    """A matrix that turns totals into independent standard scores, one per degree of freedom."""
    spread = np.sqrt(np.diag(covariance))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > _NEGLIGIBLE)
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    kept = values > _NEGLIGIBLE
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def share_as_extreme(statistic: float, shuffled: Floats) -> float:
    """The p-value. The data count as one of the permutations, so that it is never 0."""
    as_extreme = np.count_nonzero(shuffled >= statistic - _NEGLIGIBLE * max(statistic, 1))
    return float((as_extreme + 1) / (len(shuffled) + 1))
