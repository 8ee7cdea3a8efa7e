"""The record of one search."""

from bisect import bisect_right
from typing import Any

from surefoot_methods.arrays import PackedFloats
from surefoot_methods.checkpoint import Checkpoint


class Waypoint(Checkpoint):
    """What the method would have recommended after `spent` replications. Lower is better."""

    spent: int
    x: PackedFloats
    true: float
    """The objective at `x`: exact for a test problem, else the mean of fresh replications."""
    estimate: float | None = None
    """What the method believed it to be."""
    feasible: bool = True
    """Whether the fresh replications met the job's requirements on average."""


class Macroreplication(Checkpoint):
    """One method's search of one problem from one seed."""

    key: str
    """A digest of all that decides the outcome, by which a results file is resumed."""
    method: str
    problem: str
    repeat: int
    budget: int
    iterations: int
    stop: str
    failed: int
    """How many of the search's replications failed."""
    trajectory: list[Waypoint]
    """The start, the last state at or before each mark, and the end."""
    settled: dict[int, int]
    """Neddermeijer's S: the replications taken to close 95 and 99 per cent of the observed gap."""
    log: dict[str, Any]
    """That of the last state."""

    @property
    def first(self) -> Waypoint:
        return self.trajectory[0]

    @property
    def last(self) -> Waypoint:
        return self.trajectory[-1]

    def at(self, spent: float) -> Waypoint:
        """The recommendation after `spent` replications: exact at a mark, else as of the mark before."""
        return self.trajectory[bisect_right(self.trajectory, spent, key=lambda point: point.spent) - 1]
