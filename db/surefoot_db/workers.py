"""Which workers are alive, and what they can run."""

import json
import math
import time

from sqlalchemy import delete, insert, or_, select

from surefoot_db.database import Database
from surefoot_db.records import WorkerRow
from surefoot_db.tables import NOW, workers

FORGET_SECONDS = 3600


class Workers:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._last: tuple[float, list[WorkerRow]] = (-math.inf, [])

    def announce(self, worker: WorkerRow, seconds: float) -> None:
        """Say that the worker is alive for this much longer; with 0, that it has left."""
        stale = or_(workers.c.id == worker.id, workers.c.alive_until < NOW - FORGET_SECONDS)
        values = {"id": worker.id, "routes": json.dumps(worker.routes), "slots": worker.slots}
        with self._database.writing(durable=False) as connection:
            connection.execute(delete(workers).where(stale))
            if seconds:
                connection.execute(insert(workers).values(**values, alive_until=NOW + seconds))

    def lately_alive(self, seconds: float) -> list[WorkerRow]:
        """As `alive`, from memory if that was read within `seconds`."""
        if time.monotonic() - self._last[0] > seconds:
            self._last = time.monotonic(), self.alive()
        return self._last[1]

    def alive(self) -> list[WorkerRow]:
        with self._database.reading() as connection:
            found = connection.execute(
                select(workers).where(workers.c.alive_until > NOW).order_by(workers.c.id)
            )
            return [WorkerRow(row.id, json.loads(row.routes), row.slots) for row in found]
