"""`surefoot.Client`: a server's jobs, from Python."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from surefoot._result import Result, ResultSource, result_of
from surefoot._transport import Export, JobFilter, ServerTransport, Transport, Verb
from surefoot_db.records import UNFINISHED, Status
from surefoot_engine.service.views import Iteration, JobView, Sample
from surefoot_engine.spec.files.job import job_from_file, job_from_keywords
from surefoot_engine.spec.schema import Job

MAX_POLL_SECONDS = 1.0


class Client:
    """`url` and `token` default to `SUREFOOT_URL` (or this machine's port 8000) and `SUREFOOT_TOKEN`."""

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self._connection: Transport = ServerTransport(url, token)

    @classmethod
    def _over(cls, transport: Transport) -> Self:
        client = cls.__new__(cls)
        client._connection = transport
        return client

    def submit(
        self,
        job: Mapping[str, Any] | str | os.PathLike[str],
        *,
        idempotency_key: str | None = None,
        project: str | None = None,
    ) -> "RemoteJob":
        """Submit a job's keys, or a job file. Tables that it names are read here and sent along.

        The job is in the project of the token. The operator may name any.
        """
        if isinstance(job, Mapping):
            return self._submit(job_from_keywords(job, Path.cwd()), idempotency_key, project)
        with job_from_file(Path(job)) as read:
            return self._submit(read, idempotency_key, project)

    def _submit(
        self, job: Job, idempotency_key: str | None = None, project: str | None = None
    ) -> "RemoteJob":
        return self.job(self._connection.submit(job, idempotency_key, project))

    def job(self, id: str) -> "RemoteJob":
        """A job that was submitted earlier."""
        return RemoteJob(self._connection, id)

    def jobs(
        self,
        *,
        status: Status | None = None,
        tag: str | Iterable[str] = (),
        simulator: str | None = None,
        project: str | None = None,
        q: str | None = None,
    ) -> Iterator[JobView]:
        """The jobs as they stand, newest first. A job must have every `tag`; `q` is text in its name."""
        tags = (tag,) if isinstance(tag, str) else tuple(tag or ())
        return self._connection.jobs(JobFilter(status, tags, simulator, project, q))

    def _ids_from(self, start: str) -> list[str]:
        return [job.id for job in self._connection.jobs(JobFilter(search=start)) if job.id.startswith(start)]

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class RemoteJob:
    """A job on a server. Get one from `Client.submit` or `Client.job`."""

    def __init__(self, connection: Transport, id: str) -> None:
        self.id, self._connection = id, connection

    def __repr__(self) -> str:
        return f"RemoteJob({self.id!r})"

    def info(self) -> JobView:
        """The job as it stands: `status`, `replications`, `result`, `error` and the rest."""
        return self._connection.job(self.id)

    def wait(self, timeout: float | None = None, *, watch: Callable[[JobView], None] | None = None) -> Result:
        """The result, once the job has ended. Raises `JobFailed`, or `TimeoutError` after `timeout` seconds."""
        began = time.monotonic()
        self._connection.work_on(self.id, watch)
        while True:
            job, waited = self.info(), time.monotonic() - began
            if watch:
                watch(job)
            if job.status not in UNFINISHED:
                return result_of(
                    job, ResultSource(self.samples, self.iterations, lambda: self._export("report"))
                )
            if timeout is not None and waited >= timeout:
                raise TimeoutError(f"the job {self.id} is still {job.status} after {timeout:g} seconds")
            time.sleep(min(0.05 + waited / 20, MAX_POLL_SECONDS))

    def pause(self) -> Self:
        return self._act("pause")

    def resume(self) -> Self:
        return self._act("resume")

    def cancel(self) -> Self:
        return self._act("cancel")

    def extend(self, budget: int) -> Self:
        """Raise the budget to this new total."""
        return self._act("extend", budget=budget)

    def delete(self) -> None:
        self._act("delete")

    def samples(self) -> Iterator[Sample]:
        """Every replication so far, in order."""
        return self._connection.samples(self.id)

    def iterations(self) -> Iterator[Iteration]:
        """Every iteration so far, in order."""
        return self._connection.iterations(self.id)

    def _export(self, name: Export) -> Iterator[bytes]:
        return self._connection.export(self.id, name)

    def _act(self, verb: Verb, **terms: int) -> Self:
        self._connection.act(self.id, verb, **terms)
        return self
