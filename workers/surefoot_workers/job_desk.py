"""The desk of one task: what its runner leaves there goes into the store."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from surefoot_db import StoreError, StoreUnavailable
from surefoot_db.records import JobRow
from surefoot_engine.engine import Engine
from surefoot_engine.limits import MAX_FAILURE_MESSAGE
from surefoot_engine.simulators.archives import NO_ROOM, gathered, keep_folder
from surefoot_engine.simulators.catalog import ANYWHERE
from surefoot_engine.simulators.history import first_good
from surefoot_engine.simulators.work import Work
from surefoot_workers.runners.desk import Accepted, Desk

log = logging.getLogger("surefoot.worker")


class JobDesk(Desk):
    """`patiently` repeats a write until a store that is away is back. Nothing else here is worth a result."""

    def __init__(
        self, engine: Engine, job_id: str, work: Work, patiently: Callable[[Callable[[], None]], None]
    ) -> None:
        super().__init__()
        self._engine, self._store, self._job_id, self._first = engine, engine.store, job_id, work.position
        self._patiently, self._plan = patiently, engine.plan(job_id)
        self.needed, self.names = self._plan.job.needed_outputs, self._plan.columns
        self._seen = self._full = False

    @cached_property
    def _job(self) -> JobRow:
        return self._engine.job(self._job_id)

    def source(self) -> str:
        return f"{self._job.project} {self._job.simulator}"

    def key(self, index: int) -> str:
        return f"{self._job_id}-{self._first + index}"

    def keep(
        self,
        index: int,
        failed: bool,
        logs: Mapping[str, bytes],
        files: Mapping[str, Path],
        hidden: Callable[[bytes], bytes],
    ) -> None:
        if self._full:
            return
        contents = gathered(logs, files, hidden)
        try:
            if not keep_folder(self._store, self._job_id, self._first + index, failed, contents):
                self.notes[NO_ROOM], self._full = False, failed
        except StoreError as error:
            log.warning("a replication's folder was not kept: %s", error, extra={"job": self._job_id})

    def accepted(self, index: int) -> Accepted | None:
        found = self._store.runs.accepted(self._job_id, self._first + index)
        return Accepted(*found) if found else None

    def accept(self, index: int, handle: str) -> None:
        self._patiently(lambda: self._store.runs.accept(self._job_id, self._first + index, handle))

    def waiting(self, reason: str, hold_off: float = 0.0) -> None:
        self._seen = False
        with suppress(StoreUnavailable):
            if not (said := _said(self._job_id)):
                said.append(reason)
                log.warning(
                    "waiting for the simulator, at no cost to the budget: %s",
                    reason,
                    extra={"job": self._job_id},
                )
            self._store.simulators.hold_off(self._job.source, reason[:MAX_FAILURE_MESSAGE], hold_off)

    def going_on(self) -> None:
        if not self._seen:
            with suppress(StoreUnavailable):
                self._store.simulators.seen(self._job.source)
                self._seen = True

    def known_good(self) -> tuple[dict[str, Any], int] | None:
        if (work := first_good(self._store, self._job_id)) is None:
            return None
        ((x, (seed,)),) = work.calls(self._plan.space)
        return x, seed

    def refusal(self, url: str, *, written: bool) -> str | None:
        """A client's URL was checked when it came, but its host may have been struck off since."""
        return None if written and self._job.route != ANYWHERE else self._engine.catalog.forbidden(url)


@lru_cache(1_024)
def _said(job_id: str) -> list[str]:
    """What the log has had about a job's waiting. Once is enough, where licences are short all day."""
    return []
