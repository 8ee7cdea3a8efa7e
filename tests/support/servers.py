"""Private Postgres, Redis and RabbitMQ servers, and clusters on them. The fixtures serve every test."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import psycopg
import pytest

from deploy.local.cluster import Cluster
from deploy.local.process import CannotStart, Process
from deploy.local.servers import Postgres, RabbitMQ, Redis, program
from support.processes import TOKEN, until
from support.warm import Warm

Process.spawn = Warm


def require(*programs):
    """A missing server skips the test on a laptop, and fails it in CI."""
    try:
        for name in programs:
            program(name)
    except CannotStart as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@contextmanager
def private_postgres(*settings):
    """Not under pytest's own folder, which the user that Postgres runs as for root cannot enter."""
    require("initdb")
    with tempfile.TemporaryDirectory(prefix="surefoot-") as folder:
        Path(folder).chmod(0o711)
        with Postgres(Path(folder), "fsync=off", *settings) as server:
            yield server


@pytest.fixture(scope="session")
def postgres():
    """`postgres.database()` is the URL of a new, empty database. A test that stops it starts it again."""
    with private_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    require("redis-server")
    with Redis(tmp_path_factory.mktemp("redis")) as server:
        yield server


@contextmanager
def private_rabbitmq(folder, *settings):
    require("epmd")
    with RabbitMQ(folder, *settings) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """Where to put a new store, once on each database.

    A database is dropped before its 300 files reach the disk. Left to the end, removing them all takes a minute.
    """
    if request.param == "sqlite":
        yield str(tmp_path / "store.db")
        return
    server = request.getfixturevalue("postgres")
    yield (url := server.database())
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")


@contextmanager
def clustered(folder, postgres, broker, *, workers=1, slots=2, schedulers=1, **settings):
    """A running cluster on a new database. Like `serving`, it has `url`, `token` and `http`."""
    given = {"database_url": postgres.database(), "broker_url": broker.url, "token": TOKEN, **settings}
    with Cluster(
        {f"SUREFOOT_{name.upper()}": str(value) for name, value in given.items()}, folder
    ) as cluster:
        for _ in range(schedulers):
            cluster.add_scheduler()
        for _ in range(workers):
            cluster.add_worker(slots)
        cluster.api.start()
        headers = {"Authorization": f"Bearer {TOKEN}"}
        with httpx.Client(base_url=cluster.url, headers=headers, timeout=120) as cluster.http:
            until(lambda: metric(cluster.http, "surefoot_workers") == workers)
            yield cluster


def metric(http, name):
    """One line of /metrics, named with its labels."""
    lines = http.get("/metrics").raise_for_status().text.splitlines()
    return next((float(line.rpartition(" ")[2]) for line in lines if line.startswith(f"{name} ")), None)
