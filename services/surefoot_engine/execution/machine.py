"""A job in motion: a checkpoint, and the iteration that has run from it so far."""

from collections.abc import Sequence

import numpy as np
from pydantic_core import to_json

from surefoot_db.records import IterationRow
from surefoot_engine.execution.seeds import Seeds
from surefoot_engine.kinds.progress import DONE, Progress, plain
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done, Work, pack_floats
from surefoot_engine.spec.plan import Plan
from surefoot_methods.core.sampling import Samples, Stage
from surefoot_methods.errors import JobFailed

MAX_MISMATCHES = 3
MAX_SHAPE_NUMBERS = 2_048
REPLAY_TOLERANCE = 1e-6
"""In first steps. Linear algebra differs in the last bits between processors."""


class Machine:
    """Feed it the results of `work` until `work` is None. The stored samples are its journal.

    `progress` is the last checkpoint. `iterations` and `events` gather until the caller takes them.
    """

    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan, self.progress = plan, progress
        self.budget = progress.budget
        """Raise it to extend the job. It takes effect between iterations."""
        self.work: Work | None = None
        self.iterations: list[IterationRow] = []
        self.events: list[str] = []
        self._seeds = Seeds(plan.job.seed or 0)
        self._restart()

    @property
    def spent(self) -> int:
        return self._ledger.spent

    def catch_up(self, journal: Sequence[Done], *, method_changed: bool = False) -> None:
        """Replay the samples stored since `spent`. If they are not what is asked for, redo the iteration."""
        if self.work is None:
            self._run(None)
        done = 0
        while done < len(journal) and not method_changed and (parts := self._recorded(journal, done)):
            self.feed(parts, replayed=True)
            done += len(parts)
        if done < len(journal):
            self._redo(journal[done:], method_changed)

    def feed(self, parts: Sequence[Done], *, replayed: bool = False) -> None:
        """Take the results of `work`, in order, and go on to the next stage."""
        assert self.work is not None
        stage, points = self._stage, self._stage.points
        if replayed:  # hand back the points that really ran
            ends = np.cumsum(np.concatenate([part.work.counts for part in parts]))
            ran, asked = np.concatenate([part.work.points for part in parts]), stage.counts > 0
            points = points.copy()
            points[asked] = ran[np.searchsorted(ends, np.cumsum(stage.counts)[asked])]
        self._ledger.charge(self.work.phase, self.work.size, self._stage_seeds)
        self._run(self._ledger.observe(self.plan.job, points, stage.counts, parts))

    def _restart(self) -> None:
        self._ledger = self.progress.ledger.snapshot()
        self._kind = kind_of(self.plan, self._ledger)
        rng = np.random.default_rng([self.plan.job.seed or 0, self.progress.iteration])
        self._steps = None if self.progress.phase == DONE else self._kind.iterate(self.progress, rng)

    def _run(self, reply: list[Samples] | None) -> None:
        self.work = None
        while self.work is None:
            if self._steps is None:
                if self.budget <= self.progress.budget:
                    return
                self._checkpoint(self.progress)
                continue
            try:
                stage = next(self._steps) if reply is None else self._steps.send(reply)
            except StopIteration as end:
                self._checkpoint(end.value)
                reply = None
                continue
            if stage.size:
                self._lay_out(stage)
            else:
                reply = [Samples.of(x, [], np.empty((0, len(self.plan.job.require)))) for x in stage.points]

    def _checkpoint(self, progress: Progress) -> None:
        self._record(progress)
        if self.budget > progress.budget:
            progress = self._kind.extend(progress, self.budget)
        self.progress = progress.but(iteration=progress.iteration + 1, ledger=self._ledger, mismatches=0)
        self._restart()

    def _record(self, progress: Progress) -> None:
        phase = self.progress.phase
        run = progress.run_in(phase)
        if run is None or run is self.progress.run_in(phase):
            return
        state = run.state
        value, error = (x if x is not None and np.isfinite(x) else None for x in (state.value, state.error))
        shape = None if state.shape is None else state.shape[: MAX_SHAPE_NUMBERS // max(len(state.best), 1)]
        self.iterations.append(
            IterationRow(
                number=progress.iteration,
                phase=phase,
                replications=self.spent,
                best=pack_floats(state.best),
                value=None if value is None else self.plan.job.sign * value + 0.0,
                error=error,
                log=to_json(state.log, inf_nan_mode="null", fallback=plain).decode(),
                shape=None if shape is None else pack_floats(shape),
            )
        )

    def _lay_out(self, stage: Stage) -> None:
        seeds, total = self._seeds.lay_out(stage, self._ledger.seeds_used)
        asked = stage.counts > 0
        self._stage, self._stage_seeds = stage, total
        self.work = Work(
            self.spent,
            self.progress.phase,
            self.progress.iteration,
            stage.points[asked],
            stage.counts[asked],
            seeds,
        )

    def _recorded(self, journal: Sequence[Done], first: int) -> Sequence[Done] | None:
        """The journal's entries from `first` that make up `work`, or None if they differ from it."""
        if (work := self.work) is None:
            return None
        end = first
        while end < len(journal) and journal[end].work.position < work.position + work.size:
            end += 1
        parts = [part.work for part in journal[first:end]]
        if not parts or not np.array_equal(np.concatenate([part.seeds for part in parts]), work.seeds):
            return None
        counts = np.concatenate([part.counts for part in parts])
        asked = work.points[np.searchsorted(np.cumsum(work.counts), np.cumsum(counts))]
        distance = np.abs(np.concatenate([part.points for part in parts]) - asked)
        return journal[first:end] if (distance <= REPLAY_TOLERANCE * self.plan.space.scale).all() else None

    def _redo(self, unusable: Sequence[Done], method_changed: bool) -> None:
        """Begin the iteration again. What it had spent stays spent, and its seeds are not used again."""
        mismatches = self.progress.mismatches + (not method_changed)
        if mismatches > MAX_MISMATCHES:
            raise JobFailed(
                f"{self.plan.method.name} asks for other replications each time that an iteration is replayed; "
                "check that all workers run the same release, and that the method takes all chance from rng"
            )
        for part in unusable:
            self._ledger.charge(part.work.phase, part.work.size, part.work.size)
        cause = "the method has a new version" if method_changed else "its replay did not match the record"
        event = f"Iteration {self.progress.iteration} was begun again, because {cause}."
        self.events.append(event)
        warnings = [*self.progress.warnings[-20:], event]
        self.progress = self.progress.but(ledger=self._ledger, mismatches=mismatches, warnings=warnings)
        self._restart()
        self._run(None)
