"""Jobs and their history as users see them, over HTTP and from a local store alike."""

import json
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, Field

from surefoot_db.records import ACTIVE, DEFAULT_PROJECT, UNFINISHED, IterationRow, JobRow, Status
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.result import Record, Result
from surefoot_engine.service.jobs import JobService
from surefoot_engine.simulators.health import remote_wait, server_of
from surefoot_engine.simulators.work import Done, unpack_floats
from surefoot_engine.spec.address import bare_url
from surefoot_engine.spec.labels import tidy_tag
from surefoot_methods.errors import invalid, shown
from surefoot_methods.space import Point, Space

T = TypeVar("T")
ROWS_AT_ONCE = 200


class JobView(Record):
    id: str
    name: str
    status: Status
    phase: str
    simulator: str
    replications: int
    failed_replications: int
    budget: int
    best: Point | None
    """The best so far, by the method's own optimistic estimate `value`."""
    value: float | None
    waiting_for: str | None
    """Why an active job cannot go on, if it cannot."""
    seconds_left: float | None = None
    """A rough forecast for a running job, if it spends its whole budget."""
    created_at: datetime
    updated_at: datetime
    result: Result | None
    error: str | None
    resumable: bool = False
    """Whether it failed on trouble that may pass, such as a lack of memory, so that it can be resumed."""
    project: str = DEFAULT_PROJECT
    tags: list[str] = []
    priority: float = 1.0


class TagCount(Record):
    tag: str
    jobs: int
    """How many have it."""


class Iteration(Record):
    number: int
    phase: str
    replications: int
    best: Point
    value: float | None
    error: float | None
    log: dict[str, Any]
    shape: list[Point]
    """The poll set, simplex or design."""


class Sample(Record):
    replication: int
    phase: str
    iteration: int
    seed: int
    x: Point
    outputs: dict[str, float]
    failure: str | None
    version: str | None


class WorkerView(Record):
    id: str
    slots: int
    """How many tasks it runs at once."""
    simulators: list[str]
    """Those of the operator's file that it can run. Every worker runs built-in problems and webhooks."""


class Page(Record, Generic[T]):
    # Or pydantic would search every frame of the stack for the source of each `Page[...]`, which has none.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[T]
    next: str | None = Field(
        description="Pass it as `after` for what follows. It is null once there can be nothing more."
    )


