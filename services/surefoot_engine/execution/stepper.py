"""Taking a job's next step. The scheduler, the API and the workers all do so through this one class."""

import logging
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from surefoot_db import StoreError
from surefoot_db.records import Ending, JobRow, Step, WorkerRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import MachineFault, NotFound
from surefoot_engine.execution.machine import Machine
from surefoot_engine.execution.sizing import cut, in_batches
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.progress import NewerJob, Progress
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done, Work
from surefoot_methods.errors import SurefootError

log = logging.getLogger("surefoot.engine")

CACHED_MACHINES = 256
CENSUS_SECONDS = 2.0
SLICE_SECONDS = 0.05
"""How long stages run in place before they are committed: the most that a crash makes anyone redo."""
DURABLE_SECONDS = 1.0
"""Quicker work does not wait for the disk. Redoing it after a crash of the database costs less."""
SLICE_TO_COMMIT = 5
"""A slice lasts at least this many times as long as its commit, which grows with the checkpoint."""


@dataclass(frozen=True)
class InPlace:
    """Runs a stage where the step runs, if it should take less than `seconds`."""

    run: Callable[[Work], Done]
    seconds: float


@dataclass
class _Live:
    machine: Machine
    step: int
    stored: Progress | None
    commit_seconds: float = 0.0


class Stepper:
    """Keeps each job's machine between steps, so that a step seldom has anything to replay."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._store = engine, engine.store
        self._live: OrderedDict[str, _Live] = OrderedDict()
        self._census: list[WorkerRow] = []
        self._census_until = 0.0

    def step_if_ready(self, holder: str, job_id: str) -> bool:
        """If the job's stage is complete, queue its next one and wake the workers."""
        claimed = self._store.steps.claim(holder, self._engine.lease_seconds, job_id=job_id)
        if claimed:
            self._engine.bell(claimed.route, max(self.step(claimed), 1))
        return claimed is not None

    def step(self, claimed: JobRow, in_place: InPlace | None = None) -> int:
        """Returns how many tasks it queued."""
        step, live, began = Step(), None, time.perf_counter()
        try:
            live = self._resume(claimed)
            self._advance(claimed, live, step, in_place)
        except NewerJob as error:  # the claim lapses, and a newer process takes it
            log.warning("left to a newer release: %s", error, extra={"job": claimed.id})
            return 0
        except NotFound:
            return 0
        except StoreError:
            raise
        except Exception as error:
            step.ending, step.tasks, live = Ending("failed", error=_explained(error, claimed)), [], None
        committing = time.perf_counter()
        step.seconds = committing - began - sum(sample.seconds for sample in step.samples)
        # Work that is sent outside, and an answer, must outlive a crash. A worker's quick step can be redone.
        durable = in_place is None or step.ending is not None or committing - began >= DURABLE_SECONDS
        if not self._store.steps.commit(claimed, step, durable=durable):
            return 0
        if step.ending:
            log.info("job %s", step.ending.status, extra={"job": claimed.id})
        elif live:
            self._keep(claimed, live, time.perf_counter() - committing)
        return len(step.tasks)

    def _slots(self, route: str) -> int:
        if time.monotonic() > self._census_until:
            self._census, self._census_until = self._store.workers.alive(), time.monotonic() + CENSUS_SECONDS
        return sum(worker.slots for worker in self._census if route in worker.routes)

    def _keep(self, claimed: JobRow, live: _Live, commit_seconds: float) -> None:
        live.step, live.stored, live.commit_seconds = claimed.step + 1, live.machine.progress, commit_seconds
        self._live[claimed.id] = live
        if len(self._live) > CACHED_MACHINES:
            self._live.popitem(last=False)

    def _resume(self, job: JobRow) -> _Live:
        """The job's machine, with every stored sample fed to it."""
        live, changed = self._live.pop(job.id, None), False
        if live and not _in_step(live, job):
            live = None
        if live is None or live.step != job.step:
            plan = self._engine.plan(job.id)
            text = self._store.jobs.document(job.id, "checkpoint")
            progress, changed = kind_of(plan).restore(text)
            if live is None or _place(live.machine.progress) != _place(progress):
                live = _Live(Machine(plan, progress), job.step, None if changed else progress)
        live.machine.budget = job.budget
        unseen = self._store.history.samples(job.id, live.machine.spent, job.replications)
        live.machine.catch_up([Done.unpack(row) for row in unseen], method_changed=changed)
        return live

    def _advance(self, job: JobRow, live: _Live, step: Step, in_place: InPlace | None) -> None:
        machine, parallelism = live.machine, live.machine.plan.job.parallelism
        until = time.perf_counter() + max(SLICE_SECONDS, SLICE_TO_COMMIT * live.commit_seconds)
        if job.concurrency or job.replications < job.wary_until:  # only tasks are counted and capped
            in_place = None
        while (work := machine.work) is not None:
            pace = step.pace or job.pace
            cheap = in_place and pace and work.size * pace < in_place.seconds
            if cheap and step.samples and time.perf_counter() > until:
                break
            if not (cheap and in_place and _ran(in_place, in_batches(work, job, parallelism), machine, step)):
                parts = cut(work, job, step.pace or job.pace, parallelism, self._slots(job.route))
                step.tasks = [part.pack() for part in parts]
                break
        step.iterations, step.events, machine.iterations, machine.events = (
            machine.iterations,
            machine.events,
            [],
            [],
        )
        step.phase = machine.progress.phase
        if machine.progress is not live.stored:
            step.checkpoint = machine.progress.dump()
        if machine.work is None:
            failed = job.failed + step.failed
            result = conclude(
                machine.plan, machine.progress, job_id=job.id, replications=machine.spent, failed=failed
            )
            step.ending = Ending("succeeded", result=result.model_dump_json())


def _ran(in_place: InPlace, work: Work, machine: Machine, step: Step) -> bool:
    """After a fault the stage is left to tasks, which count their attempts."""
    began = time.perf_counter()
    try:
        done = in_place.run(work)
    except MachineFault:
        step.pace = max(time.perf_counter() - began, in_place.seconds) / work.size
        return False
    step.samples.append(done.pack())
    step.failed += len(done.failures)
    pace = done.seconds / work.size
    step.pace = (pace + (step.pace or pace)) / 2
    machine.feed([done])
    return True


def _in_step(live: _Live, job: JobRow) -> bool:
    """False if the store was set back since, by a crash or a failover, and so lacks what the machine saw."""
    unseen, work = job.replications - live.machine.spent, live.machine.work
    if live.step == job.step:
        return unseen in (0, work.size if work else 0)
    return live.step < job.step and unseen >= 0


def _place(progress: Progress) -> tuple[int, int]:
    return progress.iteration, progress.ledger.spent


def _explained(error: Exception, job: JobRow) -> str:
    if isinstance(error, SurefootError):
        return str(error)
    log.error("a step failed", exc_info=error, extra={"job": job.id})
    return f"Surefoot itself failed with {error!r}. The samples so far are kept; please report this."
