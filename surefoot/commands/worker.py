"""`surefoot worker`."""

import argparse
import logging
import os
import socket
import threading
from typing import TYPE_CHECKING

from surefoot.commands import options, service
from surefoot_engine.limits import MAX_WORKERS

if TYPE_CHECKING:
    from surefoot_workers.pool import LocalPool

log = logging.getLogger("surefoot.worker")

FAREWELL_SECONDS = 3.0
"""How long Celery gets to take leave of the broker, which may be hung."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--concurrency",
        type=options.whole_number(1, MAX_WORKERS),
        default=options.cores(),
        metavar="N",
        help="replications at once (default: one for each core)",
    )
    service.add_store(parser)
    service.add_alive_file(parser)


def run(arguments: argparse.Namespace) -> int:
    with service.Service(arguments.store, publishes=False) as running:
        if running.settings.broker_url:
            _with_celery(running, running.settings.broker_url, arguments)
        else:
            _without_broker(running, arguments)
    return 0


def _with_celery(running: service.Service, url: str, arguments: argparse.Namespace) -> None:
    """Celery's worker with its pool of threads, under our own log, signals and health check."""
    from celery.worker import state

    from surefoot_workers.cluster.app import celery_app
    from surefoot_workers.cluster.node import Node

    app = celery_app(url)
    app.set_default()  # where the pool's threads look for a task
    node = Node(app, lambda: running.engine)
    node.prepare()
    controller = app.WorkController(
        hostname=f"surefoot-{os.getpid()}@{socket.gethostname()}",
        pool="threads",
        concurrency=arguments.concurrency,
        without_mingle=True,
        without_gossip=True,
    )
    celery = threading.Thread(target=controller.start, daemon=True)
    celery.start()
    pulse = service.Pulse(arguments.alive_file, lambda: node.standby.worker.active_at if node.standby else 0)
    while celery.is_alive() and not (running.signals and node.standby):
        pulse.tick()
    if standby := node.standby:
        standby.worker.draining, state.should_stop = True, 0
        controller.hub.call_soon(lambda: None)  # wakes Celery's loop
        _drain(standby, running, pulse)
        node.stop()
    celery.join(FAREWELL_SECONDS)
    if controller.exitcode:
        raise OSError("Celery's worker has stopped with an error; see the log above")


def _without_broker(running: service.Service, arguments: argparse.Namespace) -> None:
    from surefoot_workers.pool import LocalPool
    from surefoot_workers.worker import Worker

    worker = Worker(running.engine, arguments.concurrency)
    pulse = service.Pulse(arguments.alive_file, lambda: worker.active_at)
    with LocalPool(worker, schedules=False) as pool:
        log.warning("SUREFOOT_BROKER_URL is not set, so this worker looks for new jobs once a second")
        log.info("%s", worker)
        while not running.signals:
            pulse.tick()
        _drain(pool, running, pulse)


def _drain(pool: "LocalPool", running: service.Service, pulse: service.Pulse) -> None:
    def hurried() -> bool:
        pulse.tick()
        return running.signals > 1

    log.info("finishing the tasks under way; a second signal hands them back")
    pool.drain(hurried)
