"""What every part of the engine shares within one process."""

from collections.abc import Callable
from typing import TypeAlias

from surefoot_db import Store
from surefoot_db.records import JobRow
from surefoot_engine.cache import JobCache
from surefoot_engine.errors import NotFound
from surefoot_engine.simulators.catalog import Catalog
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import shown

Bell: TypeAlias = Callable[[str, int], None]
"""Says that a route may have this much new work, to be published at once. It never waits, and may do nothing."""

DEFAULT_LEASE_SECONDS = 15.0
CACHED_PLANS = 512


class Engine:
    def __init__(
        self,
        store: Store,
        catalog: Catalog | None = None,
        *,
        lease_seconds: float = DEFAULT_LEASE_SECONDS,
        bell: Bell = lambda route, count: None,
    ) -> None:
        self.store = store
        self.catalog = catalog or Catalog()
        self.lease_seconds = lease_seconds
        self.bell = bell
        self.url = "http://127.0.0.1:8000"
        """Where a webhook's callbacks reach the API."""
        self.plans = JobCache[Plan](CACHED_PLANS)

    def job(self, job_id: str, project: str | None = None) -> JobRow:
        """With a `project`, a job of another is as absent as one that never was."""
        if (job := self.store.jobs.get(job_id)) is None or project not in (None, job.project):
            raise NotFound(f"there is no job {shown(job_id)}; list the jobs to see their ids")
        return job

    def simulator(self, job_id: str) -> Simulator:
        """A job's simulator as it is defined now: inline, in the operator's file, or in the job's project."""
        given = self.plan(job_id).job.simulator
        if isinstance(given, str) and given not in self.catalog.definitions:
            return self.catalog.resolve(given, self.job(job_id).project)
        return self.catalog.resolve(given)

    def plan(self, job_id: str) -> Plan:
        if (plan := self.plans.get(job_id)) is None:
            if (document := self.store.jobs.document(job_id, "job")) is None:
                raise NotFound(f"the job {job_id} was deleted")
            self.plans.put(job_id, plan := Plan(Job.model_validate_json(document)))
        return plan
