"""The running account of a job's replications, and their translation into what methods see."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.schema import Job
from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.errors import JobFailed, shown
from surefoot_methods.stats.failures import BeyondTheWorst, stand_in
from surefoot_methods.stats.precedent import Replicates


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
    versions: list[str | None] = []
    replicates: Replicates = Replicates()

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
        """Where a job's stored `replications` went, if it is now in `phase`."""
        ledger = self.snapshot()
        ledger.abandon_flight()
        ledger.charge(phase, replications - ledger.spent, 0)
        return {name: count for name, count in ledger.by_phase.items() if count}

    def observe(self, job: Job, points: Floats, counts: Ints, parts: Sequence[Done]) -> list[Samples]:
        """A stage's outputs as each point's samples, with failures replaced by a penalty.

        `values` is of the first objective, and zero in a job that has none.
        """
        names, outputs = _joined(parts)
        self._note(job, parts, names)
        names, outputs = _with_scores(job, names, outputs, counts)
        scores = np.full((len(outputs), 1 + len(job.require)), np.nan)
        columns = [(self.objective, job.sign, 0.0), *((r.output, r.sign, r.limit) for r in job.require)]
        for column, (name, sign, limit) in enumerate(columns):
            if name in names:
                scores[:, column] = sign * (outputs[:, names.index(name)] - limit)
        if self.objective is None and not job.seeks_objective:
            scores[~np.isnan(outputs).all(axis=1), 0] = 0.0
        failed = np.asarray(np.isnan(scores).any(axis=1))
        if not failed.all():
            good = scores[~failed]
            self.lowest = np.minimum(good.min(axis=0), self.lowest or np.inf).tolist()
            self.highest = np.maximum(good.max(axis=0), self.highest or -np.inf).tolist()
        if failed.any():
            scores = stand_in(scores, failed, BeyondTheWorst(self.lowest, self.highest))
            self.lacking += int(failed.sum()) - sum(len(part.failures) for part in parts)
        chief = [name for name in dict.fromkeys([self.objective, *job.judged]) if name in names]
        self.replicates = self.replicates.add(points, counts, names, outputs, chief)
        values, excess, ends = scores[:, 0].copy(), scores[:, 1:].copy(), np.cumsum(counts).tolist()
        seeds = np.concatenate([part.work.seeds for part in parts])
        spans = (slice(first, end) for first, end in zip([0, *ends[:-1]], ends, strict=True))
        return [
            Samples(x, values[span], excess[span], failed[span], names, outputs[span], seeds[span])
            for x, span in zip(points, spans, strict=True)
        ]

    def _note(self, job: Job, parts: Sequence[Done], names: list[str]) -> None:
        for part in parts:
            if part.names and part.version not in self.versions:
                self.versions = [*self.versions, part.version]
            if self.first_failure is None and part.failures:
                self.first_failure = part.failures[min(part.failures)]
        if self.objective is None and names and (job.objective or job.seeks_objective):
            limited = {limit.output for limit in job.require}
            options = [job.objective] if job.objective else [n for n in names if n not in limited] or names
            if len(options) > 1:
                raise JobFailed(
                    f"the simulator gives {shown(names, 300)}; name one under minimize or maximize"
                )
            self.objective = options[0]


def _with_scores(job: Job, names: list[str], outputs: Floats, counts: Ints) -> tuple[list[str], Floats]:
    """The outputs, with a column of scores under the name of each statistic that the job uses."""
    given = dict(zip(names, outputs.T, strict=True))
    used = {name: job.statistic(name) for name in job.judged}
    scores = {name: one.scores(given, counts) for name, one in used.items() if set(one.reads) <= set(given)}
    if all(column is given.get(name) for name, column in scores.items()):
        return names, outputs
    return list(given | scores), np.column_stack(list((given | scores).values()))


def _joined(parts: Sequence[Done]) -> tuple[list[str], Floats]:
    if len(parts) == 1:
        return parts[0].names, parts[0].outputs
    columns = {name: i for i, name in enumerate(dict.fromkeys(name for part in parts for name in part.names))}
    outputs = np.full((sum(part.work.size for part in parts), len(columns)), np.nan)
    for part in parts:
        first = part.work.position - parts[0].work.position
        outputs[first : first + part.work.size, [columns[name] for name in part.names]] = part.outputs
    return list(columns), outputs
