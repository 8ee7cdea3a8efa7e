"""Surefoot's own processes, around a database and a broker that are already running."""

import os
import signal
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import httpx

from deploy.local.process import Process, free_port

SUREFOOT = (sys.executable, "-m", "surefoot")
CELERY = (sys.executable, "-m", "celery", "-A", "surefoot.celery")


class Api(Process):
    def __init__(self, port: int, log: Path | None, **options: Any) -> None:
        super().__init__([*SUREFOOT, "serve", "--port", port], log, **options)
        self.url = f"http://127.0.0.1:{port}"

    def ready(self) -> bool:
        try:
            return httpx.get(f"{self.url}/readyz", trust_env=False, verify=False).is_success
        except httpx.TransportError:
            return False


class Cluster:
    """`settings` are environment variables. With a folder for `logs`, each process has a file there."""

    def __init__(self, settings: Mapping[str, str], logs: Path | None, port: int | None = None) -> None:
        port = port or free_port()
        self.url, self.token = f"http://127.0.0.1:{port}", settings["SUREFOOT_TOKEN"]
        self.settings = {"SUREFOOT_URL": self.url, **settings}
        self._logs = logs
        self.processes: list[Process] = []
        self.workers: list[Process] = []
        self.schedulers: list[Process] = []
        self.api = self.add_api(port)

    def add_api(self, port: int | None = None) -> Api:
        api = Api(port or free_port(), self._log("api"), env=os.environ | self.settings)
        self.processes.append(api.launch())
        return api

    def add_scheduler(self) -> Process:
        self.schedulers.append(self._add(SUREFOOT, "scheduler"))
        return self.schedulers[-1]

    def add_worker(self, slots: int, **settings: str) -> Process:
        self.workers.append(self._add(SUREFOOT, "worker", "--concurrency", slots, **settings))
        return self.workers[-1]

    def add_celery_worker(self, *flags: object) -> Process:
        name = f"celery-{len(self.processes)}@%h"
        self.workers.append(self._add(CELERY, "worker", "--hostname", name, *flags))
        return self.workers[-1]

    def _add(self, program: Sequence[str], command: str, *arguments: object, **settings: str) -> Process:
        environment = os.environ | self.settings | settings
        self.processes.append(Process([*program, command, *arguments], self._log(command), env=environment))
        return self.processes[-1].launch()

    def _log(self, name: str) -> Path | None:
        return self._logs / f"{name}-{len(self.processes)}.log" if self._logs else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """A worker drains at the first signal, and hands its tasks back at the second."""
        for process in self.processes:
            process.send(signal.SIGTERM)
        for process in self.processes:
            process.stop(signal.SIGINT if process in self.workers else None)
