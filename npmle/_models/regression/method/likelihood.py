"""The log-likelihood at one point, and its quadratic model there."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from npmle._models.regression.method.gram import Gram
from npmle._models.regression.method.links import WIDTH, Link, RowTerms, breslow_terms
from npmle._models.regression.method.pieces import Pieces
from npmle._runtime.compilation import kernel
from npmle._typing import Bools, Floats

_FEW_COLUMNS, _ROWS_AT_ONCE = 6, 64  # with so few columns a loop beats NumPy
_IMMOVABLE = 1e100  # a curvature so large that no step moves the level


class Basis(Protocol):
    """A linear map from the levels to the rows' (4, n) coordinates; see `links`.

    Levels come in blocks, such as strata. Each block starts at a head, and rises from there.
    """

    @property
    def heads(self) -> Bools:
        """For each level, whether it is the first of its block."""

    @property
    def finite(self) -> Bools:
        """For each row's left, right and entry, whether the baseline is finite there."""

    @property
    def may_close(self) -> Bools:
        """For each level, whether it may fall to the one before it."""

    @property
    def exponential(self) -> bool:
        """Whether to climb in the levels' exponentials."""

    def coordinates(self, levels: Floats) -> Floats:
        """The map itself. A coordinate that is not finite is 0."""

    def totals(self, by_coordinate: Floats, by_row: Floats | None = None) -> Floats:
        """Its transpose: a column for the values `by_coordinate` times each column `by_row`."""

    def by_row(self, by_coordinate: Floats) -> sparse.csr_array:
        """What each row adds to `totals`, in the shape (rows, levels)."""

    def gram(self, bends: Floats) -> Gram:
        """The quadratic form sum(bends * coordinates**2) in the levels."""

    def prior(self, levels: Floats) -> tuple[float, Floats, Floats] | None:
        """Any concave term in each level's rise above the last: its total, slopes and bends."""

    def revised(self, levels: Floats, slopes: Floats) -> tuple["Basis", Floats]:
        """The same baseline in a basis that offers every way up that `slopes` show."""


class Climbable(Protocol):
    """What Newton's method asks of a likelihood. `total` is the weight of all the subjects."""

    @property
    def total(self) -> float: ...

    @property
    def lasso(self) -> float: ...

    def at(self, basis: Basis, levels: Floats, coef: Floats) -> "Point": ...

    def model_at(self, point: "Point") -> tuple["Point", "Quadratic"]:
        """The same point, perhaps in a better basis, and the quadratic model there."""


@dataclass(frozen=True, eq=False)
class RegressionProblem:
    """`features` are standardised, and `alpha` times half of sum(coef**2) is the penalty.

    A `lasso` adds that times sum(abs(coef)). The rows marked as `exact`, if any, take Breslow's
    form. Where features change, the rows are `pieces` of subjects.
    """

    link: Link
    features: Floats
    weights: Floats
    alpha: float = 0.0
    exact: Bools | None = None
    lasso: float = 0.0
    offset: Floats | None = None  # a part of the coordinates that no level moves
    pieces: Pieces | None = None

    @property
    def subject_weights(self) -> Floats:
        return self.weights if self.pieces is None else self.pieces.subjects.weights

    @cached_property
    def total(self) -> float:
        return float(self.subject_weights.sum())

    def spans(self, directions: Floats) -> Floats:
        return np.asarray(np.ptp(self.features @ directions, axis=0))

    def by_subject(self, values: Floats) -> Floats:
        return values if self.pieces is None else self.pieces.by_subject(values)

    def of_joins(self, point: "Point", scores: Floats) -> tuple[Floats, Floats]:
        """What joined pieces add to a `cross` and a `square`, given the rows' scores for terms."""
        assert self.pieces is not None
        assert point.terms.joins is not None
        sums, joins = self.pieces.sums @ scores, point.terms.joins
        cross = point.basis.totals(point.terms.slopes, self.pieces.sums.T @ (joins[:, None] * sums))
        return cross, weighted_square(sums, joins)

    def model_at(self, point: "Point") -> tuple["Point", "Quadratic"]:
        basis, levels = point.basis.revised(point.levels, point.terms.slopes)
        point, slopes = point._replace(basis=basis, levels=levels), point.terms.slopes
        model = Quadratic.of(self, point)
        if self.pieces is None or point.terms.joins is None:
            return point, model
        cross, square = self.of_joins(point, self.features * slopes[:WIDTH].sum(axis=0)[:, None])
        sums = self.pieces.sums @ basis.by_row(slopes)
        gram = model.gram.and_also(Gram.of(sums.T @ (sums * point.terms.joins[:, None])))
        cross, square = model.cross + cross, model.square + square
        return point, model._replace(gram=gram, cross=cross, square=square)

    def at(self, basis: Basis, levels: Floats, coef: Floats) -> "Point":
        shifts = self.features @ coef
        z = basis.coordinates(levels)
        arguments = (
            z if self.offset is None else z + self.offset,
            basis.finite,
            shifts,
            self.weights,
        )
        if self.exact is None:
            terms = self.link.terms(*arguments)
        else:
            terms = breslow_terms(self.exact, *arguments)
        if self.pieces is not None:
            terms = self.pieces.join(terms, basis.finite)
        log_likelihood = float(self.weights @ terms.logs)
        prior = basis.prior(levels)
        penalty = self.alpha * float(coef @ coef) / 2 - (prior[0] if prior else 0)
        penalty += self.lasso * float(np.abs(coef).sum())
        return Point(basis, levels, coef, terms, log_likelihood, log_likelihood - penalty)


