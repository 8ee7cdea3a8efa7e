"""Where a store may be, and what it needs of SQLite."""

import sqlite3

import psycopg
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.processes import free_port

from surefoot_db import Store, StoreError
from surefoot_db.database import Database


def as_sent(url):
    """What the driver would be given. Nothing connects."""
    engine = Database(url).engine
    sent = engine.dialect.create_connect_args(engine.url)[1]
    return {name: str(value) for name, value in sent.items() if name != "context"}


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:a%40b,c@one:5433/jobs",
        "postgresql://me:hush@one:5433,two:5434/jobs?target_session_attrs=primary&sslmode=require",
        "postgres://one:5433,two/jobs?target_session_attrs=any",
        "postgresql://[::1]:5433,[::2]:5434,three:1/jobs?target_session_attrs=any",
        "postgresql://%2Fvar%2Frun%2Fpostgresql/jobs",
        "postgresql:///jobs?host=one,two&port=1,2",
    ],
)
def test_a_url_means_what_libpq_takes_it_to(url):
    assert as_sent(url) == psycopg.conninfo.conninfo_to_dict(url)


def test_of_several_hosts_the_one_that_takes_writes_is_used(postgres):
    url = postgres.database().replace("@", f"@127.0.0.1:{free_port()},")
    assert as_sent(url)["target_session_attrs"] == "read-write"
    with Store(url) as store:
        assert store.jobs.search() == []
        assert "127.0.0.1,127.0.0.1" in store.database.label
        assert postgres.password not in store.database.label


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(["a", "1", ",", ":", "[", "]", "%", "%2F", "/", "?", "=", "&", "host", "port"]))
)
def test_any_list_of_hosts_is_read_or_refused_without_its_password(pieces):
    try:
        said = Database("postgresql://me:hush@" + "".join(pieces)).label
    except StoreError as error:
        said = str(error)
    assert "hush" not in said


def test_a_sqlite_that_is_too_old_is_refused_before_a_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(StoreError, match=r"needs 3\.35 or later"):
        Store(tmp_path / "store.db")
    assert list(tmp_path.iterdir()) == []


def test_sqlite_is_asked_to_flush_the_drives_cache(tmp_path):
    with Store(tmp_path / "store.db") as store, store.database.writing() as connection:
        assert connection.exec_driver_sql("PRAGMA fullfsync").scalar() == 1
