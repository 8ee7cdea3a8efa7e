"""The safety net: it reclaims what dead workers held, ends jobs on time, and has lost messages published again."""

import logging
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeAlias

from surefoot_db import StoreError, StoreUnavailable
from surefoot_db.records import TaskRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Conflict, NotFound
from surefoot_engine.execution.dispatch import fault
from surefoot_engine.execution.interruption import interrupt
from surefoot_engine.execution.retries import MAX_LOSSES
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.simulators.catalog import is_private

log = logging.getLogger("surefoot.scheduler")

INTERVAL_SECONDS = 0.25
GRACE_SECONDS = 1.0
"""Whoever completes a stage takes the next step itself. It gets this long to do so."""
MAX_ASIDE = 16
"""How many jobs may have a step or their ending under way beside the loop."""
RECOVERY_SECONDS = 5.0
"""How long live workers get to renew their leases after the store was out of reach."""
WORKER = "worker-"
"""How a worker's id begins. Other holders of a lease are the users' own services."""

Doer: TypeAlias = Callable[[tuple[str, str], Callable[[], object]], object]
"""Is given what a chore is and for which job, and the chore."""


class Scheduler:
    """All that it acts on is in the store, so any number may run at once.

    A process that runs a single job of its own turns `steps` off: it may lack the methods of other jobs.
    """

    def __init__(self, engine: Engine, stepper: Stepper | None = None, *, steps: bool = True) -> None:
        self._engine, self._stepper, self._steps = engine, stepper or Stepper(engine), steps
        self._id = f"scheduler-{uuid.uuid4().hex[:12]}"
        self._lenient_until = 0.0
        self._aside: dict[tuple[str, str], threading.Thread] = {}
        self.active_at = time.monotonic()
        """When its loop last came round."""

    def run(self, stop: threading.Event) -> None:
        self._excuse()
        while not stop.wait(INTERVAL_SECONDS):
            try:
                self.round(self._in_a_thread)
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))
                stop.wait(1)
                if isinstance(error, StoreUnavailable):
                    self._excuse()
            self.active_at = time.monotonic()
        for thread in self._aside.values():
            thread.join(GRACE_SECONDS)

    def _in_a_thread(self, key: tuple[str, str], chore: Callable[[], object]) -> None:
        """A chore runs a job's own code, so it may take any time. One that finds no room waits for a later round."""

        def run() -> None:
            try:
                chore()
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))

        self._aside = {key: thread for key, thread in self._aside.items() if thread.is_alive()}
        if key not in self._aside and len(self._aside) < MAX_ASIDE:
            self._aside[key] = threading.Thread(target=run, daemon=True)
            self._aside[key].start()

    def _excuse(self) -> None:
        """A lease that lapsed while nobody could reach the store says nothing about its worker."""
        self._lenient_until = time.monotonic() + min(self._engine.lease_seconds, RECOVERY_SECONDS)

    def round(self, do: Doer = lambda key, chore: chore()) -> None:
        engine, store = self._engine, self._engine.store
        expired = store.tasks.expired()
        if time.monotonic() - self.active_at > RECOVERY_SECONDS:  # the store hung, or this machine slept
            self._excuse()
        for task in expired if time.monotonic() >= self._lenient_until else ():
            self._reclaim(task)
        for job in store.jobs.overdue():
            do(("end", job.id), partial(self._end_on_time, job.id))
        for job_id in self._unserved_steps() if self._steps else ():
            do(("step", job_id), partial(self._stepper.step_if_ready, self._id, job_id))
        engine.bell("", 1)  # for lost messages, and for tasks whose delay is over

    def _end_on_time(self, job_id: str) -> None:
        with suppress(NotFound, Conflict):
            interrupt(self._engine, job_id, "time_limit")

    def _unserved_steps(self) -> list[str]:
        """The jobs whose step is due on a route that no worker serves. The others' steps are published."""
        store = self._engine.store
        due = [(job, route) for job, route in store.steps.neglected(GRACE_SECONDS) if not is_private(route)]
        workers = store.workers.alive() if due else []
        served = {route for worker in workers if worker.slots for route in worker.routes}
        return [job for job, route in due if route not in served]

    def _reclaim(self, task: TaskRow) -> None:
        """A worker's death is not the replication's fault, so it is never recorded as a failed one.

        But a model can take its worker with it, as by using up the memory. Then its job is paused.
        """
        if not (task.holder or "").startswith(WORKER):
            fault(self._engine, task, "its worker stopped answering", expired=True)
            return
        which = f"Replications from number {task.position + 1:,}"
        event = f"{which} are run again on the same seeds: {task.holder} stopped answering."
        pause = (
            f"{which} lost their worker {MAX_LOSSES} times, so the job is paused. If the model brings workers "
            "down, mend it or give them more memory; then resume the job."
            if task.losses + 1 >= MAX_LOSSES
            else None
        )
        if self._engine.store.tasks.reclaim(task, event, pause=pause):
            log.warning("%s", pause or event, extra={"job": task.job_id})
