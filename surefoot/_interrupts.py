"""Ctrl-C, taken where it is safe.

Python raises `KeyboardInterrupt` between any two bytecodes. Inside the store or a thread's start, that leaves a lock
held for ever; inside a finalizer or a connection pool, it is printed and lost. So the signal is only noted.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FORCE_SECONDS = 2.0
"""A signal that comes this long after the first is raised wherever it lands, as a way out of a store that hangs."""
POLL_SECONDS = 0.05


class Interrupts:
    """A signal handler. It takes no lock, since the code that it interrupts may hold any."""

    def __init__(self, since: float | None = None) -> None:
        self.since = since
        """When the first signal came."""
        self.at_once = False

    def __call__(self, *_: object) -> None:
        if self.since is None:
            self.since = time.monotonic()
        if self.at_once or time.monotonic() - self.since >= FORCE_SECONDS:
            self.at_once = False
            raise KeyboardInterrupt

    def check(self) -> None:
        if self.since is not None:
            raise KeyboardInterrupt

    @contextmanager
    def calling(self, abort: Callable[[], None]) -> Iterator[None]:
        """From a signal on, another thread calls `abort` again and again, to end what this one waits for."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(POLL_SECONDS):
                if self.since is not None:
                    abort()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()


def _in_charge() -> Interrupts | None:
    handler = signal.getsignal(signal.SIGINT)
    return handler if isinstance(handler, Interrupts) and _gets_signals() else None


def _gets_signals() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def deferred() -> Iterator[Interrupts]:
    """Hold `KeyboardInterrupt` back until `check`, or the block's end. A program's own handlers are left alone."""
    outer = _in_charge()
    interrupts = Interrupts(outer.since if outer else None)
    before = {
        number: handler
        for number in (signal.SIGINT, signal.SIGTERM)
        if (handler := signal.getsignal(number)) in (signal.default_int_handler, outer or interrupts)
        and _gets_signals()
    }
    try:
        for number in before:
            signal.signal(number, interrupts)
        yield interrupts
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    interrupts.check()


@contextmanager
def at_once() -> Iterator[None]:
    """Within `deferred`, for the user's own code: it may run for hours, and nothing else can end it."""
    interrupts = _in_charge() or Interrupts()
    try:
        interrupts.at_once = True
        interrupts.check()
        yield
    finally:
        interrupts.at_once = False
