"""The best trade-offs between two to four objectives: a pilot, a search or a race, and an estimate."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from surefoot_engine.kinds.front import words
from surefoot_engine.kinds.front.answer import front_fields
from surefoot_engine.kinds.front.estimate import FrontEstimate, estimate_front
from surefoot_engine.kinds.phases.pilot import first_look, pilot
from surefoot_engine.kinds.progress import DONE
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.searching import SearchingKind, SearchingProgress
from surefoot_engine.spec import front
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Method
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import invalid
from surefoot_methods.search.front.base import FrontMethod, FrontState
from surefoot_methods.search.front.method import FrontSearch
from surefoot_methods.search.front.race import FrontRace

USUAL_BATCHES = 100
"""A search would rather have this many points than larger batches at fewer."""


class FrontProgress(SearchingProgress):
    """Its search is of a space, or a race among listed points."""

    confirmation: FrontEstimate | None = None


class Front(SearchingKind[FrontProgress]):
    """A larger budget searches on, and then estimates the new front on new seeds."""

    name: ClassVar[str] = "find a front"
    keys: ClassVar[frozenset[str]] = frozenset(
        {"minimize", "maximize", "require", "validation", "starts", "earlier_runs", "scenarios", "front_size"}
    )
    progress_type = FrontProgress
    answer_template: ClassVar[str] = "kinds/front/answer.html"
    evidence_template: ClassVar[str] = "kinds/front/members.html"
    headline = staticmethod(words.headline)
    summarize = staticmethod(words.summarize)
    table = staticmethod(words.table)
    sheet = staticmethod(words.sheet)

    @classmethod
    def takes(cls, plan: Plan) -> bool:
        return front.wants_front(plan.job)

    @classmethod
    def gave(cls, result: Result) -> bool:
        return result.front is not None

    def check(self) -> None:
        job, shares = self.plan.job, self.shares(self.plan.job.budget)
        self.refuse_named_method("find a front of several objectives")
        if isinstance(job.method, dict) and (options := sorted(set(job.method) - {"name"})):
            raise invalid(f"method.{options[0]}", "has no meaning with several objectives; leave method out")
        if shares["search"] < (least := front.least_search(job, self.plan.listed)):
            raise invalid(
                "budget",
                f"{job.budget:,} leaves {shares['search']:,} replications to find a front, which takes "
                f"{least:,} at the least; raise it, and better to {max(15 * (least - 1), 300):,}",
            )
        size = self._method(job.budget).size
        needed = front.FEWEST_EACH * front.estimated_points(size, self.plan.listed)
        if job.validation != 0 and shares["estimate"] < needed and (job.front_size or job.validation):
            raise invalid(
                "validation" if job.validation else "front_size",
                f"{shares['estimate']:,} replications are too few to estimate a front of {size:,}, which takes "
                f"{needed:,} at the least; raise {'validation' if job.validation else 'budget'} or lower front_size",
            )

    def shares(self, budget: int) -> dict[str, int]:
        final = self.plan.validation(budget)
        return {"search": budget - final, "selection": 0, "estimate": final}

    def searcher(self, progress: FrontProgress) -> Method[Any]:
        return self._method(progress.budget)

    def methods(self) -> Mapping[str, type[Method[Any]]]:
        return {"search": FrontSearch if self.plan.searches else FrontRace}

    def iterate(self, progress: FrontProgress, rng: np.random.Generator) -> Steps[FrontProgress]:
        if progress.phase == "pilot":
            return (yield from self._pilot(progress, rng))
        if progress.phase == "search":
            return (yield from self.search_on(progress, rng))
        confirmation = yield from estimate_front(self.plan, self.ledger, progress, self._members(progress)[0])
        return progress.but(phase=DONE, confirmation=confirmation)

    def extend(self, progress: FrontProgress, budget: int) -> FrontProgress:
        looks = progress.looks + (progress.confirmation is not None)
        progress = progress.but(budget=budget, confirmation=None, stop_reason=None, looks=looks)
        if (run := progress.search) is None:
            return progress
        run = self.runs(progress).reopened(run.but(state=run.state.but(stop=None)), self.left(progress))
        return progress.but(phase="search", search=run)

    def answer(self, progress: FrontProgress) -> dict[str, Any]:
        points, state = self._members(progress)
        fields = front_fields(self.plan, points, state, progress.confirmation)
        if state is None and progress.phase == DONE:
            fields["warnings"].insert(
                0, "Too few replications worked to find a front, so only the start is shown."
            )
        return fields

    def _method(self, budget: int) -> FrontMethod[Any]:
        plan, job = self.plan, self.plan.job
        size = front.front_size(job, plan.validation(budget), plan.listed)
        batch = front.batch(job, budget // (8 * plan.listed if plan.listed else USUAL_BATCHES))
        chosen = FrontSearch if plan.searches else FrontRace
        return chosen(objectives=tuple(job.objectives), size=size, batch=batch)

    def _pilot(self, progress: FrontProgress, rng: np.random.Generator) -> Steps[FrontProgress]:
        """A search shares no seeds, so only a race has to ask whether that would help."""
        if self.plan.searches:
            findings, base = yield from first_look(self.plan, self.ledger, progress.budget, rng)
            return self.begin_search(progress.but(findings=findings), (*self.plan.earlier_runs, base))
        findings, _ = yield from pilot(self.plan, self.ledger, progress.budget, rng)
        return self.begin_search(progress.but(findings=findings), tuple(self.plan.earlier_runs))

    def _members(self, progress: FrontProgress) -> tuple[Floats, FrontState | None]:
        """Their points, and the state that chose them. Before there is a front, the start stands for it."""
        state = progress.search.state if progress.search else None
        if isinstance(state, FrontState) and state.members is not None:
            return state.members, state
        working = progress.findings.working_start
        return np.array([self.plan.start if working is None else working]), None
