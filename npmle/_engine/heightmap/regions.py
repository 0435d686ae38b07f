"""The maximal intersections of a table: the only regions where an NPMLE can put mass."""

from npmle._engine.cells.ranks import rank_boxes
from npmle._engine.heightmap.maxima import TooManyRegionsError, list_maximal_real
from npmle._inputs.arguments.options import check_between
from npmle._inputs.boxes import Boxes
from npmle._inputs.tables.reader import read_boxes
from npmle._runtime.memory import DEFAULT_MAX_BYTES, format_bytes
from npmle._typing import Closed, Table

_BYTES_PER_SIDE = 26  # two floats, two flags and two ranks


def maximal_intersections(
    X: Table, closed: Closed = "right", *, max_bytes: float = DEFAULT_MAX_BYTES
) -> Boxes:
    """List the regions where an NPMLE can put mass, by HeightMap (Maathuis, 2005).

    Parameters
    ----------
    X, closed
        As for `read_boxes`.
    max_bytes : float, default 1 GiB
        A larger result is refused before it is built. There can be about n**d regions.

    Returns
    -------
    Boxes
        Ascending in their right end on the first axis, whatever the order of the rows.

    See Also
    --------
    clique_matrix : Which row holds which of them.

    References
    ----------
    Maathuis MH (2005). Reduction algorithm for the NPMLE for the distribution function of bivariate
    interval-censored data. Journal of Computational and Graphical Statistics 14.

    Examples
    --------
    >>> from npmle import maximal_intersections
    >>> maximal_intersections([[0, 4], [2, 7], [6, 9]]).bounds.tolist()
    [[2.0, 4.0], [6.0, 7.0]]
    """
    return list_regions(read_boxes(X, closed), max_bytes)


def list_regions(
    boxes: Boxes,
    max_bytes: float,
    instead: str = "A fit does not need the list: use IntervalCensoredNPMLE().fit(X).support_",
) -> Boxes:
    check_between("max_bytes", max_bytes)
    most = int(max_bytes // (_BYTES_PER_SIDE * len(boxes.names)))
    try:
        bounds, closed = list_maximal_real(rank_boxes(boxes.bounds, boxes.closed), most)
    except TooManyRegionsError:
        raise ValueError(
            f"These {len(boxes):,} rows have more than {most:,} maximal intersections, which "
            f"pass the limit of {format_bytes(max_bytes)}. {instead}, or raise max_bytes."
        ) from None
    return Boxes(bounds, closed, boxes.names, boxes.units, boxes.cause_axis)
