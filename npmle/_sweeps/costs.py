"""What the sweeps and products cost, in the nominal nanoseconds of `_runtime/work.py`.

These prices choose between methods and count towards `max_hours`. Each was measured by timing its
kernel alone, on one core, at the support of fits in the plane with 8,000 to 100,000 rows
(`visits`, `narrow`, `partly_exact`, `right_censored` and `nondetects`), and dividing by the count
that it multiplies. They hold to within a factor of about two.

A *product* is one with A.T diag(values) A, where A says which box holds which point.
"""

DENSE_ENTRY = 0.3  # in a product with A as a dense array
DENSE_GRAM = 0.06  # in forming A.T diag(values) A from that array, for each entry and point
LINE_BOX = 3.0  # in a product on one axis
LINE_GRAM = 3.0  # in forming that matrix on one axis, for each of its entries
LISTED_PAIR = 2.0  # in forming it from lists, for each two points that share a box
SWEEP_LINE_BOX = 10.0  # in a search for peaks on one axis
SWEEP_BOX_AND_LEVEL = 15.0  # in a search for peaks in the plane, for each level of the tree
SEARCH_FACE = 8.0  # in the search on more axes, for each box and face that a block inherits
SEARCH_BLOCK_AXIS = 10  # the fixed cost of a block there, as so many faces for each axis
LISTING_BOX, LISTING_ENTRY = 100.0, 25.0  # in listing which box holds which point


def swept_product(n_boxes: int, n_points: int) -> float:
    """By the sweeps of `plane.py`."""
    return 35.0 * n_boxes + 100.0 * n_points


def few_boxes_product(n_boxes: int, n_points: int) -> float:
    """By the sweeps of `few_boxes.py`: each box and each point climbs every level of a tree."""
    return (7.0 * n_boxes + n_points) * n_boxes.bit_length()


def listed_product(n_boxes: int, n_entries: float) -> float:
    """By the lists of `lists.py`, with an entry for each point that a box holds."""
    return 10.0 * n_boxes + n_entries


def swept_gram(n_boxes: int, n_points: int) -> float:
    """The whole matrix A.T diag(values) A, by `plane_gram.py`."""
    return n_boxes * (100.0 + 0.08 * n_points) + 5.0 * n_points**2
