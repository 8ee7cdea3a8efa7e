"""Forking a process whose threads use the store.

A child that inherits a connection to SQLite believes that it holds its parent's locks, even on connections of
its own. One to Postgres stays open for as long as the child lives.
"""

import os
import sys
import threading
from collections.abc import Callable

WAIT_SECONDS = 5.0
"""A store that hangs holds up a fork for no longer than this."""


class ForkGate:
    """Threads enter it to use a connection. A fork waits until none is inside, and calls `close` first."""

    def __init__(self, close: Callable[[], None]) -> None:
        self._close, self._pid = close, os.getpid()
        self._changed = threading.Condition()
        self._inside, self._forking = 0, False
        if sys.platform != "win32":
            os.register_at_fork(before=self._shut, after_in_parent=self._open)

    def __enter__(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._forking)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._inside -= 1
            self._changed.notify_all()

    def _shut(self) -> None:
        if os.getpid() == self._pid:
            with self._changed:
                self._forking = True
                self._changed.wait_for(lambda: not self._inside, WAIT_SECONDS)
                self._close()

    def _open(self) -> None:
        if os.getpid() == self._pid:
            with self._changed:
                self._forking = False
                self._changed.notify_all()
