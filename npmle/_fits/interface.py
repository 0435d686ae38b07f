"""What the rest of the package may ask of a fit, whichever method made it."""

from typing import Protocol

from npmle._distribution.interface import Distribution
from npmle._inputs.observations import Observations
from npmle._typing import Placement


class Fit(Protocol):
    """A frozen result. It keeps its data, for the bootstrap, the tables and the pictures."""

    @property
    def data(self) -> Observations: ...

    @property
    def log_likelihood(self) -> float: ...

    @property
    def converged(self) -> bool: ...

    @property
    def n_iter(self) -> int: ...

    def distribution(self, placement: Placement) -> Distribution:
        """The estimate. A smooth one has no regions, and so no use for `placement`."""

    def cautions(self) -> list[Warning]:
        """Why the result should not be taken at face value. The estimator gives the warnings."""
