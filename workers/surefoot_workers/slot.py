"""One of a worker's slots: it runs one task, or takes one step, at a time."""

import time
from collections import OrderedDict
from collections.abc import Callable
from typing import TYPE_CHECKING

from surefoot_db.records import JobRow, TaskRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import InvalidJob
from surefoot_workers.runners.runner import Runner

if TYPE_CHECKING:
    from surefoot_workers.webhook.delivery import Webhook

WARM_RUNNERS = 4


class Slot:
    """Keeps its last few runners, since loading a model can take longer than running it."""

    def __init__(self, engine: Engine, make_runner: Callable[[Simulator], Runner]) -> None:
        self._engine, self._make_runner = engine, make_runner
        self._runners: OrderedDict[str, Runner | Webhook] = OrderedDict()
        self._current: Runner | Webhook | None = None
        self.task: TaskRow | None = None
        """The task whose lease the heartbeat renews, and below, the job whose claim it renews."""
        self.claim: JobRow | None = None

    @property
    def runner(self) -> Runner | None:
        return self._current if isinstance(self._current, Runner) else None

    def run(self, job_id: str, work: Work) -> Done:
        """Raises `Deferred` if a webhook has no results yet."""
        plan = self._engine.plan(job_id)
        try:
            simulator = self._engine.simulator(job_id)
        except InvalidJob as error:
            raise UnusableSimulator(str(error)) from None
        runner = self._current = self._warm(simulator)
        if not isinstance(runner, Runner):
            assert self.task is not None, "a webhook's stages never run in place"
            return runner.deliver(self._engine, self.task)
        runner.start()
        calls, began = work.calls(plan.space), time.perf_counter()
        outcomes = runner.run(calls)
        seconds = time.perf_counter() - began
        return Done.collect(work, outcomes, plan.job.needed_outputs, simulator.version, seconds)

    def _warm(self, simulator: Simulator) -> "Runner | Webhook":
        key = simulator.model_dump_json()
        make = _webhook if simulator.url else self._make_runner
        runner = self._runners[key] = self._runners.get(key) or make(simulator)
        self._runners.move_to_end(key)
        if len(self._runners) > WARM_RUNNERS:
            self._runners.popitem(last=False)[1].close()
        return runner

    def abort(self) -> None:
        if self._current:
            self._current.abort()

    def close(self) -> None:
        while self._runners:
            self._runners.popitem()[1].close()


def _webhook(simulator: Simulator) -> "Webhook":
    from surefoot_workers.webhook.delivery import Webhook  # httpx is slow to load

    return Webhook(simulator)
