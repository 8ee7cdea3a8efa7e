"""What an API process does between requests: it sends the notices that are due, and removes old jobs."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Self

from surefoot_db import StoreError
from surefoot_db.notices import NoticeRow
from surefoot_engine.engine import Engine
from surefoot_workers.webhook import notices

log = logging.getLogger("surefoot.engine")

LOOK_SECONDS = 0.5
NOTICES_AT_ONCE = 16
"""So that receivers which hang do not hold up the others."""
SWEEP_SECONDS, SWEEP_JOBS = 60.0, 20
DAY_SECONDS = 86_400
RETENTION = "@retention"


class Housekeeper:
    """All that it acts on is in the store, so any number may run at once, and one may be cut off at any moment."""

    def __init__(self, engine: Engine, keep_days: float | None) -> None:
        self._engine, self._keep_days = engine, keep_days
        self._stop, self._lanes = threading.Event(), threading.Semaphore(NOTICES_AT_ONCE)
        chores = [(self._send_one, LOOK_SECONDS), *([(self._sweep, SWEEP_SECONDS)] if keep_days else [])]
        self._threads = [threading.Thread(target=self._repeat, args=chore, daemon=True) for chore in chores]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(LOOK_SECONDS)

    def _repeat(self, chore: Callable[[], object], rest: float) -> None:
        """At once while the chore finds something to do."""
        while not self._stop.wait(0 if _logged(chore) else rest):
            pass

    def _send_one(self) -> bool:
        with self._lanes:  # claims nothing while every lane is busy
            notice = self._engine.store.notices.claim(notices.CLAIM_SECONDS)
        if notice:
            self._lanes.acquire()
            threading.Thread(target=self._deliver, args=(notice,), daemon=True).start()
        return notice is not None

    def _deliver(self, notice: NoticeRow) -> None:
        _logged(partial(notices.deliver, self._engine, notice))
        self._lanes.release()

    def _sweep(self) -> bool:
        assert self._keep_days is not None
        gone = self._engine.store.jobs.delete_old(self._keep_days * DAY_SECONDS, SWEEP_JOBS, by=RETENTION)
        for job_id in gone:
            log.info("job removed for its age", extra={"job": job_id})
        return bool(gone)


def _logged(chore: Callable[[], object]) -> object:
    try:
        return chore()
    except Exception as error:
        log.warning("%s", error, exc_info=not isinstance(error, StoreError))
        return None
