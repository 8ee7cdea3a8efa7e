"""A job that ends by selecting among candidates, and estimating the winner and the start on new seeds."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from surefoot_engine.kinds.kind import Kind
from surefoot_engine.kinds.phases.estimate import Confirmation, confirm
from surefoot_engine.kinds.phases.runs import Runs
from surefoot_engine.kinds.progress import DONE, Progress, Run
from surefoot_engine.kinds.winner import words
from surefoot_engine.kinds.winner.advice import USUAL_BUDGET, added_budget
from surefoot_engine.kinds.winner.agreement import final_verdicts
from surefoot_engine.kinds.winner.answer import result_fields
from surefoot_engine.wording import written
from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.core.method import Context, Method
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.prospects import Prospects
from surefoot_methods.selection import SelectBest, SelectionState
from surefoot_methods.selection.choice import Choice, Verdict
from surefoot_methods.stats.precedent import Precedent

MOST_CONTRASTED = 20
"""A long point is named by the variables that set it apart from so many candidates."""


class WinnerProgress(Progress):
    search: Run | None = None
    finalists: PackedFloats | None = None
    """The candidates, if a search found them."""
    prospects: Prospects | None = None
    """What the search's model says of them, if it has one."""
    precedents: tuple[Precedent, ...] = ()
    """What the selection is told of the noise, from the search or from an estimate that surprised."""
    selection: Run | None = None
    confirmation: Confirmation | None = None


class WinnerKind(Kind[WinnerProgress]):
    """A subclass finds the candidates, and then calls `begin_selection`."""

    keys: ClassVar[frozenset[str]] = frozenset(
        {
            "minimize",
            "maximize",
            "goal",
            "require",
            "indifference_zone",
            "validation",
            "starts",
            "earlier_runs",
        }
    )
    progress_type = WinnerProgress
    answer_template: ClassVar[str] = "kinds/winner/answer.html"
    evidence_template: ClassVar[str] = "kinds/winner/finalists.html"
    headline = staticmethod(words.headline)
    summarize = staticmethod(words.summarize)
    reasons = staticmethod(words.why_it_won)

    @property
    @abstractmethod
    def selector(self) -> SelectBest: ...

    @abstractmethod
    def find_candidates(self, progress: WinnerProgress, rng: np.random.Generator) -> Steps[WinnerProgress]:
        """One iteration of a phase before the selection."""

    @abstractmethod
    def reopen(self, progress: WinnerProgress) -> WinnerProgress:
        """Go back to the phase that a larger budget is to go to."""

    def selection_risk(self, progress: WinnerProgress) -> float:
        """The share of the job's error rate that this selection may run."""
        return 1

    def best_so_far(self, progress: WinnerProgress) -> Floats:
        """Before any selection."""
        working = progress.findings.working_start
        return self.plan.start if working is None else working

    @property
    def selections(self) -> Runs:
        return Runs(self.selector, "selection", self.ledger)

    def methods(self) -> Mapping[str, type[Method[Any]]]:
        return {"selection": SelectBest}

    def iterate(self, progress: WinnerProgress, rng: np.random.Generator) -> Steps[WinnerProgress]:
        if progress.phase == "selection":
            return (yield from self._select(progress, rng))
        if progress.phase == "estimate":
            choice, best = self._choice(progress) if self.plan.job.require else None, self._best(progress)
            undecided = choice is not None and "undecided" in choice.ranking[0].verdicts
            confirmation = yield from confirm(self.plan, self.ledger, progress, best, undecided=undecided)
            return progress.but(phase=DONE, confirmation=confirmation)
        return (yield from self.find_candidates(progress, rng))

    def extend(self, progress: WinnerProgress, budget: int) -> WinnerProgress:
        """The estimate is always made anew, on new seeds."""
        progress = progress.but(
            budget=budget,
            confirmation=None,
            stop_reason=None,
            precedents=self._precedents(progress),
            looks=progress.looks + (progress.selection is not None),
        )
        return self.reopen(progress)

    def answer(self, progress: WinnerProgress) -> dict[str, Any]:
        choice, final = self._choice(progress), progress.confirmation or Confirmation()
        verdicts = final_verdicts(self.plan.job.require, choice, final)
        if choice and verdicts != choice.ranking[0].verdicts:
            choice = self._choice(progress, verdicts)
        sound = progress.phase in ("estimate", DONE) and self.ledger.sound
        fields = result_fields(
            self.plan, self.ledger, choice, self._candidates(progress), final, verdicts, sound=sound
        )
        return fields | {"best": self.plan.space.decode(self._best(progress))}

    def begin_selection(self, progress: WinnerProgress, budget: int) -> WinnerProgress:
        starts, common = self._candidates(progress), progress.findings.common
        run = self.selections.begin(self.plan.context(budget=budget, starts=starts, common=common))
        return progress.but(phase="selection", selection=run)

    def _select(self, progress: WinnerProgress, rng: np.random.Generator) -> Steps[WinnerProgress]:
        assert progress.selection is not None
        if run := (yield from self.selections.advance(progress.selection, self._context(progress), rng)):
            return progress.but(selection=run)
        stop_reason = progress.stop_reason or progress.selection.state.stop or "budget"
        return progress.but(phase="estimate", stop_reason=stop_reason)

    def _candidates(self, progress: WinnerProgress) -> tuple[Floats, ...]:
        return self.plan.context().starts if progress.finalists is None else tuple(progress.finalists)

    def _context(self, progress: WinnerProgress) -> Context:
        assert progress.selection is not None
        prospects = progress.prospects or Prospects()
        tolerances = [limit.tolerance for limit in self.plan.job.require]
        return self.plan.context(
            budget=progress.selection.budget,
            spent=self.selections.spent(progress.selection),
            starts=self._candidates(progress),
            common=progress.findings.common,
            confidence=1 - (1 - self.plan.job.confidence) * self.selection_risk(progress),
            precedents=self._precedents(progress),
            vouched=prospects.vouch(tolerances),
            safe=prospects.safe(tolerances),
        )

    def _precedents(self, progress: WinnerProgress) -> tuple[Precedent, ...]:
        known = progress.precedents or (Precedent(),) * (1 + len(self.plan.job.require))
        surprises = progress.confirmation.surprises if progress.confirmation else {}
        return tuple(surprises.get(column, precedent) for column, precedent in enumerate(known))

    def _choice(self, progress: WinnerProgress, verdicts: list[Verdict] | None = None) -> Choice | None:
        if progress.selection is None:
            return None
        context, state = self._context(progress), progress.selection.state
        assert isinstance(state, SelectionState)
        space, candidates = context.space, context.starts
        cost = partial(
            added_budget, self.plan, progress, self.shares(max(progress.budget, USUAL_BUDGET)), context.spent
        )
        among = [space.decode(x) for x in (state.best, *candidates[:MOST_CONTRASTED])]
        return self.selector.choice(
            context, state, lambda i: written(space.decode(candidates[i]), among), verdicts, cost
        )

    def _best(self, progress: WinnerProgress) -> Floats:
        if progress.selection is None:
            return self.best_so_far(progress)
        return progress.selection.state.best
