"""All that is shown of one job, in a size that does not grow with the job."""

from dataclasses import replace
from datetime import UTC, datetime

from surefoot_db.records import UNFINISHED, IterationRow, JobRow
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.registry import kind_behind, kind_of
from surefoot_engine.kinds.result import Objective, Record
from surefoot_engine.reports.effects import MOST_VARIABLES, Effect, Effects, fit_effects
from surefoot_engine.reports.failures import FailureGroup, FailureMap, failure_groups, failure_map
from surefoot_engine.reports.nearby import read_tried
from surefoot_engine.reports.summary import headline, situation, summarize
from surefoot_engine.reports.thinning import thinned_iterations
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Iteration, JobView, Views, iteration_view, position
from surefoot_engine.spec.plan import Plan
from surefoot_methods.space import Setting, Variable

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
    aim: str = ""
    """What the job is to do, in a few words."""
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
    failure_map: FailureMap | None = None
    """How often the simulator failed and where, if it ever did."""
    events: list[Event]
    next: str | None
    """Pass it as `after` to get only the later iterations. It is null once the job has ended."""

    def subject_of(self, effect: Effect) -> tuple[Variable, Setting]:
        """An effect's variable, and its best value. The effect may be of one element, such as `staff[3]`."""
        best = self.job.best or {}
        if effect.variable in self.variables:
            return self.variables[effect.variable], best.get(effect.variable)
        name, _, index = effect.variable.removesuffix("]").rpartition("[")
        values = best.get(name)
        return self.variables[name], values[int(index)] if isinstance(values, list) else None


class _Checkpoint(Record):
    """As much of one as is shown. It can be read whichever release or method wrote it."""

    ledger: Ledger = Ledger()


def overview(engine: Engine, job_id: str, after: str | None = None) -> Overview:
    start, view = position(after), Views(engine).job(job_id, ranked=MOST_CANDIDATES)
    row, plan, history = JobService(engine).get(job_id), engine.plan(job_id), engine.store.history
    result, ledger = view.result, stored_ledger(engine, job_id)
    kind = kind_of(plan, ledger)
    objective = result.objective if result else kind.objective
    most = max(min(MOST_ITERATIONS, MOST_COORDINATES // _width(plan)), LEAST_ITERATIONS)
    rows, thinned = thinned_iterations(history, job_id, start, most, maximize=objective.goal == "maximize")
    unanswered = "No answer yet" if view.status in UNFINISHED else "No answer"
    return Overview(
        job=view,
        headline=headline(result) if result else "Best so far" if view.best else unanswered,
        summary=summarize(result) if result else situation(view),
        reasons=kind_behind(result).reasons(result) if result else [],
        aim=kind.aim,
        objective=objective,
        method=result.method if result else plan.method_name,
        variables=_moved(plan),
        iterations=[iteration_view(_light(one, len(rows), plan), plan.space) for one in rows],
        thinned=thinned,
        phases=result.phases if result else ledger.phases(view.phase, view.replications),
        effects=_effects(engine, row, plan, view),
        failures=failure_groups(history, row, plan.space) if row.failed else [],
        failure_map=failure_map(history, row, plan.space) if row.failed else None,
        events=[
            Event(at=datetime.fromtimestamp(at, UTC), message=text) for at, text in history.events(job_id)
        ],
        next=str(rows[-1].number + 1 if rows else start) if view.status in UNFINISHED else None,
    )


def ended_version(engine: Engine, job_id: str) -> str | None:
    """What stays the same for as long as an ended job's overview does. None if the job has not ended."""
    row = JobService(engine).get(job_id)
    return None if row.status in UNFINISHED else f"{row.status}-{row.budget}-{row.updated_at!r}"


def stored_ledger(engine: Engine, job_id: str) -> Ledger:
    return _Checkpoint.model_validate_json(engine.store.jobs.document(job_id, "checkpoint") or "{}").ledger


def _moved(plan: Plan) -> dict[str, Variable]:
    moved = {axis.owner for axis in plan.space.axes if plan.searches}
    return {name: variable for name, variable in plan.space.variables.items() if name in moved}


def _width(plan: Plan) -> int:
    """About how many values a point has."""
    return max(len(plan.columns), plan.space.dimension, 1)


def _light(row: IterationRow, rows: int, plan: Plan) -> IterationRow:
    points = min(MOST_COORDINATES // (rows * _width(plan)), MOST_SHAPE_POINTS)
    return replace(row, shape=row.shape[: points * len(row.best)]) if row.shape else row


def _effects(engine: Engine, row: JobRow, plan: Plan, job: JobView) -> list[Effects]:
    result, space = job.result, plan.space
    if plan.job.targets or not (result and result.best and result.objective.output):
        return []
    if not plan.searches or space.dimension > MOST_VARIABLES:
        return []
    names = dict.fromkeys([result.objective.output, *plan.job.needed_outputs])
    outputs = [name for name in names if name not in plan.job.measures][:MOST_OUTPUTS]
    if (tried := read_tried(engine.store.history, row, outputs)) is None:
        return []
    return fit_effects(tried, outputs, space.snap(space.encode(result.best)), space, result.confidence)
