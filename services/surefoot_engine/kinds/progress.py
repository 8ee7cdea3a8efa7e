"""The checkpoint: where a job stands between two iterations."""

import json
from typing import Any, Literal, TypeAlias

from pydantic import SerializeAsAny

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.result import Estimate, Interval
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Method, State
from surefoot_methods.selection import SelectBest
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.precedent import Precedent

Phase: TypeAlias = Literal["pilot", "search", "selection", "estimate", "done"]


class NewerJob(Exception):
    """A later release has taken steps of this job, so this process leaves it alone."""


class Run(Checkpoint):
    """A method at work in the search or the selection."""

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


class Confirmation(Checkpoint):
    """The final estimate, in the user's terms."""

    estimate: Estimate | None = None
    start_estimate: Estimate | None = None
    outputs: dict[str, Interval] = {}
    improvement: Interval | None = None
    verdicts: list[Verdict] = []
    """What these replications alone say of each requirement."""
    surprises: dict[int, Precedent] = {}
    """By column of the selection, noise far beyond any that the job had met before."""
    warnings: list[str] = []


class Progress(Checkpoint):
    budget: int
    phase: Phase = "pilot"
    iteration: int = 0
    ledger: Ledger = Ledger()
    findings: Findings = Findings()
    search: Run | None = None
    finalists: PackedFloats | None = None
    precedents: tuple[Precedent, ...] = ()
    """What the selection is told of the noise, from the search or from an estimate that surprised."""
    selection: Run | None = None
    confirmation: Confirmation | None = None
    stop_reason: str | None = None
    warnings: list[str] = []
    mismatches: int = 0
    """Replays in a row that did not match the record."""
    looks: int = 0
    """How often the job was extended after it had compared its candidates."""

    @property
    def allowance(self) -> float:
        """This look's error rate, in units of the first look's: 1, 1/2, 1/6, 1/12 and so on, which sum to 2.

        Whoever extends a job until a claim comes out right has had many chances. So a one-sided claim runs
        half of the job's risk at the first look, and all later looks share the other half.
        """
        return 1 / max(self.looks * (self.looks + 1), 1)

    def dump(self) -> str:
        return self.model_dump_json(fallback=plain)

    @classmethod
    def load(cls, text: str, plan: Plan) -> tuple["Progress", bool]:
        """The checkpoint, and whether the method at work has changed since it was stored."""
        data, changed = json.loads(text), False
        methods: dict[str, type[Method[Any]]] = {"search": type(plan.method), "selection": SelectBest}
        for phase, method in methods.items():
            if (run := data[phase]) is None:
                continue
            if run["version"] > method.version:
                raise NewerJob(f"{method.name} is at version {run['version']}, and this is {method.version}")
            if run["version"] < method.version:
                run["state"], run["version"] = method.upgrade(run["state"], run["version"]), method.version
                changed |= phase == data["phase"]
            run["state"] = method.state_type.model_validate(run["state"])
        return cls.model_validate(data), changed


def plain(value: Any) -> Any:
    """What JSON gets for a numpy value in a method's log."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
