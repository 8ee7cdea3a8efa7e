"""A thread for each of a worker's slots, and the bell that wakes them."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from surefoot_db import StoreError
from surefoot_db.leases import Lease
from surefoot_engine.engine import Bell
from surefoot_engine.execution.scheduler import Scheduler
from surefoot_engine.simulators.catalog import ANYWHERE
from surefoot_workers.slot import Slot
from surefoot_workers.worker import Worker

log = logging.getLogger("surefoot.worker")

POLL_SECONDS = 1.0
"""An idle worker looks this often even if no bell rings, so a lost wake-up costs only a moment."""


class LocalPool:
    """One idle slot looks for work on behalf of them all, so a stage starts with a single query.

    In embedded mode the pool also runs the scheduler. In a cluster it is given `relay` instead, the bell
    of the other workers. With `threaded` off, no slot gets a thread, and the owner calls `turn`.
    """

    def __init__(self, worker: Worker, *, threaded: bool = True, relay: Bell | None = None) -> None:
        self._worker, self._relay = worker, relay
        self._changed = threading.Condition()
        self._leases: deque[Lease] = deque()
        self._idle, self._looking, self._look_at = 0, False, 0.0
        self._stop, self._stopped = threading.Event(), threading.Event()
        self.error: Exception | None = None
        """The last thing that went wrong in a slot. The slots keep trying; the owner may give up."""
        worker.engine.bell = self._ring
        self._threads = [_thread(self._serve, slot) for slot in worker.slots if threaded]
        if relay is None:
            scheduler = Scheduler(worker.engine, worker.stepper, steps=ANYWHERE in worker.routes())
            self._threads.append(_thread(scheduler.run, self._stop))
        self._heart = _thread(worker.beat, self._stopped)

    def wake(self) -> None:
        with self._changed:
            self._look_at = 0.0
            self._changed.notify()

    def _ring(self, route: str, count: int) -> None:
        if self._relay and (count > self._idle or self._stop.is_set()):
            self._relay(route, count)
        self.wake()

    def turn(self, slot: Slot) -> None:
        """Do one piece of work, or wait a moment for some."""
        if lease := self._next(time.monotonic() + POLL_SECONDS):
            self._worker.do(slot, lease)

    def _serve(self, slot: Slot) -> None:
        while self._leases or not self._stop.is_set():
            try:
                if lease := self._next(math.inf):
                    self._worker.do(slot, lease)
            except Exception as error:
                self.error = error
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))
                self._stop.wait(POLL_SECONDS)

    def _next(self, deadline: float) -> Lease | None:
        with self._changed:
            self._idle += 1
            self._look_at = 0.0
            try:
                while not self._leases and not self._stop.is_set() and time.monotonic() < deadline:
                    if not self._looking and time.monotonic() >= self._look_at:
                        self._look()
                    else:
                        self._changed.wait(POLL_SECONDS)
                return self._leases.popleft() if self._leases else None
            finally:
                self._idle -= 1
                if self._leases or not self._look_at:
                    self._changed.notify(len(self._leases) or 1)

    def _look(self) -> None:
        """Called with the lock, which is let go during the query."""
        most, self._looking, self._look_at = self._idle, True, time.monotonic() + POLL_SECONDS
        self._changed.release()
        try:
            taken = self._worker.take(most)
        finally:
            self._changed.acquire()
            self._looking = False
        self._leases += taken

    def drain(self, hurry: Callable[[], bool]) -> None:
        """Take no more work, and wait for what is under way, until `hurry` says not to."""
        self._stop.set()
        with self._changed:
            self._changed.notify_all()
        for thread in self._threads:
            while thread.is_alive() and not hurry():
                thread.join(0.05)

    def __enter__(self) -> Self:
        self._worker.announce()
        for thread in (*self._threads, self._heart):
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.drain(lambda: True)
        for thread in self._threads:
            while thread.is_alive():  # again and again, since a slot may be just starting its model
                self._worker.abort()
                thread.join(0.05)
        self._stopped.set()
        self._heart.join()
        self._worker.close()


def _thread(target: Callable[..., None], argument: object) -> threading.Thread:
    return threading.Thread(target=target, args=(argument,), daemon=True)
