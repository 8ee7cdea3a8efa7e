"""Publishing what may run now: a message for each free slot, so that no queue grows to decide the order.

Every process has a publisher, and rings it after whatever may have freed a slot or queued a task. All that it
acts on is in the store, so any number may run at once.
"""

import logging
import threading
import time
from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

from surefoot_db import Store, StoreError
from surefoot_db.tables import PUBLISHED
from surefoot_engine.execution.shares import FreeSlots, Share, deal

log = logging.getLogger("surefoot.scheduler")

ROUND_SECONDS = 1.0
"""Lost messages are looked for this often. So is work, by a worker, in case no scheduler is running."""
LULL_SECONDS = 0.03
"""After finding no work, a free slot is no reason to look again so soon: the rest of a stage is being stored."""
TRIES = 3


class Message(NamedTuple):
    route: str
    job: str
    position: int | None
    """Of a task. With None, the job's step is meant."""


class Outlet(Protocol):
    """Where messages go: a broker, or a pool in this process."""

    patience: float
    """How many seconds a message may go unclaimed before it is taken to be lost."""

    def routes(self) -> Collection[str]: ...

    def free_slots(self) -> FreeSlots: ...

    def send(self, messages: list[Message]) -> None: ...


def publish(store: Store, outlet: Outlet) -> bool:
    """True if nothing is left waiting for a slot."""
    for _ in range(TRIES):  # again only if a job took less than it was dealt, which leaves slots for others
        if not (routes := outlet.routes()):
            break
        if not (demands := store.leases.demands(routes, outlet.patience)):
            return True
        all_taken = True
        for share in deal(demands, outlet.free_slots()):
            messages = _mark(store, share, outlet.patience)
            outlet.send(messages)
            all_taken &= len(messages) == share.step + share.tasks
        if all_taken:
            break
    return False


def _mark(store: Store, share: Share, patience: float) -> list[Message]:
    demand, leases = share.demand, store.leases
    step = [None] if share.step and leases.publish_step(demand.job, patience) else []
    tasks = leases.hold(demand, PUBLISHED, patience, share.tasks) if share.tasks else []
    return [Message(demand.route, demand.job, position) for position in (*step, *tasks)]


class Publisher:
    """`ring` is the engine's bell. It never waits and never fails, and rings that come together are served once.

    `outlet` gives the one to use now, if there is any.
    """

    def __init__(self, store: Store, outlet: Callable[[], Outlet | None]) -> None:
        self._store, self._outlet = store, outlet
        self._rung, self._new_work, self._stopping = threading.Event(), threading.Event(), False
        self._thread: threading.Thread | None = None
        self._withdraw_at = 0.0
        self.error: Exception | None = None
        """The last thing that went wrong in its thread, which keeps trying."""

    def ring(self, route: str = "", count: int = 1) -> None:
        """With a `count` of 0 there is no new work, but a slot has come free."""
        if count:
            self._new_work.set()
        self._rung.set()

    def wait(self, seconds: float | None) -> None:
        self._rung.wait(seconds)

    def publish(self) -> bool:
        self._new_work.clear()
        self._rung.clear()
        if (outlet := self._outlet()) is None:
            return False
        nothing_waits = publish(self._store, outlet)
        if time.monotonic() >= self._withdraw_at and (routes := outlet.routes()):
            self._withdraw_at = time.monotonic() + ROUND_SECONDS
            if self._store.leases.withdraw(routes, outlet.patience):
                return publish(self._store, outlet)
        return nothing_waits

    def start(self, *, rounds: bool = False) -> None:
        """Publish in a thread at each ring, and with `rounds` also when there has been none for a while."""
        self._thread = threading.Thread(target=self._run, args=(rounds,), daemon=True)
        self._thread.start()

    def _run(self, rounds: bool) -> None:
        while True:
            last = self._stopping
            try:
                if self.publish() and not self._stopping:
                    self._new_work.wait(LULL_SECONDS)
            except Exception as error:
                self.error = error
                log.warning("%s", error, exc_info=not isinstance(error, StoreError))
                time.sleep(0 if self._stopping else ROUND_SECONDS)
                self.ring()
            if last:
                return
            self.wait(0 if self._stopping else ROUND_SECONDS if rounds else None)

    def stop(self) -> None:
        """After one last turn, for what this process has queued or handed back."""
        self._stopping = True
        self.ring()
        if self._thread:
            self._thread.join()
