"""`surefoot.Study`: ask and tell, for users who run the replications themselves."""

import logging
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from surefoot._local import local_history, store_errors, submit_or_resume, tell_of_end
from surefoot._result import Result, result_of
from surefoot_db import Store
from surefoot_db.records import ACTIVE, UNFINISHED, TaskRow
from surefoot_db.steps import BACKING_OFF
from surefoot_engine.engine import Engine
from surefoot_engine.execution import dispatch
from surefoot_engine.execution.interruption import interrupt
from surefoot_engine.execution.sizing import LOCAL_SECONDS
from surefoot_engine.execution.stepper import Stepper
from surefoot_engine.limits import MAX_SECONDS
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Views
from surefoot_engine.simulators.catalog import private_route
from surefoot_engine.simulators.outputs import Failure, Outcome, read_outcome
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.files.job import job_from_keywords
from surefoot_methods.errors import SurefootError, shown
from surefoot_methods.space import Point, copied

log = logging.getLogger("surefoot")
_HOLDER = "ask-and-tell"


@dataclass(frozen=True)
class Trial:
    """One replication to run."""

    id: int
    x: Point
    seed: int


@dataclass
class _Open:
    task: TaskRow
    told: dict[int, Outcome] = field(default_factory=dict)


class Study:
    """A job whose replications you run: `ask` for trials and `tell` their results, in any order.

    The keywords are the job's keys. With a `store`, the same call resumes the study, and trials that were
    never told are asked again.
    """

    def __init__(
        self,
        variables: Mapping[str, Any] | None = None,
        *,
        store: str | os.PathLike[str] | None = None,
        **job: Any,
    ) -> None:
        keys = {"name": "study", "variables": variables, **job, "simulator": {"python": "ask:tell"}}
        spec = job_from_keywords({key: value for key, value in keys.items() if value is not None}, Path.cwd())
        with store_errors():
            self._engine = Engine(Store(store, migrate="if idle"))
            self._id = submit_or_resume(self._engine, spec, log.warning)
        self._stepper, self._threads = Stepper(self._engine), ThreadpoolController()
        self._unasked: list[Trial] = []
        self._open: dict[int, _Open] = {}
        self._advance()

    @property
    def done(self) -> bool:
        with store_errors():
            return JobService(self._engine).get(self._id).status not in UNFINISHED

    def ask(self, count: int | None = None) -> list[Trial]:
        """Up to `count` new trials, by default all that can run now.

        The list is empty if the study is done, or if it needs the results of trials that are still out.
        """
        self._advance()
        with store_errors():
            while count is None or len(self._unasked) < count:
                task = self._engine.store.tasks.lease(_HOLDER, [private_route(self._id)], MAX_SECONDS)
                if task is None:
                    break
                self._unasked += self._trials(task)
        asked = self._unasked[: count if count is None else max(count, 0)]
        del self._unasked[: len(asked)]
        return asked

    def tell(self, trial: Trial | int, result: Any) -> None:
        """Give a trial's result: a number, a mapping of names to numbers, or for a failure NaN or an exception."""
        number = trial.id if isinstance(trial, Trial) else trial
        if self.done and number in self._open:  # cancelled or out of time meanwhile
            return
        entry = self._open.get(number) or self._from_before(number)
        failed = isinstance(result, BaseException)
        entry.told[number] = Failure(f"{type(result).__name__}: {result}") if failed else read_outcome(result)
        if len(entry.told) == entry.task.size:
            outcomes = [outcome for _, outcome in sorted(entry.told.items())]
            # A floor on the pace keeps tasks at one replication, so that each result is stored as it is told.
            seconds = max(
                time.time() - (entry.task.leased_at or time.time()), max(LOCAL_SECONDS) * len(outcomes)
            )
            needed = self._engine.plan(self._id).job.needed_outputs
            with store_errors():
                done = Done.collect(Work.unpack(entry.task), outcomes, needed, None, seconds)
                job = dispatch.finish(self._engine, self._id, done)
            if job and job.status == "failed":
                self._unasked.clear()
            if job and (not job.pending or job.status == "failed"):
                self._advance()
        del self._open[number]

    def extend(self, budget: int) -> None:
        """Raise the budget to this new total."""
        with store_errors():
            JobService(self._engine).extend(self._id, budget)

    def cancel(self) -> None:
        """End the study now. Its result is the best so far, unconfirmed."""
        with store_errors():
            JobService(self._engine).cancel(self._id)
            tell_of_end(self._engine, self._id)
        self._unasked.clear()

    def result(self) -> Result:
        """The result of a study that is done. Raises `JobFailed` if it has none."""
        if not self.done:
            raise SurefootError(
                "the study is not done; go on asking and telling, or cancel it for its best so far"
            )
        with store_errors():
            return result_of(Views(self._engine).job(self._id), local_history(self._engine.store, self._id))

    def _trials(self, task: TaskRow) -> list[Trial]:
        calls = Work.unpack(task).calls(self._engine.plan(self._id).space)
        runs = ((x, seed) for x, seeds in calls for seed in seeds)
        trials = [Trial(task.position + 1 + i, copied(x), seed) for i, (x, seed) in enumerate(runs)]
        entry = _Open(task)
        self._open.update((trial.id, entry) for trial in trials)
        return trials

    def _from_before(self, number: object) -> _Open:
        """A trial that was asked for before the study was resumed."""
        with store_errors():
            task = self._engine.store.tasks.get(self._id, number - 1) if isinstance(number, int) else None
        if task is None or task.size > 1:
            raise SurefootError(f"trial {shown(number)} is not out; tell each trial from `ask` exactly once")
        self._trials(task)
        return self._open[task.position + 1]

    def _advance(self) -> None:
        with store_errors(), self._threads.limit(limits=1, user_api="blas"):  # threads change the rounding
            self._stepper.step_if_ready(_HOLDER, self._id)
            while (job := self._engine.job(self._id)).holder == BACKING_OFF and job.status in ACTIVE:
                time.sleep(0.1)  # the step met an error, and nobody else will try it again
                self._stepper.step_if_ready(_HOLDER, self._id)
            if self._engine.plan(self._id).job.time_limit and any(
                late.id == self._id for late in self._engine.store.jobs.overdue()
            ):
                interrupt(self._engine, self._id, "time_limit")
                self._unasked.clear()
            tell_of_end(self._engine, self._id)
