"""What the kinds that search and then estimate have in common, where no selection comes between."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from surefoot_engine.kinds.kind import Kind
from surefoot_engine.kinds.phases.runs import Runs, survived
from surefoot_engine.kinds.progress import Progress, Run
from surefoot_methods.core.method import Context, Method
from surefoot_methods.core.sampling import Samples, Steps


class SearchingProgress(Progress):
    search: Run | None = None


S = TypeVar("S", bound=SearchingProgress)


class SearchingKind(Kind[S]):
    @abstractmethod
    def searcher(self, progress: S) -> Method[Any]: ...

    def runs(self, progress: S) -> Runs:
        return Runs(self.searcher(progress), "search", self.ledger)

    def begin_search(self, progress: S, known: tuple[Samples, ...]) -> S:
        context = self._context(progress, budget=self.left(progress), known=known)
        return progress.but(phase="search", search=self.runs(progress).begin(context))

    def search_on(self, progress: S, rng: np.random.Generator) -> Steps[S]:
        """One iteration. When the search has ended, for whatever reason, the estimate is next."""
        runs, run = self.runs(progress), progress.search
        assert run is not None
        context = self._context(progress, budget=run.budget, spent=runs.spent(run))
        try:
            if context.remaining > 0 and (advanced := (yield from runs.advance(run, context, rng))):
                return progress.but(search=advanced)
        except (ArithmeticError, ValueError) as error:
            warnings = [*progress.warnings, survived(error, runs.method)]
            return progress.but(phase="estimate", stop_reason="method_error", warnings=warnings)
        return progress.but(phase="estimate", stop_reason=run.state.stop or "budget")

    def _context(self, progress: S, **more: Any) -> Context:
        return self.plan.context(starts=self.starts(progress), common=progress.findings.common, **more)
