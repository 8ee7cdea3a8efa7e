"""How a `Client` reaches jobs."""

import uuid
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Literal, Protocol, TypeAlias
from urllib.parse import quote

from surefoot._http import Connection
from surefoot_db.records import Status
from surefoot_engine.service.kept import KeptRun
from surefoot_engine.service.views import Iteration, JobView, Sample
from surefoot_engine.spec.schema import Job

Verb: TypeAlias = Literal["pause", "resume", "cancel", "extend", "delete"]
Export: TypeAlias = Literal["samples.csv", "table.csv", "next-job.yaml", "report"]
Watch: TypeAlias = Callable[[JobView], None]


@dataclass(frozen=True)
class JobFilter:
    """As `GET /v1/jobs` takes it."""

    status: Status | None = None
    tag: tuple[str, ...] = ()
    simulator: str | None = None
    project: str | None = None
    q: str | None = None
    search: str | None = None


class Transport(Protocol):
    """A server, or for the commands' `--store` a store that this process opens."""

    def submit(self, job: Job, idempotency_key: str | None, project: str | None) -> str:
        """Give the job's id."""

    def jobs(self, wanted: JobFilter) -> Iterator[JobView]: ...

    def job(self, id: str) -> JobView: ...

    def act(self, id: str, verb: Verb, **terms: int) -> None: ...

    def work_on(self, id: str, watch: Watch | None) -> None:
        """Run the job to its end, if nobody else would."""

    def samples(self, id: str) -> Iterator[Sample]: ...

    def iterations(self, id: str) -> Iterator[Iteration]: ...

    def export(self, id: str, name: Export) -> Iterator[bytes]: ...

    def kept(self, id: str) -> Iterator[KeptRun]: ...

    def archive(self, id: str, replication: int) -> bytes: ...

    def close(self) -> None: ...


class ServerTransport(Connection):
    def submit(self, job: Job, idempotency_key: str | None, project: str | None) -> str:
        headers = {"Idempotency-Key": quote(idempotency_key or uuid.uuid4().hex)}  # so that a retry is safe
        body = job.model_dump(mode="json", exclude_defaults=True)
        query = {"project": project} if project else {}
        return str(self.request("POST", "/v1/jobs", params=query, json=body, headers=headers).json()["id"])

    def jobs(self, wanted: JobFilter) -> Iterator[JobView]:
        query = {name: value for name, value in asdict(wanted).items() if value}
        return map(JobView.model_validate, self.items("/v1/jobs", **query))

    def job(self, id: str) -> JobView:
        return JobView.model_validate_json(self.request("GET", _path(id)).content)

    def act(self, id: str, verb: Verb, **terms: int) -> None:
        if verb == "delete":
            self.request("DELETE", _path(id))
        else:
            self.request("POST", f"{_path(id)}/{verb}", json=terms or None)

    def work_on(self, id: str, watch: Watch | None) -> None:
        """The server's workers do that."""

    def samples(self, id: str) -> Iterator[Sample]:
        return map(Sample.model_validate, self.items(f"{_path(id)}/samples"))

    def iterations(self, id: str) -> Iterator[Iteration]:
        return map(Iteration.model_validate, self.items(f"{_path(id)}/iterations"))

    def export(self, id: str, name: Export) -> Iterator[bytes]:
        return self.download(f"{_path(id)}/{name}")

    def kept(self, id: str) -> Iterator[KeptRun]:
        return map(KeptRun.model_validate, self.items(f"{_path(id)}/kept"))

    def archive(self, id: str, replication: int) -> bytes:
        return b"".join(self.download(f"{_path(id)}/kept/{replication}"))


def _path(id: str) -> str:
    return f"/v1/jobs/{quote(id, safe='')}"
