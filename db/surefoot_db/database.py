"""Connections and transactions, with each database's traps closed."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, Engine, StaticPool, create_engine, event, exc

from surefoot_db.errors import StoreError, StoreUnavailable
from surefoot_db.forks import ForkGate
from surefoot_db.urls import public_label, store_url

BUSY_SECONDS = 60
OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""
POOL_SIZE = 4
"""Connections to Postgres from each process. Its threads take turns at Python anyway."""
IDLE_TRANSACTION_SECONDS = 10
"""A process that freezes inside a transaction would otherwise hold its job's row for ever."""
PING_AFTER_SECONDS = 0.5
"""A connection that lay idle this long is tried before use, since the server may have restarted."""
# libpq's names. Without these, a host that vanishes is noticed only after a quarter of an hour or more.
NETWORK = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
_BEGIN_DURABLE = "BEGIN; SET LOCAL synchronous_commit TO DEFAULT"
"""The server's own setting, which may also wait for a standby. Outside such a transaction it is off."""


class Database:
    """A SQLite file, a Postgres URL, or with None a SQLite database in memory."""

    def __init__(self, location: str | os.PathLike[str] | None) -> None:
        url = store_url(location)
        self.postgres = url.get_backend_name() == "postgresql"
        self.in_memory = not self.postgres and url.database in (None, "", ":memory:")
        self.label = public_label(url)
        try:
            self.engine = _postgres(url) if self.postgres else _sqlite(url, self.in_memory)
        except (exc.ArgumentError, ValueError):
            raise StoreError(
                f"the URL of the store {self.label} has bad options after its ?; correct them"
            ) from None
        # SQLite's busy handler sleeps between tries; a lock hands over at once within this process.
        self._write_lock: AbstractContextManager[Any] = nullcontext() if self.postgres else threading.RLock()
        self._read_lock = self._write_lock if self.in_memory else nullcontext()
        self._pid = os.getpid()
        self._fork_gate: AbstractContextManager[None] = nullcontext()

    def keep_out_of_forks(self) -> None:
        """From now on, close every connection before this process forks, so that no child inherits one."""
        self._fork_gate = ForkGate(self.close)

    @contextmanager
    def writing(self, *, durable: bool = True) -> Iterator[Connection]:
        """A transaction that is committed, and on disk, when the block ends.

        One that is not `durable` does not wait for the disk. If the database's host loses power, it may be
        undone, whole and with all that followed it; the next durable commit makes it safe too.
        """
        with self._write_lock, self._connection() as connection:
            if self.postgres:
                connection.exec_driver_sql(_BEGIN_DURABLE if durable else "BEGIN")
            else:
                if connection.info.get("durable") != durable:
                    connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                    connection.info["durable"] = durable
                # A deferred transaction that upgrades to writing fails at once rather than waiting.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    @contextmanager
    def restructuring(self) -> Iterator[Connection]:
        """A transaction that changes tables, and is undone whole if it fails."""
        if self.postgres:
            with self.writing() as connection:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                yield connection
            return
        with self._write_lock, self._connection() as connection:
            # SQLite alters a table by copying and dropping it, which would cascade to every sample.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                connection.commit()
            finally:
                connection.rollback()
                connection.exec_driver_sql("PRAGMA foreign_keys = ON")

    def use_write_ahead_log(self) -> None:
        """So that SQLite's readers and its writer never wait for each other. It stays set in the file."""
        deadline = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                with self.reading() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except StoreUnavailable as error:  # this statement alone may ignore the busy timeout
                if "is locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def statement(self, *, durable: bool) -> AbstractContextManager[Connection]:
        """As `writing`, for a single statement. On Postgres, it saves two round trips of three."""
        return self._connection() if self.postgres and not durable else self.writing(durable=durable)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Each statement sees the latest commit, and holds nothing afterwards."""
        with self._read_lock, self._connection() as connection:
            yield connection

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        if self._pid != os.getpid():  # a forked child must not talk over its parent's sockets
            self._pid = os.getpid()
            self.engine.dispose(close=False)
        try:
            with self._fork_gate, self.engine.connect() as connection:
                yield connection
        except exc.IntegrityError:
            raise
        except exc.TimeoutError as error:
            raise StoreUnavailable(f"the store {self.label} is too busy; try again") from error
        except exc.DBAPIError as error:
            raise self._explain(error) from error

    def _explain(self, error: exc.DBAPIError) -> StoreError:
        cause = str(error.orig).strip().split("\n")[0]
        remedies = {
            "full": "free some disk space",
            "no space": "free some disk space",
            "i/o error": "check that its disk works and has space",
            "readonly": "make it and its folder writable",
            "read-only": "connect to a database that accepts writes",
            "unable to open": "check that its folder exists and is writable",
            "not a database": "give the path of a Surefoot store, or of a new file",
            "malformed": "restore it from a backup",
            "locked": "close the program that holds it",
            "too many clients": "raise max_connections, or run fewer processes with more slots each",
            "permission denied": "grant its user the right to create, read and write tables",
            'database "': "create the database, or correct its name in the URL",
            "password": "correct the user and password in the URL",
        }
        default = "check that the database is running and that the URL is right"
        remedy = next((text for sign, text in remedies.items() if sign in cause.lower()), default)
        passing = error.connection_invalidated or isinstance(
            error, exc.OperationalError | exc.InterfaceError | exc.InternalError
        )
        kind = StoreUnavailable if passing else StoreError
        return kind(f"cannot use the store {self.label}: {cause}; {remedy}. Nothing already stored is lost.")

    def close(self) -> None:
        self.engine.dispose()


def _postgres(url: URL) -> Engine:
    """The driver begins no transaction by itself, so a read is one round trip."""
    network = {name: value for name, value in NETWORK.items() if name not in url.query}
    engine = create_engine(
        url,
        pool_size=POOL_SIZE,
        max_overflow=0,
        pool_use_lifo=True,
        hide_parameters=True,
        use_native_hstore=False,
        connect_args={"autocommit": True, "client_encoding": "utf8", **network},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        session = {
            "idle_in_transaction_session_timeout": f"{IDLE_TRANSACTION_SECONDS}s",
            "synchronous_commit": "off",
            # The server too lets go of a client that has vanished.
            **{f"tcp_{name}": value for name, value in NETWORK.items() if name.startswith("keepalives_")},
            # Row locks keep the record right. A stricter default would only make waiting writers fail.
            "default_transaction_isolation": "read committed",
            # The queue grows from empty to thousands of rows at once, far sooner than its statistics do.
            **dict.fromkeys(("enable_seqscan", "enable_bitmapscan", "jit"), "off"),
        }
        connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in session.items()))

    @event.listens_for(engine, "checkin")
    def note_time(_: Any, record: Any) -> None:
        record.info["used"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def ping(connection: Any, record: Any, _: Any) -> None:
        if time.monotonic() - record.info.get("used", time.monotonic()) > PING_AFTER_SECONDS:
            try:
                connection.execute(";")
            except engine.dialect.loaded_dbapi.Error as error:
                raise exc.InvalidatePoolError from error

    return engine


def _sqlite(url: URL, in_memory: bool) -> Engine:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StoreError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and Surefoot needs "
            f"{'.'.join(map(str, OLDEST_SQLITE))} or later; use a newer Python, such as one from python.org, "
            "uv or conda, or give a Postgres URL as the store"
        )
    pool: dict[str, Any] = {"poolclass": StaticPool} if in_memory else {"max_overflow": -1}
    arguments = {"timeout": BUSY_SECONDS, "check_same_thread": False, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True, **pool)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this does nothing.
        connection.execute("PRAGMA fullfsync = ON")
        connection.create_function("lower", 1, str.lower, deterministic=True)  # its own knows only ASCII

    return engine
