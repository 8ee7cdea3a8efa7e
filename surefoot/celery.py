"""The Celery application: `celery -A surefoot.celery worker`, and Celery's other commands."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before any BLAS is loaded

from celery import signals

from surefoot.commands.service import tune_process
from surefoot_db import Store, StoreError
from surefoot_engine.engine import Engine
from surefoot_engine.service.settings import Settings
from surefoot_methods.errors import SurefootError
from surefoot_workers.cluster.app import celery_app
from surefoot_workers.cluster.node import Node

__all__ = ["app"]


def _open_engine() -> Engine:
    tune_process()
    return _settings.engine(Store(_settings.database_url))


def _check(**_: object) -> None:
    """Say what is wrong in one line, where Celery would print a traceback."""
    if not _settings.broker_url:
        sys.exit("surefoot: SUREFOOT_BROKER_URL is not set; give it a Redis or RabbitMQ URL")
    try:
        _node.prepare()
    except (SurefootError, StoreError, OSError) as error:
        sys.exit(f"surefoot: {error}")


try:
    _settings = Settings.from_environment()
except SurefootError as error:
    sys.exit(f"surefoot: {error}")

app = celery_app(_settings.broker_url or "memory://")  # never Celery's default, a broker that nobody named
_node = Node(app, _open_engine)
signals.worker_init.connect(_check)
