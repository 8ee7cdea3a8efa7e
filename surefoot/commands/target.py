"""What the commands that act on jobs act on: a server, or with `--store` a local store."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self, TypeAlias

from surefoot._client import Client, RemoteJob
from surefoot._local import local_history, preflight, run_to_end
from surefoot._progress import progress_bar
from surefoot._result import Result, result_of
from surefoot.commands.options import cores
from surefoot.commands.output import print_job, print_result
from surefoot_db import Store
from surefoot_db.records import ACTIVE
from surefoot_engine.reports.export import samples_csv
from surefoot_engine.reports.page import report_html
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.settings import Settings
from surefoot_engine.service.views import Iteration, JobView, Views
from surefoot_engine.simulators.catalog import private_route
from surefoot_engine.spec.schema import Job
from surefoot_methods.errors import invalid, shown

ID_LENGTH = 32


class LocalStore:
    """As much of `Client` as the commands use."""

    def __init__(self, location: str) -> None:
        self.engine = Settings.from_environment().engine(Store(location))

    def _submit(self, job: Job) -> "LocalJob":
        preflight(job, self.engine.catalog.resolve(job.simulator))
        return self.job(JobService(self.engine).submit(job, private=True).id)

    def job(self, id: str) -> "LocalJob":
        return LocalJob(self, id)

    def jobs(self) -> Iterator[JobView]:
        page = Views(self.engine).jobs()
        yield from page.items
        while page.next:
            page = Views(self.engine).jobs(after=page.next)
            yield from page.items


class LocalJob:
    """As much of `RemoteJob` as the commands use."""

    def __init__(self, store: LocalStore, id: str) -> None:
        self.id, self.engine, self._jobs = id, store.engine, JobService(store.engine)

    def info(self) -> JobView:
        return Views(self.engine).job(self.id)

    def wait(self, *, watch: Callable[[JobView], None] | None = None) -> Result:
        job = self._jobs.get(self.id)
        if job.status in ACTIVE and job.route != private_route(job.id):
            raise invalid(
                "--wait", "this job was submitted to a server; start `surefoot serve` on this store"
            )
        ended = run_to_end(self.engine, self.id, workers=cores(), watch=watch)
        return result_of(ended, local_history(self.engine.store, self.id))

    def iterations(self) -> Iterator[Iteration]:
        return iter(local_history(self.engine.store, self.id).iterations())

    def _csv(self) -> Iterator[bytes]:
        return samples_csv(self.engine, self.id)

    def _report(self) -> Iterator[bytes]:
        yield report_html(self.engine, self.id).encode()

    def pause(self) -> Self:
        self._jobs.pause(self.id)
        return self

    def resume(self) -> Self:
        self._jobs.resume(self.id)
        return self

    def cancel(self) -> Self:
        self._jobs.cancel(self.id)
        return self

    def extend(self, budget: int) -> Self:
        self._jobs.extend(self.id, budget)
        return self


Target: TypeAlias = Client | LocalStore
TargetJob: TypeAlias = RemoteJob | LocalJob


def open_target(arguments: argparse.Namespace, *, create: bool = False) -> Target:
    if arguments.store is None:
        return Client(arguments.url, arguments.token)
    if not create and "://" not in arguments.store and not Path(arguments.store).expanduser().is_file():
        raise invalid("--store", f"there is no store at {arguments.store}; check the path")
    return LocalStore(arguments.store)


def find_job(arguments: argparse.Namespace) -> TargetJob:
    target, start = open_target(arguments), arguments.id
    matches = [job.id for job in target.jobs() if job.id.startswith(start)] if len(start) < ID_LENGTH else []
    if len(matches) > 1:
        raise invalid("ID", f"{shown(start)} is the start of {len(matches)} jobs' ids; give more of it")
    return target.job(matches[0] if matches else start)


def report(job: TargetJob, arguments: argparse.Namespace) -> int:
    """Print the job as it stands, or with `--wait` its result."""
    if not getattr(arguments, "wait", False):
        print_job(job.info(), as_json=arguments.json)
        return 0
    with progress_bar() as watch:
        result = job.wait(watch=watch)
    print_result(result, as_json=arguments.json)
    return 0
