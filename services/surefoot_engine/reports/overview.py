"""All that is shown of one job, in a size that does not grow with the job."""

from dataclasses import replace
from datetime import UTC, datetime

from surefoot_db.records import UNFINISHED, IterationRow, JobRow
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.registry import kind_behind
from surefoot_engine.kinds.result import Objective, Record
from surefoot_engine.reports.effects import MOST_VARIABLES, Effects, fit_effects
from surefoot_engine.reports.failures import FailureGroup, failure_groups
from surefoot_engine.reports.nearby import read_tried
from surefoot_engine.reports.summary import headline, situation, summarize
from surefoot_engine.reports.thinning import thinned_iterations
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Iteration, JobView, Views, iteration_view, position
from surefoot_engine.spec.plan import Plan
from surefoot_methods.space import Variable

MOST_ITERATIONS, LEAST_ITERATIONS = 400, 28
MOST_COORDINATES = 40_000
"""Of the iterations' best points, and as many again of their shapes."""
MOST_CANDIDATES = 20
MOST_OUTPUTS = 5
MOST_SHAPE_POINTS = 40


class Event(Record):
    at: datetime
    message: str


class Overview(Record):
    """The sentences are for people, and their wording may change."""

    job: JobView
    """Its result ranks the leading candidates only."""
    headline: str
    summary: list[str]
    """The answer in plain words, or why there is none yet."""
    reasons: list[str]
    """Why the winner won."""
    objective: Objective
    method: str
    variables: dict[str, Variable]
    """Those that the search moves. Empty if the job chooses from a list."""
    iterations: list[Iteration]
    thinned: bool
    """Whether iterations were left out. The best and the last never are."""
    phases: dict[str, int]
    """Where the replications went."""
    effects: list[Effects]
    """On the objective and the required outputs, once a search has ended."""
    failures: list[FailureGroup]
    events: list[Event]
    next: str | None
    """Pass it as `after` to get only the later iterations. It is null once the job has ended."""


class _Checkpoint(Record):
    """As much of one as is shown. It can be read whichever release or method wrote it."""

    ledger: Ledger = Ledger()


def overview(engine: Engine, job_id: str, after: str | None = None) -> Overview:
    start, view = position(after), Views(engine).job(job_id, ranked=MOST_CANDIDATES)
    row, plan, history = JobService(engine).get(job_id), engine.plan(job_id), engine.store.history
    result, (objective, phases) = view.result, _account(engine, plan, view)
    most = max(min(MOST_ITERATIONS, MOST_COORDINATES // max(len(plan.columns), 1)), LEAST_ITERATIONS)
    rows, thinned = thinned_iterations(history, job_id, start, most, maximize=objective.goal == "maximize")
    moved = set(plan.space.names if plan.searches else ())
    unanswered = "No answer yet" if view.status in UNFINISHED else "No answer"
    return Overview(
        job=view,
        headline=headline(result) if result else "Best so far" if view.best else unanswered,
        summary=summarize(result) if result else situation(view),
        reasons=kind_behind(result).reasons(result) if result else [],
        objective=objective,
        method=plan.method.name,
        variables={name: one for name, one in plan.space.variables.items() if name in moved},
        iterations=[iteration_view(_light(one, len(rows), plan), plan.space) for one in rows],
        thinned=thinned,
        phases=phases,
        effects=_effects(engine, row, plan, view),
        failures=failure_groups(history, row, plan.space) if row.failed else [],
        events=[
            Event(at=datetime.fromtimestamp(at, UTC), message=text) for at, text in history.events(job_id)
        ],
        next=str(rows[-1].number + 1 if rows else start) if view.status in UNFINISHED else None,
    )


def stored_ledger(engine: Engine, job_id: str) -> Ledger:
    return _Checkpoint.model_validate_json(engine.store.jobs.document(job_id, "checkpoint") or "{}").ledger


def _account(engine: Engine, plan: Plan, job: JobView) -> tuple[Objective, dict[str, int]]:
    if job.result:
        return job.result.objective, job.result.phases
    ledger = stored_ledger(engine, job.id)
    phases = ledger.phases(job.phase, job.replications)
    output = ledger.objective or plan.job.objective
    return Objective(output=output, goal="maximize" if plan.job.sign < 0 else "minimize"), phases


def _light(row: IterationRow, rows: int, plan: Plan) -> IterationRow:
    points = min(MOST_COORDINATES // (rows * max(len(plan.columns), 1)), MOST_SHAPE_POINTS)
    return replace(row, shape=row.shape[: points * len(row.best)]) if row.shape else row


def _effects(engine: Engine, row: JobRow, plan: Plan, job: JobView) -> list[Effects]:
    result, space = job.result, plan.space
    if plan.job.targets or not (result and result.best and result.objective.output):
        return []
    if not plan.searches or space.dimension > MOST_VARIABLES:
        return []
    outputs = list(dict.fromkeys([result.objective.output, *plan.job.needed_outputs]))[:MOST_OUTPUTS]
    if (tried := read_tried(engine.store.history, row, outputs)) is None:
        return []
    return fit_effects(tried, outputs, space.snap(space.encode(result.best)), space, result.confidence)
