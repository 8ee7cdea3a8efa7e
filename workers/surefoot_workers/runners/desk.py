"""What a runner may ask of its job, and leave with it, beside the outcomes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Accepted:
    """A run that an API has taken on."""

    handle: str
    """What is needed to poll it."""
    seconds: float
    """Since then."""


class Desk:
    """This one stands for no job, and keeps nothing. An `index` counts the replications of one call of `run`."""

    def __init__(self) -> None:
        self.needed: Sequence[str] = ()
        """The outputs without which a replication has failed."""
        self.names: Sequence[str] = ()
        """All of the job's variables, also those that a point does not use."""
        self.notes: dict[str, bool] = {}
        """Warnings for the result, each with whether it voids the guarantee."""
        self.waited = 0.0
        """Seconds that were no part of any replication."""

    def source(self) -> str | None:
        """The same for all of one project's jobs on one simulator, and for no others."""
        return None

    def key(self, index: int) -> str | None:
        """The same whenever this replication is run, and no other's."""
        return None

    def keep(
        self,
        index: int,
        failed: bool,
        logs: Mapping[str, bytes],
        files: Mapping[str, Path],
        hidden: Callable[[bytes], bytes],
    ) -> None:
        """Keep a replication's logs and files, as far as the limits allow. `hidden` takes secrets out."""

    def accepted(self, index: int) -> Accepted | None:
        return None

    def accept(self, index: int, handle: str) -> None:
        """Note a run so that it outlives this process."""

    def waiting(self, reason: str, hold_off: float = 0.0) -> None:
        """Say what the simulator waits for, and keep its other tasks back for that many seconds."""

    def going_on(self) -> None:
        """The simulator works."""

    def known_good(self) -> tuple[dict[str, Any], int] | None:
        """A point and a seed that have worked."""
        return None

    def refusal(self, url: str, *, written: bool) -> str | None:
        """Why a URL may not be called. It is `written` if the definition names its host."""
        return None if written else "its host is not allowed, as the definition does not name it"
