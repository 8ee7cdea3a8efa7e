"""One of a worker's slots: it runs one task, or takes one step, at a time."""

import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from surefoot_db.records import ACTIVE, TaskRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import InvalidJob
from surefoot_workers.job_desk import JobDesk
from surefoot_workers.runners.runner import Runner

if TYPE_CHECKING:
    from surefoot_workers.webhook.delivery import Webhook

WARM_RUNNERS = 4
"""So many are kept for jobs that may yet come. Those of active jobs are kept too, up to the next limit."""
MOST_RUNNERS = 32
LEAST_SECONDS = 1e-3


class Slot:
    """Keeps its runners, since loading a model can take longer than running it."""

    def __init__(
        self,
        engine: Engine,
        make_runner: Callable[[Simulator], Runner],
        patiently: Callable[[Callable[[], None]], None] = lambda write: write(),
    ) -> None:
        self._engine, self._make_runner, self._patiently = engine, make_runner, patiently
        self._served: dict[str, str] = {}
        """The job that each runner ran last."""
        self._runners: OrderedDict[str, Runner | Webhook] = OrderedDict()
        self._current: Runner | Webhook | None = None
        self.task: TaskRow | None = None
        """The task whose lease the heartbeat renews."""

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
        runner = self._current = self._warm(simulator, job_id)
        if not isinstance(runner, Runner):
            assert self.task is not None, "a webhook's stages never run in place"
            return runner.deliver(self._engine, self.task)
        desk = runner.desk = JobDesk(self._engine, job_id, work, self._patiently)
        runner.start()
        calls, began = work.calls(plan.space), time.perf_counter()
        outcomes = runner.run(calls)
        seconds = time.perf_counter() - began
        seconds = max(seconds - desk.waited, min(seconds, LEAST_SECONDS))
        return replace(
            Done.collect(work, outcomes, desk.needed, simulator.version, seconds), notes=desk.notes
        )

    def _warm(self, simulator: Simulator, job_id: str) -> "Runner | Webhook":
        if (key := simulator.model_dump_json()) not in self._runners:
            self.tidy(WARM_RUNNERS - 1)
            if len(self._runners) >= MOST_RUNNERS:  # jobs take turns, so the last one used is the last needed
                self._drop(next(reversed(self._runners)))
            self._runners[key] = (_webhook if simulator.url else self._make_runner)(simulator)
        self._runners.move_to_end(key)
        self._served[key] = job_id
        return self._runners[key]

    def has_served(self, job_id: str) -> bool:
        return job_id in list(self._served.values())

    @property
    def crowded(self) -> bool:
        return len(self._runners) > WARM_RUNNERS

    def tidy(self, most: int = WARM_RUNNERS) -> None:
        """Beyond so many runners, close those whose jobs are not active, the longest unused first."""
        for key in list(self._runners):
            if len(self._runners) <= most:
                return
            if (job := self._engine.store.jobs.get(self._served[key])) is None or job.status not in ACTIVE:
                self._drop(key)

    def _drop(self, key: str) -> None:
        del self._served[key]
        self._runners.pop(key).close()

    def abort(self) -> None:
        if self._current:
            self._current.abort()

    def close(self) -> None:
        while self._runners:
            self._drop(next(iter(self._runners)))


def _webhook(simulator: Simulator) -> "Webhook":
    from surefoot_workers.webhook.delivery import Webhook  # httpx is slow to load

    return Webhook(simulator)
