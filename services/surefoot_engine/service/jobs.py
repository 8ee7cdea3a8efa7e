"""What users do to jobs: submit, pause, resume, cancel, extend and delete."""

import hashlib
import logging
import secrets
import uuid
from typing import Any

from surefoot_db.records import DEFAULT_PROJECT, JobRow, Labels, Status
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Conflict
from surefoot_engine.execution.interruption import interrupt
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.kinds.registry import check_plan
from surefoot_engine.limits import MAX_BUDGET
from surefoot_engine.simulators.catalog import label, private_route, title
from surefoot_engine.spec.fitting import check_fit
from surefoot_engine.spec.labels import LABELS
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Job
from surefoot_methods.errors import invalid, shown

log = logging.getLogger("surefoot.engine")


def digest(job: Job) -> str:
    """Equal for a job that is submitted again, whatever its budget and labels, so that it can be resumed."""
    aside: dict[str, Any] = dict.fromkeys(("budget", *LABELS), True) | {"simulator": {"folder", "keep"}}
    text = job.model_dump_json(exclude=aside, exclude_defaults=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _labels(job: Job) -> Labels:
    return Labels(tuple(job.tags), job.notify)


class JobService:
    """What it changes goes into the audit log, if `by` says who asks. Asking twice is logged once."""

    def __init__(self, engine: Engine, stepper: Stepper | None = None, *, by: str | None = None) -> None:
        self._engine, self._jobs, self._stepper, self._by = engine, engine.store.jobs, stepper, by

    def get(self, job_id: str) -> JobRow:
        return self._engine.job(job_id)

    def submit(
        self,
        job: Job,
        *,
        project: str = DEFAULT_PROJECT,
        idempotency_key: str | None = None,
        private: bool = False,
    ) -> JobRow:
        """Check and store a job. A `private` one is the operator's own, run by the process that submits it."""
        catalog, job_id = self._engine.catalog, uuid.uuid4().hex
        if not private:
            catalog.admit(job.simulator)
            if job.notify and (refusal := catalog.forbidden(job.notify)):
                raise invalid("notify", refusal)
        simulator = catalog.resolve(job.simulator, self._engine.store.projects.get(project).name)
        settled = job.model_copy(
            update={
                "name": job.name or title(job.simulator),
                "seed": secrets.randbelow(2**31) if job.seed is None else job.seed,
                "simulator": simulator if simulator.problem else job.simulator,
            }
        )
        plan = Plan(settled)
        check_plan(plan)
        check_fit(plan, simulator, trusted=private)
        queue = catalog.joined(job.simulator, settled.name or "", project)
        caps = (simulator.concurrency, catalog.resolve(queue, project).concurrency)
        row = JobRow(
            id=job_id,
            name=settled.name or "",
            simulator=label(job.simulator, settled.name or ""),
            kind=simulator.kind,
            route=private_route(job_id)
            if private
            else catalog.route(job.simulator, settled.name or "", project),
            project=project,
            shared=catalog.is_shared(queue),
            priority=job.priority,
            concurrency=min(filter(None, caps), default=None),
            digest=digest(job),
            idempotency_key=idempotency_key,
            secret=secrets.token_hex(32),
            budget=job.budget,
        )
        stored = self._jobs.create(row, settled.model_dump_json(), job.time_limit, _labels(job), by=self._by)
        if stored.id == job_id:
            log.info("job submitted", extra={"job": job_id})
            (self._stepper or Stepper(self._engine)).step_if_ready("submitter", job_id)
        elif stored.digest != row.digest or self._engine.plan(stored.id).job.budget != job.budget:
            raise Conflict(
                f"the idempotency key {shown(idempotency_key)} was used for another job; use a new key"
            )
        return stored

    def relabel(self, job_id: str, job: Job) -> None:
        """Give a stored job the tags, priority and `notify` with which it was asked for again."""
        stored = self._engine.plan(job_id).job
        if changes := {key: getattr(job, key) for key in LABELS if getattr(job, key) != getattr(stored, key)}:
            document = stored.model_copy(update=changes).model_dump_json()
            self._jobs.relabel(job_id, document, job.priority, _labels(job))
            self._engine.plans.pop(job_id)

    def pause(self, job_id: str) -> None:
        """Replications that are under way finish and are kept."""
        if not self._jobs.pause(job_id, by=self._by):
            self._expect(job_id, "paused", "paused")

    def resume(self, job_id: str) -> None:
        if not self._jobs.resume(job_id, by=self._by):
            self._expect(job_id, "resumed", "queued", "running")
        self._wake(job_id)

    def cancel(self, job_id: str) -> None:
        interrupt(self._engine, job_id, "cancelled", self._by)
        self._expect(job_id, "cancelled", "cancelled")

    def extend(self, job_id: str, budget: int) -> None:
        """Raise the budget to a new total. Every sample is kept."""
        job = self.get(job_id)
        if not job.budget < budget <= MAX_BUDGET:
            raise invalid(
                "budget",
                f"is {budget:,}; give the new total, above today's {job.budget:,} and at most {MAX_BUDGET:,}",
            )
        plan = self._engine.plan(job_id)
        if job.phase in ("estimate", "done") and budget - job.replications < plan.validation(budget):
            least = budget
            while (needed := job.replications + plan.validation(least)) > least:
                least = needed
            raise invalid(
                "budget",
                f"is {budget:,}, but {job.replications:,} are spent and a new final estimate takes "
                f"{plan.validation(budget):,}; raise it to {least:,} or more",
            )
        if not self._jobs.extend(job_id, budget, plan.job.time_limit, by=self._by):
            raise Conflict(
                f"the job {job_id} has failed, or was extended meanwhile; submit it again or look at it"
            )
        self._wake(job_id)

    def delete(self, job_id: str) -> None:
        self._jobs.delete(self.get(job_id).id, by=self._by)
        self._engine.plans.pop(job_id)
        if self._stepper:
            self._stepper.forget(job_id)

    def _wake(self, job_id: str) -> None:
        job = self.get(job_id)
        self._engine.bell(job.route, max(job.tasks, 1))

    def _expect(self, job_id: str, verb: str, *fine: Status) -> None:
        """Asking twice is harmless; asking too late is a conflict."""
        if (status := self.get(job_id).status) not in fine:
            remedy = "submit it again" if status == "failed" else "extend it to go on"
            raise Conflict(f"the job {job_id} is {status}, so it cannot be {verb}; {remedy}")
