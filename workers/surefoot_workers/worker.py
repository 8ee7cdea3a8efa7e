"""A worker: the two tasks that a pool runs, and a heartbeat that keeps their leases."""

import logging
import math
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from surefoot_db import StoreError, StoreUnavailable
from surefoot_db.records import UNFINISHED, JobRow, TaskRow, WorkerRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Busy, Deferred, MachineFault, NotFound, UnusableSimulator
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


def new_worker_id() -> str:
    return f"{WORKER}{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:6]}"


class Worker:
    """A pool, Celery's or a local one, calls `replicate` and `step`. Its owner runs `beat` in one more thread.

    `store_wait_seconds` is how long a finished result is held for a store that is away.
    """

    def __init__(
        self,
        engine: Engine,
        slots: int | Callable[[], int],
        *,
        routes: Callable[[], list[str]] | None = None,
        make_runner: Callable[[Simulator], Runner] = runner_for,
        store_wait_seconds: float = math.inf,
        name: str | None = None,
    ) -> None:
        self.id = name or new_worker_id()
        self.engine, self._store, self._store_wait_seconds = engine, engine.store, store_wait_seconds
        self.size: Callable[[], int] = slots if callable(slots) else lambda: slots
        self._routes, self._make_runner = routes or engine.catalog.worker_routes, make_runner
        self._choosing = threading.Lock()
        self._idle_slots: list[Slot] = []
        self._busy_slots: set[Slot] = set()
        self.stepper = Stepper(engine)
        self._aborting = threading.Event()
        self._running_since: dict[Slot, float] = {}
        self.draining = False
        """Once set, it begins no task."""
        self.active_at = time.monotonic()
        """When its heart last beat."""

    def __str__(self) -> str:
        routes = ", ".join(self.routes())
        return f"{self.id} has {self.size()} slots for {routes}, on {self._store.database.label}"

    def routes(self) -> list[str]:
        return [] if self.draining else self._routes()

    @property
    def busy(self) -> bool:
        return bool(self._busy_slots)

    def replicate(self, job_id: str, position: int) -> None:
        """Claim a published task, run it and store it. Whoever completes a stage also takes the step after it."""
        leases, seconds = self._store.leases, self.engine.lease_seconds
        with self._slot(job_id) as slot:
            task = slot.task = None if self.draining else leases.claim(self.id, seconds, job_id, position)
            if task is None:
                leases.decline(job_id, position)
                return
            try:
                job = self._run(slot, task)
            finally:
                slot.task = None
            if job and job.capped:  # a place under the cap has come free
                self.engine.bell(job.route, 1)
            if job and not job.pending:
                self._step(slot, job_id)

    def step(self, job_id: str) -> None:
        with self._slot(job_id) as slot:
            if not self.draining:
                self._step(slot, job_id)

    @contextmanager
    def _slot(self, job_id: str) -> Iterator[Slot]:
        """One that has the job's model loaded, or else the one used last."""
        with self._choosing:
            idle = self._idle_slots or [Slot(self.engine, self._make_runner, self._once_the_store_is_back)]
            slot = next((one for one in reversed(idle) if one.has_served(job_id)), idle[-1])
            idle.remove(slot)
            self._busy_slots.add(slot)
        try:
            yield slot
        finally:
            with self._choosing:
                self._busy_slots.discard(slot)
                self._idle_slots.append(slot)

    def tidy(self) -> None:
        """Let idle slots unload the models that they kept only for jobs which have since stopped."""
        for slot in [one for one in list(self._idle_slots) if one.crowded]:
            with self._choosing:
                if slot in self._idle_slots:
                    slot.tidy()

    def _step(self, slot: Slot, job_id: str) -> None:
        if job := self._store.steps.claim(self.id, self.engine.lease_seconds, job_id=job_id):
            here = InPlace(partial(self._simulate, slot, job_id), IN_PLACE_SECONDS)
            try:
                self.stepper.step(job, None if job.kind in REMOTE_KINDS else here)
            finally:
                self.engine.bell(job.route, 1)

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
            elif isinstance(fault, Busy):
                self._store.tasks.release(task, delay=fault.delay)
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
        alive = WorkerRow(self.id, self.routes(), self.size())
        self._store.workers.announce(alive, self.engine.lease_seconds)

    def beat(self, stop: threading.Event, *, announcing: bool = True) -> None:
        while not stop.wait(min(self.engine.lease_seconds / BEATS_PER_LEASE, MAX_BEAT_SECONDS)):
            try:
                self._end_stalled_stages()
                self._renew_tasks()
                if announcing:
                    self.announce()
                self.tidy()
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))
            self.active_at = time.monotonic()

    def _renew_tasks(self) -> None:
        held = [
            (slot, task, (task.job_id, task.position))
            for slot in list(self._busy_slots)
            if (task := slot.task)
        ]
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

    def _end_stalled_stages(self) -> None:
        for slot, since in list(self._running_since.items()):
            if (
                slot.task is None and time.monotonic() - since > STALL_SECONDS
            ):  # it runs in place, within a step
                slot.abort()

    def abort(self) -> None:
        """End the replications under way, and hand their tasks back uncounted."""
        self._aborting.set()
        for slot in list(self._busy_slots):
            slot.abort()

    def close(self) -> None:
        with self._choosing:
            while self._idle_slots:
                self._idle_slots.pop().close()

    def leave(self) -> None:
        try:
            self._store.workers.announce(WorkerRow(self.id, [], 0), 0)
        except StoreError as error:
            log.debug("%s", error)
