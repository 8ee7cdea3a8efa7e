"""A task as the simulator's side knows it: its id, and the address at which it is answered."""

import hmac
import re
from dataclasses import dataclass, field

from pydantic import BaseModel

from surefoot_db.records import JobRow
from surefoot_engine.engine import Engine
from surefoot_engine.simulators.work import Work
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.space import Point

CALLBACKS = "/v1/callbacks"
LEASE_HEADER, TIMEOUT_HEADER = "Surefoot-Lease-Seconds", "Surefoot-Timeout"
DEFAULT_WAIT_SECONDS = 86_400.0
"""How long a webhook without a `timeout` may take before it is asked again."""
_TASK = re.compile(r"([0-9a-f]{32})-(0|[1-9][0-9]{0,14})")


class Order(BaseModel):
    """What a webhook is sent and a pull worker is handed."""

    task: str
    """The same each time that the task is sent, so that it need not be run twice."""
    x: Point
    seeds: list[int]
    callback_url: str
    """Needs no other credential, and is good for this task alone."""


class Brief(BaseModel):
    """What a task's job asks of the simulator. It is the same for all of that job's tasks."""

    outputs: list[str] = []
    """Those without which a replication has failed."""
    variables: list[str] = []
    """All of them, also those that a point does not use."""


@dataclass(frozen=True)
class Ticket:
    """Derived and never stored, so it holds across retries, restarts and processes."""

    job: JobRow = field(repr=False)
    position: int

    @property
    def task(self) -> str:
        return f"{self.job.id}-{self.position}"

    @property
    def key(self) -> str:
        return hmac.new(self.job.secret.encode(), self.task.encode(), "sha256").hexdigest()

    def order(self, engine: Engine, work: Work, base_url: str) -> Order:
        ((x, seeds),) = work.calls(engine.plan(self.job.id).space)
        address = f"{base_url.rstrip('/')}{CALLBACKS}/{self.task}/{self.key}"
        return Order(task=self.task, x=x, seeds=seeds, callback_url=address)

    def brief(self, engine: Engine) -> Brief:
        plan = engine.plan(self.job.id)
        return Brief(outputs=list(plan.job.needed_outputs), variables=list(plan.columns))


def redeem(engine: Engine, task: str, key: str) -> Ticket | None:
    """The ticket that a callback's address stands for, if its key is right."""
    if (parts := _TASK.fullmatch(task)) is None or (job := engine.store.jobs.get(parts[1])) is None:
        return None
    ticket = Ticket(job, int(parts[2]))
    return ticket if hmac.compare_digest(ticket.key.encode(), key.encode(errors="replace")) else None


def allowance(simulator: Simulator, seeds: int, default: float = DEFAULT_WAIT_SECONDS) -> float:
    """The seconds that a task may be out with the simulator's side."""
    return simulator.timeout * seeds if simulator.timeout else default
