"""A worker: slots that lease tasks from the store, and a heartbeat that keeps their leases."""

import logging
import math
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from surefoot_db import StoreError, StoreUnavailable
from surefoot_db.leases import Lease
from surefoot_db.records import UNFINISHED, JobRow, TaskRow, WorkerRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Deferred, MachineFault, NotFound, UnusableSimulator
from surefoot_engine.execution import dispatch
from surefoot_engine.execution.scheduler import WORKER
from surefoot_engine.execution.sizing import REMOTE_KINDS
from surefoot_engine.execution.stepper import DURABLE_SECONDS, InPlace, Stepper
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.simulator import Simulator
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.runners.runner import Runner
from surefoot_workers.slot import Slot

log = logging.getLogger("surefoot.worker")
T = TypeVar("T")

IN_PLACE_SECONDS = 0.02
"""A stage shorter than this would gain less from other slots than it costs to ship."""
STALL_SECONDS = 10.0
"""A stage that has run in place for this long was not cheap after all. It is ended and cut into tasks."""
BEATS_PER_LEASE = 4
MAX_BEAT_SECONDS = 2.0
"""This is also how long a cancelled job's replications may run on."""


class Worker:
    """Whoever owns it calls `take` for idle slots and `do` in each slot's thread, and runs `beat` in one more.

    `store_wait_seconds` is how many seconds a finished result is held for a store that is away.
    """

    def __init__(
        self,
        engine: Engine,
        slots: int,
        *,
        routes: Callable[[], list[str]] | None = None,
        make_runner: Callable[[Simulator], Runner] = runner_for,
        store_wait_seconds: float = math.inf,
    ) -> None:
        self.id = f"{WORKER}{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:6]}"
        self.engine, self._store, self._store_wait_seconds = engine, engine.store, store_wait_seconds
        self.routes = routes or engine.catalog.worker_routes
        self.slots = [Slot(engine, make_runner) for _ in range(slots)]
        self.stepper = Stepper(engine)
        self._aborting = threading.Event()
        self._running_since: dict[Slot, float] = {}
        self.active_at = time.monotonic()
        """When its heart last beat."""

    def take(self, most: int) -> list[Lease]:
        return self._store.leases.take(self.id, self.routes(), self.engine.lease_seconds, most)

    def do(self, slot: Slot, lease: Lease) -> None:
        """Run a task or take a step. Whoever finishes a stage also takes the step after it."""
        if isinstance(lease, JobRow):
            self._step(slot, lease)
            return
        slot.task = lease
        try:
            job = self._run(slot, lease)
        finally:
            slot.task = None
        if job is None or job.pending:
            return
        if claim := self._store.steps.claim(self.id, self.engine.lease_seconds, job_id=job.id):
            self._step(slot, claim)

    def _step(self, slot: Slot, job: JobRow) -> None:
        here = InPlace(partial(self._simulate, slot, job.id), IN_PLACE_SECONDS)
        slot.claim = job
        try:
            queued = self.stepper.step(job, None if job.kind in REMOTE_KINDS else here)
        finally:
            slot.claim = None
        if queued > 1:  # this slot is about to look for work, so one task needs no bell
            self.engine.bell(job.route, queued - 1)

    def _simulate(self, slot: Slot, job_id: str, work: Work) -> Done:
        if self._aborting.is_set():
            raise MachineFault("the worker is stopping")
        self._running_since[slot] = time.monotonic()
        try:
            return slot.run(job_id, work)
        finally:
            del self._running_since[slot]

    def _run(self, slot: Slot, task: TaskRow) -> JobRow | None:
        try:
            done = self._simulate(slot, task.job_id, Work.unpack(task))
        except MachineFault as fault:
            if self._aborting.is_set():
                self._store.tasks.release(task)
            else:
                dispatch.fault(self.engine, task, str(fault), delay=fault.delay)
        except UnusableSimulator as error:
            dispatch.fail_job(self.engine, task.job_id, str(error))
        except (NotFound, Deferred):
            pass
        else:
            batched = bool(slot.runner and slot.runner.batched)
            how = {"batched": batched, "durable": done.seconds >= DURABLE_SECONDS}
            return self._once_the_store_is_back(
                lambda: dispatch.finish(self.engine, task.job_id, done, **how)
            )
        return None

    def _once_the_store_is_back(self, write: Callable[[], T]) -> T:
        """A result may have taken hours, so it is worth waiting for the store to come back."""
        deadline = time.monotonic() + self._store_wait_seconds
        while True:
            try:
                return write()
            except StoreUnavailable:
                if time.monotonic() >= deadline or self._aborting.wait(0.5):
                    raise

    def announce(self) -> None:
        alive = WorkerRow(self.id, self.routes(), len(self.slots))
        self._store.workers.announce(alive, self.engine.lease_seconds)

    def beat(self, stop: threading.Event) -> None:
        while not stop.wait(min(self.engine.lease_seconds / BEATS_PER_LEASE, MAX_BEAT_SECONDS)):
            try:
                self._renew_tasks()
                self._renew_claims()
                self.announce()
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))
            self.active_at = time.monotonic()

    def _renew_tasks(self) -> None:
        held = [(slot, task, (task.job_id, task.position)) for slot in self.slots if (task := slot.task)]
        keys = [key for _, _, key in held]
        kept = self._store.tasks.renew(self.id, keys, self.engine.lease_seconds) if held else set()
        for slot, task, key in held:
            if key in kept or self._wanted(task):
                continue
            if slot.task is task and slot in self._running_since:  # not if it has just stored the result
                slot.abort()

    def _wanted(self, task: TaskRow) -> bool:
        """A task whose lease merely lapsed runs on: the first result counts, and it may still be this one."""
        job = self._store.jobs.get(task.job_id)
        if job is None or job.status not in UNFINISHED:
            return False
        return self._store.tasks.get(job.id, task.position) is not None

    def _renew_claims(self) -> None:
        for slot in self.slots:
            if claim := slot.claim:
                self._store.steps.renew(self.id, claim.id, self.engine.lease_seconds)
                if time.monotonic() - self._running_since.get(slot, math.inf) > STALL_SECONDS:
                    slot.abort()

    def abort(self) -> None:
        """End the replications under way, and hand their tasks back uncounted."""
        self._aborting.set()
        for slot in self.slots:
            slot.abort()

    def close(self) -> None:
        for slot in self.slots:
            slot.close()
        try:
            self._store.workers.announce(WorkerRow(self.id, [], 0), 0)
        except StoreError as error:
            log.debug("%s", error)
