"""Surefoot inside a Celery worker: its tasks, and what each of the worker's processes keeps for them.

The main process tells the store how many slots there are. Whichever process runs a task keeps its lease and
publishes what follows it: with threads that is the main one, and under prefork a child.
"""

import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from celery import Celery, bootsteps, signals
from celery.worker import state

from surefoot_db import StoreError
from surefoot_engine.engine import Engine
from surefoot_engine.execution.publisher import Outlet, Publisher
from surefoot_engine.execution.shares import FreeSlots
from surefoot_methods.errors import invalid, shown
from surefoot_workers.cluster.app import QUEUE_PREFIX, REPLICATE, STEP, queue_of
from surefoot_workers.cluster.broker import Broker
from surefoot_workers.pool import LocalPool
from surefoot_workers.worker import Worker, new_worker_id

log = logging.getLogger("surefoot.worker")


class Standby(LocalPool):
    """Publishes to the broker. While that is away, or Celery has lost it, the same tasks run in threads here."""

    def __init__(self, worker: Worker, broker: Broker) -> None:
        super().__init__(worker, schedules=False)
        self._broker = broker
        self.cut_off = False

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._broker.close()

    def outlet(self) -> Outlet | None:
        if self.worker.draining or (self._broker.reachable and not self.cut_off):
            return self._broker.outlet()
        return self

    def free_slots(self) -> FreeSlots:
        """Less those in which Celery's pool is still running a task."""
        worker = self.worker
        held = worker.engine.store.leases.held(self.patience)
        running = sum(some.number for some in held if some.holder == worker.id)
        return FreeSlots([(worker.routes(), min(self._idle(), worker.size() - running))])


class Node:
    """Makes `app` a worker's. `open_engine` is called once in each process, so no connection crosses a fork."""

    def __init__(self, app: Celery, open_engine: Callable[[], Engine]) -> None:
        self._app, self._open_engine = app, open_engine
        self._id, self._routes = "", list[str]()
        self._workers: dict[int, Worker] = {}
        """By process id. A child leaves the one that it inherits alone."""
        self._child_publisher: Publisher | None = None
        self._stopping = threading.Lock()
        self.standby: Standby | None = None

        def replicate(job: str, position: int) -> None:
            self._run(lambda worker: worker.replicate(job, position))

        def step(job: str) -> None:
            self._run(lambda worker: worker.step(job))

        app.task(replicate, name=REPLICATE, shared=False)
        app.task(step, name=STEP, shared=False)
        app.steps["worker"].add(type("Surefoot", (_Lifetime,), {"node": self}))
        app.steps["consumer"].add(type("SurefootListening", (_Listening,), {"node": self}))
        signals.worker_process_shutdown.connect(self._leave_child, weak=False)

    def prepare(self) -> None:
        """Before the pool starts: check the settings and the store, and choose the queues."""
        engine, queues = self._open_engine(), self._app.amqp.queues
        engine.store.close()
        self._id, self._routes = new_worker_id(), engine.catalog.worker_routes()
        ours = [queue_of(route) for route in self._routes]
        chosen = [name for name in queues.consume_from if name != self._app.conf.task_default_queue]
        for name in chosen:
            if name.startswith(QUEUE_PREFIX) and name not in ours:
                raise invalid(
                    "-Q",
                    f"names {shown(name)}, whose simulator is not in this worker's SUREFOOT_SIMULATORS; "
                    f"add it there, or choose among {', '.join(ours)}",
                )
        queues.select(chosen or ours)
        gc.freeze()  # or each full collection would go through every module, while all slots wait

    def start(self, size: Callable[[], int]) -> None:
        engine = self._open_engine()
        engine.store.database.keep_out_of_forks()  # for the children that Celery starts later
        worker = self._workers[os.getpid()] = Worker(engine, size, routes=self._served, name=self._id)
        self.standby = Standby(worker, Broker(self._app, engine.store)).__enter__()
        log.info("%s", worker)

    def stop(self) -> None:
        """Whatever is still under way in this process is handed back."""
        with self._stopping:
            if self.standby:
                self.standby.__exit__()
                self.standby = None

    def _served(self) -> list[str]:
        """Read anew each time, since `celery control add_consumer` may change the queues."""
        consumed = () if state.should_stop is not None else self._app.amqp.queues.consume_from
        return [route for route in self._routes if queue_of(route) in consumed]

    def _run(self, task: Callable[[Worker], None]) -> None:
        worker = self._workers.get(os.getpid()) or self._enter_child()
        try:
            with _killed_if_revoked() if self._child_publisher else nullcontext():
                task(worker)
        except StoreError as error:  # the row is published again once the store is back
            log.warning("%s", error)
        finally:
            worker.engine.bell("", 0)

    def _enter_child(self) -> Worker:
        engine = self._open_engine()
        worker = self._workers[os.getpid()] = Worker(engine, 1, name=self._id)
        publisher = self._child_publisher = Publisher(engine.store, Broker(self._app, engine.store).outlet)
        engine.bell = publisher.ring
        publisher.start()
        threading.Thread(target=lambda: worker.beat(threading.Event(), announcing=False), daemon=True).start()
        return worker

    def _leave_child(self, **_: object) -> None:
        if self._child_publisher:
            self._child_publisher.stop()
            self._workers[os.getpid()].close()


@contextmanager
def _killed_if_revoked() -> Iterator[None]:
    """Revoking sends a child SIGTERM. As billiard's SystemExit, it could be recorded as the model's failure."""
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


class _Lifetime(bootsteps.StartStopStep):  # type: ignore[misc]
    requires = ("celery.worker.components:Pool",)
    node: Node

    def start(self, parent: Any) -> None:
        def size() -> int:
            pool = parent.autoscaler.max_concurrency if parent.autoscaler else parent.pool.num_processes
            return int(pool or 1)

        self.node.start(size)

    def close(self, parent: Any) -> None:
        if standby := self.node.standby:
            standby.worker.draining = True

    def stop(self, parent: Any) -> None:
        """Celery would stop its pool after this step, but the tasks in it need their leases to the end."""
        parent.pool.stop()
        if standby := self.node.standby:
            standby.drain(lambda: False)
        self.terminate(parent)

    def terminate(self, parent: Any) -> None:
        self.node.stop()


class _Listening(bootsteps.StartStopStep):  # type: ignore[misc]
    """Celery stops this step when it loses the broker, and starts it when it has connected again."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    node: Node

    def start(self, parent: Any) -> None:
        self._set(cut_off=False)

    def stop(self, parent: Any) -> None:
        self._set(cut_off=True)

    def _set(self, *, cut_off: bool) -> None:
        if standby := self.node.standby:
            standby.cut_off = cut_off
            standby.worker.engine.bell("", 1)
