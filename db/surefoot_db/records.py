"""Rows as they enter and leave the store. Arrays stay packed; the engine knows what is in them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Status: TypeAlias = Literal["queued", "running", "paused", "succeeded", "failed", "cancelled"]
DocumentKind: TypeAlias = Literal["job", "checkpoint", "result", "model", "budgets"]

ACTIVE: tuple[Status, ...] = ("queued", "running")
UNFINISHED: tuple[Status, ...] = (*ACTIVE, "paused")

DEFAULT_PROJECT = "default"
EVERY_PROJECT = "*"
"""Stands for the project of a token that sees them all."""


class SimulatorKey(NamedTuple):
    """Two projects may each have a simulator of one name."""

    project: str
    name: str


@dataclass(frozen=True, kw_only=True)
class JobRow:
    id: str
    name: str
    simulator: str
    """A project's jobs with the same label share the cap `concurrency`."""
    kind: str
    """Of the simulator: python, command, url, pull or problem."""
    route: str
    """Only a worker that serves this route may take the job's tasks."""
    digest: str
    """Of the job as it was submitted, less its budget: equal for a repeated command."""
    secret: str = field(repr=False)
    """Signs the job's callback addresses."""
    budget: int
    status: Status = "queued"
    project: str = DEFAULT_PROJECT
    concurrency: int | None = None
    shared: bool = False
    """Whether its simulator is the operator's, whose cap holds for all projects together."""
    slots: int | None = None
    """Its project's quota, kept here while the job is unfinished so that handing out work reads one table."""
    priority: float = 1.0
    idempotency_key: str | None = None
    replications: int = 0
    failed: int = 0
    phase: str = "pilot"
    step: int = 0
    """Guards each step: only one that began at this number may commit."""
    pending: int = 0
    """Tasks without a result for which the next step waits: those before the position `awaited`, or all."""
    awaited: int | None = None
    ahead: int = 0
    """The other tasks without a result, of stages that a later step will wait for."""
    step_attempts: int = 0
    """How often the next step was begun and not committed."""
    holder: str | None = None
    """Who is taking the next step, until `lease_until`."""
    lease_until: float | None = None
    published_step: int = 0
    """The last step for which a message was sent, and below, when."""
    published_at: float = 0.0
    pace: float | None = None
    """Recent seconds a replication."""
    batched: bool = False
    """Whether the simulator takes many seeds in one call."""
    step_seconds: float = 0.0
    expiries: int = 0
    wary_until: int = 0
    """A step was lost with its worker, so until this many replications none runs inside a step."""
    error: str | None = None
    created_at: float = 0.0
    updated_at: float = 0.0
    deadline: float | None = None

    @property
    def source(self) -> SimulatorKey:
        return SimulatorKey(self.project, self.simulator)

    @property
    def capped(self) -> bool:
        """Whether something other than the workers limits how many of its tasks may run at once."""
        return bool(self.concurrency or self.slots)

    @property
    def tasks(self) -> int:
        return self.pending + self.ahead

    @property
    def resumable(self) -> bool:
        """Whether it failed because its step could not be taken."""
        return self.status == "failed" and self.step_attempts > 0

    def awaits(self, position: int) -> bool:
        return self.awaited is None or position < self.awaited


@dataclass(frozen=True)
class Labels:
    """What a job says beside its question, and may change without becoming another job."""

    tags: tuple[str, ...] = ()
    notify: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class WorkRow:
    position: int
    size: int
    phase: str
    iteration: int
    points: bytes
    counts: bytes
    seeds: bytes


@dataclass(frozen=True, kw_only=True)
class TaskRow(WorkRow):
    job_id: str
    not_before: float
    attempts: int
    """How often the task itself went wrong, and below, how often its worker vanished."""
    losses: int
    holder: str | None
    lease_until: float | None
    leased_at: float | None


@dataclass(frozen=True, kw_only=True)
class SampleRow(WorkRow):
    names: str
    outputs: bytes
    failures: str | None
    version: str | None
    seconds: float
    notes: str | None = None
    """What the worker noticed, for the result's warnings."""


@dataclass(frozen=True, kw_only=True)
class IterationRow:
    number: int
    phase: str
    replications: int
    best: bytes
    value: float | None
    error: float | None
    log: str
    shape: bytes | None


@dataclass(frozen=True)
class Ending:
    status: Status
    result: str | None = None
    error: str | None = None
    resumable: bool = False
    """Whether a failure was the step's own trouble, which may pass."""


@dataclass
class Step:
    """All that one step changes."""

    samples: list[SampleRow] = field(default_factory=list)
    failed: int = 0
    iterations: list[IterationRow] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    tasks: list[WorkRow] = field(default_factory=list)
    awaited: int | None = None
    """The end of the stage for which the next step waits. None if it waits for every task."""
    checkpoint: str | None = None
    phase: str | None = None
    pace: float | None = None
    seconds: float = 0.0
    ending: Ending | None = None


@dataclass(frozen=True)
class WorkerRow:
    id: str
    routes: list[str]
    slots: int
