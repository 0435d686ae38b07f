"""The limit on the work of one job.

Work is counted in operations and priced in *nominal* nanoseconds, those of one core of the
machine in docs/performance.md. The clock is never read, so a job that passes on one machine passes
on all, with the same result.
"""

from npmle._runtime.prices import HOUR

_REMEDIES = (
    "Fit fewer axes at a time, round the endpoints to a coarser grid, use fewer rows, or raise "
    "max_hours; float('inf') lifts the limit."
)


class WorkLimit:
    """Refuses a job as soon as its work, done and foreseen, passes `max_hours`."""

    def __init__(self, max_hours: float, job: str = "This fit", advice: str = "") -> None:
        self._max_hours, self._job, self._advice = max_hours, job, advice
        self.spent, self._most = 0.0, max_hours * HOUR

    def spend(self, nanoseconds: float) -> None:
        """Count work that is done, or is about to be."""
        self.spent += nanoseconds
        if self.spent > self._most:
            self.foresee(0.0)

    def foresee(self, nanoseconds: float) -> None:
        """Refuse now if this much more would pass the limit."""
        if self.spent + nanoseconds > self._most:
            hours = (self.spent + nanoseconds) / HOUR
            amount = f"{hours:,.0f}" if 10 <= hours < 1e9 else f"{hours:.2g}"
            raise ValueError(
                f"{self._job} needs roughly {amount} hours of work or more, which is past the "
                f"limit of max_hours={self._max_hours:g}. {self._advice}{_REMEDIES}"
            )
