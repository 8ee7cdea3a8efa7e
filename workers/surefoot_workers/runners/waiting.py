"""Waiting for a licence, or for an API that is busy or away, at no cost to the budget."""

import random
import threading
import time

from surefoot_engine.errors import Busy, MachineFault
from surefoot_workers import system
from surefoot_workers.runners.desk import Desk

FIRST_PAUSE_SECONDS = 0.05
LONGEST_PAUSE_SECONDS = 60.0
QUIET_SECONDS = 1.0
"""A shorter wait is not worth a word."""
PATIENCE_SECONDS = 10.0
"""After this long the task is handed back, so that its slot can serve other simulators."""


def pause(aborted: threading.Event, seconds: float) -> None:
    if system.waited_for(aborted.wait, seconds):
        raise MachineFault("the replication was abandoned")


class Wait:
    """One replication's wait. Each pause is about half of the wait so far."""

    def __init__(self, desk: Desk, aborted: threading.Event) -> None:
        self._desk, self._aborted = desk, aborted
        self._since: float | None = None

    @property
    def seconds(self) -> float:
        return 0.0 if self._since is None else time.monotonic() - self._since

    def more(self, reason: str, told: float | None = None, *, may_leave: bool = True) -> None:
        """Pause before the next try, for as long as it was `told` to. If it `may_leave`, it may raise `Busy`."""
        self._since = self._since or time.monotonic()
        guess = min(max(self.seconds / 2, FIRST_PAUSE_SECONDS), LONGEST_PAUSE_SECONDS)
        seconds = max(told or 0.0, guess * random.uniform(0.5, 1))
        leaves = may_leave and self.seconds + seconds > PATIENCE_SECONDS
        if told or self.seconds + seconds > QUIET_SECONDS:
            self._desk.waiting(reason, seconds if told or leaves else 0.0)
        if leaves:
            raise Busy(reason, seconds)
        pause(self._aborted, seconds)
        self._desk.waited += seconds
