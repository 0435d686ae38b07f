"""The rounds of boosting: smooth terms for as long as they help, and then trees.

Several members boost in step, each without one fold of the rows. They stop together, at the round
in which they did best on the rows held out, and their outputs are averaged.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npmle._boosting.bins import Binned
from npmle._boosting.judge import Judge
from npmle._boosting.law import Law
from npmle._boosting.member import Member, Training
from npmle._boosting.terms import table_sums
from npmle._boosting.trees import Trees
from npmle._runtime.pickles import record
from npmle._runtime.progress import Advance
from npmle._typing import Floats, Ints

N_FOLDS = 5
_ROWS_FOR_ALL = 60_000  # members times rows; with more rows, fewer members are enough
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

    def outputs(self, bins: Binned) -> Floats:
        outputs = np.array([table_sums(table, bins) for table in self.tables])
        self.trees.add_to(outputs, bins)
        return outputs


def boost(
    training: Training, folds: Ints, random: np.random.Generator, advance: Advance
) -> Ensemble:
    used = np.unique(folds)[: max(_ROWS_FOR_ALL // len(folds), 1)]
    members = [Member(training, np.flatnonzero(folds != k), random) for k in used]
    rounds = _Rounds(training, members, Judge(training, [np.flatnonzero(folds == k) for k in used]))
    if folds.min() < folds.max():  # a single row leaves nothing to train on
        patience = training.options.n_iter_no_change
        # Terms draw nothing at random, so their held-out gain is smooth and its peak is plain.
        rounds.stage(Member.move_terms, "terms", max(patience // 3, 1), advance)
        rounds.stage(Member.add_tree, "trees", patience, advance)
    trees = [tree for member in members for tree in member.trees]
    return Ensemble(
        rounds.judge.law,
        np.mean([member.tables for member in members], axis=0),
        _stacked(trees, 1 / len(members)),
        rounds.converged,
        rounds.n_iter,
    )


class _Rounds:
    """`n_iter` counts every round that was run, including those that were then undone."""

    def __init__(self, training: Training, members: list[Member], judge: Judge) -> None:
        self._training, self._members, self.judge = training, members, judge
        self.n_iter, self.converged = 0, True

    def stage(
        self,
        step: Callable[[Member, Law, Floats], None],
        name: str,
        patience: int,
        advance: Advance,
    ) -> None:
        members, judge, options = self._members, self.judge, self._training.options
        first = best = judge.parameters, [member.state() for member in members]
        best_gain = milestone = judge.gain(members)
        # What the law can gain by itself is no credit to the features.
        judge.retune(members)
        first_gain = judge.gain(members)
        judge.set_parameters(first[0])
        w, idle = judge.law.warped(self._training.targets.z), 0
        for done in range(1, options.max_iter + 1):
            for member in members:
                step(member, judge.law, w)
            if done % _RETUNE_EVERY == 0:
                judge.retune(members)
                w = judge.law.warped(self._training.targets.z)
            gain, idle = judge.gain(members), idle + 1
            if gain > best_gain:
                best_gain, best = gain, (judge.parameters, [member.state() for member in members])
            if gain > milestone + _TOL * judge.total:
                milestone, idle = gain, 0
            self.n_iter += 1
            advance(self.n_iter, f"{name}, held-out gain {best_gain / judge.total:.4f} per row")
            if idle >= patience:
                break
        else:
            self.converged = False
        helped = best_gain >= first_gain + _LEAST_GAIN
        parameters, states = best if helped else first
        judge.set_parameters(parameters)
        for member, state in zip(members, states, strict=True):
            member.restore(state)
        if helped:
            judge.retune(members)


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
