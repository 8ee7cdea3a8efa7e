"""Stores and clusters for the benchmarks, with every server at its default durability."""

import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deploy.local.cluster import Cluster
from deploy.local.process import Process
from deploy.local.servers import Postgres, Redis
from surefoot_db import Store

SIMULATORS = Path(__file__).with_name("simulators.yaml")
DATABASES = ("SQLite", "Postgres")


@dataclass(frozen=True)
class Figure:
    what: str
    ours: str
    reference: str


def variables(count: int) -> dict[str, Any]:
    return {f"x{index}": {"low": -5, "high": 5, "start": 4} for index in range(count)}


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="surefoot-") as folder:
        Path(folder).chmod(0o711)
        yield Path(folder)


@contextmanager
def stores(database: str, count: int = 1) -> Iterator[list[str]]:
    """URLs of new, empty databases on one disk or one server."""
    with scratch() as folder:
        if database == "SQLite":
            yield [f"sqlite:///{folder}/{index}.db" for index in range(count)]
        else:
            with Postgres(folder) as postgres:
                yield [postgres.database() for _ in range(count)]


@contextmanager
def running_cluster(workers: int, slots: int, *, prefork: bool = False) -> Iterator[tuple[Cluster, Postgres]]:
    with ExitStack() as stack:
        folder = stack.enter_context(scratch())
        postgres, redis = stack.enter_context(Postgres(folder)), stack.enter_context(Redis(folder))
        settings = {
            "SUREFOOT_DATABASE_URL": postgres.database(),
            "SUREFOOT_BROKER_URL": redis.url,
            "SUREFOOT_TOKEN": postgres.password,
            "SUREFOOT_SIMULATORS": str(SIMULATORS.absolute()),
        }
        cluster = stack.enter_context(Cluster(settings, folder))
        cluster.add_scheduler()
        for _ in range(workers):
            if prefork:
                cluster.add_celery_worker("--concurrency", slots)
            else:
                cluster.add_worker(slots)
        cluster.api.start()
        with Store(settings["SUREFOOT_DATABASE_URL"]) as store:
            while len(store.workers.alive()) < workers:
                time.sleep(0.1)
        yield cluster, postgres


def lifetime_cpu(process: Process) -> float:
    """Stop it, and return the processor seconds that it and its children ever used."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    process.stop()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
