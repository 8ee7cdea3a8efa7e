"""The stored format is a promise: old stores open, newer ones are refused, and backups restore."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
from support.frozen import FIXTURES, restore
from support.processes import ROOT, cli, until, without_id

import surefoot
from surefoot_db import Store, StoreError, schema
from surefoot_db.database import Database
from surefoot_db.records import UNFINISHED
from surefoot_engine.engine import Engine
from surefoot_engine.service.settings import Settings
from surefoot_engine.service.views import Views
from surefoot_workers.pool import LocalPool
from surefoot_workers.worker import Worker

NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "{new}", "{old}"

def upgrade():
    with op.batch_alter_table("jobs") as jobs:
        jobs.alter_column("name", nullable=True)
    op.create_table("later", sa.Column("id", sa.Integer, primary_key=True))
    {then}
"""


def load(location, number=schema.FORMAT):
    restore(f"format-{number}", location)


def contents(location):
    with Store(location) as store:
        views = Views(Engine(store))
        return {job.name: (views.job(job.id), list(views.each_sample(job.id))) for job in views.jobs().items}


def finish_all(location):
    settings = Settings(simulators=FIXTURES / "format-2/simulators.yaml", lease_seconds=1)
    with Store(location) as store, LocalPool(Worker(settings.engine(store), 1)):
        until(lambda: not store.jobs.search(statuses=UNFINISHED), 240)
    return contents(location)


def described(database):
    """Tables, columns, keys and indexes, as the database itself reports them."""
    queries = (
        [
            "SELECT table_name, column_name, data_type, is_nullable, column_default "
            "FROM information_schema.columns WHERE table_schema = 'public'",
            "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
            "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint "
            "WHERE connamespace = 'public'::regnamespace",
        ]
        if database.postgres
        else ["SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL"]
    )
    with database.reading() as connection:
        rows = [row for query in queries for row in connection.exec_driver_sql(query)]
    database.close()
    # SQLite writes a column that a migration added on the line of the one before it, and quotes the name
    # of a table that was rebuilt.
    return sorted(sorted(re.split(r"\s*[,\n]\s*", "\n".join(map(str, row)).replace('"', ""))) for row in rows)


@pytest.fixture
def another(location, request, tmp_path):
    return (
        request.getfixturevalue("postgres").database() if "://" in location else str(tmp_path / "another.db")
    )


def test_the_migrations_give_the_same_tables_as_a_new_store(location, another):
    migrated = Database(location)
    with migrated.restructuring() as connection:
        schema.run_migrations(connection)
        assert schema.stored_format(connection) == str(schema.FORMAT)
    assert described(migrated) == described(Store(another).database)


@pytest.mark.parametrize("number", range(1, schema.FORMAT + 1))
def test_a_store_of_each_format_is_opened_and_its_jobs_are_finished(location, another, number):
    load(location, number)
    assert described(Store(location, migrate=True).database) == described(Store(another).database)
    before, after = contents(location), finish_all(location)
    ended = [name for name in before if name.startswith("finished")]
    assert {job.status for name, (job, _) in before.items() if name not in ended} == {"running"}
    assert [after[name] for name in ended] == [before[name] for name in ended] != []
    for name, (job, samples) in after.items():
        assert (job.status, job.error, job.failed_replications) == ("succeeded", None, 0)
        assert [sample.replication for sample in samples] == list(range(1, job.result.replications + 1))
        assert samples[: len(before[name][1])] == before[name][1]
        assert job.result.table or job.result.effects or job.result.estimate.replications > 0
        # A method may change only with a new version, which has a warning of its own.
        assert not re.search("did not match the record|ended early", str(job.result.warnings))


def test_a_store_from_a_newer_release_is_refused_and_not_changed(location, tmp_path):
    with Store(location) as store, store.database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '99'")
    refused = cli("migrate", cwd=tmp_path, database_url=location)
    assert refused.returncode == 2
    assert "has format 99, from a newer release of Surefoot" in refused.stderr
    with pytest.raises(surefoot.SurefootError, match=r"has format 99.*upgrade Surefoot"):
        surefoot.optimize({"problem": "sphere"}, budget=100, store=location)


def test_another_programs_tables_are_left_alone(location):
    database = Database(location)
    with database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE jobs (title TEXT)")
    before = described(database)
    with pytest.raises(StoreError, match="holds another program's tables"):
        Store(location, migrate=True)
    assert described(database) == before


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Makes this process a release with one more migration, which rebuilds the table of jobs."""

    def become(then="pass"):
        folder = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
        text = NEXT_MIGRATION.format(new=schema.FORMAT + 1, old=schema.FORMAT, then=then)
        (folder / "versions/next.py").write_text(text)
        monkeypatch.setattr(schema, "MIGRATIONS", folder)
        monkeypatch.setattr(schema, "FORMAT", schema.FORMAT + 1)

    return become


def test_an_upgrade_keeps_every_sample_and_postgres_waits_to_be_asked(location, next_release):
    load(location)
    before = contents(location)
    next_release()
    if "://" in location:
        with pytest.raises(StoreError, match="back it up and run `surefoot migrate`"):
            Store(location)
        Store(location, migrate=True).close()
    assert contents(location) == before
    assert "later" in str(described(Database(location)))


def test_a_private_run_upgrades_postgres_unless_a_worker_is_alive_on_it(postgres):
    location, job = postgres.database(), {"simulator": {"problem": "sphere"}, "budget": 60}
    with psycopg.connect(location, autocommit=True) as connection:
        connection.execute((FIXTURES / "format-1/postgres.sql").read_text())
        connection.execute("INSERT INTO public.workers VALUES ('worker-old', '[]', 1, 1e12)")
        with pytest.raises(surefoot.SurefootError, match="run `surefoot migrate`"):
            surefoot.optimize(store=location, **job)
        connection.execute("UPDATE public.workers SET alive_until = 0")
    assert surefoot.optimize(store=location, **job).status == "succeeded"


def test_an_upgrade_that_fails_changes_nothing(location, next_release, monkeypatch):
    load(location)
    before = contents(location), described(Database(location))
    next_release(then="op.execute('SELECT * FROM absent')")
    with pytest.raises(StoreError, match="absent"):
        Store(location, migrate=True)
    monkeypatch.undo()
    assert (contents(location), described(Database(location))) == before


def test_the_manuals_backup_of_a_store_in_use_restores_and_ends_the_same(
    location, another, request, tmp_path
):
    manual = (ROOT / "docs/operations.md").read_text().partition("## Backup and restore")[2]
    for_sqlite, for_postgres = re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)[:2]
    programs = (
        request.getfixturevalue("postgres").programs if "://" in location else Path(sys.executable).parent
    )
    if "://" not in location:
        location, another = str(tmp_path / "surefoot.db"), str(tmp_path / "backup.db")
    load(location, 1)
    with Store(location, migrate=True) as store:
        # A change that is still in SQLite's write-ahead log, and so not in a copy of the main file.
        assert store.jobs.delete(store.jobs.search(text="finished")[0].id)
        script = for_postgres if store.database.postgres else for_sqlite
        given = {
            "PATH": f"{programs}:/usr/bin:/bin",
            "SUREFOOT_DATABASE_URL": location,
            "NEW_DATABASE_URL": another,
        }
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=given, check=True)
    assert contents(another) == contents(location)
    ends = [
        {name: without_id(job.result) for name, (job, _) in finish_all(at).items()}
        for at in (location, another)
    ]
    assert ends[0] == ends[1]
