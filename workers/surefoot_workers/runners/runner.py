"""What a worker needs from any kind of simulator."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

from surefoot_engine.simulators.outputs import Outcome
from surefoot_workers.runners.desk import Desk

Calls: TypeAlias = Sequence[tuple[dict[str, Any], list[int]]]
"""Points, each with its seeds."""


class Runner(ABC):
    """Runs one simulator for one slot of a worker."""

    batched = False
    """Whether the simulator turned out to take many seeds in one call."""

    @cached_property
    def desk(self) -> Desk:
        """Whoever runs it for a job puts that job's in its place."""
        return Desk()

    def start(self) -> None:  # noqa: B027
        """Get ready, if not ready yet. This is not counted as the time of a replication."""

    @abstractmethod
    def run(self, calls: Calls) -> list[Outcome]:
        """One outcome a seed, in order. Raises `MachineFault` or `UnusableSimulator`."""

    def abort(self) -> None:  # noqa: B027
        """From another thread, make `run` end soon: its result is no longer wanted."""

    def close(self) -> None:  # noqa: B027
        """Release what the runner holds."""
