"""Send R whole numbers in place of times, so that no package's rule for ties can matter."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from npmle import Boxes


class Ranks:
    """Each end cuts its axis just before or just after its value, and the cuts are numbered.

    A right end at cut c is sent as 2c + 2 and a left end as 2c + 3. So no left end equals a right
    end, nothing is exact, infinite or below 1, and the same rows meet as before.
    """

    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self._cuts = boxes, []
        self.rows = np.empty(boxes.bounds.shape)
        for k in range(0, boxes.bounds.shape[1], 2):
            values, which = np.unique(boxes.bounds[:, k : k + 2], return_inverse=True)
            after = boxes.closed[:, k : k + 2] == [False, True]
            cuts, number = np.unique(2 * which.reshape(-1, 2) + after, return_inverse=True)
            self._cuts.append((values[cuts // 2], cuts % 2 == 1))
            self.rows[:, k : k + 2] = 2 * number.reshape(-1, 2) + [3, 2]

    def real(self, regions: NDArray[np.float64]) -> Boxes:
        """Regions in the data's terms. A point grows to the nearest left and right ends."""
        bounds, closed = np.empty(regions.shape), np.empty(regions.shape, dtype=bool)
        for j, ranks in enumerate(regions.T):
            ends, is_right = np.unique(self.rows[:, j]), j % 2 == 1
            at = (
                ends.searchsorted(ranks - 0.25) if is_right else ends.searchsorted(ranks + 0.25) - 1
            )
            cut = ends[at].astype(int) // 2 - 1
            values, after = self._cuts[j // 2]
            bounds[:, j], closed[:, j] = values[cut], after[cut] == is_right
        return replace(self._boxes, bounds=bounds, closed=closed)
