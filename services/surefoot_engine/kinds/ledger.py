"""The running account of a job's replications, and their translation into what methods see."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from surefoot_engine.kinds.scoring import ScoredStage, score_stage
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.target import MISFIT, with_squares
from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.errors import JobFailed, shown
from surefoot_methods.stats.failures import BeyondTheWorst, stand_in
from surefoot_methods.stats.leaps import FirstRuns
from surefoot_methods.stats.precedent import Replicates

MAX_NOTES = 5


class Submitted(Checkpoint):
    """A stage that is spent, and whose samples its method has not had yet."""

    position: int
    phase: str
    iteration: int
    points: PackedFloats
    counts: PackedInts
    seeds: PackedInts

    @property
    def end(self) -> int:
        return self.position + len(self.seeds)

    def work(self) -> Work:
        asked = self.counts > 0
        return Work(
            self.position, self.phase, self.iteration, self.points[asked], self.counts[asked], self.seeds
        )


class Ledger(BaseModel):
    spent: int = 0
    flight: list[Submitted] = []
    """The last stages of those spent, the oldest first."""
    seeds_used: int = 0
    by_phase: dict[str, int] = {}
    objective: str | None = None
    lowest: list[float] = []
    """The least value and the least excess over each limit so far, and next the greatest."""
    highest: list[float] = []
    first_failure: str | None = None
    lacking: int = 0
    """Replications without the objective, in a job that did not name it, so that no worker could fail them."""
    unusable: int = 0
    """Replications that ran, but in which a measure that the job judges by is undefined."""
    first_unusable: str | None = None
    versions: list[str | None] = []
    notes: dict[str, bool] = {}
    """What workers noticed: warnings, each with whether it voids the guarantee."""
    replicates: Replicates = Replicates()
    first_runs: FirstRuns = FirstRuns()

    @property
    def sound(self) -> bool:
        """Whether the samples are all of one model, and each is what that model gave."""
        return len(self.versions) <= 1 and not any(self.notes.values())

    def snapshot(self) -> "Ledger":
        return self.model_copy()  # the lists and mappings are replaced, never changed

    def charge(self, phase: str, replications: int, seeds: int) -> None:
        self.spent += replications
        self.seeds_used += seeds
        self.by_phase = {**self.by_phase, phase: self.by_phase.get(phase, 0) + replications}

    @property
    def observed(self) -> int:
        """The replications before the first stage in flight."""
        return self.flight[0].position if self.flight else self.spent

    def abandon_flight(self) -> None:
        """Take back the stages in flight. Their seeds stay used."""
        for stage in self.flight:
            self.charge(stage.phase, stage.position - stage.end, 0)
        self.flight = []

    def phases(self, phase: str, replications: int) -> dict[str, int]:
        """Where a job's stored `replications` went, if it is now in `phase`. The count may be older than the ledger."""
        ledger = self.snapshot()
        ledger.abandon_flight()
        ledger.charge(phase, max(replications - ledger.spent, 0), 0)
        return {name: count for name, count in ledger.by_phase.items() if count}

    def observe(self, plan: Plan, points: Floats, counts: Ints, parts: Sequence[Done]) -> list[Samples]:
        """A stage's outputs as each point's samples, with failures replaced by a penalty.

        `values` is of the first objective, and zero in a job that has none.
        """
        job, (names, outputs) = plan.job, _joined(parts)
        self._note(job, parts, names)
        stage = score_stage(plan, points, counts, names, outputs)
        names, outputs = with_squares(job.targets, stage.names, stage.outputs, stage.undecided)
        scores = np.full((len(outputs), 1 + len(job.require)), np.nan)
        undecided = np.zeros(scores.shape, dtype=bool)
        columns = [(self.objective, job.sign, 0.0), *((r.output, r.sign, r.limit) for r in job.require)]
        for column, (name, sign, limit) in enumerate(columns):
            if name in names:
                scores[:, column] = sign * (outputs[:, names.index(name)] - limit)
                undecided[:, column] = stage.undecided.get(name, False)
        if self.objective is None and not job.seeks_objective:
            scores[~np.isnan(outputs).all(axis=1), 0] = 0.0
        unscored = np.asarray(np.isnan(scores).any(axis=1))
        failed = np.asarray((np.isnan(scores) & ~undecided).any(axis=1))
        if not unscored.all():
            good = scores[~unscored]
            self.lowest = np.minimum(good.min(axis=0), self.lowest or np.inf).tolist()
            self.highest = np.maximum(good.max(axis=0), self.highest or -np.inf).tolist()
        if unscored.any():
            penalised = stand_in(scores, unscored, BeyondTheWorst(self.lowest, self.highest))
            scores = np.where(failed[:, None] | undecided, penalised, scores)
            self.lacking += max(
                int(failed.sum()) - sum(len(part.failures) for part in parts) - stage.unusable, 0
            )
        self._remember(plan, stage, points, counts)
        values, excess, ends = scores[:, 0].copy(), scores[:, 1:].copy(), np.cumsum(counts).tolist()
        seeds = np.concatenate([part.work.seeds for part in parts])
        spans = (slice(first, end) for first, end in zip([0, *ends[:-1]], ends, strict=True))
        return [
            Samples(x, values[span], excess[span], failed[span], names, outputs[span], seeds[span])
            for x, span in zip(points, spans, strict=True)
        ]

    def _remember(self, plan: Plan, stage: ScoredStage, points: Floats, counts: Ints) -> None:
        self.unusable += stage.unusable
        self.first_unusable = self.first_unusable or stage.fault
        self.first_failure = self.first_failure or stage.fault
        if stage.noise:
            chief = stage.noise_behind([self.objective, *plan.job.judged])
            noise = np.column_stack(list(stage.noise.values()))
            self.replicates = self.replicates.add(points, counts, list(stage.noise), noise, chief)
            if plan.searches and plan.job.seeks_objective:
                self.first_runs = self.first_runs.add(points, counts, list(stage.noise), noise, chief)

    def _note(self, job: Job, parts: Sequence[Done], names: list[str]) -> None:
        for part in parts:
            if part.names and part.version not in self.versions:
                self.versions = [*self.versions, part.version]
            if part.notes and (len(self.notes) < MAX_NOTES or (self.sound and any(part.notes.values()))):
                self.notes = self.notes | part.notes
            if self.first_failure is None and part.failures:
                self.first_failure = part.failures[min(part.failures)]
        if job.targets:
            self.objective = MISFIT
        if self.objective is None and names and (job.objective or job.seeks_objective):
            limited = {limit.output for limit in job.require}
            options = [job.objective] if job.objective else [n for n in names if n not in limited] or names
            if len(options) > 1:
                raise JobFailed(
                    f"the simulator gives {shown(names, 300)}; name one under minimize or maximize"
                )
            self.objective = options[0]


def _joined(parts: Sequence[Done]) -> tuple[list[str], Floats]:
    if len(parts) == 1:
        return parts[0].names, parts[0].outputs
    columns = {name: i for i, name in enumerate(dict.fromkeys(name for part in parts for name in part.names))}
    outputs = np.full((sum(part.work.size for part in parts), len(columns)), np.nan)
    for part in parts:
        first = part.work.position - parts[0].work.position
        outputs[first : first + part.work.size, [columns[name] for name in part.names]] = part.outputs
    return list(columns), outputs
