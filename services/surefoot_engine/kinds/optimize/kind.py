"""The best settings of a space: a pilot, a search, a selection among its finalists, and an estimate."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from surefoot_engine.kinds.optimize import words
from surefoot_engine.kinds.optimize.headroom import with_headroom
from surefoot_engine.kinds.phases.estimate import precedents_near
from surefoot_engine.kinds.phases.pilot import pilot
from surefoot_engine.kinds.phases.runs import Runs, survived
from surefoot_engine.kinds.progress import DONE
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.winner.kind import WinnerKind, WinnerProgress
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Method
from surefoot_methods.core.sampling import Samples, Steps
from surefoot_methods.registry import check_fit
from surefoot_methods.search.prospects import Forecaster, Prospects
from surefoot_methods.selection import SelectBest

MIN_CLOSING_SELECTION = 40
RUNS_EACH = 3
"""A short budget compares fewer finalists. With two replications each, a bound would be six times as wide."""
FEWEST_COMPARED = 4
"""Two replications each of the answer and the start. A selection could not use fewer, so the search gets them."""


class Optimize(WinnerKind):
    """A larger budget searches on, and then selects and estimates anew."""

    name: ClassVar[str] = "optimize"
    selector = SelectBest(favour_first=True)
    summarize = staticmethod(words.summarize)

    @classmethod
    def takes(cls, plan: Plan) -> bool:
        return plan.searches

    @classmethod
    def gave(cls, result: Result) -> bool:
        return result.method != SelectBest.name

    def check(self) -> None:
        check_fit(self.plan.method, self.plan.context(budget=self.shares(self.plan.job.budget)["search"]))

    def shares(self, budget: int) -> dict[str, int]:
        final = self.plan.validation(budget)
        selection = self._reserve(budget - final)
        return {"search": budget - final - selection, "selection": selection, "estimate": final}

    def methods(self) -> Mapping[str, type[Method[Any]]]:
        return {"search": type(self.plan.method), **super().methods()}

    def selection_risk(self, progress: WinnerProgress) -> float:
        return progress.allowance / 2

    def best_so_far(self, progress: WinnerProgress) -> Floats:
        if progress.search is None:
            return super().best_so_far(progress)
        return self.plan.space.repair(progress.search.state.best)

    def find_candidates(self, progress: WinnerProgress, rng: np.random.Generator) -> Steps[WinnerProgress]:
        if progress.phase == "search":
            return (yield from self._search(progress, rng))
        findings, known = yield from pilot(self.plan, self.ledger, progress.budget, rng)
        progress = progress.but(findings=findings)
        return self._begin_search(progress, self.starts(progress), known)

    def answer(self, progress: WinnerProgress) -> dict[str, Any]:
        answer = super().answer(progress)
        sound = progress.phase == DONE and self.ledger.sound
        return with_headroom(self.plan, progress, answer) if sound else answer

    def reopen(self, progress: WinnerProgress) -> WinnerProgress:
        if (run := progress.search) is None:
            return progress
        if run.state.stop not in (None, "budget"):
            return self._begin_search(progress, (run.state.best,), []).but(selection=None)
        run = self._searches.reopened(run, self._allowance(progress))
        return progress.but(phase="search", search=run, selection=None)

    @property
    def _searches(self) -> Runs:
        return Runs(self.plan.method, "search", self.ledger)

    def _reserve(self, available: int) -> int:
        """Of the replications that search and selection share, those kept for selection."""
        job, wanted = self.plan.job, self.plan.method.reserve(self.plan.context(budget=available))
        if job.validation != 0:  # a job that wants claims needs a zone narrow enough to mean something
            wanted = max(wanted, available // 8)
        # Proving which side of a limit a point is on, or meeting a set zone, takes more than a tie-break.
        modelled = isinstance(self.plan.method, Forecaster) and job.validation == 0
        if (job.require and not modelled) or job.indifference_zone:
            wanted = max(wanted, available // 4)
        return wanted if wanted >= FEWEST_COMPARED else FEWEST_COMPARED * (available >= 4 * FEWEST_COMPARED)

    def _allowance(self, progress: WinnerProgress) -> int:
        return self.left(progress) - self._reserve(self.left(progress))

    def _search_context(self, progress: WinnerProgress) -> Context:
        assert progress.search is not None
        return self.plan.context(
            budget=progress.search.budget,
            spent=self._searches.spent(progress.search),
            starts=self.starts(progress),
            common=progress.findings.common,
        )

    def _begin_search(
        self, progress: WinnerProgress, starts: tuple[Floats, ...], known: list[Samples]
    ) -> WinnerProgress:
        context = self.plan.context(
            budget=self._allowance(progress),
            starts=starts,
            common=progress.findings.common,
            known=(*known, *self.plan.earlier_runs),
        )
        return progress.but(phase="search", search=self._searches.begin(context))

    def _search(self, progress: WinnerProgress, rng: np.random.Generator) -> Steps[WinnerProgress]:
        run, context = progress.search, self._search_context(progress)
        assert run is not None
        try:
            if (context.remaining > 0 or self.ledger.flight) and (
                advanced := (yield from self._searches.advance(run, context, rng))
            ):
                return progress.but(search=advanced)
        except (ArithmeticError, ValueError) as error:
            warning = survived(error, self.plan.method)
            run = run.but(state=run.state.but(stop="method_error"))
            progress = progress.but(search=run, warnings=[*progress.warnings, warning])
        return self._close(progress.but(stop_reason=run.state.stop or "budget"))

    def _close(self, progress: WinnerProgress) -> WinnerProgress:
        """Hand the search's finalists, and the start, to the selection."""
        assert progress.search is not None
        plan, budget = self.plan, self.left(progress)
        found = plan.method.finalists(self._search_context(progress), progress.search.state)
        distinct: dict[object, Floats] = {}
        for x in plan.space.repair(np.array([*found, plan.start])):
            distinct.setdefault(plan.space.key(x), x)
        *others, last = distinct.values()
        finalists = np.array([*others[: max(budget // RUNS_EACH - 1, 1)], last])
        if not (
            plan.job.require or plan.job.indifference_zone
        ):  # a search that ended early leaves budget unspent
            budget = min(budget, max(2 * self._reserve(progress.budget), MIN_CLOSING_SELECTION))
        precedents = precedents_near(plan, self.ledger, finalists[0])
        progress = progress.but(finalists=finalists, precedents=precedents)
        return self.begin_selection(progress.but(prospects=self._prospects(progress, finalists)), budget)

    def _prospects(self, progress: WinnerProgress, finalists: Floats) -> Prospects | None:
        method, run = self.plan.method, progress.search
        if run is None or not isinstance(method, Forecaster):
            return None
        try:
            return method.prospects(self._search_context(progress), run.state, finalists)
        except (ArithmeticError, ValueError) as error:
            survived(error, self.plan.method)
            return Prospects(doubt="no_model")
