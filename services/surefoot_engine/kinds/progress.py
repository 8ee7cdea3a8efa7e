"""The checkpoint: where a job stands between two iterations. Each kind adds its own fields."""

from typing import Any

from pydantic import SerializeAsAny

from surefoot_engine.kinds.ledger import Ledger
from surefoot_methods.arrays import PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import State

DONE = "done"
"""The last phase of every kind."""


class NewerJob(Exception):
    """A later release has taken steps of this job, so this process leaves it alone."""


class Run(Checkpoint):
    """A method at work in one phase."""

    version: int
    state: SerializeAsAny[State]
    budget: int
    offset: int
    """What the phase had spent before this run began."""
    idle: int = 0
    """Iterations in a row that asked for nothing."""


class Findings(Checkpoint):
    """What the pilot found."""

    common: bool = False
    correlation: float | None = None
    replayable: bool | None = None
    working_start: PackedFloats | None = None
    """Where the search begins instead, if the simulator fails at the start."""


class Progress(Checkpoint):
    budget: int
    phase: str = "pilot"
    iteration: int = 0
    ledger: Ledger = Ledger()
    findings: Findings = Findings()
    stop_reason: str | None = None
    warnings: list[str] = []
    mismatches: int = 0
    """Replays in a row that did not match the record."""
    looks: int = 0
    """How often the job was extended after it may have shown a claim."""

    @property
    def allowance(self) -> float:
        """This look's error rate, in units of the first look's: 1, 1/2, 1/6, 1/12 and so on, which sum to 2.

        Whoever extends a job until a claim comes out right has had many chances. So a one-sided claim runs
        half of the job's risk at the first look, and all later looks share the other half.
        """
        return 1 / max(self.looks * (self.looks + 1), 1)

    def dump(self) -> str:
        return self.model_dump_json(fallback=plain)

    def run_in(self, phase: str) -> Run | None:
        """The method at work in a phase. A kind keeps it in a field of the phase's name."""
        run = getattr(self, phase, None)
        return run if isinstance(run, Run) else None


def plain(value: Any) -> Any:
    """What JSON gets for a numpy value in a method's log."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
