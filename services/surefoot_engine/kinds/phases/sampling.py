"""What the kinds that only measure have in common: they pick no winner, and leave failures out."""

from typing import Any, ClassVar, TypeVar

from surefoot_engine.kinds.kind import Kind
from surefoot_engine.kinds.progress import Findings, Progress
from surefoot_engine.spec.plan import Plan
from surefoot_methods.errors import JobFailed

SAMPLING = "sampling"
TRIAL = 20
"""A job begins with about so many replications, so that a simulator which does not work costs little."""
STAGES = 10
"""A job that is cut short loses its last stage, so none is more than about this part of the budget."""
NO_WINNER: dict[str, Any] = {"best": None, "selection": None}


class SamplingProgress(Progress):
    phase: str = SAMPLING


S = TypeVar("S", bound=SamplingProgress)


class SamplingKind(Kind[S]):
    """Its `name` is the job's `kind`. Every replication goes into the result, and an extension keeps them all."""

    cut_short: ClassVar[str] = "so its figures rest on the replications that it had"
    fate_of_failures: ClassVar[str] = "were left out of the figures"

    @classmethod
    def takes(cls, plan: Plan) -> bool:
        return plan.job.kind == cls.name

    def shares(self, budget: int) -> dict[str, int]:
        return {SAMPLING: budget}

    def extend(self, progress: S, budget: int) -> S:
        looks = progress.looks + (progress.phase != SAMPLING)
        return progress.but(budget=budget, phase=SAMPLING, stop_reason=None, looks=looks)

    @property
    def findings(self) -> Findings:
        """No pilot asks whether to share seeds: the figures hold either way, and it seldom hurts."""
        return Findings(common=self.plan.job.common_random_numbers is not False)

    def give_up(self) -> JobFailed:
        return JobFailed(
            f"each of the first {self.ledger.spent} replications failed, so the job was stopped. "
            f"The first error: {self.ledger.first_failure}"
        )