class Point(NamedTuple):
    """`value` is the log-likelihood less the penalties."""

    basis: Basis
    levels: Floats
    coef: Floats
    terms: RowTerms
    log_likelihood: float
    value: float

    @property
    def is_open(self) -> Bools:
        """Which levels are heads, or lie above the one before."""
        return self.basis.heads | (rises_of(self.levels) > 0)


class Quadratic(NamedTuple):
    """The gradient in two pieces, and minus the Hessian [[gram, cross], [cross', square]].

    With a lasso it is the model for coefficients of at least 0.
    """

    by_level: Floats
    by_coef: Floats
    gram: Gram
    cross: Floats
    square: Floats

    @classmethod
    def of(cls, problem: RegressionProblem, point: Point) -> "Quadratic":
        basis, features = point.basis, problem.features
        slopes, bends = point.terms.slopes, point.terms.bends
        by_level, gram = basis.totals(slopes)[:, 0], basis.gram(bends)
        # A coefficient moves a row's three ends alike, and so leaves its width alone.
        square = weighted_square(features, bends[:WIDTH].sum(axis=0))
        return cls(
            by_level,
            slopes[:WIDTH].sum(axis=0) @ features - problem.alpha * point.coef - problem.lasso,
            gram,
            basis.totals(bends[:WIDTH], features),
            square + problem.alpha * np.eye(len(square)),
        ).with_prior(point)

    def with_prior(self, point: Point) -> "Quadratic":
        if not (prior := point.basis.prior(point.levels)):
            return self
        by_level = self.by_level - np.diff(prior[1], append=0)
        return self._replace(by_level=by_level, gram=self.gram.plus(0.0, prior[2]))

    def by_exponentials(self, heights: Floats) -> "Quadratic":
        """The model in `heights`, the exponentials of the levels, by the chain rule."""
        gram = self.gram.plus(self.by_level).scaled(1 / heights)
        cross = self.cross / heights[:, None]
        return self._replace(by_level=self.by_level / heights, gram=gram, cross=cross)

    def moved(self, step: Floats) -> "Quadratic":
        """The same model, seen from a step away in the levels."""
        by_level = self.by_level - self.gram.times(step[:, None])[:, 0]
        return self._replace(by_level=by_level, by_coef=self.by_coef - step @ self.cross)

    def with_fixed(self, held: Bools, step: Floats) -> "Quadratic":
        """The model once the `held` coefficients have taken this step, and move no further."""
        return self._replace(
            by_level=self.by_level - self.cross @ step,
            by_coef=self.by_coef - self.square @ step,
            square=self.square + np.diag(held * _IMMOVABLE),
        )

    def pooled(self, is_first: Bools, held: Bools) -> "Quadratic":
        """The model in pools of levels that move as one, or not at all if their first is `held`."""
        firsts = is_first.nonzero()[0]
        gram = self.gram.pooled(is_first.cumsum(dtype=np.int32) - 1)
        gram.own[held.take(firsts)] = _IMMOVABLE
        by_level, cross = (np.add.reduceat(sums, firsts) for sums in (self.by_level, self.cross))
        return self._replace(by_level=by_level, gram=gram, cross=cross)


def rises_of(levels: Floats) -> Floats:
    """How far each level lies above the one before it. A head's rise means nothing."""
    rises = levels.copy()
    rises[1:] -= levels[:-1]
    return rises


def weighted_square(columns: Floats, weights: Floats) -> Floats:
    if columns.shape[1] > _FEW_COLUMNS:
        return (columns.T * weights) @ columns
    square = np.zeros((columns.shape[1],) * 2)
    _add_squares(np.ascontiguousarray(columns), np.ascontiguousarray(weights), square)
    return square


@kernel("f8[2], f8[1], f8[2]")
def _add_squares(columns: Floats, weights: Floats, square: Floats) -> None:
    for start in range(0, len(weights), _ROWS_AT_ONCE):
        for j in range(len(square)):
            for k in range(j + 1):
                total = 0.0
                for i in range(
                    np.uint64(start), np.uint64(min(start + _ROWS_AT_ONCE, len(weights)))
                ):
                    total += weights[i] * columns[i, j] * columns[i, k]
                square[j, k] = square[k, j] = square[j, k] + total


def within_blocks(values: Floats, starts: Bools) -> Floats:
    """Running totals that begin again at each start."""
    totals = values.cumsum()
    if starts[1:].any():
        totals -= (totals - values)[starts].take(starts.cumsum() - 1)
    return totals
