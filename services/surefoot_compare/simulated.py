"""A user's own job as the subject of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from surefoot_compare.subject import Bench, Subject
from surefoot_engine.execution.seeds import Seeds
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.simulators.outputs import Outcome
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.labels import LABELS
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Job
from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Stage
from surefoot_methods.errors import JobFailed
from surefoot_methods.space import Point

MARK_SHARES = (0.1, 0.25, 0.5, 0.75, 1.0)
"""Few, because each costs replications to score."""


class SimulatorHandle(Protocol):
    """The job's simulator. It is pickled before its first use."""

    def run(self, calls: list[tuple[Point, list[int]]]) -> Sequence[Outcome]:
        """Run each point on its seeds, and give all the outcomes in order."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Simulated(Subject):
    """The true objective is unknown, so a run's points are scored on seeds that its search never saw."""

    title: str
    job: Job
    model: SimulatorHandle
    scoring: int
    """Replications to score a point."""
    fingerprint: str = ""
    """Of the simulator's code, so that runs of an earlier model are not resumed."""

    @property
    def name(self) -> str:
        return self.title

    @property
    def objective(self) -> str:
        return self.job.objective or "objective"

    @property
    def sign(self) -> float:
        return self.job.sign

    @property
    def scoring_cost(self) -> int:
        return self.scoring * (1 + len(MARK_SHARES))

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.job)

    def identity(self) -> Any:
        unused: Any = dict.fromkeys(
            ("name", "method", "budget", "validation", "seed", "time_limit", *LABELS), True
        )
        job = self.job.model_dump_json(exclude=unused | {"simulator": {"folder", "concurrency"}})
        return [self.title, job, self.scoring, self.fingerprint]

    def marks(self, budget: int) -> list[int]:
        return [round(share * budget) for share in MARK_SHARES]

    def context(self, budget: int, rng: np.random.Generator) -> Context:
        """No pilot is run, so `auto` shares seeds, as it does when a pilot is too small to tell."""
        common = self.job.common_random_numbers is not False
        return self.plan.context(budget=budget, common=common, known=tuple(self.plan.earlier_runs))

    def bench(self, rng: np.random.Generator) -> Bench:
        return _SimulatedBench(self, Seeds(int(rng.integers(2**63))))

    def close(self) -> None:
        self.model.close()


class _SimulatedBench:
    """The run's first seeds are kept for scoring, and every point of the run is scored on those."""

    def __init__(self, subject: Simulated, seeds: Seeds) -> None:
        self._subject, self._seeds = subject, seeds
        self._ledger, self._used, self.failed = Ledger(), subject.scoring, 0
        self._start = self._fresh(subject.plan.start)  # which also gives the penalty for failures its scale
        if self._start.failed.all():
            raise JobFailed(
                f"{subject.name}: all {subject.scoring} replications at the start failed; fix the simulator "
                f"or move the start. The first error: {self._ledger.first_failure}"
            )

    def respond(self, stage: Stage) -> list[Samples]:
        seeds, new = self._seeds.lay_out(stage, self._used)
        self._used += new
        samples = self._run(stage.points, stage.counts, seeds)
        self.failed += sum(int(sample.failed.sum()) for sample in samples)
        return samples

    def score(self, x: Floats) -> tuple[float, bool]:
        samples = self._start if np.array_equal(x, self._subject.plan.start) else self._fresh(x)
        good = ~samples.failed
        if not good.any():
            return samples.mean, False
        tolerances = [limit.tolerance for limit in self._subject.job.require]
        meets = (samples.excess[good].mean(axis=0) <= tolerances).all()
        return float(samples.values[good].mean()), bool(meets and good.mean() >= 0.5)

    def _fresh(self, x: Floats) -> Samples:
        scoring = self._subject.scoring
        return self._run(x[None], np.array([scoring]), self._seeds.take(0, scoring))[0]

    def _run(self, points: Floats, counts: Ints, seeds: Ints) -> list[Samples]:
        job, space = self._subject.job, self._subject.plan.space
        work = Work(0, "search", 0, space.repair(points), counts, seeds)
        outcomes = self._subject.model.run(work.calls(space))
        done = Done.collect(work, outcomes, job.needed_outputs, None, 0.0)
        return self._ledger.observe(self._subject.plan, work.points, work.counts, [done])
