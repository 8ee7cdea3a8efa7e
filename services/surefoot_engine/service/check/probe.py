"""The few replications that a check asks for."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from surefoot_db.records import Ending, JobRow, Step
from surefoot_engine.engine import Engine
from surefoot_engine.execution.seeds import Seeds
from surefoot_engine.execution.sizing import cut
from surefoot_engine.execution.stepper import InPlace, Stepper
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.phases.pilot import nearby, same_result
from surefoot_engine.service.check.example import Example
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Samples, Stage
from surefoot_methods.errors import JobFailed

FEWEST_PAIRS, MOST_PAIRS = 3, 15
AIM_SECONDS = 60.0
"""A slow simulator gets fewer replications, so that the check takes about this long if it can."""
OTHER_POINTS = 4

Asking: TypeAlias = Generator[Work, list[Done], list[Samples]]


@dataclass
class ProbeReadings:
    ledger: Ledger = field(default_factory=Ledger)
    failed: int = 0
    seconds: float | None = None
    """A replication, in the last stage: by then the simulator is warm."""
    obeys_seed: bool | None = None
    moved: bool = False
    """Whether the start failed, so that another point was used."""
    here: Samples | None = None
    there: Samples | None = None
    """A nearby point, on the same seeds."""
    refusal: str | None = None
    """What is wrong with the job, in the light of the simulator's outputs."""
    unusable: str | None = None
    """Why the simulator could not be run at all."""
    example: Example | None = None


class Probe(Stepper):
    """It stands in for the job's method, so the simulator is reached in just the way that a job reaches it."""

    def __init__(self, engine: Engine, pairs: int | None = None) -> None:
        super().__init__(engine)
        self.evidence, self._pairs = ProbeReadings(), pairs
        self._stages: Generator[Work, list[Done], None] | None = None

    def step(self, claimed: JobRow, in_place: InPlace | None = None) -> int:
        plan, step = self._engine.plan(claimed.id), Step()
        try:
            if self._stages is None:
                self._stages = self._investigate(plan)
                work = next(self._stages)
            else:
                rows = self._store.history.samples(claimed.id, self.evidence.ledger.spent)
                work = self._stages.send([Done.unpack(row) for row in rows])
            step.tasks = [part.pack() for part in cut(work, claimed, claimed.pace, 1)]
        except (StopIteration, JobFailed) as end:
            self.evidence.refusal = str(end) if isinstance(end, JobFailed) else None
            step.ending = Ending("succeeded")
        self._store.steps.commit(claimed, step)
        return len(step.tasks)

    def _investigate(self, plan: Plan) -> Generator[Work, list[Done], None]:
        found, rng = self.evidence, np.random.default_rng(plan.job.seed)
        # The first runs alone, or a job's own check of it would end this one before it is judged here.
        tried = yield from self._ask(plan, [plan.start], 1)
        tried += yield from self._ask(plan, [plan.start], 1, again=True)
        if all(samples.failed.all() for samples in tried):
            others = (
                list(plan.space.sample(rng, OTHER_POINTS))
                if plan.searches
                else plan.starts[1:][:OTHER_POINTS]
            )
            tried = yield from self._ask(plan, [plan.start, *others], 1)
            if (working := next((s.x for s in tried if not s.failed.any()), None)) is None:
                return
            found.moved = not np.array_equal(working, plan.start)
            tried = yield from self._ask(plan, [working] * 2, 1, again=True)
        found.obeys_seed, x = same_result(*tried), tried[0].x
        affordable = int(AIM_SECONDS / 2 / max(found.seconds or 0.0, 1e-9))
        pairs = self._pairs or min(max(affordable, FEWEST_PAIRS), MOST_PAIRS)
        other = nearby(plan, x, rng)
        found.here, *rest = yield from self._ask(plan, [x] if other is None else [x, other], pairs)
        found.there = rest[0] if rest else None

    def _ask(self, plan: Plan, points: Sequence[Floats], count: int, *, again: bool = False) -> Asking:
        """`count` replications at each point, on seeds that they share: new ones, or `again` the last."""
        found, ledger = self.evidence, self.evidence.ledger
        counts = np.full(len(points), count)
        stage = Stage(np.array(points), counts, groups=np.zeros_like(counts))
        seeds, new = Seeds(plan.job.seed or 0).lay_out(stage, ledger.seeds_used - again * count)
        work = Work(ledger.spent, "pilot", 0, stage.points, counts, seeds)
        parts = yield work
        ledger.charge("pilot", work.size, 0 if again else new)
        found.failed += sum(len(part.failures) for part in parts)
        found.seconds = sum(part.seconds for part in parts) / work.size
        return ledger.observe(plan, work.points, counts, parts)
