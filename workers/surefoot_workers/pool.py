"""Running a worker's tasks in this process, where there is no broker to carry them."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from surefoot_db import StoreError
from surefoot_engine.execution.publisher import ROUND_SECONDS, Message, Outlet, Publisher
from surefoot_engine.execution.scheduler import Scheduler
from surefoot_engine.execution.shares import FreeSlots
from surefoot_engine.limits import MAX_WORKERS
from surefoot_engine.simulators.catalog import ANYWHERE
from surefoot_workers.worker import Worker

log = logging.getLogger("surefoot.worker")


class LocalPool:
    """Keeps a worker alive in the store, and is the outlet of its publisher.

    With `threaded` off, the owner calls `turn`. With `schedules`, the pool also runs the scheduler.
    """

    patience = 0.5

    def __init__(self, worker: Worker, *, threaded: bool = True, schedules: bool = True) -> None:
        self.worker = worker
        self._publisher = Publisher(worker.engine.store, self.outlet)
        self._executor = ThreadPoolExecutor(MAX_WORKERS, "slot") if threaded else None
        self._messages: deque[Message] = deque()
        """Those that were sent and have not run to their end."""
        self._drained, self._stopped = threading.Event(), threading.Event()
        self._error: Exception | None = None
        worker.engine.bell = self._publisher.ring
        self._threads = [threading.Thread(target=worker.beat, args=(self._stopped,), daemon=True)]
        if schedules:
            scheduler = Scheduler(worker.engine, worker.stepper, steps=ANYWHERE in worker.routes())
            self._threads.append(threading.Thread(target=scheduler.run, args=(self._drained,), daemon=True))

    @property
    def error(self) -> Exception | None:
        """The last thing that went wrong. The pool keeps trying; the owner may give up."""
        return self._error or self._publisher.error

    def outlet(self) -> Outlet | None:
        return self

    def routes(self) -> list[str]:
        return self.worker.routes() if self._idle() > 0 else []

    def free_slots(self) -> FreeSlots:
        return FreeSlots([(self.worker.routes(), self._idle())])

    def _idle(self) -> int:
        return self.worker.size() - len(self._messages)

    def send(self, messages: list[Message]) -> None:
        self._messages += messages
        for message in messages:
            if self._executor:
                self._executor.submit(self._run_in_thread, message)

    def turn(self) -> None:
        """Run one task, or wait a moment for one."""
        self._publisher.publish()
        if self._messages:
            self._run(self._messages[0])
        else:
            self._publisher.wait(ROUND_SECONDS)

    def _run_in_thread(self, message: Message) -> None:
        try:
            self._run(message)
        except Exception as error:
            self._error = error
            log.warning("%s", error, exc_info=not isinstance(error, StoreError))

    def _run(self, message: Message) -> None:
        try:
            if message.position is None:
                self.worker.step(message.job)
            else:
                self.worker.replicate(message.job, message.position)
        finally:
            self._messages.remove(message)
            self._publisher.ring(count=0)

    def drain(self, hurry: Callable[[], bool]) -> None:
        """Take no more work, and wait for what is under way, until `hurry` says not to."""
        self.worker.draining = True
        self._drained.set()
        while (self.worker.busy or (self._executor and self._messages)) and not hurry():
            self._stopped.wait(0.05)

    def __enter__(self) -> Self:
        self.worker.announce()
        for thread in self._threads:
            thread.start()
        if self._executor:
            self._publisher.start(rounds=True)
        return self

    def __exit__(self, *_: object) -> None:
        self.drain(lambda: True)
        while self.worker.busy:  # again and again, since a slot may be just starting its model
            self.worker.abort()
            self._stopped.wait(0.05)
        self._publisher.stop()
        if self._executor:
            self._executor.shutdown()
        self._stopped.set()
        for thread in self._threads:
            thread.join()
        self.worker.close()
        self.worker.leave()
