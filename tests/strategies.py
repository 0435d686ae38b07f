"""Small boxes full of ties, mixed closure and infinite ends."""

import numpy as np
from hypothesis import strategies as st

from tests.naive import TOP


@st.composite
def boxes(draw, d, max_rows=12, unobserved=0.1):
    """(bounds, closed, weights). A seed drives the draw, since uniform tables are the richest."""
    n = draw(st.integers(1, max_rows))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    ends = np.sort(random.integers(0, TOP + 1, (n, d, 2)), axis=2).astype(float)
    infinite = (random.random(ends.shape) < 0.12) | (random.random((n, d, 1)) < unobserved)
    bounds = np.where(infinite, [-np.inf, np.inf], ends).reshape(n, -1)
    weights = random.integers(1, 4, n) if draw(st.booleans()) else np.ones(n)
    return bounds, random.random(bounds.shape) < 0.5, weights


@st.composite
def slabs(draw, d):
    """Rows that are mostly observed on one axis only, so that masses are often not unique."""
    n = draw(st.integers(4, 14))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    left = random.integers(0, TOP - 1, (n, d))
    ends = np.stack([left, left + random.integers(0, 3, (n, d))], axis=2).astype(float)
    seen = (random.integers(0, d, (n, 1)) == np.arange(d)) | (random.random((n, d)) < 0.25)
    bounds = np.where(seen[:, :, None], ends, [-np.inf, np.inf]).reshape(n, -1)
    return bounds, random.random(bounds.shape) < 0.5, random.integers(1, 3, n)
