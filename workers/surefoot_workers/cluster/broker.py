"""Sending messages to Celery's broker, for the free slots of the whole cluster."""

import logging
import threading
import uuid
from contextlib import suppress
from typing import Any, Self

from celery import Celery

from surefoot_db import Store
from surefoot_engine.execution.publisher import Message
from surefoot_engine.execution.shares import FreeSlots
from surefoot_engine.simulators.catalog import is_private
from surefoot_workers.cluster.app import REPLICATE, STEP, queue_of

log = logging.getLogger("surefoot.broker")

RETRY_SECONDS = 1.0
WORKERS_SECONDS = 0.5
"""How long the list of live workers is kept."""


class Broker:
    """An outlet for one publisher. It never raises: while the broker is away, a thread of its own tries it."""

    patience = 3.0

    def __init__(self, app: Celery, store: Store) -> None:
        self._app, self._store = app, store
        self._producer: Any = None
        self._closed = threading.Event()
        self.reachable = True

    def outlet(self) -> Self | None:
        return self if self.reachable else None

    def routes(self) -> set[str]:
        workers = self._store.workers.lately_alive(WORKERS_SECONDS)
        return {route for worker in workers for route in worker.routes if not is_private(route)}

    def free_slots(self) -> FreeSlots:
        workers = self._store.workers.lately_alive(WORKERS_SECONDS)
        return FreeSlots.of(workers, self._store.leases.held(self.patience))

    def send(self, messages: list[Message]) -> None:
        while self.reachable:
            reused = self._producer is not None
            try:
                self._producer = self._producer or self._app.amqp.Producer(self._connect())
                with self._producer.batch():
                    for message in messages:
                        self._send(message)
            except Exception as error:
                self._disconnect()
                if reused:  # the broker may only have restarted since
                    continue
                log.warning("the broker cannot be reached, so workers read the store meanwhile: %s", error)
                self.reachable = False
                threading.Thread(target=self._await_return, daemon=True).start()
            return

    def _send(self, message: Message) -> None:
        route, job, position = message
        name, arguments = (STEP, [job]) if position is None else (REPLICATE, [job, position])
        amqp = self._app.amqp  # `send_task` less its routing, which would take as long again
        task = amqp.create_task_message(str(uuid.uuid4()), name, arguments, ignore_result=True)
        amqp.send_task_message(self._producer, name, task, queue=queue_of(route))

    def _connect(self) -> Any:
        connection = self._app.connection_for_write()
        try:
            connection.ensure_connection(max_retries=0)
        except Exception:
            connection.collect()
            raise
        return connection

    def _disconnect(self) -> None:
        """With no farewell, for which a hung broker would keep us waiting."""
        producer, self._producer = self._producer, None
        if producer:
            with suppress(Exception):
                producer.connection.collect()

    def _await_return(self) -> None:
        while not self._closed.wait(RETRY_SECONDS):
            with suppress(Exception):
                self._connect().release()
                self.reachable = True
                log.info("the broker is back")
                return

    def close(self) -> None:
        self._closed.set()
        self._disconnect()
