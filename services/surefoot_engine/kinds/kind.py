"""What a kind of job is: its keys, its phases, and its part of the result and of the report."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.progress import NewerJob, Progress
from surefoot_engine.kinds.result import Objective, Result
from surefoot_engine.simulators.outputs import is_misnamed
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Method
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import JobFailed, invalid

P = TypeVar("P", bound=Progress)


class Listing(NamedTuple):
    """A table for a terminal."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    more: int = 0
    """How many rows were left out."""


class Kind(ABC, Generic[P]):
    """To add one, write a folder beside this file and list its class in `registry.KINDS`.

    A kind has no memory of its own: all is in its progress, and an iteration may be replayed.
    """

    name: ClassVar[str]
    keys: ClassVar[frozenset[str]]
    """Those of a job that it takes, beyond the ones that no kind lists and so all take."""
    progress_type: type[P]
    answer_template: ClassVar[str]
    """Its part of the report under the headline, and next its part of the evidence."""
    evidence_template: ClassVar[str]
    cut_short: ClassVar[str] = "so this is only the best so far, and it is unconfirmed"
    """How the warning of a job that was cut short goes on, and next that of its failed replications."""
    fate_of_failures: ClassVar[str] = "counted against their points"

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.plan, self.ledger = plan, ledger
        """The ledger is live: it already counts a stage by the time that the stage's samples arrive."""

    @property
    def objective(self) -> Objective:
        """The first, as far as it is known yet."""
        return Objective.of(self.ledger.objective or self.plan.job.objective, self.plan.job.sign)

    @property
    def aim(self) -> str:
        """What the job is to do, in a few words for the head of its report."""
        objectives = [Objective.of(*each) for each in self.plan.job.objectives] or [self.objective]
        return ", ".join(f"{one.goal} {one.output or 'the output'}" for one in objectives)

    # Before the job runs

    @classmethod
    @abstractmethod
    def takes(cls, plan: Plan) -> bool:
        """Whether the job is of this kind."""

    @abstractmethod
    def check(self) -> None:
        """Raise `InvalidJob` if it cannot run."""

    def refuse_named_method(self, task: str) -> None:
        """For a kind that brings its own method, and so cannot use one that the job names."""
        if self.plan.job.method is not None and (name := self.plan.method.name) not in (
            "auto",
            "select-best",
        ):
            raise invalid("method", f"{name!r} cannot {task}; leave method out")

    @abstractmethod
    def shares(self, budget: int) -> dict[str, int]:
        """About how many replications each phase will get."""

    # Its phases

    def check_first(self, first: Done) -> None:
        """Raise `JobFailed` if the first task shows that job and model disagree, while its stage still runs."""
        if is_misnamed(failure := first.failures.get(0, "")):
            raise JobFailed(f"the job was stopped at its first replication, because {failure}")
        Ledger().observe(
            self.plan, first.work.points, first.work.counts, [first]
        )  # which looks for the objective

    @abstractmethod
    def iterate(self, progress: P, rng: np.random.Generator) -> Steps[P]:
        """One iteration of whichever phase it is in, which may move it on to the next."""

    @abstractmethod
    def extend(self, progress: P, budget: int) -> P:
        """Take up a larger budget."""

    def left(self, progress: P) -> int:
        """What the phases before the estimate may still spend."""
        return max(progress.budget - self.plan.validation(progress.budget) - self.ledger.spent, 0)

    def starts(self, progress: P) -> tuple[Floats, ...]:
        """The plan's, but a search begins where the pilot found that the simulator works."""
        working, starts = progress.findings.working_start, self.plan.starts
        return (working, *starts[1:]) if self.plan.searches and working is not None else tuple(starts)

    def methods(self) -> Mapping[str, type[Method[Any]]]:
        """The method of each phase that has a `Run`."""
        return {}

    def restore(self, text: str | None) -> tuple[P, bool]:
        """The stored checkpoint, or else the first; and whether the method at work has changed since."""
        if not text:
            return self.progress_type(budget=self.plan.job.budget), False
        data, changed = json.loads(text), False
        for phase, method in self.methods().items():
            if (run := data[phase]) is None:
                continue
            if run["version"] > method.version:
                raise NewerJob(f"{method.name} is at version {run['version']}, and this is {method.version}")
            if run["version"] < method.version:
                run["state"], run["version"] = method.upgrade(run["state"], run["version"]), method.version
                changed |= phase == data["phase"]
            run["state"] = method.state_type.model_validate(run["state"])
        return self.progress_type.model_validate(data), changed

    # Its result

    @abstractmethod
    def answer(self, progress: P) -> dict[str, Any]:
        """Its fields of the result at any checkpoint, with no claim that the evidence does not support."""

    @classmethod
    @abstractmethod
    def gave(cls, result: Result) -> bool:
        """Whether the result is of this kind. A client has no plan to ask."""

    @staticmethod
    @abstractmethod
    def headline(result: Result) -> str: ...

    @staticmethod
    @abstractmethod
    def summarize(result: Result) -> list[str]:
        """The answer in plain sentences."""

    @staticmethod
    def reasons(result: Result) -> list[str]:
        """Sentences on how it came about."""
        return []

    @staticmethod
    def table(result: Result) -> Listing | None:
        """What a terminal shows below the sentences."""
        return None

    @staticmethod
    def sheet(result: Result) -> Listing | None:
        """The result's table in full, with its values as they are, for a file or a data frame."""
        return None
