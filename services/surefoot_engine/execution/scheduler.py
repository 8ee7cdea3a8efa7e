"""The safety net: it takes the steps that nobody else took, and reclaims what dead workers held."""

import logging
import threading
import time
import uuid
from contextlib import suppress

from surefoot_db import StoreError, StoreUnavailable
from surefoot_db.records import TaskRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Conflict, NotFound
from surefoot_engine.execution.dispatch import fault
from surefoot_engine.execution.interruption import interrupt
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.simulators.catalog import private_route

log = logging.getLogger("surefoot.scheduler")

INTERVAL_SECONDS = 0.25
GRACE_SECONDS = 1.0
"""A worker that finishes a stage takes the next step itself. It gets this long to do so."""
STEPPING_SECONDS = 1.0
"""A round takes no more steps after this long, so that expired leases do not wait."""
RECOVERY_SECONDS = 5.0
"""How long live workers get to renew their leases after the store was out of reach."""
WORKER = "worker-"
"""How a worker's id begins. Other holders of a lease are the users' own services."""
MAX_LOSSES = 10


class Scheduler:
    """All that it acts on is in the store, so any number may run at once.

    A process that runs a single job of its own turns `steps` off: it may lack the methods of other jobs.
    """

    def __init__(self, engine: Engine, stepper: Stepper | None = None, *, steps: bool = True) -> None:
        self._engine, self._stepper, self._steps = engine, stepper or Stepper(engine), steps
        self._id = f"scheduler-{uuid.uuid4().hex[:12]}"
        self._lenient_until = 0.0
        self.active_at = time.monotonic()
        """When its loop last came round."""

    def run(self, stop: threading.Event) -> None:
        self._excuse()
        while not stop.wait(INTERVAL_SECONDS):
            try:
                self.round()
            except Exception as error:
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))
                stop.wait(1)
                if isinstance(error, StoreUnavailable):
                    self._excuse()
            self.active_at = time.monotonic()

    def _excuse(self) -> None:
        """A lease that lapsed while nobody could reach the store says nothing about its worker."""
        self._lenient_until = time.monotonic() + min(self._engine.lease_seconds, RECOVERY_SECONDS)

    def round(self) -> None:
        engine, store = self._engine, self._engine.store
        expired = store.tasks.expired()
        if time.monotonic() - self.active_at > RECOVERY_SECONDS:  # the store hung, or this machine slept
            self._excuse()
        for task in expired if time.monotonic() >= self._lenient_until else ():
            self._reclaim(task)
        for job in store.jobs.overdue():
            with suppress(NotFound, Conflict):
                interrupt(engine, job.id, "time_limit")
        until = time.monotonic() + STEPPING_SECONDS
        for job_id, route in store.steps.neglected(GRACE_SECONDS) if self._steps else ():
            if route != private_route(job_id) and time.monotonic() < until:
                self._stepper.step_if_ready(self._id, job_id)
        for route, (waiting, _) in store.counts.backlog().items():
            if waiting:  # in case a wake-up was lost
                engine.bell(route, waiting)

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
