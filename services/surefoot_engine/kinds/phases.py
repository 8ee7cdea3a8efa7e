"""One iteration of a job, whichever phase it is in, and the moves from each phase to the next."""

import logging
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from surefoot_engine.kinds.estimate import confirm, precedents_near
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.pilot import pilot
from surefoot_engine.kinds.progress import Progress, Run
from surefoot_engine.spec.plan import Plan
from surefoot_engine.wording import written
from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Method
from surefoot_methods.core.sampling import Samples, Steps
from surefoot_methods.selection import SelectBest, SelectionState
from surefoot_methods.selection.choice import Choice, Verdict
from surefoot_methods.stats.precedent import Precedent

log = logging.getLogger("surefoot.engine")
T = TypeVar("T")

MAX_IDLE_ITERATIONS = 1_000
MIN_CLOSING_SELECTION = 40


class Phases:
    """`ledger` is live: it already counts a stage by the time that the stage's samples arrive."""

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.plan, self.ledger = plan, ledger
        self.selector = SelectBest(favour_first=True) if plan.searches else plan.method

    def iterate(self, progress: Progress) -> Steps[Progress]:
        rng = np.random.default_rng([self.plan.job.seed or 0, progress.iteration])
        if progress.phase == "pilot":
            findings, known = yield from pilot(self.plan, self.ledger, progress.budget, rng)
            progress = progress.but(findings=findings)
            if self.plan.searches:
                return self._begin_search(progress, self._starts(progress), known)
            return self._begin_selection(progress)
        if progress.phase == "search":
            return (yield from self._search(progress, rng))
        if progress.phase == "selection":
            return (yield from self._select(progress, rng))
        confirmation = yield from confirm(self.plan, self.ledger, progress, self.best(progress))
        return progress.but(phase="done", confirmation=confirmation)

    def extend(self, progress: Progress, budget: int) -> Progress:
        """Take up a larger budget: search on, then select and estimate anew on new seeds."""
        progress = progress.but(
            budget=budget,
            confirmation=None,
            stop_reason=None,
            precedents=self._precedents(progress),
            looks=progress.looks + (progress.selection is not None),
        )
        if run := progress.search:
            if run.state.stop not in (None, "budget"):
                return self._begin_search(progress, (run.state.best,), []).but(selection=None)
            run = self._reopened(run, "search", self._search_allowance(progress))
            return progress.but(phase="search", search=run, selection=None)
        if run := progress.selection:
            return progress.but(
                phase="selection", selection=self._reopened(run, "selection", self._left(progress))
            )
        return progress

    def best(self, progress: Progress) -> Floats:
        if choice := self.choice(progress):
            return self.candidates(progress)[choice.ranking[0].candidate]
        return (
            self.plan.space.repair(progress.search.state.best)
            if progress.search
            else self._starts(progress)[0]
        )

    def choice(self, progress: Progress, verdicts: list[Verdict] | None = None) -> Choice | None:
        if progress.selection is None:
            return None
        context, state = self._context(progress, "selection"), progress.selection.state
        assert isinstance(self.selector, SelectBest)
        assert isinstance(state, SelectionState)
        return self.selector.choice(
            context, state, lambda i: written(self.plan.space.decode(context.starts[i])), verdicts
        )

    def candidates(self, progress: Progress) -> tuple[Floats, ...]:
        return self.plan.context().starts if progress.finalists is None else tuple(progress.finalists)

    def _starts(self, progress: Progress) -> tuple[Floats, ...]:
        working = progress.findings.working_start
        return tuple(self.plan.starts) if working is None else (working, *self.plan.starts[1:])

    def _left(self, progress: Progress) -> int:
        """What search and selection may still spend."""
        return max(progress.budget - self.plan.validation(progress.budget) - self.ledger.spent, 0)

    def _search_allowance(self, progress: Progress) -> int:
        return self._left(progress) - self.plan.reserve(self._left(progress))

    def _spent(self, run: Run, phase: str) -> int:
        return self.ledger.by_phase.get(phase, 0) - run.offset

    def _context(self, progress: Progress, phase: str) -> Context:
        run: Run = getattr(progress, phase)
        spent, common = self._spent(run, phase), progress.findings.common
        if phase == "search":
            return self.plan.context(
                budget=run.budget, spent=spent, starts=self._starts(progress), common=common
            )
        # Among scenarios, one selection goes on through every extension, and its bounds allow for that.
        risk = (1 - self.plan.job.confidence) * (progress.allowance / 2 if self.plan.searches else 1)
        return self.plan.context(
            budget=run.budget,
            spent=spent,
            starts=self.candidates(progress),
            common=common,
            confidence=1 - risk,
            precedents=self._precedents(progress),
        )

    def _precedents(self, progress: Progress) -> tuple[Precedent, ...]:
        known = progress.precedents or (Precedent(),) * (1 + len(self.plan.job.require))
        surprises = progress.confirmation.surprises if progress.confirmation else {}
        return tuple(surprises.get(column, precedent) for column, precedent in enumerate(known))

    def _begin(self, method: Method[Any], phase: str, context: Context) -> Run:
        offset = self.ledger.by_phase.get(phase, 0)
        return Run(version=method.version, state=method.begin(context), budget=context.budget, offset=offset)

    def _reopened(self, run: Run, phase: str, allowance: int) -> Run:
        stop = None if run.state.stop == "budget" else run.state.stop
        return run.but(state=run.state.but(stop=stop), budget=self._spent(run, phase) + allowance)

    def _begin_search(self, progress: Progress, starts: tuple[Floats, ...], known: list[Samples]) -> Progress:
        context = self.plan.context(
            budget=self._search_allowance(progress),
            starts=starts,
            common=progress.findings.common,
            known=(*known, *self.plan.earlier_runs),
        )
        return progress.but(phase="search", search=self._begin(self.plan.method, "search", context))

    def _begin_selection(self, progress: Progress) -> Progress:
        budget, job = self._left(progress), self.plan.job
        if progress.search:
            found = self.plan.method.finalists(self._context(progress, "search"), progress.search.state)
            distinct: dict[object, Floats] = {}
            for x in self.plan.space.repair(np.array([*found, self.plan.start])):
                distinct.setdefault(self.plan.space.key(x), x)
            # Where the budget is short, it is better to compare a few twice each than none at all.
            *others, last = distinct.values()
            finalists = np.array([*others[: max(budget // 2 - 1, 1)], last])
            precedents = precedents_near(self.plan, self.ledger, finalists[0])
            progress = progress.but(finalists=finalists, precedents=precedents)
            if not (job.require or job.indifference_zone):  # a search that ended early leaves budget unspent
                budget = min(budget, max(2 * self.plan.reserve(progress.budget), MIN_CLOSING_SELECTION))
        context = self.plan.context(
            budget=budget, starts=self.candidates(progress), common=progress.findings.common
        )
        return progress.but(phase="selection", selection=self._begin(self.selector, "selection", context))

    def _search(self, progress: Progress, rng: np.random.Generator) -> Steps[Progress]:
        assert progress.search is not None
        try:
            run = yield from self._advance(self.plan.method, progress, "search", rng)
        except (ArithmeticError, ValueError) as error:
            # Numerical trouble must not cost the user what the search had already found.
            log.exception("the search ended early")
            warning = f"The search ended early on an error in {self.plan.method.name}: {error!r}."
            run = progress.search.but(state=progress.search.state.but(stop="method_error"))
            progress = progress.but(search=run, warnings=[*progress.warnings, warning])
            run = None
        if run is not None:
            return progress.but(search=run)
        assert progress.search is not None
        return self._begin_selection(progress.but(stop_reason=progress.search.state.stop or "budget"))

    def _select(self, progress: Progress, rng: np.random.Generator) -> Steps[Progress]:
        assert progress.selection is not None
        if run := (yield from self._advance(self.selector, progress, "selection", rng)):
            return progress.but(selection=run)
        stop_reason = progress.stop_reason or progress.selection.state.stop or "budget"
        return progress.but(phase="estimate", stop_reason=stop_reason)

    def _advance(
        self, method: Method[Any], progress: Progress, phase: str, rng: np.random.Generator
    ) -> Steps[Run | None]:
        """The run after one more iteration, or None if it has ended."""
        run: Run = getattr(progress, phase)
        context = self._context(progress, phase)
        if run.state.stop is not None or (context.remaining <= 0 and phase == "search"):
            return None
        state = yield from _within(context.remaining, method.iterate(context, run.state, rng), self.plan)
        if state is None:
            return None
        idle = 0 if self._spent(run, phase) > context.spent else run.idle + 1
        if idle >= MAX_IDLE_ITERATIONS:
            state, idle = state.but(stop="stalled"), 0
        return run.but(state=state, idle=idle)


def _within(budget: int, steps: Steps[T], plan: Plan) -> Steps[T | None]:
    """Run steps while their stages fit the budget, and keep their points inside the space."""
    try:
        stage = next(steps)
        while (budget := budget - stage.size) >= 0:
            if not np.isfinite(stage.points).all() or stage.counts.min() < 0:
                raise ValueError("it asked for a point that is not finite, or a negative count")
            stage = steps.send((yield replace(stage, points=plan.space.repair(stage.points))))
    except StopIteration as end:
        result: T = end.value
        return result
    steps.close()
    return None
