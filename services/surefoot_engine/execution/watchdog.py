"""Keeping a long step in check: its claim is renewed, and it is stopped if it overruns or its job ends."""

import ctypes
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from surefoot_db import Store, StoreError
from surefoot_db.records import UNFINISHED, JobRow
from surefoot_engine import limits

log = logging.getLogger("surefoot.engine")

LOOK_SECONDS = 1.0
LOOKS_PER_LEASE = 4


class StepStopped(BaseException):
    """Not an `Exception`, so that no method can swallow it."""


class Watchdog:
    """A thread beside one step. It can stop a method between any two lines of Python, though not inside C."""

    def __init__(self, store: Store, claimed: JobRow, lease_seconds: float) -> None:
        self._store, self._claimed, self._lease_seconds = store, claimed, lease_seconds
        self.overran = False
        self._stepping = threading.get_ident()
        self._since: float | None = None
        self._lock, self._done = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Only here may the step be stopped. It must hold no connection or lock meanwhile."""
        self._since = time.monotonic()
        try:
            yield
        finally:
            with self._lock:
                stopped, self._since = self._since is None, None
            if stopped:
                time.sleep(0)  # a stop that was sent at the last moment arrives here, and not elsewhere

    def _watch(self) -> None:
        while not self._done.wait(min(LOOK_SECONDS, self._lease_seconds / LOOKS_PER_LEASE)):
            wanted = self._renewed()
            with self._lock:
                if self._since is None:
                    continue
                self.overran = time.monotonic() - self._since > limits.MAX_STEP_SECONDS
                if self.overran or not wanted:
                    self._since = None
                    _stop(self._stepping)

    def _renewed(self) -> bool:
        """Whether the step can still count."""
        claimed = self._claimed
        try:
            if self._store.steps.renew(claimed.holder or "", claimed.id, self._lease_seconds):
                return True
            job = self._store.jobs.get(claimed.id)
        except StoreError as error:
            log.debug("%s", error)
            return True
        return job is not None and job.status in UNFINISHED and job.step == claimed.step


def _stop(thread: int) -> None:
    """It is never withdrawn: on Python 3.11 that leaves a flag set, on which a profiled thread spins for ever."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(StepStopped))
