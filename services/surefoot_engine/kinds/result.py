"""A job's result. It holds no times, so one job and seed always give the same one."""

from typing import Any, Literal

from surefoot_db.records import Status
from surefoot_engine.kinds.records.base import Interval as Interval
from surefoot_engine.kinds.records.base import Record as Record
from surefoot_engine.kinds.records.experiments import ScenarioRow, VariableShare, Variation
from surefoot_engine.kinds.records.fit import TargetFit
from surefoot_engine.kinds.records.front import FrontMember
from surefoot_engine.kinds.records.headroom import Contender, Headroom
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.space import Point


class Estimate(Interval):
    """The objective at one point, from seeds that neither search nor selection saw."""

    confidence: float
    """Of the interval."""
    replications: int
    """How many it rests on."""
    failure_rate: float = 0.0
    """The share of those replications that failed. The interval describes the rest."""


class Objective(Record):
    """What is optimized."""

    output: str | None
    """The output's or measure's name; null if the job has none, or none is known yet."""
    goal: Literal["minimize", "maximize"]
    """Which way is better."""

    @classmethod
    def of(cls, output: str | None, sign: float) -> "Objective":
        """The sign is the one that makes lower better."""
        return cls(output=output, goal="minimize" if sign > 0 else "maximize")


class Candidate(Record):
    """How one finalist or scenario did in the selection. The winner's mean here is optimistic."""

    x: Point
    """Its settings."""
    status: str
    """`winner`, `near_tie`, `in_contention`, `worse`, `infeasible`, `failing` or `not_run`."""
    replications: int
    """How many it got in the selection."""
    failure_rate: float
    """The share of them that failed."""
    mean: float | None
    """Of the objective; null if it was not run."""
    low: float | None
    """The lower end of that mean's interval; null if there is too little to go on."""
    high: float | None
    """The upper end."""
    luckiest: float | None
    """Its best single replication."""
    verdicts: list[Verdict]
    """One for each requirement."""


class Selection(Record):
    """If `guaranteed`, then with the job's confidence no candidate beats the winner by more than the zone."""

    candidates: int
    """How many finalists or scenarios were compared."""
    indifference_zone: float | None
    """The one asked for, or else the one that the data support, in the objective's units."""
    guaranteed: bool
    """False if the budget cut the procedure short or an assumption failed; the warnings say which."""
    procedure: str | None = None
    """The statistical procedure behind the guarantee."""
    more_replications: int | None = None
    """If it is not settled: the addition to the budget that would usually settle it."""
    ranking: list[Candidate] = []
    """Every candidate, the winner first."""
    remarks: list[str] = []
    """Near ties, and why a candidate with a lucky run lost."""


NO_SELECTION = Selection(candidates=0, indifference_zone=None, guaranteed=False)


class RequirementResult(Record):
    """A requirement as the job gave it, with its verdict at `best`."""

    output: str
    """The output or measure that is limited."""
    verdict: Verdict
    """`meets`, `fails` or `undecided`."""
    at_least: float | None = None
    """The least mean allowed."""
    at_most: float | None = None
    """The greatest mean allowed."""
    tolerance: float = 0.0
    """A mean this close to the limit may get either verdict."""
    at_start: Verdict | None = None
    """The verdict at `start`, if it was judged."""


class Result(Record):
    """The best settings found, and what can be said about them."""

    job: str
    """The job's id."""
    status: Status
    """How the job ended."""
    stop_reason: str
    """Why the search or selection ended, such as `budget`, `time_limit`, `cancelled` or a method's own rule."""
    seed: int
    """The job's seed, also if it was drawn."""
    best: Point | None
    """The winner; if a requirement fails, the nearest miss. Null for `evaluate` and `screen`."""
    confirmed: bool
    """Whether `best` has an estimate from unused seeds. If not, it is only the best so far."""
    estimate: Estimate | None
    """Of the objective at `best`. Null with `validation: 0`, and for a job that was cut short."""
    outputs: dict[str, Interval]
    """Each output's `mean`, `low` and `high` at `best`, from the same replications."""
    improvement: Interval | None
    """Over the start, or the first scenario. Positive is better, also when maximizing."""
    selection: Selection | None
    """How the finalists or scenarios compared. Null for `evaluate` and `screen`."""
    requirements: list[RequirementResult]
    """Each requirement's verdict at `best`."""
    replications: int
    """How many ran in all."""
    failed_replications: int
    """How many of `replications` failed."""
    warnings: list[str]
    """Notices, and why any claim was dropped."""
    objective: Objective
    """The `output`, and the `goal`: minimize or maximize."""
    measures: dict[str, str] = {}
    """Each measure's expression. Wherever its name stands, `mean` is its estimate."""
    start: Point
    """What `improvement` is measured against."""
    start_estimate: Estimate | None
    """Of the objective at `start`."""
    method: str
    """The one that searched or selected."""
    confidence: float
    """Of the guarantee and of every interval."""
    common_random_numbers: bool
    """Whether points in one comparison shared seeds."""
    phases: dict[str, int]
    """Where the replications went."""
    sound: bool = True
    """False if the samples pool several versions, or may hold each other's data. Then no claim or interval holds."""
    headroom: Headroom | None = None
    """What is left to gain near `best`, after `auto` or `bayes`. Where the data cannot say, a warning says why."""
    contender: Contender | None = None
    """With `require`, a better neighbour of `best` that is still in contention."""
    front: list[FrontMember] | None = None
    """With several objectives, the best trade-offs. `best` is their knee, and `objective` the first."""
    objectives: list[Objective] | None = None
    """All of them, if there are several."""
    fit: TargetFit | None = None
    """With `targets`: how well the model fits them at `best`, and what they say of each parameter."""
    table: list[ScenarioRow] | None = None
    """With `evaluate`, a row for each scenario, in the job's order."""
    swept: list[str] | None = None
    """The variables of which the table's rows are a grid. One is drawn as a curve, and two as a heat map."""
    effects: list[VariableShare] | None = None
    """With `screen`, a row for each variable, the strongest first."""
    variation: Variation | None = None
    """With `screen`, how much the objective's mean varies, beside its noise."""
    next_job: dict[str, Any] | None = None
    """With `screen`, the job that searches only what matters: its keys but for `simulator`. Null if nothing does."""
