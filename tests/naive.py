"""Slow, obvious references for boxes whose finite ends are small whole numbers.

They share no code with the package: an interval is simply the set of half-integers in it.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

TOP = 5  # ends run from 0 to this
GRID = np.arange(-1, 2 * TOP + 2) / 2


def holds(bounds, closed, points):
    """Whether each box holds each point: (n, k)."""
    left, right, points = bounds[:, None, 0::2], bounds[:, None, 1::2], np.asarray(points)[None]
    above = (points > left) | ((points == left) & (closed[:, None, 0::2] | (left == right)))
    below = (points < right) | ((points == right) & (closed[:, None, 1::2] | (left == right)))
    return (above & below).all(axis=2)


def grid(d):
    return np.array(list(itertools.product(GRID, repeat=d)))


def maximal_cliques(bounds, closed):
    """The sets of rows that share a point and lie in no larger such set: (m, n), sorted."""
    cliques = np.ones((1, len(bounds)), dtype=bool)
    for k in range(0, bounds.shape[1], 2):
        on_axis = holds(bounds[:, k : k + 2], closed[:, k : k + 2], GRID[:, None]).T
        cliques = np.unique((cliques[:, None] & on_axis).reshape(-1, len(bounds)), axis=0)
    inside = ~(cliques[:, None] & ~cliques).any(axis=2)
    return cliques[inside.sum(axis=1) == 1]


def intersection(bounds, closed):
    """The common part of some boxes, as a tuple of (value, is closed) ends."""
    closed = (closed | np.repeat(bounds[:, 0::2] == bounds[:, 1::2], 2, axis=1)) & np.isfinite(
        bounds
    )
    ends = []
    for j, (values, flags) in enumerate(zip(bounds.T, closed.T, strict=True)):
        value = values.min() if j % 2 else values.max()
        ends.append((value, flags[values == value].all()))
    return tuple(ends)


def maximal_intersections(bounds, closed):
    return [intersection(bounds[rows], closed[rows]) for rows in maximal_cliques(bounds, closed)]


def as_ends(bounds, closed):
    return [tuple(zip(b, c, strict=True)) for b, c in zip(bounds, closed, strict=True)]


def inner_points(bounds):
    """A point strictly inside each box, or on it where it has no width."""
    finite = np.clip(bounds, -1e6, 1e6)
    return finite[:, 0::2] / 2 + finite[:, 1::2] / 2


def row_probabilities(bounds, closed, model):
    return holds(bounds, closed, inner_points(model.support_)) @ model.masses_


def extremes(objectives, cliques, probabilities):
    """The least and greatest objective @ masses over masses that give these row probabilities.

    For several objectives, a row each. Their programs share no variable, so they are solved as one.
    """
    matrix, target = np.vstack([cliques.T, np.ones(len(cliques))]), np.append(probabilities, 1)
    signed = np.stack([objectives, objectives], axis=-2) * np.array([[1.0], [-1.0]])
    count = signed.size // len(cliques)
    copies = sparse.kron(sparse.identity(count), matrix)
    masses = linprog(signed.ravel(), A_eq=copies, b_eq=np.tile(target, count)).x
    return (signed * masses.reshape(signed.shape)).sum(axis=-1) * [1, -1]
