"""How each simulator is doing, and why a job that depends on one is waiting."""

from datetime import UTC, datetime, timedelta
from typing import Literal, cast

from surefoot_db.records import ACTIVE, EVERY_PROJECT, JobRow, SimulatorKey
from surefoot_db.simulators import Contact, Usage
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.result import Record
from surefoot_engine.simulators.catalog import ANYWHERE
from surefoot_engine.spec.simulator import Kind, Simulator

PRESENT_SECONDS = 60.0
"""A pull worker that has asked for work within this time is taken to be there."""


class Health(Record):
    status: Literal["ready", "busy", "unserved", "failing"]
    """`unserved`: nobody is there to run it. `failing`: it does not answer as it should, or has no licence."""
    problem: str | None
    workers: int
    """Surefoot's workers that can run it. Pull workers are not counted; see `last_seen_at`."""
    active_jobs: int
    waiting_tasks: int
    running_tasks: int
    replications: int
    failed_replications: int
    seconds_per_replication: float | None
    last_seen_at: datetime | None
    """When its webhook, API, command or pull worker was last heard from. Until then, `ready` is untried."""


class SimulatorView(Record):
    """A simulator without its code, command line, paths and secrets."""

    name: str
    kind: Kind
    source: Literal["file", "api", "job"]
    """`job`: an unfinished job defines it inline."""
    project: str | None = None
    """Null for one in the operator's file, which every project may use."""
    version: str | None = None
    concurrency: int | None = None
    timeout: float | None = None
    url: str | None = None
    signed: bool = False
    health: Health


def simulator_views(engine: Engine, project: str | None, only: str | None = None) -> list[SimulatorView]:
    """The operator's, and those of one project or of all. Their figures count that project's jobs alone."""
    catalog = engine.catalog
    usage = engine.store.simulators.usage(project, pooled=() if project else list(catalog.definitions))
    named = {SimulatorKey(project or EVERY_PROJECT, name): one for name, one in catalog.definitions.items()}
    named |= catalog.registered(project)
    routes = [worker.routes for worker in engine.store.workers.alive() if worker.slots]
    inline = [key for key, used in usage.items() if used.unfinished_jobs and key not in named]
    return [
        _view(engine, key, named.get(key), usage.get(key, Usage()), routes)
        for keys in (named, inline)
        for key in sorted(keys, key=lambda key: (key.name, key.project))
        if only in (None, key.name)
    ]


def _view(
    engine: Engine, key: SimulatorKey, simulator: Simulator | None, usage: Usage, routes: list[list[str]]
) -> SimulatorView:
    kind, name = simulator.kind if simulator else cast(Kind, usage.kind), key.name
    in_file = engine.catalog.is_shared(name)
    project = None if in_file else key.project
    workers = 0 if kind == "pull" else sum((name if in_file else ANYWHERE) in served for served in routes)
    contact = engine.store.simulators.contact(key)
    served = usage.running or workers or (kind == "pull" and _present(contact))
    health = Health(
        status="failing"
        if contact.problem
        else "unserved"
        if not served
        else "busy"
        if usage.running
        else "ready",
        problem=contact.problem or (None if served else f"it needs {server_of(kind, name)}"),
        workers=workers,
        active_jobs=usage.active_jobs,
        waiting_tasks=usage.waiting,
        running_tasks=usage.running,
        replications=usage.replications,
        failed_replications=usage.failed,
        seconds_per_replication=usage.pace,
        last_seen_at=None if contact.seen is None else datetime.now(UTC) - timedelta(seconds=contact.seen),
    )
    if simulator is None:
        return SimulatorView(name=name, kind=kind, source="job", project=project, health=health)
    return SimulatorView(
        name=name,
        kind=kind,
        source="file" if in_file else "api",
        project=project,
        signed=simulator.secret_env is not None,
        health=health,
        **simulator.public().model_dump(include={"version", "concurrency", "timeout", "url"}),
    )


def remote_wait(engine: Engine, job: JobRow) -> str | None:
    """What an active job is waiting for at its simulator's side, if it is held up there."""
    if job.status not in ACTIVE or job.kind in ("python", "problem"):
        return None
    contact = engine.store.simulators.contact(job.source)
    if contact.problem:
        return f"the simulator, which is being retried at no cost to the budget: {contact.problem}"
    if job.kind == "pull" and not _present(contact) and not engine.store.simulators.has_tasks_out(job.id):
        return server_of("pull", job.simulator)
    return None


def _present(contact: Contact) -> bool:
    return contact.seen is not None and contact.seen < PRESENT_SECONDS


def server_of(kind: str, name: str) -> str:
    if kind == "pull":
        return f"a pull worker that leases from {name!r}; start one with `surefoot plug`"
    if kind in ("problem", "url", "request"):
        return "a worker; start one with `surefoot worker`"
    return f"a worker that has the simulator {name!r} in its SUREFOOT_SIMULATORS; start one with `surefoot worker`"
