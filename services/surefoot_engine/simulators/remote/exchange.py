"""What the simulator's side does to tasks: lease, renew, hand back and report."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

from surefoot_db.leases import Demand
from surefoot_db.records import DEFAULT_PROJECT, EVERY_PROJECT, UNFINISHED, SimulatorKey, TaskRow
from surefoot_db.simulators import AWAY
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Conflict, NotFound
from surefoot_engine.execution import dispatch
from surefoot_engine.execution.shares import in_turn
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.simulators.archives import keep_folder
from surefoot_engine.simulators.catalog import pull_route
from surefoot_engine.simulators.outputs import Failure
from surefoot_engine.simulators.printed import BadReply, Reply, read_reply
from surefoot_engine.simulators.remote.folders import SentFolder
from surefoot_engine.simulators.remote.tickets import DEFAULT_WAIT_SECONDS, Order, Ticket, allowance
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.address import scrubbed, url_secrets
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import invalid, shown

LEAST_SECONDS = 1e-6


@dataclass(frozen=True)
class Lease:
    order: Order
    seconds: float
    simulator: Simulator


def secrets_of(simulator: Simulator, ticket: Ticket) -> Iterable[str]:
    """What the simulator's side knows, and might quote in an error."""
    yield ticket.key
    yield from url_secrets(simulator.url) if simulator.url else ()
    for secret in os.environ.get(simulator.secret_env or "", "").split():
        yield secret.removeprefix("whsec_")


def collect(
    engine: Engine, ticket: Ticket, simulator: Simulator, work: Work, reply: Reply, seconds: float
) -> Done:
    outcomes, notes = reply.outcomes, reply.notes
    if notes or any(isinstance(outcome, Failure) for outcome in outcomes):
        secrets = list(secrets_of(simulator, ticket))
        outcomes = [Failure(scrubbed(o.message, secrets)) if isinstance(o, Failure) else o for o in outcomes]
        notes = {scrubbed(text, secrets): voids for text, voids in notes.items()}
    needed = engine.plan(ticket.job.id).job.needed_outputs
    done = Done.collect(
        work, outcomes, needed, reply.version or simulator.version, max(seconds, LEAST_SECONDS)
    )
    return replace(done, notes=notes)


class Exchange:
    def __init__(self, engine: Engine, stepper: Stepper | None = None) -> None:
        self._engine, self._store = engine, engine.store
        self._stepper = stepper or Stepper(engine)

    def lease(
        self, name: str, project: str | None, base_url: str, seconds: float | None = None
    ) -> Lease | None:
        """The next task of a pull simulator, if one is waiting and its job's caps have room.

        Without a `project`, one in the operator's file is served for every project, and another for `default`.
        """
        engine, key = self._engine, self._pull_key(name, project)

        def choose(demands: list[Demand]) -> list[Demand]:
            return in_turn([demand for demand in demands if key.project in (EVERY_PROJECT, demand.project)])

        self._store.simulators.seen(key)
        task = self._store.tasks.lease(AWAY, [pull_route(key.name)], seconds or engine.lease_seconds, choose)
        if task is None or (job := self._store.jobs.get(task.job_id)) is None:
            return None
        simulator = engine.simulator(job.id)
        if seconds is None and simulator.timeout:
            seconds = self._term(simulator, task)
            self._store.simulators.leave_with(task, seconds)
        order = Ticket(job, task.position).order(engine, Work.unpack(task), base_url)
        return Lease(order, seconds or engine.lease_seconds, simulator)

    def _pull_key(self, name: str, project: str | None) -> SimulatorKey:
        """A registered name, or the name or the id of a job that says `{pull: true}` itself."""
        catalog, home = self._engine.catalog, project or DEFAULT_PROJECT
        known = catalog.find(name, home)
        if known and known.pull and catalog.is_shared(name):
            return SimulatorKey(project or EVERY_PROJECT, name)
        if (known and known.pull) or self._store.simulators.has_jobs(home, pull_route(name)):
            return SimulatorKey(home, name)
        if (job := self._store.jobs.get(name)) and job.kind == "pull" and project in (None, job.project):
            return job.source
        if known:
            raise Conflict(
                f"{name} is a {known.kind} simulator, so its tasks cannot be leased; use another name"
            )
        raise NotFound(
            f"there is no pull simulator {shown(name)} in the project {home}; register it with "
            '{"name": ..., "pull": true}, '
            "or give that name to a job whose simulator is {pull: true}"
        )

    def renew(self, ticket: Ticket, seconds: float | None = None) -> float | None:
        """The seconds that the lease now has, or None if the task is no longer wanted."""
        if (task := self._open(ticket)) is None:
            return None
        seconds = seconds or self._term(self._engine.simulator(task.job_id), task)
        self._store.simulators.leave_with(task, seconds)
        self._store.simulators.seen(ticket.job.source)
        return seconds

    def release(self, ticket: Ticket) -> None:
        """Take a task back untried, as from a pull worker that is shutting down."""
        if (task := self._open(ticket)) and task.holder == AWAY and self._store.tasks.release(task):
            self._engine.bell(ticket.job.route, 1)

    def keep(self, ticket: Ticket, index: int, folder: SentFolder) -> bool | None:
        """Keep what one of a task's seeds wrote. False if the job has no room, and None if the task is closed."""
        if (task := self._open(ticket)) is None:
            return None
        if not 0 <= index < task.size:
            raise invalid(
                "index", f"is {shown(index)}, but the task has {task.size:,} seeds; count them from 0"
            )
        return keep_folder(self._store, task.job_id, task.position + index, folder.failed, folder.contents())

    def report(self, ticket: Ticket, body: bytes) -> bool:
        """Store a task's results, whoever holds it. False if it already has some, or its job has ended."""
        engine, job = self._engine, ticket.job
        if (task := self._open(ticket)) is None:
            return False
        try:
            reply = read_reply(body, task.size)
        except BadReply as error:
            raise invalid("results", str(error)) from None
        seconds = self._store.now() - (task.leased_at or job.updated_at)
        done = collect(engine, ticket, engine.simulator(job.id), Work.unpack(task), reply, seconds)
        if (after := dispatch.finish(engine, job.id, done)) is None:
            return False
        self._store.simulators.seen(job.source)
        if after.pending == 0:  # before the answer, so that a pull worker's next lease finds work
            self._stepper.step_if_ready("callback", job.id)
        if job.capped:  # a place under the cap has come free
            engine.bell(job.route, 1)
        return True

    def _open(self, ticket: Ticket) -> TaskRow | None:
        job = ticket.job
        return self._store.tasks.get(job.id, ticket.position) if job.status in UNFINISHED else None

    def _term(self, simulator: Simulator, task: TaskRow) -> float:
        default = self._engine.lease_seconds if simulator.pull else DEFAULT_WAIT_SECONDS
        return allowance(simulator, task.size, default)
