"""What a Newton step costs, in the nominal nanoseconds of `_runtime/work.py`.

These prices choose how a step is solved, and count towards `max_hours`. They come from profiles
of whole fits on one core: a function's time over its calls, divided by the count that the price
multiplies. The fits were `visits` with 1,000 to 1,000,000 rows on two axes and 8,000 on three,
`narrow` and `right_censored`. The products' own prices are in `_sweeps/costs.py`.
"""

import math

from npmle._sweeps.incidence import Incidence

# Up to these, `small.py` was the quicker on all six workloads in the plane.
MOST_SMALL_BOXES, MOST_SMALL_REGIONS = 150, 400
# Points. The two methods for a stored Hessian took equally long at about this size.
LARGEST_FACTORISED = 900
_ALWAYS_STORED = 150  # points; so that a small fit compiles no kernel for conjugate gradients
_LARGEST_STORED = 10_000  # points; the Hessian then takes 0.8 GB

PREPARATION = 300.0  # for each interval: ranks, cells and the first masses
_ROUND = 100_000.0  # Python's share of a round
_SMALL_ENTRY = 3.0  # for each box and region, in a round of `small.py`
_PRODUCTS_PER_ROUND = 4  # what the gradient, the diagonal and the probabilities amount to
_ROUND_BOX = 20.0  # arithmetic on arrays with an entry for each box
_ITERATION, _ITERATION_POINT = 30_000.0, 4.0  # of conjugate gradients, besides the product
_SWEPT_STEP = 500_000.0  # making the products ready, and Python's share of the stages
_FACTORISATION_CUBED, _FACTORISATION_SQUARED = 0.06, 30.0  # about four factorisations in a step
_STORED_PRODUCT = 0.25  # for each entry of the stored Hessian
_STORED_ENTRY = 40 * _STORED_PRODUCT  # about so many products in a step
_TEXTBOOK_POINT = 40.0  # arithmetic on the masses, in a step of a textbook solver
_PIVOT = 50_000.0  # of the simplex method, besides a nanosecond for each point
_REGRESSIONS = 12_000.0  # for each point in a step, to build the preconditioner


def round_without_solves(matrix: Incidence) -> float:
    """Everything in a round but the sweep and the solves with the Hessian."""
    products = _PRODUCTS_PER_ROUND * matrix.product_cost
    return _ROUND + _ROUND_BOX * len(matrix.boxes) + matrix.setup_cost + products


def small_round(n_entries: int) -> float:
    """A round on a whole clique matrix with so many entries."""
    return _ROUND + _SMALL_ENTRY * n_entries


def swept_solves(matrix: Incidence, n_products: float) -> float:
    """A step by conjugate gradients that never forms the Hessian."""
    iteration = matrix.product_cost + _ITERATION + _ITERATION_POINT * matrix.n_points
    return _SWEPT_STEP + n_products * iteration


def stored_solves(matrix: Incidence, factorised: bool) -> float:
    """A step that forms the Hessian."""
    size = matrix.n_points
    if factorised:
        return matrix.gram_cost + _FACTORISATION_CUBED * size**3 + _FACTORISATION_SQUARED * size**2
    return matrix.gram_cost + _STORED_ENTRY * size**2 + _REGRESSIONS * size


def textbook_step(matrix: Incidence) -> float:
    """A step of EM or projected gradient."""
    return 1.5 * matrix.product_cost + 2 * _ITERATION + _TEXTBOOK_POINT * matrix.n_points


def products_per_factorisation(n_points: int) -> float:
    """How many products with a stored Hessian cost as much as the factorisations of a step."""
    return (_FACTORISATION_CUBED * n_points + _FACTORISATION_SQUARED) / _STORED_PRODUCT


def linear_program(n_equations: int, n_points: int) -> float:
    """The simplex method takes about one pivot for each equation."""
    return n_equations * (_PIVOT + n_points)


def expected_products(sharpness: float, gap: float) -> float:
    """How many products a swept step takes: more for a small gap, and far more for wide boxes."""
    return min(20, 6 - 4 * math.log10(gap)) / sharpness


def storing_is_cheaper(matrix: Incidence, n_products: float, factorised: bool) -> bool:
    """Whether to form the Hessian, if a swept step would take so many products."""
    if matrix.n_points <= _ALWAYS_STORED:
        return True
    fits = matrix.n_points <= _LARGEST_STORED
    return fits and stored_solves(matrix, factorised) < swept_solves(matrix, n_products)