class Views:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._store, self._jobs = engine, engine.store, JobService(engine)

    def job(self, job_id: str, *, ranked: int | None = None) -> JobView:
        """With `ranked`, the result's ranking is cut to that length."""
        return self._view(self._jobs.get(job_id), self._store.jobs.tags([job_id])[job_id], ranked)

    def jobs(
        self,
        *,
        status: Status | None = None,
        project: str | None = None,
        simulator: str | None = None,
        tags: Collection[str] = (),
        name: str | None = None,
        text: str | None = None,
        after: str | None = None,
        limit: int = 100,
    ) -> Page[JobView]:
        """Newest first. Results come without their rankings and tables, which can be long."""
        before = _job_cursor(after) if after else None
        rows = self._store.jobs.search(
            statuses=[status] if status else [],
            project=project,
            simulator=simulator,
            tagged=[tag for tag in map(tidy_tag, tags) if tag],
            name=name,
            text=text,
            before=before,
            limit=limit + 1,
        )
        last = rows[limit - 1] if len(rows) > limit else None
        tagged = self._store.jobs.tags([row.id for row in rows])
        items = [self._view(row, tagged[row.id], ranked=0) for row in rows[:limit]]
        return Page(items=items, next=f"{last.created_at!r}_{last.id}" if last else None)

    def tags(self, project: str | None, limit: int) -> list[TagCount]:
        return [TagCount(tag=tag, jobs=count) for tag, count in self._store.jobs.tag_counts(project, limit)]

    def workers(self) -> list[WorkerView]:
        return [
            WorkerView(
                id=row.id, slots=row.slots, simulators=[r for r in row.routes if not r.startswith("@")]
            )
            for row in self._store.workers.alive()
            if row.slots
        ]

    def definition(self, job_id: str) -> dict[str, Any]:
        """The job as it was submitted, with its seed: all that is needed to repeat it."""
        job = self._engine.plan(self._jobs.get(job_id).id).job
        if not isinstance(job.simulator, str):
            job = job.model_copy(update={"simulator": job.simulator.public()})
        if job.notify:
            job = job.model_copy(update={"notify": bare_url(job.notify)})
        return job.model_dump(mode="json", exclude_defaults=True, exclude={"simulator": {"folder"}})

    def iterations(self, job_id: str, after: str | None = None, limit: int = 1000) -> Page[Iteration]:
        job, start = self._jobs.get(job_id), position(after)
        rows = self._store.history.iterations(job_id, start, limit + 1)
        space, more = self._engine.plan(job_id).space, len(rows) > limit or job.status in UNFINISHED
        items = [iteration_view(row, space) for row in rows[:limit]]
        return Page(items=items, next=str(items[-1].number + 1 if items else start) if more else None)

    def samples(self, job_id: str, after: str | None = None, limit: int = 1000) -> Page[Sample]:
        job, start = self._jobs.get(job_id), position(after)
        items: list[Sample] = []
        for sample in self.each_sample(job_id, start):
            # Results arrive in any order, and a cursor must not skip one that is still on its way.
            if len(items) == limit or (job.status in UNFINISHED and sample.replication > start + 1):
                return Page(items=items, next=str(start))
            items.append(sample)
            start = sample.replication
        return Page(items=items, next=str(start) if job.status in UNFINISHED else None)

    def each_done(self, job_id: str, start: int = 0) -> Iterator[Done]:
        """The stored tasks in order, a few in memory at a time."""
        while rows := self._store.history.samples(job_id, start, limit=ROWS_AT_ONCE):
            yield from map(Done.unpack, rows)
            start = rows[-1].position + rows[-1].size

    def each_sample(self, job_id: str, start: int = 0) -> Iterator[Sample]:
        space = self._engine.plan(job_id).space
        for done in self.each_done(job_id, start):
            work = done.work
            runs = ((x, seed) for x, seeds in work.calls(space, constants=False) for seed in seeds)
            for index, ((x, seed), values) in enumerate(zip(runs, done.outputs.tolist(), strict=True)):
                if work.position + index >= start:
                    yield Sample(
                        replication=work.position + index + 1,
                        phase=work.phase,
                        iteration=work.iteration,
                        seed=seed,
                        x=x,
                        outputs={name: y for name, y in zip(done.names, values, strict=True) if y == y},
                        failure=done.failures.get(index),
                        version=done.version,
                    )

    def _view(self, job: JobRow, tags: list[str], ranked: int | None) -> JobView:
        text = None if job.status in UNFINISHED else self._store.jobs.document(job.id, "result")
        result = Result.model_validate_json(text) if text else None
        best: Point | None
        if result:
            best, value = result.best, result.estimate.mean if result.estimate else None
            if selection := result.selection:
                selection = selection.model_copy(update={"ranking": selection.ranking[:ranked]})
                result = result.model_copy(update={"selection": selection})
            if ranked == 0 and result.table:
                result = result.model_copy(update={"table": []})
        else:
            last = self._store.history.last_iteration(job.id)
            best = self._engine.plan(job.id).space.decode(unpack_floats(last.best, 1)[0]) if last else None
            value = last.value if last else None
        return JobView(
            **{
                name: getattr(job, name)
                for name in ("id", "name", "status", "phase", "simulator", "budget", "error", "resumable")
            },
            project=job.project,
            tags=tags,
            priority=job.priority,
            replications=job.replications,
            failed_replications=job.failed,
            best=best,
            value=value,
            waiting_for=self._waiting_for(job),
            seconds_left=self._seconds_left(job),
            created_at=datetime.fromtimestamp(job.created_at, UTC),
            updated_at=datetime.fromtimestamp(job.updated_at, UTC),
            result=result,
        )

    def _seconds_left(self, job: JobRow) -> float | None:
        """As if the job had its workers to itself and kept them all busy."""
        if job.status != "running" or not job.pace or not job.replications:
            return None
        slots = sum(worker.slots for worker in self._store.workers.alive() if job.route in worker.routes)
        if not (lanes := min(slots, job.concurrency or slots, job.slots or slots)):
            return None
        left = job.budget - job.replications
        if job.phase == "estimate":  # a search that ended early leaves budget unspent
            left = min(left, self._engine.plan(job.id).validation(job.budget))
        return left * (job.pace / lanes + job.step_seconds / job.replications)

    def _waiting_for(self, job: JobRow) -> str | None:
        if job.status not in ACTIVE:
            return None
        return remote_wait(self._engine, job) or self._missing_worker(job) or self._full_quota(job)

    def _missing_worker(self, job: JobRow) -> str | None:
        workers = self._store.workers.alive()
        if job.kind == "pull" or any(worker.slots and job.route in worker.routes for worker in workers):
            return None
        if job.route.startswith("@job:"):
            return "the command that began it; run that again on this store"
        return server_of(job.kind, job.simulator)

    def _full_quota(self, job: JobRow) -> str | None:
        out = self._store.projects.tasks_out(job.project) if job.slots else {}
        if not job.slots or job.id in out or sum(out.values()) < job.slots:
            return None
        return f"a slot: other jobs of the project {job.project} hold all {job.slots:,} of its quota"


def iteration_view(row: IterationRow, space: Space) -> Iteration:
    best = unpack_floats(row.best, 1)[0]
    shape = list(unpack_floats(row.shape, len(row.shape) // len(row.best))) if row.shape else []
    return Iteration(
        **{name: getattr(row, name) for name in ("number", "phase", "replications", "value", "error")},
        best=space.decode(space.snap(best)),
        log=json.loads(row.log),
        shape=[space.decode(space.snap(x)) for x in shape],
    )


def _bad_cursor(cursor: str) -> Exception:
    return invalid("after", f"{shown(cursor)} is not a cursor; pass the `next` of an earlier page")


def position(cursor: str | None) -> int:
    if cursor and not (cursor.isascii() and cursor.isdecimal() and len(cursor) < 16):
        raise _bad_cursor(cursor)
    return int(cursor or 0)


def _job_cursor(cursor: str) -> tuple[float, str]:
    created, _, job_id = cursor.partition("_")
    try:
        return float(created), job_id
    except ValueError:
        raise _bad_cursor(cursor) from None
