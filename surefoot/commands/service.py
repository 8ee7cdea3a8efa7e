"""What `serve`, `worker` and `scheduler` share: settings, the log, the store, the broker and signals."""

import argparse
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

TICK_SECONDS = 0.1
SWITCH_SECONDS = 0.0005
"""A thread that is back from a query waits this long for one that computes. Python's default is ten times it."""


def add_store(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--store", metavar="FILE_OR_URL", help="default: SUREFOOT_DATABASE_URL, or surefoot.db"
    )


def add_alive_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--alive-file",
        type=Path,
        metavar="FILE",
        help="touch this file while all is well, for a health check",
    )


def tune_process() -> None:
    from threadpoolctl import threadpool_limits

    sys.setswitchinterval(SWITCH_SECONDS)
    threadpool_limits(1, "blas")  # threads change the rounding, and so the answer


class Service(ExitStack):
    """From its making, SIGTERM and Ctrl-C are only counted, in `signals`, so that the process can end in order."""

    def __init__(self, store: str | None, *, publishes: bool = True) -> None:
        super().__init__()
        self._store, self._publishes, self.signals = store, publishes, 0
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._count)

    def _count(self, *_: object) -> None:
        self.signals += 1

    def __enter__(self) -> Self:
        from surefoot_db import Store
        from surefoot_engine.service.logs import start_logging
        from surefoot_engine.service.settings import Settings

        tune_process()
        self.settings = Settings.from_environment()
        start_logging(self.settings.log_format)
        self.engine = self.settings.engine(
            self.enter_context(Store(self._store or self.settings.database_url))
        )
        if self.settings.broker_url and self._publishes:
            self._publish_to(self.settings.broker_url)
        return self

    def _publish_to(self, url: str) -> None:
        from surefoot_engine.execution.publisher import Publisher
        from surefoot_workers.cluster.app import celery_app
        from surefoot_workers.cluster.broker import Broker

        broker = Broker(celery_app(url), self.engine.store)
        publisher = Publisher(self.engine.store, broker.outlet)
        self.engine.bell = publisher.ring
        publisher.start()
        self.callback(broker.close)
        self.callback(publisher.stop)


class Pulse:
    """Touches a file whenever `active_at` has moved on, so that the file's age tells a hung process."""

    def __init__(self, file: Path | None, active_at: Callable[[], float]) -> None:
        self._file, self._active_at, self._touched = file, active_at, 0.0

    def tick(self) -> None:
        if self._file and self._active_at() > self._touched + 1:
            self._file.touch()
            self._touched = self._active_at()
        time.sleep(TICK_SECONDS)
