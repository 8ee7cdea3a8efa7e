"""Which variables matter: points from all over the space, and each variable's share of the mean's variance."""

import math
from typing import Any, ClassVar

import numpy as np

from surefoot_engine.kinds.phases.sampling import NO_WINNER, STAGES, TRIAL, SamplingKind, SamplingProgress
from surefoot_engine.kinds.progress import DONE
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.screen import words
from surefoot_engine.kinds.screen.findings import FEWEST_POINTS, effect_fields
from surefoot_engine.kinds.screen.survey import TWICE, Survey, lay_out
from surefoot_engine.limits import MAX_SCREENED
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.errors import invalid
from surefoot_methods.experiments.design import EvenDesign

MOST_RUNS = 5_000
"""A larger budget goes into more replications at each point, so that the analysis stays quick."""
WIDEST_BLOCK, RUNS_PER_WIDTH = 4, 150
"""Wider blocks cancel more of the noise that a seed gives to every point, but tests need many blocks."""
FEWEST_RUNS = FEWEST_POINTS * 3 // 2


class ScreenProgress(SamplingProgress):
    survey: Survey | None = None


class Screen(SamplingKind[ScreenProgress]):
    """The points never depend on the results, which is what makes the tests valid."""

    name: ClassVar[str] = "screen"
    keys: ClassVar[frozenset[str]] = frozenset(
        {"minimize", "maximize", "goal", "require", "indifference_zone"}
    )
    progress_type = ScreenProgress
    answer_template: ClassVar[str] = "kinds/screen/answer.html"
    evidence_template: ClassVar[str] = "kinds/screen/evidence.html"
    words = words
    headline = staticmethod(words.headline)
    summarize = staticmethod(words.summarize)
    table = staticmethod(words.listing)
    sheet = staticmethod(words.sheet)

    @property
    def aim(self) -> str:
        return f"find what moves {self.objective.output or 'the output'}"

    @classmethod
    def gave(cls, result: Result) -> bool:
        return result.effects is not None

    @property
    def outputs(self) -> list[str | None]:
        """The objective, once it is known, and the other outputs that a search would heed."""
        job = self.plan.job
        others = dict.fromkeys(name for name in job.judged if name != job.objective)
        return [self.ledger.objective, *others]

    @property
    def fewest(self) -> int:
        """The replications of a run, since a measure such as a quantile takes many at one point."""
        return max((self.plan.job.statistic(name).fewest for name in self.plan.job.judged), default=1)

    def check(self) -> None:
        space, budget = self.plan.space, self.plan.job.budget
        self.refuse_named_method("screen")
        if not self.plan.searches:
            raise invalid("method", "'select-best' cannot screen; leave method out")
        if not space.dimension:
            raise invalid("variables", "are all fixed, so there is nothing to screen; give them ranges")
        if (size := sum(max(len(axis.choices or ()) - 1, 1) for axis in space.axes)) > MAX_SCREENED:
            raise invalid(
                "variables",
                f"come to {size:,}, counting each value of a list and each choice after the first; "
                f"screen at most {MAX_SCREENED:,} in one job",
            )
        if budget < FEWEST_RUNS * self.fewest:
            each = f", as a measure takes {self.fewest:,} at each point" if self.fewest > 1 else ""
            raise invalid(
                "budget",
                f"is {budget:,}, but screening takes at least {FEWEST_RUNS * self.fewest:,} replications{each}; "
                f"raise it, and better to {max(30 * space.dimension, 200) * self.fewest:,}",
            )

    def iterate(self, progress: ScreenProgress, rng: np.random.Generator) -> Steps[ScreenProgress]:
        job, space, findings = self.plan.job, self.plan.space, self.findings
        survey = progress.survey or Survey.empty(space.dimension, len(self.outputs))
        # A quantile's bias depends on the size of a run, so that size stays when the job is extended.
        size = max(self.fewest, math.ceil((job.budget if self.fewest > 1 else progress.budget) / MOST_RUNS))
        if not (left := (progress.budget - self.ledger.spent) // size):
            return progress.but(phase=DONE, stop_reason="budget")
        width = min(max(progress.budget // size // RUNS_PER_WIDTH, 1), WIDEST_BLOCK) if findings.common else 1
        runs = max(
            progress.budget // size // STAGES if progress.survey else 0, TRIAL, job.parallelism // size
        )
        cycle = (TWICE + 1) * width
        layout = lay_out(
            min(math.ceil(runs / cycle) * cycle, left), width, survey.blocks.max(initial=-1) + 1, survey.every
        )
        points = EvenDesign(space).draw(rng, len(layout.labels), survey.points)
        groups = np.concatenate([2 * layout.labels, 2 * layout.labels[layout.twice] + 1])
        stage = yield from simulate(np.vstack([points, points[layout.twice]]), size, groups=groups)
        if progress.survey is None and all(samples.failed.all() for samples in stage):
            raise self.give_up()
        return progress.but(
            survey=survey.add(layout, stage, self.outputs), findings=findings.but(common=width > 1)
        )

    def answer(self, progress: ScreenProgress) -> dict[str, Any]:
        survey = progress.survey or Survey.empty(self.plan.space.dimension, len(self.outputs))
        fields = NO_WINNER | effect_fields(self.plan, survey, self.outputs, progress.allowance)
        return fields if self.ledger.sound else fields | {"next_job": None}
