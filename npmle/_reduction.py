"""The paper's objects: canonical boxes, the height map, maximal intersections, clique matrix."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from npmle._boxes import Boxes, on_axes
from npmle._geometry.heightmap import TooManyRegionsError, list_maximal_real
from npmle._geometry.membership import BYTES_PER_ENTRY, membership, membership_blocks
from npmle._geometry.ranks import rank_boxes
from npmle._inputs.arguments import check_between
from npmle._inputs.reader import read_boxes
from npmle._limits import DEFAULT_MAX_BYTES, format_bytes
from npmle._sorting import sort_integers
from npmle._typing import Closed, Ints, Table

_BYTES_PER_SIDE = 26  # two floats, two flags and two ranks
_REGIONS_IN_SAMPLE = 100_000
_SUPPORT_ONLY = "Fit the model and call model.clique_matrix(support_only=True)"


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
    return replace(boxes, bounds=bounds, closed=closed)


def clique_matrix(
    X: Table, closed: Closed = "right", *, max_bytes: float = DEFAULT_MAX_BYTES
) -> sparse.csc_array:
    """The paper's matrix C: entry (j, i) is 1 where row i holds maximal intersection j.

    Parameters
    ----------
    X, closed
        As for `read_boxes`.
    max_bytes : float, default 1 GiB
        A larger matrix is refused before it is built.

    Returns
    -------
    sparse array of shape (m, n)
        Its rows follow `maximal_intersections`.

    Examples
    --------
    >>> from npmle import clique_matrix
    >>> clique_matrix([[0, 4], [2, 7], [6, 9]]).toarray().tolist()
    [[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]
    """
    boxes = read_boxes(X, closed)
    return full_clique_matrix(boxes, boxes, max_bytes)


def full_clique_matrix(counted: Boxes, boxes: Boxes, max_bytes: float) -> sparse.csc_array:
    """Which of `boxes` hold each maximal intersection of `counted`."""
    regions = list_regions(counted, max_bytes, _SUPPORT_ONLY)
    return containment(regions, boxes, max_bytes, f"{_SUPPORT_ONLY}, or raise max_bytes.")


def containment(regions: Boxes, boxes: Boxes, max_bytes: float, remedy: str) -> sparse.csc_array:
    """Entry (j, i) is 1 where box i holds all of region j. Regions ascend in one first-axis end."""
    check_between("max_bytes", max_bytes)
    m, n = len(regions), len(boxes)
    if m * n * BYTES_PER_ENTRY > max_bytes:
        # A sample of the regions refuses a hopeless size at once. All of them decide a close one.
        for every in dict.fromkeys([1 + m // _REGIONS_IN_SAMPLE, 1]):
            n_rows = size = 0
            for counts, members in membership_blocks(*_as_points(regions[::every], boxes)):
                n_rows, size = n_rows + len(counts), size + every * BYTES_PER_ENTRY * len(members)
                if size > max_bytes * min(every, 2):
                    raise ValueError(
                        f"The {m:,} x {n:,} clique matrix would take about "
                        f"{format_bytes(size * n / n_rows)}, past the limit of "
                        f"{format_bytes(max_bytes)}. {remedy}"
                    )
    return membership(*_as_points(regions, boxes)).T


def _as_points(regions: Boxes, boxes: Boxes) -> tuple[Ints, Ints, Ints]:
    """To hold both corners of a region is to hold one point in twice as many dimensions."""
    ranked = rank_boxes(
        np.vstack([boxes.bounds, regions.bounds]), np.vstack([boxes.closed, regions.closed])
    )
    n = len(boxes)
    corners = [ranked.lo[:, n:], ranked.hi[:, n:]]
    if (np.diff(corners[0][0]) < 0).any():
        corners.reverse()
    return np.tile(ranked.lo[:, :n], (2, 1)), np.tile(ranked.hi[:, :n], (2, 1)), np.vstack(corners)


def canonical_boxes(X: Table, closed: Closed = "right") -> Ints:
    """The paper's canonical rectangles: on each axis, the endpoints become 1, ..., 2n.

    Ties are broken by the paper's CompareEndpoints, so the same boxes meet as before.

    Parameters
    ----------
    X, closed
        As for `read_boxes`.

    Returns
    -------
    integer ndarray of shape (n, 2d)

    Examples
    --------
    >>> from npmle import canonical_boxes
    >>> canonical_boxes([[1, 4], [4, 7]], closed="both").tolist()
    [[1, 3], [2, 4]]
    """
    boxes = read_boxes(X, closed)
    ranked, n = rank_boxes(boxes.bounds, boxes.closed), len(boxes)
    result = np.empty((len(ranked.axes), 2 * n), np.int64)
    for places, lo, hi in zip(result, ranked.lo, ranked.hi, strict=True):
        places[sort_integers(np.concatenate([lo, hi]))[1]] = np.arange(1, 2 * n + 1)
    return result.reshape(-1, n).T.copy()


@dataclass(frozen=True, eq=False)
class HeightMap:
    """How many rows cover each cell of a grid.

    Attributes
    ----------
    heights : integer ndarray with one dimension for each axis
        ``heights[i, j]`` belongs to cell i of the first axis and cell j of the second.
    grid : tuple of Boxes
        For each axis its cells, ascending: the intervals and single values between endpoints.
    """

    heights: Ints
    grid: tuple[Boxes, ...]


def height_map(
    X: Table, closed: Closed = "right", *, max_bytes: float = DEFAULT_MAX_BYTES
) -> HeightMap:
    """The paper's height map, on one or two axes. Its local maxima are the maximal intersections.

    Parameters
    ----------
    X, closed
        As for `read_boxes`.
    max_bytes : float, default 1 GiB
        A larger map is refused before it is built.

    Examples
    --------
    >>> from npmle import height_map
    >>> result = height_map([[0, 4], [2, 7]])
    >>> result.heights.tolist(), result.grid[0].bounds.tolist()
    ([1, 2, 1], [[0.0, 2.0], [2.0, 4.0], [4.0, 7.0]])
    """
    check_between("max_bytes", max_bytes)
    boxes = read_boxes(X, closed)
    d = len(boxes.names)
    if d > 2:
        raise ValueError(f"A height map has one or two axes, and X has {d}. Take fewer columns.")
    grid, cuts = zip(*(_cut_up(on_axes(boxes, [k])) for k in range(d)), strict=True)
    shape = [len(cells) + 1 for cells in grid]
    if (size := 4 * math.prod(shape)) > max_bytes:
        raise ValueError(
            f"The height map has {' x '.join(f'{len(cells):,}' for cells in grid)} cells and would "
            f"take {format_bytes(size)}, past the limit of {format_bytes(max_bytes)}. Round the "
            f"endpoints or raise max_bytes. Or, for the regions with mass: {_SUPPORT_ONLY}."
        )
    heights = np.zeros(shape, np.int32)
    for corner in np.ndindex(*[2] * d):
        at = tuple(cut[:, end] for cut, end in zip(cuts, corner, strict=True))
        np.add.at(heights, at, np.int32((-1) ** sum(corner)))
    for axis in range(d):
        heights.cumsum(axis=axis, out=heights)
    return HeightMap(heights[(slice(-1),) * d], grid)


def _cut_up(side: Boxes) -> tuple[Boxes, Ints]:
    """One axis's cells, and each row's two cuts. An end cuts just before or after its value."""
    values, which = np.unique(side.bounds + 0.0, return_inverse=True)
    codes = 2 * which.reshape(-1, 2) + (side.closed == [False, True])
    codes, cuts = np.unique(codes, return_inverse=True)
    at, after = values[codes >> 1], codes & 1 == 1
    bounds, closed = np.column_stack([at[:-1], at[1:]]), np.column_stack([~after[:-1], after[1:]])
    return replace(side, bounds=bounds, closed=closed), cuts.reshape(-1, 2)
