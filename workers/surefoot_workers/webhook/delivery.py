"""What becomes of a task that is sent to a webhook.

An outage must cost no budget however long it lasts, and a point that breaks the webhook must not hold up its
job for ever. A 500 can be either. So before a task's last try, a replication that is known to work is sent as a
probe. If that fails too, it is an outage.

A receiver may store its replies by id, errors too, and give them again. So a probe has an id of its own, and so
has a task's last try, and any try after the task has been turned away several times.
"""

import logging
import random
import secrets
import time
from dataclasses import dataclass
from functools import lru_cache

from surefoot_db.records import JobRow, TaskRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import Deferred, UnusableSimulator
from surefoot_engine.simulators.catalog import ANYWHERE
from surefoot_engine.simulators.history import first_good
from surefoot_engine.simulators.outputs import Failure
from surefoot_engine.simulators.printed import Reply
from surefoot_engine.simulators.remote.exchange import collect
from surefoot_engine.simulators.remote.tickets import Ticket, allowance
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.address import is_loopback, public_url
from surefoot_workers.webhook.client import Cause, Trouble, WebhookClient

log = logging.getLogger("surefoot.worker")

TRIES = 6
FIRST_DELAY_SECONDS = 0.2
MAX_DELAY_SECONDS = 60.0
NEVER_REACHED_SECONDS = 30.0
"""A webhook that has never answered and cannot be reached for this long probably has the wrong address."""
OUTAGES = (Cause.UNREACHABLE, Cause.BUSY, Cause.MISCONFIGURED)
_KNOWS_THE_ID = (409, 423)
"""It is at work on the task, and would begin it a second time under another id."""


class Webhook(WebhookClient):
    def deliver(self, engine: Engine, task: TaskRow) -> Done:
        """Raises `Deferred` if the task is now waiting for a callback or for another try."""
        job = engine.store.jobs.get(task.job_id)
        if job and (done := _Delivery(engine, self, job, task).run()):
            return done
        raise Deferred


class _Delivery:
    def __init__(self, engine: Engine, client: WebhookClient, job: JobRow, task: TaskRow) -> None:
        self._engine, self._store, self._client, self._job, self._task = (
            engine,
            engine.store,
            client,
            job,
            task,
        )
        self._work, self._simulator = Work.unpack(task), client.simulator

    def run(self) -> Done | None:
        began = time.perf_counter()
        try:
            reply = self._try()
        except Trouble as trouble:
            self._wait_out(trouble)
            return None
        if reply is None:
            return None
        ticket, seconds = Ticket(self._job, self._task.position), time.perf_counter() - began
        return collect(self._engine, ticket, self._simulator, self._work, reply, seconds)

    def _try(self) -> Reply | None:
        """Raises `Trouble` for an outage only."""
        past = _past(self._job.id, self._task.position)
        if last := self._task.attempts + 1 >= TRIES:
            before, past.outage = past.outage, True  # and so it stays, if the probe fails
            self._check_that_it_works()
            past.outage = before
        try:
            anew = last or past.refusals >= TRIES - 1
            reply = self._ask(self._work, anew=anew, renamed=past.outage and past.refusals > 0)
        except Trouble as trouble:
            past.refusals += trouble.status not in (None, *_KNOWS_THE_ID)
            if trouble.cause in OUTAGES or (trouble.cause is Cause.GATEWAY and not self._has_worked):
                raise
            return self._retry_or_give_up(trouble)
        if reply is None:
            _doubt_the_way_back(self._engine.url, public_url(self._simulator.url or ""))
            self._store.simulators.leave_with(self._task, allowance(self._simulator, self._task.size))
        self._store.simulators.seen(self._job.source)
        return reply

    def _ask(self, work: Work, *, anew: bool, renamed: bool) -> Reply | None:
        """`anew` gives the message an id of its own, and `renamed` the task too."""
        catalog, job = self._engine.catalog, self._job
        # A client's URL was checked when it came, but its host may have been struck off since.
        if job.route == ANYWHERE and (refusal := catalog.forbidden(self._simulator.url or "")):
            raise Trouble(Cause.MISCONFIGURED, refusal)
        ticket = Ticket(job, work.position)
        order = ticket.order(self._engine, work, self._engine.url)
        fresh = f"{order.task}-{secrets.token_hex(6)}" if anew else None
        return self._client.ask(
            ticket, order.model_copy(update={"task": fresh}) if anew and renamed else order, fresh
        )

    @property
    def _has_worked(self) -> bool:
        return self._job.replications > self._job.failed

    def _check_that_it_works(self) -> None:
        if good := first_good(self._store, self._job.id):
            self._ask(good, anew=True, renamed=True)

    def _retry_or_give_up(self, trouble: Trouble) -> Reply | None:
        task, tries = self._task, self._task.attempts + 1
        if tries < TRIES and not (trouble.cause is Cause.LATE and task.attempts):
            event = f"Replications from number {task.position + 1:,} are sent again: {trouble.reason}"
            self._store.tasks.retry(task, event, delay=FIRST_DELAY_SECONDS * 2**task.attempts)
            return None
        if tries < TRIES:  # a second timeout is enough, as each may have taken hours
            self._check_that_it_works()
        if trouble.cause is Cause.GARBLED and not self._has_worked:
            raise self._unusable(trouble)
        prefix = "" if trouble.cause is Cause.LATE else f"the webhook failed {tries} times on this point: "
        return Reply([Failure(prefix + trouble.reason)] * task.size, None)

    def _wait_out(self, trouble: Trouble) -> None:
        """Each wait is about half of the outage so far, so waits grow geometrically with no count to keep."""
        job, simulators = self._job, self._store.simulators
        contact = simulators.contact(job.source)
        lasted = min(contact.failing or 0.0, self._store.now() - job.created_at)
        never_reached = trouble.cause is Cause.UNREACHABLE and contact.seen is None
        if not self._has_worked and (
            trouble.cause is Cause.MISCONFIGURED or (never_reached and lasted > NEVER_REACHED_SECONDS)
        ):
            raise self._unusable(trouble)
        if contact.problem is None or lasted < min(contact.failing or 0.0, 1.0):  # new, or new to this job
            log.warning(
                "waiting for the webhook %s: %s", job.simulator, trouble.reason, extra={"job": job.id}
            )
        delay = min(max(lasted / 2, FIRST_DELAY_SECONDS), MAX_DELAY_SECONDS) * random.uniform(0.75, 1)
        delay = max(trouble.retry_after, FIRST_DELAY_SECONDS) if trouble.retry_after else delay
        simulators.hold_off(job.source, trouble.reason, delay)
        self._store.tasks.release(self._task, delay=delay)

    def _unusable(self, trouble: Trouble) -> UnusableSimulator:
        return UnusableSimulator(f"the webhook {self._job.simulator} cannot be used: {trouble.reason}")


@dataclass
class _Past:
    refusals: int = 0
    """How often a task was answered with an error."""
    outage: bool = False
    """Whether a probe showed that to be no fault of its point."""


@lru_cache(10_000)
def _past(job_id: str, position: int) -> _Past:
    """As far as this process knows."""
    return _Past()


@lru_cache(256)
def _doubt_the_way_back(callbacks: str, webhook: str) -> None:
    """Said once. It is only a warning, since a tunnel or another name for this machine makes it untrue."""
    if is_loopback(callbacks) and not is_loopback(webhook):
        log.warning(
            "%s will call back, but another machine cannot reach %s; set SUREFOOT_URL on a server and its "
            "workers, or SUREFOOT_CALLBACK_LISTEN for a run without one",
            webhook,
            callbacks,
        )
