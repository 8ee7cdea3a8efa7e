"""Creating a store, and bringing an older one to today's format."""

from pathlib import Path
from typing import Literal, TypeAlias

from sqlalchemy import (
    Column,
    Connection,
    MetaData,
    PrimaryKeyConstraint,
    String,
    Table,
    func,
    inspect,
    select,
)

from surefoot_db import projects
from surefoot_db.database import Database
from surefoot_db.errors import StoreError
from surefoot_db.records import DEFAULT_PROJECT
from surefoot_db.tables import NOW, metadata, workers

FORMAT = 2
"""Raise it with each migration; a migration's revision is its format number."""

Migrate: TypeAlias = bool | Literal["if idle"]
"""Whether an older store is migrated: `if idle`, only while no worker is alive on it."""

MIGRATIONS = Path(__file__).with_name("migrations")
_FOREIGN = "foreign"
_MIGRATION_LOCK = 0x5F00
_version = Table(
    "alembic_version",
    MetaData(),
    Column("version_num", String(32)),
    PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


def stored_format(connection: Connection) -> str | None:
    """None if the store is empty. The tables are listed once, since another process may be creating them."""
    names = set(inspect(connection).get_table_names())
    found = connection.scalar(select(_version.c.version_num)) if _version.name in names else None
    return found or (_FOREIGN if names & set(metadata.tables) else None)


def prepare(database: Database, *, migrate: Migrate) -> None:
    """Make sure that the store is in today's format. An empty one is set up; an old one needs `migrate`."""
    with database.reading() as connection:
        if _is_current(database, connection, migrate):
            return
    if not database.postgres:
        database.use_write_ahead_log()
    with database.restructuring() as connection:
        if database.postgres:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if _is_current(database, connection, migrate):
            return
        if stored_format(connection):
            run_migrations(connection)
        else:  # the same tables as the migrations give, as a test checks, without the cost of loading Alembic
            metadata.create_all(connection, checkfirst=False)
            projects.add(connection, DEFAULT_PROJECT)
            _version.create(connection, checkfirst=True)
            connection.execute(_version.insert().values(version_num=str(FORMAT)))


def _is_current(database: Database, connection: Connection, migrate: Migrate) -> bool:
    found = stored_format(connection)
    if found is not None and not (found.isdecimal() and len(found) < 5):
        raise StoreError(
            f"{database.label} holds another program's tables; give Surefoot a database of its own"
        )
    if found is not None and int(found) > FORMAT:
        raise StoreError(
            f"the store {database.label} has format {found}, from a newer release of Surefoot, and this "
            f"release reads up to format {FORMAT}; upgrade Surefoot. The store was not changed."
        )
    if found is not None and int(found) < FORMAT and not _may_migrate(connection, migrate):
        raise StoreError(
            f"the store {database.label} has format {found}; back it up and run `surefoot migrate`"
        )
    return found == str(FORMAT)


def _may_migrate(connection: Connection, migrate: Migrate) -> bool:
    if migrate == "if idle":
        return connection.scalar(select(workers.c.id).where(workers.c.alive_until > NOW).limit(1)) is None
    return migrate


def run_migrations(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
