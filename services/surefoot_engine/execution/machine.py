"""A job in motion: a checkpoint, and the iteration that has run from it so far."""

from collections.abc import Sequence

import numpy as np
from pydantic_core import to_json

from surefoot_db.records import IterationRow
from surefoot_engine.execution.seeds import Seeds
from surefoot_engine.kinds.ledger import Submitted
from surefoot_engine.kinds.progress import DONE, Progress, plain
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done, Work, pack_floats
from surefoot_engine.spec.plan import Plan
from surefoot_methods.core.sampling import Samples, Stage, Steps, collect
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
        """The oldest stage in flight, which is the next to be fed. Later ones may run beside it."""
        self.iterations: list[IterationRow] = []
        self.events: list[str] = []
        self._seeds = Seeds(plan.job.seed or 0)
        self._wanted: int
        """How many stages the method still waits for. `_collected` has the samples of those that came."""
        self._collected: list[Samples]
        self._restart()

    @property
    def spent(self) -> int:
        """The replications that it has been fed."""
        return self._ledger.observed

    @property
    def flight(self) -> list[Submitted]:
        return self._ledger.flight

    @property
    def awaited(self) -> int:
        """The position up to which it must be fed before its method goes on."""
        return self.flight[self._wanted - 1].end if self._wanted else self.spent

    def catch_up(self, journal: Sequence[Done], *, issued: int = 0, method_changed: bool = False) -> None:
        """Replay the samples stored since `spent`. If they are not what is asked for, redo the iteration.

        `issued` is how many replications have been given out, if that is more than the journal reaches.
        """
        if self.work is None:
            self._run(None)
        done = 0
        while done < len(journal) and not method_changed and (parts := self._recorded(journal, done)):
            self.feed(parts, replayed=True)
            done += len(parts)
        end = max(issued, journal[-1].work.position + journal[-1].work.size if journal else 0)
        if done < len(journal) or (end > self.spent and end not in [stage.end for stage in self.flight]):
            self._redo(end, method_changed)

    def feed(self, parts: Sequence[Done], *, replayed: bool = False) -> None:
        """Take the results of `work`, in order, and go on to the next stage."""
        stage, *self._ledger.flight = self.flight
        points = stage.points
        if replayed:  # hand back the points that really ran
            ends = np.cumsum(np.concatenate([part.work.counts for part in parts]))
            ran, asked = np.concatenate([part.work.points for part in parts]), stage.counts > 0
            points = points.copy()
            points[asked] = ran[np.searchsorted(ends, np.cumsum(stage.counts)[asked])]
        self._collected += self._ledger.observe(self.plan, points, stage.counts, parts)
        self._wanted -= 1
        if self._wanted:
            self.work = self.flight[0].work()
        else:
            reply, self._collected = self._collected, []
            self._run(reply)

    def _restart(self) -> None:
        self._ledger = self.progress.ledger.snapshot()
        self._kind = kind_of(self.plan, self._ledger)
        self._wanted, self._collected = 0, []
        self._steps = (
            None if self.progress.phase == DONE and not self.flight else self._iteration(self.progress)
        )

    def _iteration(self, progress: Progress) -> Steps[Progress]:
        if self.flight and self.flight[0].phase != progress.phase:  # its method has ended without them
            yield from collect(len(self.flight))
        if progress.phase == DONE:
            return progress
        rng = np.random.default_rng([self.plan.job.seed or 0, progress.iteration])
        after: Progress = yield from self._kind.iterate(progress, rng)
        return after

    def _run(self, reply: list[Samples] | None) -> None:
        self.work = None
        while not self._wanted:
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
            else:
                reply = self._take_up(stage)
        self.work = self.flight[0].work()

    def _take_up(self, stage: Stage) -> list[Samples]:
        """Do as a stage asks. The reply stands unless the method must now wait."""
        if stage.collects:
            if stage.collects > len(self.flight):
                raise JobFailed(f"{self.plan.method.name} collected more stages than it had submitted")
            self._wanted = stage.collects
            return []
        if not stage.size and stage.waits:
            return [Samples.of(x, [], np.empty((0, len(self.plan.job.require)))) for x in stage.points]
        if not stage.size or (stage.waits and self.flight):
            raise JobFailed(
                f"{self.plan.method.name} submitted an empty stage, or simulated with one in flight"
            )
        ledger, progress = self._ledger, self.progress
        seeds, used = self._seeds.lay_out(stage, ledger.seeds_used)
        place = {"position": ledger.spent, "phase": progress.phase, "iteration": progress.iteration}
        ledger.flight = [
            *self.flight,
            Submitted(**place, points=stage.points, counts=stage.counts, seeds=seeds),
        ]
        ledger.charge(progress.phase, stage.size, used)
        self._wanted = int(stage.waits)
        return []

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

    def _redo(self, issued: int, method_changed: bool) -> None:
        """Begin the iteration again. What it had spent stays spent, and its seeds are not used again."""
        mismatches = self.progress.mismatches + (not method_changed)
        if mismatches > MAX_MISMATCHES:
            raise JobFailed(
                f"{self.plan.method.name} asks for other replications each time that an iteration is replayed; "
                "check that all workers run the same release, and that the method takes all chance from rng"
            )
        self._ledger.abandon_flight()
        self._ledger.charge(self.progress.phase, issued - self.spent, issued - self.spent)
        cause = "the method has a new version" if method_changed else "its replay did not match the record"
        event = f"Iteration {self.progress.iteration} was begun again, because {cause}."
        self.events.append(event)
        warnings = [*self.progress.warnings[-20:], event]
        self.progress = self.progress.but(ledger=self._ledger, mismatches=mismatches, warnings=warnings)
        self._restart()
        self._run(None)
