"""What `surefoot compare` runs on: built-in problems, and job files with their simulators."""

import hashlib
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from surefoot._local import preflight
from surefoot_compare import Known, Subject
from surefoot_compare.lineup import Lineup, label
from surefoot_compare.simulated import Simulated
from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.execution.retries import retry_here
from surefoot_engine.execution.sizing import REMOTE_KINDS
from surefoot_engine.service.settings import Settings
from surefoot_engine.simulators.outputs import Failure, Outcome
from surefoot_engine.spec.files.job import job_from_file
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import JobFailed, invalid, shown, suggest
from surefoot_methods.problems import all_problems
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.runners.runner import Calls, Runner

ANY_SEARCH = "random-search"
"""Stands in for a job's own method, which would decide whether its plan searches at all."""


class Field:
    """The problems of a comparison, each with its budget."""

    def __init__(self, scoring: int) -> None:
        self._scoring = scoring
        self.budgets: list[tuple[Subject, int]] = []
        self.own_methods: Lineup = {}
        """Those that the job files name."""
        self.limits: list[int] = []
        """The simulators' limits on replications at once."""

    def add(self, target: str, budget: int | None, default_budget: int) -> None:
        problems, path = all_problems(), Path(target)
        if target.lower() in problems and not path.is_file():
            self.budgets.append((Known(problems[target.lower()]), budget or default_budget))
        elif path.suffix or len(path.parts) > 1 or path.exists():
            self._add_job(path, budget)
        else:
            remedy = suggest(target, problems)
            raise invalid("", f"{shown(target)} is neither a job file nor a built-in problem; {remedy}")

    def _add_job(self, path: Path, budget: int | None) -> None:
        with job_from_file(path, budget=budget) as job:
            simulator = Settings.from_environment().catalog().resolve(job.simulator)
            if simulator.kind in REMOTE_KINDS:
                raise invalid(
                    "simulator",
                    f"is of the kind {simulator.kind}, which needs a server; compare runs python, command "
                    "and problem simulators",
                )
            if len(job.objectives) > 1:
                field = "minimize" if job.minimize else "maximize"
                raise invalid(
                    field, "methods are compared on one objective, and the job has several; keep one"
                )
            job = job.model_copy(update={"simulator": simulator})
            own, gauges = (plan := Plan(job)).method, plan.gauges
            if gauges:
                raise invalid(
                    "measures",
                    "only auto can search by a quantile, a spread or a ratio, so there are no methods to compare; "
                    "use surefoot run",
                )
            search = job.model_copy(update={"method": ANY_SEARCH})
            if job.scenarios or not Plan(search).searches:
                field = "scenarios" if job.scenarios else "variables"
                raise invalid(field, "leave nothing to search, so no methods to compare; use surefoot run")
            # Each method checks its own fit later; this is only to see that the model loads.
            preflight(job.model_copy(update={"method": "auto", "budget": 10**6, "validation": 0}), simulator)
        if own.name != "select-best":
            self.own_methods[label(own.name, own.model_dump(mode="json", exclude_defaults=True))] = own
        if simulator.concurrency:
            self.limits.append(simulator.concurrency)
        title = job.name or path.stem
        if any(subject.name == title for subject, _ in self.budgets):
            title = str(path)
        subject = Simulated(title, search, _Model(simulator), self._scoring, _fingerprint(simulator))
        self.budgets.append((subject, job.budget))


class _Model:
    """Starts the simulator on first use, keeps it warm, and tries again after a machine's fault."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._runner: Runner | None = None
        self._closed = threading.Event()

    def __reduce__(self) -> tuple[type[Self], tuple[Simulator]]:
        """A worker process gets one of its own, not yet started."""
        return type(self), (self._simulator,)

    def run(self, calls: Calls) -> Sequence[Outcome]:
        try:
            outcomes = retry_here(lambda: self._once(calls), self._closed)
        except UnusableSimulator as error:
            raise JobFailed(str(error)) from None
        if self._closed.is_set():
            raise JobFailed("the comparison was stopped")
        if isinstance(outcomes, Failure):
            raise JobFailed(f"{outcomes.message}, near {shown(calls[0][0], 200)}; mend the model")
        return outcomes

    def _once(self, calls: Calls) -> list[Outcome]:
        self._runner = self._runner or runner_for(self._simulator)
        self._runner.start()
        return self._runner.run(calls)

    def close(self) -> None:
        self._closed.set()
        if self._runner:
            self._runner.abort()
            self._runner.close()


def _fingerprint(simulator: Simulator) -> str:
    """A digest of the files that the definition names. What those import or read is not seen."""
    source = (simulator.python or "").rpartition(":")[0]
    names = [*(simulator.command or []), source, source.replace(".", "/") + ".py"]
    digest = hashlib.sha256()
    for name in names:
        try:
            if (path := Path(simulator.folder or ".", name)).is_file():
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        except (OSError, ValueError):  # an argument that could not be a file's name
            continue
    return digest.hexdigest()
