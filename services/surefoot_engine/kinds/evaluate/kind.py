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
from surefoot_engine.limits import (
    MAX_EVALUATED_SCENARIOS,
    MAX_EVALUATED_VALUES,
    MAX_RESAMPLED_INTERVALS,
    MAX_RESAMPLED_VALUES,
)
from surefoot_engine.simulators.work import Done
from surefoot_engine.wording import counted
from surefoot_methods.arrays import Ints, PackedFloats
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.errors import JobFailed, invalid, suggest
from surefoot_methods.experiments.precision import next_counts, rationed

HOPELESS = 20
"""A scenario that has failed on each of so many seeds is not run again."""


class EvaluateProgress(SamplingProgress):
    kept: KeptReplications = KeptReplications()
    needs: PackedFloats = np.empty(0)
    """Under a precision, the replications that each scenario seems to need in all."""
    lends: PackedFloats = np.empty(0)
    """And those that all need, to meet the rare outcomes that it has."""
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
        if count * self._pooled_terms > MAX_RESAMPLED_INTERVALS:
            raise invalid(
                "measures",
                f"have {self._pooled_terms:,} statistics in quantiles, tails, spreads and ratios, for each of "
                f"{counted(count, 'scenario')}; keep the product within {MAX_RESAMPLED_INTERVALS:,}, or split the job",
            )
        if budget < 2 * count:
            raise invalid(
                "budget",
                f"is {budget:,} for {counted(count, 'scenario')}, but an interval takes two replications of each; "
                f"raise it to {2 * count:,}, and better {30 * count:,}",
            )

    def check_first(self, first: Done) -> None:
        super().check_first(first)
        if first.names:
            self._check_precision([*first.names, *self.plan.measures])

    def iterate(self, progress: EvaluateProgress, rng: np.random.Generator) -> Steps[EvaluateProgress]:
        kept, left = progress.kept, progress.budget - self.ledger.spent
        room = max(self._most_kept(kept)[0] - len(kept.seeds), 0)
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
            least = ScenarioFigures(self.plan, kept.names).first_look
            asked = next_counts(counts, np.maximum(progress.needs, progress.lends.max(initial=0)), least)
            # No budget may be enough for those, so they wait until the others have theirs.
            waiting = np.isin(np.arange(scenarios), progress.vague) & (counts >= least)
            asked[waiting & asked[~waiting & ~hopeless].any()] = 0
        else:
            asked = np.full(scenarios, math.ceil(progress.budget / scenarios / STAGES))
        return np.where((asked == 0) | hopeless, 0, np.maximum(asked, at_once))

    def _with_needs(self, progress: EvaluateProgress, running: Ints) -> EvaluateProgress:
        if not self.plan.job.precision:
            return progress
        kept = progress.kept
        if kept.names:
            self._check_precision(kept.names)
        needs, lends = (
            part.copy() if len(part) else np.zeros(len(self.plan.starts))
            for part in (progress.needs, progress.lends)
        )
        figures = ScenarioFigures(self.plan, kept.names)
        found = dict(zip(running.tolist(), map(figures.need, kept.of(running)), strict=True))
        needs[running] = [need.replications for need in found.values()]
        lends[running] = [need.lends for need in found.values()]
        vague = [i for i in progress.vague if i not in found] + [i for i in found if found[i].near_zero]
        return progress.but(
            needs=needs if kept.names else needs + figures.first_look, lends=lends, vague=vague
        )

    def _check_precision(self, names: list[str]) -> None:
        for name in self.plan.job.precision:
            if not parts_of(name, names):
                raise JobFailed(
                    f"precision names {name!r}, which the simulator has not given; {suggest(name, names)}"
                )

    @property
    def _pooled_terms(self) -> int:
        """Each has its intervals from resampling, which takes a hundred times as long as a mean's."""
        return sum(len(measure.terms) for measure in self.plan.measures.values() if measure.pooled)

    def _most_kept(self, kept: KeptReplications) -> tuple[int, str]:
        """In replications, and that limit in words."""
        limits = [
            (MAX_EVALUATED_VALUES, max(len(kept.names), 1), "outputs"),
            (MAX_RESAMPLED_VALUES, self._pooled_terms, "statistics in quantiles, tails, spreads and ratios"),
        ]
        return min(
            (most // each, f"{most:,} values in all (replications times {what})")
            for most, each, what in limits
            if each
        )

    def _ended(self, progress: EvaluateProgress, *, satisfied: bool, full: bool) -> EvaluateProgress:
        reason = "precision" if satisfied and self.plan.job.precision else "size_limit" if full else "budget"
        return progress.but(phase=DONE, stop_reason=reason)

    def answer(self, progress: EvaluateProgress) -> dict[str, Any]:
        fields = table_fields(self.plan, progress.kept, progress.allowance)
        if progress.stop_reason == "size_limit":
            fields["warnings"].append(
                f"The job ended before its budget, at the limit of {self._most_kept(progress.kept)[1]}. "
                "Ask for fewer of those, or split the job."
            )
        return NO_WINNER | fields
