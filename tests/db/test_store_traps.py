"""The ways in which SQLite and Postgres surprise their users."""

import json
import math
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from store_rig import LONG, new_job, sample, take, together
from support.models import BOWL_VARIABLES, bowl
from support.processes import until, without_id

import surefoot
from surefoot_db import Store, StoreUnavailable, database, rows


def test_documents_keep_nan_and_the_order_of_their_keys(store):
    text = json.dumps({"zebra": math.nan, "a": math.inf, "mm": 1e-320})
    assert store.jobs.document(new_job(store, document=text), "job") == text


def test_text_that_a_database_cannot_hold_is_replaced_and_the_rest_kept(store):
    job = new_job(store, name="a\x00b\ud800 'é😀%_\\")
    assert store.jobs.get(job).name == "a\ufffdb\ufffd 'é😀%_\\"
    assert store.jobs.get("\x00") is None
    assert [row.id for row in store.jobs.search(text="%_\\")] == [job]
    assert store.jobs.search(text="_%") == []


def test_a_job_with_awkward_failures_gives_the_same_result_on_each_database(location):
    def model(x, seed):
        if seed % 13 == 0:
            raise ValueError("a NUL \x00 and half a character \udc80")
        return math.nan if seed % 17 == 0 else bowl(x, seed)

    job = {"variables": dict(reversed(BOWL_VARIABLES.items())), "budget": 300, "seed": 1}
    stored = surefoot.optimize(model, store=location, **job)
    assert stored.failed_replications > 0
    assert list(stored.best) == list(job["variables"])
    assert without_id(stored) == without_id(surefoot.optimize(model, **job))


def test_leases_run_on_the_databases_clock(store, monkeypatch):
    new_job(store, tasks=1)
    true_time = time.time
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: true_time() - 86_400)
        (task,) = take(store)
    assert task.lease_until == pytest.approx(store.now() + LONG, abs=LONG / 2)
    assert store.tasks.expired() == []


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_does_not_use_its_parents_connections(postgres):
    def backend():
        with store.database.reading() as connection:
            return connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()

    with Store(postgres.database()) as store:
        parents = backend()
        if (child := os.fork()) == 0:
            try:
                os._exit(0 if backend() != parents else 1)
            finally:
                os._exit(2)
        assert os.waitpid(child, 0)[1] == 0
        assert backend() == parents


def test_many_may_set_up_one_store_at_once(location):
    for store in together(Store, [location] * 6):
        with store:
            new_job(store)
    with Store(location) as store:
        assert len(store.jobs.search()) == 6


def test_sqlite_reads_during_a_write_and_a_second_writer_waits(tmp_path):
    path = tmp_path / "store.db"
    with Store(path) as store, closing(sqlite3.connect(path, isolation_level=None)) as other:
        job = new_job(store, tasks=1)
        assert other.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        other.execute("BEGIN EXCLUSIVE")
        other.execute("UPDATE jobs SET name = 'renamed'")
        assert store.jobs.get(job).name == "job"
        # This reads and then writes: begun as a deferred transaction, it would fail once the other commits.
        writer = threading.Thread(target=store.jobs.extend, args=(job, 2000, None))
        writer.start()
        writer.join(0.3)
        assert writer.is_alive()
        other.execute("COMMIT")
        writer.join()
        assert (store.jobs.get(job).name, store.jobs.get(job).budget) == ("renamed", 2000)


def test_a_write_is_durable_unless_it_says_otherwise(store):
    query = "SHOW synchronous_commit" if store.database.postgres else "PRAGMA synchronous"
    seen = []
    for options in ({}, {"durable": False}, {}):
        with store.database.writing(**options) as connection:
            seen.append(connection.exec_driver_sql(query).scalar())
    assert seen == (["on", "off", "on"] if store.database.postgres else [2, 1, 2])


def test_sqlite_keeps_what_a_killed_process_had_committed(tmp_path):
    script = (
        "import os, sys, db.store_rig as rig, surefoot_db; store = surefoot_db.Store(sys.argv[1]); "
        "job = rig.new_job(store, tasks=1); store.tasks.finish(job, rig.sample(rig.work(0)), durable=False); "
        "os.kill(os.getpid(), 9)"
    )
    path = tmp_path / "store.db"
    killed = subprocess.run([sys.executable, "-c", script, path], cwd=Path(__file__).parents[1])
    assert killed.returncode == -signal.SIGKILL
    with Store(path) as store:
        assert [job.replications for job in store.jobs.search()] == [1]


def test_postgres_frees_a_row_that_a_frozen_process_holds(postgres, monkeypatch):
    url = postgres.database()
    with Store(url) as store:
        job = new_job(store, tasks=1)
        (task,) = take(store)
        monkeypatch.setattr(database, "IDLE_TRANSACTION_SECONDS", 1)
        frozen = database.Database(url)

        def freeze_while_another_finishes():
            with frozen.writing() as connection:
                rows.lock_job(connection, job)
                store.tasks.finish(job, sample(task))

        with pytest.raises(StoreUnavailable):
            freeze_while_another_finishes()
        assert store.jobs.get(job).replications == 1


def test_an_idle_connection_that_postgres_dropped_is_replaced_unnoticed(postgres):
    url = postgres.database()
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    with Store(url) as store, psycopg.connect(url, autocommit=True) as operator:
        job = new_job(store)
        operator.execute(f"SELECT pg_terminate_backend(pid) {others}")
        until(lambda: not operator.execute(f"SELECT 1 {others}").rowcount)
        time.sleep(database.PING_AFTER_SECONDS)
        assert store.jobs.get(job)
