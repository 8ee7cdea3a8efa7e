"""What the commands that act on jobs act on: a server, or with `--store` a local store."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from surefoot._client import Client, RemoteJob
from surefoot._local import local_history, preflight, run_to_end, tell_of_end
from surefoot._progress import progress_bar
from surefoot._transport import Export, JobFilter, Verb, Watch
from surefoot.commands.options import cores
from surefoot.commands.output import print_job, print_result
from surefoot_db import Store
from surefoot_db.records import ACTIVE
from surefoot_engine.reports.export import next_job_file, samples_csv, table_csv
from surefoot_engine.reports.page import report_html
from surefoot_engine.service.callers import STORE_OWNER
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.kept import KeptRun, kept_archive, kept_runs
from surefoot_engine.service.settings import Settings
from surefoot_engine.service.views import Iteration, JobView, Sample, Views
from surefoot_engine.simulators.catalog import private_route
from surefoot_engine.spec.schema import Job
from surefoot_methods.errors import invalid, shown

ID_LENGTH = 32


class StoreTransport:
    """Calls in this process what the routes call on a server."""

    def __init__(self, store: Store) -> None:
        self._engine = Settings.from_environment().engine(store)
        self._jobs, self._views = JobService(self._engine, by=STORE_OWNER.name), Views(self._engine)

    def submit(self, job: Job, idempotency_key: str | None, project: str | None) -> str:
        home = STORE_OWNER.place(project)
        preflight(job, self._engine.catalog.resolve(job.simulator, home))
        return self._jobs.submit(job, project=home, idempotency_key=idempotency_key, private=True).id

    def jobs(self, wanted: JobFilter) -> Iterator[JobView]:
        pages = partial(
            self._views.jobs,
            status=wanted.status,
            project=wanted.project,
            simulator=wanted.simulator,
            tags=wanted.tag,
            name=wanted.q,
            text=wanted.search,
        )
        page = pages()
        yield from page.items
        while page.next:
            page = pages(after=page.next)
            yield from page.items

    def job(self, id: str) -> JobView:
        return self._views.job(id)

    def act(self, id: str, verb: Verb, **terms: int) -> None:
        getattr(self._jobs, verb)(id, **terms)
        if verb == "cancel":
            tell_of_end(self._engine, id)

    def work_on(self, id: str, watch: Watch | None) -> None:
        job = self._jobs.get(id)
        if job.status in ACTIVE and job.route != private_route(job.id):
            raise invalid(
                "--wait", "this job was submitted to a server; start `surefoot serve` on this store"
            )
        run_to_end(self._engine, id, workers=cores(), watch=watch)

    def samples(self, id: str) -> Iterator[Sample]:
        return iter(local_history(self._engine.store, id).samples())

    def iterations(self, id: str) -> Iterator[Iteration]:
        return iter(local_history(self._engine.store, id).iterations())

    def export(self, id: str, name: Export) -> Iterator[bytes]:
        if name == "report":
            return iter([report_html(self._engine, id).encode()])
        if name == "next-job.yaml":
            return iter([next_job_file(self._engine, id)])
        return table_csv(self.job(id).result) if name == "table.csv" else samples_csv(self._engine, id)

    def kept(self, id: str) -> Iterator[KeptRun]:
        return iter(kept_runs(self._engine, id).items)

    def archive(self, id: str, replication: int) -> bytes:
        return kept_archive(self._engine, id, replication)

    def close(self) -> None:
        self._engine.store.close()


def open_store(location: str, *, create: bool = False) -> Store:
    if not create and "://" not in location and not Path(location).expanduser().is_file():
        raise invalid("--store", f"there is no store at {location}; check the path")
    return Store(location)


def open_target(arguments: argparse.Namespace, *, create: bool = False) -> Client:
    if arguments.store is None:
        return Client(arguments.url, arguments.token)
    return Client._over(StoreTransport(open_store(arguments.store, create=create)))


def find_job(arguments: argparse.Namespace) -> RemoteJob:
    target, start = open_target(arguments), arguments.id
    matches = target._ids_from(start) if 0 < len(start) < ID_LENGTH else []
    if len(matches) > 1:
        raise invalid("ID", f"{shown(start)} is the start of {len(matches)} jobs' ids; give more of it")
    return target.job(matches[0] if matches else start)


def report(job: RemoteJob, arguments: argparse.Namespace) -> int:
    """Print the job as it stands, or with `--wait` its result."""
    if not getattr(arguments, "wait", False):
        print_job(job.info(), as_json=arguments.json)
        return 0
    with progress_bar() as watch:
        result = job.wait(watch=watch)
    print_result(result, as_json=arguments.json)
    return 0
