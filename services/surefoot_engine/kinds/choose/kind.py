"""The best of listed points: a pilot, a selection and an estimate."""

from typing import ClassVar

import numpy as np

from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.phases.pilot import pilot
from surefoot_engine.kinds.result import NO_SELECTION, Result
from surefoot_engine.kinds.winner.kind import WinnerKind, WinnerProgress
from surefoot_engine.kinds.winner.words import candidate_mean
from surefoot_engine.spec.plan import Plan
from surefoot_engine.wording import written
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import invalid
from surefoot_methods.selection import SelectBest

SHOWN_CANDIDATES = 10


class Choose(WinnerKind):
    """One selection goes on through every extension, and its bounds allow for that."""

    name: ClassVar[str] = "choose among scenarios"
    keys: ClassVar[frozenset[str]] = WinnerKind.keys | {"scenarios"}

    @classmethod
    def takes(cls, plan: Plan) -> bool:
        return not plan.searches

    @classmethod
    def gave(cls, result: Result) -> bool:
        return result.method == SelectBest.name

    @property
    def selector(self) -> SelectBest:
        assert isinstance(self.plan.method, SelectBest)
        return self.plan.method

    def check(self) -> None:
        budget, count = self.plan.job.budget, len(self.plan.starts)
        if (available := self.shares(budget)["selection"]) < count:
            raise invalid(
                "budget",
                f"{budget:,} leaves {available:,} replications for {count:,} candidates; "
                f"raise it so that each gets at least one, and better ten ({12 * count:,})",
            )

    def shares(self, budget: int) -> dict[str, int]:
        final = self.plan.validation(budget)
        return {"search": 0, "selection": budget - final, "estimate": final}

    def find_candidates(self, progress: WinnerProgress, rng: np.random.Generator) -> Steps[WinnerProgress]:
        findings, _ = yield from pilot(self.plan, self.ledger, progress.budget, rng)
        return self.begin_selection(progress.but(findings=findings), self.left(progress))

    def reopen(self, progress: WinnerProgress) -> WinnerProgress:
        if (run := progress.selection) is None:
            return progress
        if run.state.stop == "selected":  # the estimate may have surprised it
            run = run.but(state=run.state.but(stop=None))
        return progress.but(phase="selection", selection=self.selections.reopened(run, self.left(progress)))

    @staticmethod
    def table(result: Result) -> Listing:
        selection = result.selection or NO_SELECTION
        rows: list[tuple[object, ...]] = []
        points = [one.x for one in selection.ranking[:SHOWN_CANDIDATES]]
        for rank, one in enumerate(selection.ranking[:SHOWN_CANDIDATES], 1):
            verdict = one.status.replace("_", " ") + (
                f", {one.failure_rate:.0%} failed" if one.failure_rate else ""
            )
            rows.append((rank, written(one.x, points), candidate_mean(one), one.replications, verdict))
        header = "Rank", "candidate", "mean in the selection", "replications", "verdict"
        return Listing(header, rows, selection.candidates - len(rows))
