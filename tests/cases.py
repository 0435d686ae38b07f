"""Small tables that several test files use."""

import numpy as np

INF = np.inf
A, B, W = [1, 2], [5, 6], [0, 9]
FOUR_SLABS = [A + W, B + W, W + A, W + B]
EM_CRAWLS = [[0, 1], [0, 3], [2, 5], [4, 5]]
INSIDE_A_REGION = [[0, 4], [6, 10], [6, INF]]


def sixty_slabs():
    """Two disjoint slabs on each of 30 axes: 2**30 maximal intersections."""
    X = np.tile([0.0, 9.0], (60, 30))
    for k in range(30):
        X[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [A, B]
    return X


def narrow_boxes(n, d, seed):
    random = np.random.default_rng(seed)
    event = random.exponential(size=(n, d)).repeat(2, axis=1)
    return event + random.uniform(0, 0.05, event.shape) * np.tile([-1, 1], d)


def right_censored(n, d, seed):
    event, end = np.random.default_rng(seed).exponential(size=(2, n, d))
    ends = np.minimum(event, end), np.where(event <= end, event, INF)
    return np.stack(ends, axis=2).reshape(n, -1)
