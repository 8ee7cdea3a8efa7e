"""A calibration: a first look, a search on the outputs' fitted means, and the fit on unused seeds."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from surefoot_engine.kinds.calibrate import words
from surefoot_engine.kinds.calibrate.outcome import FitOutcome, assess
from surefoot_engine.kinds.phases.pilot import first_look
from surefoot_engine.kinds.progress import DONE
from surefoot_engine.kinds.requirements import requirement_results, requirement_warnings
from surefoot_engine.kinds.result import Objective, Result
from surefoot_engine.kinds.searching import SearchingKind, SearchingProgress
from surefoot_engine.limits import MAX_FITTED_VARIABLES
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.target import MISFIT
from surefoot_engine.wording import counted, joined
from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Method, State
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.errors import invalid
from surefoot_methods.search.calibrate.halving import Halving
from surefoot_methods.search.calibrate.method import CalibrationState, GaussNewton
from surefoot_methods.search.calibrate.readings import Aims

FIRST_LOOK = 2
POOLED_RUNS = 20
"""At each point, for a measure such as a spread or a ratio. Its bias falls as one over this."""
START_DIVISOR = 4
"""The start gets this part of the final replications."""


class CalibrationProgress(SearchingProgress):
    outcome: FitOutcome | None = None


class Calibrate(SearchingKind[CalibrationProgress]):
    """A larger budget searches on, and then assesses the fit anew."""

    name: ClassVar[str] = "fit targets"
    keys: ClassVar[frozenset[str]] = frozenset(
        {"targets", "require", "validation", "starts", "earlier_runs", "scenarios"}
    )
    progress_type = CalibrationProgress
    answer_template: ClassVar[str] = "kinds/calibrate/answer.html"
    evidence_template: ClassVar[str] = "kinds/calibrate/evidence.html"
    headline = staticmethod(words.headline)
    summarize = staticmethod(words.summarize)
    table = staticmethod(words.table)
    sheet = staticmethod(words.sheet)

    @classmethod
    def takes(cls, plan: Plan) -> bool:
        return bool(plan.job.targets) and plan.job.kind == "optimize"

    @classmethod
    def gave(cls, result: Result) -> bool:
        return result.method == GaussNewton.name

    @property
    def aim(self) -> str:
        return f"fit {counted(len(self.plan.job.targets), 'target')}"

    @cached_property
    def method(self) -> GaussNewton | Halving:
        job = self.plan.job
        values, errors = np.array([[target.value, target.error] for target in job.targets]).T
        aims = Aims(outputs=tuple(target.output for target in job.targets), values=values, errors=errors)
        pooled = [one for name, one in self.plan.measures.items() if one.pooled and name in job.judged]
        least_runs = max((max(one.fewest, POOLED_RUNS) for one in pooled), default=1)
        return (GaussNewton if self.plan.searches else Halving)(aims=aims, least_runs=least_runs)

    def searcher(self, progress: CalibrationProgress) -> Method[Any]:
        return self.method

    def methods(self) -> Mapping[str, type[Method[Any]]]:
        return {"search": type(self.method)}

    def check(self) -> None:
        self.refuse_named_method("fit targets")
        plan, budget = self.plan, self.plan.job.budget
        if plan.searches:
            if plan.space.dimension > MAX_FITTED_VARIABLES:
                raise invalid(
                    "variables",
                    f"are {plan.space.dimension:,}, and at most {MAX_FITTED_VARIABLES} can be fitted to targets; "
                    "find those that matter with kind: screen, and make the others constants",
                )
            if plan.space.arranged.any():
                raise invalid(
                    "targets", "cannot be fitted over a permutation or a subset; list its values as scenarios"
                )
        if (available := self.shares(budget)["search"]) < (least := self.method.least_budget(plan.context())):
            raise invalid(
                "budget",
                f"{budget:,} leaves {available:,} replications for the fit, and its first step takes {least:,}; "
                f"raise it, to {20 * least:,} or more for a fit that converges",
            )

    def shares(self, budget: int) -> dict[str, int]:
        final = self.plan.validation(budget)
        return {"search": max(budget - final - FIRST_LOOK, 0), "selection": 0, "estimate": final}

    def iterate(self, progress: CalibrationProgress, rng: np.random.Generator) -> Steps[CalibrationProgress]:
        if progress.search is None:
            findings, base = yield from first_look(self.plan, self.ledger, progress.budget, rng)
            progress = progress.but(findings=findings.but(common=False))
            return self.begin_search(progress, (base, *self.plan.earlier_runs))
        if progress.phase == "estimate":
            return progress.but(phase=DONE, outcome=(yield from self._assess(progress)))
        return (yield from self.search_on(progress, rng))

    def extend(self, progress: CalibrationProgress, budget: int) -> CalibrationProgress:
        looks = progress.looks + (progress.outcome is not None)
        progress = progress.but(budget=budget, outcome=None, stop_reason=None, looks=looks)
        if progress.search is None:
            return progress
        return progress.but(
            phase="search", search=self.runs(progress).reopened(progress.search, self.left(progress))
        )

    def answer(self, progress: CalibrationProgress) -> dict[str, Any]:
        outcome = progress.outcome or FitOutcome()
        if not self.ledger.sound:  # its p-value and its intervals would be of no one model
            outcome = outcome.but(fit=None, warnings=[])
        requirements = requirement_results(self.plan, outcome.verdicts)
        return {name: value for name, value in outcome if name != "verdicts"} | {
            "best": self.plan.space.decode(self._best(progress)),
            "confirmed": outcome.estimate is not None,
            "method": self.method.name,
            "objective": Objective(output=MISFIT, goal="minimize"),
            "requirements": requirements,
            "warnings": [*outcome.warnings, *requirement_warnings(requirements)],
        }

    def _best(self, progress: CalibrationProgress) -> Floats:
        return (
            self.plan.start if progress.search is None else self.plan.space.repair(progress.search.state.best)
        )

    def _assess(self, progress: CalibrationProgress) -> Steps[FitOutcome]:
        """Unless the job sets their number, the final replications also take the little that the search left."""
        assert progress.search is not None
        plan, best, state = self.plan, self._best(progress), progress.search.state
        left, planned = progress.budget - self.ledger.spent, plan.validation(progress.budget)
        count = min(left, 2 * planned if plan.job.validation is None else planned)
        unmoved, least = plan.space.key(best) == plan.space.key(plan.start), max(self.method.least_runs, 2)
        at_start = 0 if unmoved or count < 2 * least else max(count // START_DIVISOR, least)
        samples = []
        if count >= least:
            samples = yield from simulate([best, plan.start], [count - at_start, at_start])
        descent = state.leader if isinstance(state, CalibrationState) else None
        confidence = 1 - (1 - plan.job.confidence) * progress.allowance
        outcome = assess(plan, self.method.aims, descent, samples, confidence, unmoved=unmoved)
        return outcome.but(warnings=[*outcome.warnings, *self._untried(state)])

    def _untried(self, state: State) -> list[str]:
        if not isinstance(state, CalibrationState):
            return []
        space, centre = self.plan.space, state.leader.centre
        changed = {
            i for x in state.untried(space, centre) for i in np.flatnonzero((x != centre) & space.categorical)
        }
        if not changed:
            return []
        names = joined([space.names[i] for i in sorted(changed)])
        return [
            f"Not every choice of {names} has had a fit of its own, so another may fit better. Extend the job."
        ]
