"""What a fit is made from: rows, their weights, and the windows in which they could be seen."""

from dataclasses import dataclass
from typing import Any

from npmle._inputs.arguments import read_weights
from npmle._inputs.boxes import Boxes
from npmle._inputs.reader import read_table
from npmle._runtime.pickles import record
from npmle._typing import Closed, Floats, Table


@record("observations")
@dataclass(frozen=True, eq=False)
class Observations:
    """Checked data. Under truncation each row has been cut down to its window (entry, until].

    `windows` is None without truncation. Otherwise there is one axis, and row i was seen only
    because its time fell in window i.
    """

    rows: Boxes
    weights: Floats
    windows: Boxes | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, some: Any) -> "Observations":
        windows = None if self.windows is None else self.windows[some]
        return Observations(self.rows[some], self.weights[some], windows)

    def counted(self) -> "Observations":
        """The rows that have a positive weight."""
        return self if self.weights.all() else self[self.weights > 0]


def read_observations(
    intervals: Table, closed: Closed, sample_weight: Table, what: str = "X", *, y: Table = None
) -> Observations:
    """The arguments of a `fit`; `what` is the name of the one that holds the intervals.

    `y` is the argument that an estimator without groups or features ignores.
    """
    rows = read_table(intervals, closed, what)
    return Observations(rows, read_weights(sample_weight, len(rows)))
