"""A table of given scenarios: each gets an equal part of the budget, or as much as its precision takes."""

import math
from typing import Any, ClassVar

import numpy as np

from surefoot_engine.kinds.evaluate import words
from surefoot_engine.kinds.evaluate.figures import ScenarioFigures, parts_of
from surefoot_engine.kinds.evaluate.kept import KeptReplications
from surefoot_engine.kinds.evaluate.table import table_fields
from surefoot_engine.kinds.phases.sampling import NO_WINNER, STAGES, TRIAL, SamplingKind, SamplingProgress
from surefoot_engine.kinds.progress import DONE
from surefoot_engine.kinds.result import Result
from surefoot_engine.limits import MAX_EVALUATED_SCENARIOS, MAX_EVALUATED_VALUES
from surefoot_engine.wording import counted
from surefoot_methods.arrays import Ints, PackedFloats
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.errors import JobFailed, invalid, suggest
from surefoot_methods.experiments.precision import FIRST_LOOK, next_counts, rationed

HOPELESS = 20
"""A scenario that has failed on each of so many seeds is not run again."""


class EvaluateProgress(SamplingProgress):
    kept: KeptReplications = KeptReplications()
    needs: PackedFloats = np.empty(0)
    """Under a precision, the replications that each scenario seems to need in all."""
    vague: list[int] = []
    """The scenarios of which a share of a mean is wanted that may be zero."""


class Evaluate(SamplingKind[EvaluateProgress]):
    """Scenarios run on the same seeds unless the job forbids it, so that their differences are sharp."""

    name: ClassVar[str] = "evaluate"
    keys: ClassVar[frozenset[str]] = frozenset(
        {"scenarios", "sweep", "precision", "minimize", "maximize", "goal", "require"}
    )
    progress_type = EvaluateProgress
    answer_template: ClassVar[str] = "kinds/evaluate/answer.html"
    evidence_template: ClassVar[str] = "kinds/evaluate/evidence.html"
    words = words
    headline = staticmethod(words.headline)
    summarize = staticmethod(words.summarize)
    table = staticmethod(words.listing)
    sheet = staticmethod(words.sheet)

    @property
    def aim(self) -> str:
        return f"evaluate {counted(len(self.plan.starts), 'scenario')}"

    @classmethod
    def gave(cls, result: Result) -> bool:
        return result.table is not None

    def check(self) -> None:
        budget, count = self.plan.job.budget, len(self.plan.starts)
        if count > MAX_EVALUATED_SCENARIOS:
            raise invalid(
                "scenarios", f"there are {count:,}; evaluate at most {MAX_EVALUATED_SCENARIOS:,} in one job"
            )
        if budget < 2 * count:
            raise invalid(
                "budget",
                f"is {budget:,} for {counted(count, 'scenario')}, but an interval takes two replications of each; "
                f"raise it to {2 * count:,}, and better {30 * count:,}",
            )

    def iterate(self, progress: EvaluateProgress, rng: np.random.Generator) -> Steps[EvaluateProgress]:
        kept, left = progress.kept, progress.budget - self.ledger.spent
        room = max(MAX_EVALUATED_VALUES // max(len(kept.names), 1) - len(kept.seeds), 0)
        asked = self._asked(progress)
        counts = rationed(asked, min(left, room))
        if not counts.any():
            return self._ended(progress, satisfied=not asked.any(), full=room < left)
        running, findings = np.flatnonzero(counts), self.findings
        stage = yield from simulate(running[:, None].astype(float), counts[running], common=findings.common)
        kept = kept.add(stage, list(dict.fromkeys([*kept.names, *stage[0].names])))
        if kept.failed.all() and (len(kept.seeds) >= TRIAL or left - counts.sum() < len(counts)):
            raise self.give_up()
        return self._with_needs(progress.but(kept=kept, findings=findings), running)

    def _asked(self, progress: EvaluateProgress) -> Ints:
        job, kept, scenarios = self.plan.job, progress.kept, len(self.plan.starts)
        counts, at_once = kept.counts(scenarios), math.ceil(job.parallelism / scenarios)
        if not counts.any():
            return np.full(scenarios, max(2, math.ceil(TRIAL / scenarios), at_once))
        hopeless = (kept.counts(scenarios, kept.failed) == counts) & (counts >= HOPELESS)
        if job.precision:
            asked = next_counts(counts, progress.needs)
            # No budget may be enough for those, so they wait until the others have theirs.
            waiting = np.isin(np.arange(scenarios), progress.vague) & (counts >= FIRST_LOOK)
            asked[waiting & asked[~waiting & ~hopeless].any()] = 0
        else:
            asked = np.full(scenarios, math.ceil(progress.budget / scenarios / STAGES))
        return np.where((asked == 0) | hopeless, 0, np.maximum(asked, at_once))

    def _with_needs(self, progress: EvaluateProgress, running: Ints) -> EvaluateProgress:
        if not self.plan.job.precision:
            return progress
        kept = progress.kept
        for name in self.plan.job.precision:
            if not parts_of(name, kept.names) and kept.names:
                raise JobFailed(
                    f"precision names {name!r}, which the simulator has not given; {suggest(name, kept.names)}"
                )
        needs = progress.needs.copy() if len(progress.needs) else np.zeros(len(self.plan.starts))
        figures = ScenarioFigures(self.plan, kept.names)
        found = dict(zip(running.tolist(), map(figures.need, kept.of(running)), strict=True))
        needs[running] = [need.replications for need in found.values()]
        vague = [i for i in progress.vague if i not in found] + [i for i in found if found[i].near_zero]
        return progress.but(needs=needs if kept.names else needs + FIRST_LOOK, vague=vague)

    def _ended(self, progress: EvaluateProgress, *, satisfied: bool, full: bool) -> EvaluateProgress:
        reason = "precision" if satisfied and self.plan.job.precision else "size_limit" if full else "budget"
        return progress.but(phase=DONE, stop_reason=reason)

    def answer(self, progress: EvaluateProgress) -> dict[str, Any]:
        fields = table_fields(self.plan, progress.kept)
        if progress.stop_reason == "size_limit":
            fields["warnings"].append(
                f"The job ended before its budget, at the limit of {MAX_EVALUATED_VALUES:,} values in all "
                "replications; return fewer outputs."
            )
        return NO_WINNER | fields
