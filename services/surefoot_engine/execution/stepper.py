"""Taking a job's next step. The scheduler, the API and the workers all do so through this one class."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from surefoot_db import StoreError
from surefoot_db.records import Ending, JobRow, Step
from surefoot_engine import limits
from surefoot_engine.cache import JobCache
from surefoot_engine.engine import Engine
from surefoot_engine.errors import MachineFault, NotFound
from surefoot_engine.execution.machine import Machine
from surefoot_engine.execution.retries import MAX_ATTEMPTS, MAX_LOSSES, step_delay
from surefoot_engine.execution.sizing import cut, in_batches
from surefoot_engine.execution.watchdog import StepStopped, Watchdog
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.progress import NewerJob, Progress
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done, Work
from surefoot_methods.errors import SurefootError

log = logging.getLogger("surefoot.engine")

CACHED_MACHINES = 256
WORKERS_SECONDS = 2.0
"""How long the list of live workers is kept."""
SLICE_SECONDS = 0.05
"""How long stages run in place before they are committed: the most that a crash makes anyone redo."""
DURABLE_SECONDS = 1.0
"""Quicker work does not wait for the disk. Redoing it after a crash of the database costs less."""
SLICE_TO_COMMIT = 5
"""A slice lasts at least this many times as long as its commit, which grows with the checkpoint."""
_KEPT = "The samples so far are kept, and the job can be resumed."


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
    issued: int = 0
    """The replications that were stored or queued when this step began."""


class Stepper:
    """Keeps each job's machine between steps, so that a step seldom has anything to replay."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._store = engine, engine.store
        self._live = JobCache[_Live](CACHED_MACHINES)

    def step_if_ready(self, holder: str, job_id: str) -> bool:
        """If the job's stage is complete, queue its next one and wake the workers."""
        claimed = self._store.steps.claim(holder, self._engine.lease_seconds, job_id=job_id)
        if claimed:
            self._engine.bell(claimed.route, max(self.step(claimed), 1))
        return claimed is not None

    def step(self, claimed: JobRow, in_place: InPlace | None = None) -> int:
        """Returns how many tasks it queued. It goes on while the stage that it then waits for is complete."""
        queued, steps = 0, self._store.steps
        job: JobRow | None = claimed
        while job and (step := self._step(job, in_place)):
            queued += len(step.tasks)
            # A stage that was queued earlier may have ended unawaited, and then no result will call for a step.
            waits_for_new = step.awaited is None or any(task.position < step.awaited for task in step.tasks)
            if step.ending or (waits_for_new and (step.tasks or job.awaited is None)):
                break
            job = steps.claim(claimed.holder or "", self._engine.lease_seconds, job_id=job.id)
        return queued

    def _step(self, claimed: JobRow, in_place: InPlace | None) -> Step | None:
        """The step, if it was committed."""
        step, live, began = Step(), None, time.perf_counter()
        watchdog = Watchdog(self._store, claimed, self._engine.lease_seconds)
        try:
            if claimed.step_attempts >= MAX_LOSSES:
                step = _given_up(
                    f"its next step took down its process {MAX_LOSSES} times, perhaps for lack of memory"
                )
            else:
                with watchdog:
                    live = self._resume(claimed, watchdog)
                    self._advance(claimed, live, step, in_place, watchdog)
        except NewerJob as error:
            log.warning("left to a newer release: %s", error, extra={"job": claimed.id})
            self._store.steps.back_off(claimed, self._engine.lease_seconds)
            return None
        except NotFound:
            return None
        except StoreError:
            raise
        except StepStopped:
            if not watchdog.overran:
                return None
            step = _given_up(f"its method computed for over {limits.MAX_STEP_SECONDS:,} seconds in one step")
        except SurefootError as error:
            step.ending, step.tasks = Ending("failed", error=str(error)), []
        except Exception as error:
            if self._backed_off(claimed, error):
                return None
            step = _given_up(f"Surefoot itself failed {MAX_ATTEMPTS} times, at last with {error!r}")
        return self._commit(claimed, step, live, began, in_place is None)

    def _backed_off(self, claimed: JobRow, error: Exception) -> bool:
        log.error("a step failed", exc_info=error, extra={"job": claimed.id})
        if (delay := step_delay(claimed.step_attempts + 1)) is None:
            return False
        self._store.steps.back_off(
            claimed, delay, f"A step met {error!r}, and is tried again in {delay:g} seconds."
        )
        return True

    def _commit(
        self, claimed: JobRow, step: Step, live: _Live | None, began: float, outside: bool
    ) -> Step | None:
        committing = time.perf_counter()
        step.seconds = committing - began - sum(sample.seconds for sample in step.samples)
        # Work that is sent outside, and an answer, must outlive a crash. A worker's quick step can be redone.
        durable = outside or step.ending is not None or committing - began >= DURABLE_SECONDS
        if not self._store.steps.commit(claimed, step, durable=durable):
            return None
        if step.ending:
            log.info("job %s", step.ending.status, extra={"job": claimed.id})
        elif live:
            self._keep(claimed, live, time.perf_counter() - committing)
        return step

    def forget(self, job_id: str) -> None:
        self._live.pop(job_id)

    def _slots(self, job: JobRow) -> int:
        workers = self._store.workers.lately_alive(WORKERS_SECONDS)
        slots = sum(worker.slots for worker in workers if job.route in worker.routes)
        return min(slots, job.slots or slots)

    def _keep(self, claimed: JobRow, live: _Live, commit_seconds: float) -> None:
        live.step, live.stored, live.commit_seconds = claimed.step + 1, live.machine.progress, commit_seconds
        self._live.put(claimed.id, live)

    def _resume(self, job: JobRow, watchdog: Watchdog) -> _Live:
        """The job's machine, fed every sample that it waited for."""
        live, changed = self._live.pop(job.id), False
        if live and not _in_step(live, job):
            live = None
        if live is None or live.step != job.step:
            plan = self._engine.plan(job.id)
            text = self._store.jobs.document(job.id, "checkpoint")
            progress, changed = kind_of(plan).restore(text)
            if live is None or _place(live.machine.progress) != _place(progress):
                live = _Live(Machine(plan, progress), job.step, None if changed else progress)
        live.machine.budget = job.budget
        unseen = self._store.history.samples(job.id, live.machine.spent, _complete(job))
        live.issued = self._store.steps.issued(job)
        with watchdog.computing():
            live.machine.catch_up(
                [Done.unpack(row) for row in unseen], issued=live.issued, method_changed=changed
            )
        return live

    def _advance(
        self, job: JobRow, live: _Live, step: Step, in_place: InPlace | None, watchdog: Watchdog
    ) -> None:
        machine, parallelism = live.machine, live.machine.plan.job.parallelism
        until = time.perf_counter() + max(SLICE_SECONDS, SLICE_TO_COMMIT * live.commit_seconds)
        # Only tasks are counted and capped, and a stage that is queued must not run here too.
        if job.capped or job.replications < job.wary_until or job.awaited is not None:
            in_place = None
        while (work := machine.work) is not None:
            pace = step.pace or job.pace
            cheap = in_place and pace and work.size * pace < in_place.seconds
            if cheap and step.samples and time.perf_counter() > until:
                break
            if not (
                cheap and in_place and (done := _ran(in_place, in_batches(work, job, parallelism), step))
            ):
                self._queue(job, live, step)
                break
            with watchdog.computing():
                machine.feed([done])
        step.iterations, step.events, machine.iterations, machine.events = (
            machine.iterations,
            machine.events,
            [],
            [],
        )
        step.phase = machine.progress.phase
        if machine.progress is not live.stored:
            step.checkpoint = machine.progress.dump()
        if machine.work is None and not job.ahead:  # tasks may be left of an iteration that was redone
            failed = job.failed + step.failed
            result = conclude(
                machine.plan, machine.progress, job_id=job.id, replications=machine.spent, failed=failed
            )
            step.ending = Ending("succeeded", result=result.model_dump_json())

    def _queue(self, job: JobRow, live: _Live, step: Step) -> None:
        """Cut the stages in flight into tasks, unless an earlier step has."""
        machine, slots = live.machine, self._slots(job)
        for stage in machine.flight:
            if stage.position >= live.issued:
                parts = cut(stage.work(), job, step.pace or job.pace, machine.plan.job.parallelism, slots)
                step.tasks += [part.pack() for part in parts]
        step.awaited = machine.awaited if machine.awaited < machine.flight[-1].end else None


def _ran(in_place: InPlace, work: Work, step: Step) -> Done | None:
    """After a fault the stage is left to tasks, which count their attempts."""
    began = time.perf_counter()
    try:
        done = in_place.run(work)
    except MachineFault:
        step.pace = max(time.perf_counter() - began, in_place.seconds) / work.size
        return None
    step.samples.append(done.pack())
    step.failed += len(done.failures)
    pace = done.seconds / work.size
    step.pace = (pace + (step.pace or pace)) / 2
    return done


def _complete(job: JobRow) -> int:
    """The position before which a job that is ready for a step has every sample."""
    return job.replications if job.awaited is None else job.awaited


def _in_step(live: _Live, job: JobRow) -> bool:
    """False if the store was set back since, by a crash or a failover, and so lacks what the machine saw."""
    if live.step == job.step:
        return _complete(job) in (live.machine.spent, live.machine.awaited)
    return live.step < job.step and _complete(job) >= live.machine.spent


def _place(progress: Progress) -> tuple[int, int]:
    return progress.iteration, progress.ledger.spent


def _given_up(reason: str) -> Step:
    return Step(ending=Ending("failed", error=f"{reason}. {_KEPT}", resumable=True))
