"""The store's parts behind one handle."""

import os
from typing import Self

from sqlalchemy import select

from surefoot_db.audit import AuditTable
from surefoot_db.counts import Counts
from surefoot_db.database import Database
from surefoot_db.history import HistoryTables
from surefoot_db.jobs import JobTable
from surefoot_db.leases import Leases
from surefoot_db.notices import NoticeTable
from surefoot_db.projects import ProjectTable
from surefoot_db.runs import RunTables
from surefoot_db.schema import Migrate, prepare
from surefoot_db.simulators import Simulators
from surefoot_db.steps import Steps
from surefoot_db.tables import NOW
from surefoot_db.tasks import Tasks
from surefoot_db.tokens import TokenTable
from surefoot_db.workers import Workers


class Store:
    """Opens a SQLite file, a Postgres URL, or with None a store in memory. Safe to share between threads.

    An older SQLite file is migrated on opening. Postgres may be shared with running processes, so it is
    migrated only on request.
    """

    def __init__(self, location: str | os.PathLike[str] | None = None, *, migrate: Migrate = False) -> None:
        self.database = Database(location)
        try:
            prepare(self.database, migrate=migrate if self.database.postgres else True)
        except BaseException:
            self.close()
            raise
        self.jobs = JobTable(self.database)
        self.steps = Steps(self.database)
        self.tasks = Tasks(self.database)
        self.leases = Leases(self.database)
        self.counts = Counts(self.database)
        self.history = HistoryTables(self.database)
        self.workers = Workers(self.database)
        self.simulators = Simulators(self.database)
        self.runs = RunTables(self.database)
        self.tokens = TokenTable(self.database)
        self.projects = ProjectTable(self.database)
        self.audit = AuditTable(self.database)
        self.notices = NoticeTable(self.database)

    def now(self) -> float:
        with self.database.reading() as connection:
            return connection.execute(select(NOW)).scalar_one()

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
