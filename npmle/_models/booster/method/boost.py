"""The rounds of boosting: smooth terms for as long as they help, and then trees.

Several members boost in step, each without one fold of the rows. They stop together, at the round
in which they did best on the rows held out, and their outputs are averaged.

Terms in the sharpness and the skew can imitate a shift that is not additive, which trees would
learn better. So where the shift matters, a second path boosts the shift alone, by terms and by
trees, before it turns to the other outputs. The better path is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npmle._models.booster.method.bins import Binned
from npmle._models.booster.method.held_out import HeldOutScore
from npmle._models.booster.method.law import N_OUTPUTS, Law
from npmle._models.booster.method.member import Member, MemberState, Training
from npmle._models.booster.method.terms import table_sums
from npmle._models.booster.method.trees import Trees
from npmle._runtime.pickles import record
from npmle._runtime.progress import Advance
from npmle._typing import Floats, Ints

Step = Callable[[Member, Law, Floats, int], None]
"""One round of one member, given the law, the rows' w, and how many outputs may change."""

N_FOLDS = 5
_SHIFT_SHARE = 0.25  # of the gain of all terms, from which the shift alone is worth following
# Up to so many rows, so many members. With more rows, averaging adds little for its cost.
_MEMBERS = ((3_000, N_FOLDS), (30_000, 3), (np.inf, 1))
_RETUNE_EVERY = 8  # rounds
_LEAST_GAIN = 3.0  # in held-out log-likelihood; a stage that gains less is put down to chance
_TOL = 1e-4  # a gain for each row below this, over all the rounds of patience, is no progress


@record("boosted ensemble")
@dataclass(frozen=True, eq=False)
class Ensemble:
    """A row's outputs are the sum of `tables[output, feature, bin]` and of the trees."""

    law: Law
    tables: Floats
    trees: Trees
    converged: bool
    n_iter: int

    def terms(self, bins: Binned) -> Floats:
        return np.array([table_sums(table, bins) for table in self.tables])

    def outputs(self, bins: Binned) -> Floats:
        outputs = self.terms(bins)
        self.trees.add_to(outputs, bins)
        return outputs


def boost(
    training: Training, folds: Ints, random: np.random.Generator, advance: Advance
) -> Ensemble:
    used = np.unique(folds)[: next(count for most, count in _MEMBERS if len(folds) <= most)]
    members = [Member(training, np.flatnonzero(folds != k), random) for k in used]
    score = HeldOutScore(training, [np.flatnonzero(folds == k) for k in used])
    rounds = _Rounds(training, members, score, advance)
    if folds.min() < folds.max():  # a single row leaves nothing to train on
        _run_stages(rounds, training.options.n_iter_no_change)
    trees = [tree for member in members for tree in member.trees]
    return Ensemble(
        score.law,
        np.mean([member.tables for member in members], axis=0),
        _stacked(trees, 1 / len(members)),
        rounds.converged,
        rounds.n_iter,
    )


@dataclass(frozen=True, eq=False)
class _Snapshot:
    gain: float
    parameters: Floats
    states: list[MemberState]


class _Rounds:
    """`n_iter` counts every round that was run, including those that were then undone."""

    def __init__(
        self, training: Training, members: list[Member], score: HeldOutScore, advance: Advance
    ) -> None:
        self._training, self._members, self._score = training, members, score
        self._advance = advance
        self.n_iter, self.converged = 0, True

    def snapshot(self, gain: float | None = None) -> _Snapshot:
        gain = self._score.gain(self._members) if gain is None else gain
        return _Snapshot(gain, self._score.parameters, [member.state() for member in self._members])

    def restore(self, snapshot: _Snapshot) -> None:
        self._score.set_parameters(snapshot.parameters)
        for member, state in zip(self._members, snapshot.states, strict=True):
            member.restore(state)

    def gain_of_shift(self, snapshot: _Snapshot) -> float:
        """The gain that is left when the other outputs are set to 0."""
        self.restore(snapshot)
        for member in self._members:
            member.outputs[1:] = 0
        return self._score.gain(self._members)

    def stage(self, start: _Snapshot, step: Step, n_outputs: int, patience: int) -> _Snapshot:
        """The best state that steps in the first `n_outputs` lead to, or `start` if none helps."""
        members, score = self._members, self._score
        self.restore(start)
        score.retune(members)  # what the law can gain by itself is no credit to the features
        needed = score.gain(members) + _LEAST_GAIN
        score.set_parameters(start.parameters)
        best, milestone, idle = start, start.gain, 0
        w = score.law.warped(self._training.targets.z)
        for done in range(1, self._training.options.max_iter + 1):
            for member in members:
                step(member, score.law, w, n_outputs)
            if done % _RETUNE_EVERY == 0:
                score.retune(members)
                w = score.law.warped(self._training.targets.z)
            gain, idle = score.gain(members), idle + 1
            if gain > best.gain:
                best = self.snapshot(gain)
            if gain > milestone + _TOL * score.total:
                milestone, idle = gain, 0
            self.n_iter += 1
            self._advance(self.n_iter, f"held-out gain {best.gain / score.total:.4f} per row")
            if idle >= patience:
                break
        else:
            self.converged = False
        if best.gain < needed:
            return start
        self.restore(best)
        score.retune(members)
        return self.snapshot()


def _run_stages(rounds: _Rounds, patience: int) -> None:
    # Terms draw nothing at random, so their held-out gain is smooth and its peak is soon plain.
    brief = max(patience // 3, 1)
    origin = rounds.snapshot()
    best = rounds.stage(origin, Member.move_terms, N_OUTPUTS, brief)
    reshaped = any(state.tables[1:].any() for state in best.states)
    if reshaped and rounds.gain_of_shift(best) > _SHIFT_SHARE * best.gain:
        shifted = rounds.stage(origin, Member.move_terms, 1, brief)
        shifted = rounds.stage(shifted, Member.add_tree, 1, brief)
        if shifted.gain > best.gain + _LEAST_GAIN:
            best = rounds.stage(shifted, Member.move_terms, N_OUTPUTS, brief)
    rounds.restore(rounds.stage(best, Member.add_tree, N_OUTPUTS, patience))


def _stacked(trees: list[Trees], factor: float) -> Trees:
    if not trees:
        empty = np.zeros((0, 0), dtype=np.int32)
        return Trees(empty.ravel(), empty, np.zeros((0, 0, 0), dtype=np.uint8), np.zeros((0, 0)))
    return Trees(
        np.concatenate([tree.outputs for tree in trees]),
        np.concatenate([tree.features for tree in trees]),
        np.concatenate([tree.sides for tree in trees]),
        factor * np.concatenate([tree.values for tree in trees]),
    )
