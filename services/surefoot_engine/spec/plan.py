"""What follows from a job before anything runs. A job that has a plan is a valid job."""

from dataclasses import replace
from typing import Any

import numpy as np

from surefoot_engine.limits import MAX_SCENARIOS
from surefoot_engine.spec import known
from surefoot_engine.spec.front import front_validation, wants_front
from surefoot_engine.spec.measures import checked_measures, gauges_of, method_for_measures
from surefoot_engine.spec.scenarios import Scenarios, distinct_scenarios
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.simulator import Simulator
from surefoot_engine.spec.sweep import combinations
from surefoot_engine.spec.validation import validated
from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Method
from surefoot_methods.errors import invalid, shown
from surefoot_methods.problems import get_problem
from surefoot_methods.registry import method_class
from surefoot_methods.selection import SelectBest
from surefoot_methods.space import Space

MAX_DEFAULT_VALIDATION = 1_000
FEW_POINTS = 32
"""`auto` lists a space this small, if the budget gives each point ten replications."""


class Plan:
    """`starts` are where a search begins, or if the method is `select-best`, its candidates."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.notices: list[str] = []
        self.method = _method(job)
        self._check_validation()
        self.space, self.starts = self._scenarios() if _lists_scenarios(job) else self._variables()
        self.columns = self.space.columns if isinstance(self.space, Scenarios) else list(self.space.variables)
        self.measures = checked_measures(job, self.space)
        self.gauges = gauges_of(job, self.measures, self.space)
        if self.gauges and self.searches:
            self.method = method_for_measures(self.method, self.gauges)
        self.earlier_runs = known.earlier_runs(job, self.space, self.notices) if self.searches else []
        self._context = Context(
            space=self.space,
            budget=job.budget,
            starts=tuple(self.starts),
            parallelism=job.parallelism,
            confidence=job.confidence,
            confirming=job.validation != 0,
            indifference_zone=job.indifference_zone,
            tolerances=tuple(limit.tolerance for limit in job.require),
            limits=tuple(limit.limit for limit in job.require),
            gauges=self.gauges,
        )

    @property
    def method_name(self) -> str:
        """As users are told it. A job that only measures uses none of the methods."""
        return self.method.name if self.job.kind == "optimize" else self.job.kind

    @property
    def searches(self) -> bool:
        """Whether points are drawn from the space. If not, `starts` lists them all."""
        return not isinstance(self.method, SelectBest)

    @property
    def listed(self) -> int | None:
        """How many points there are to choose among, unless the job searches."""
        return None if self.searches else len(self.starts)

    @property
    def start(self) -> Floats:
        return self.starts[0]

    def context(self, **changes: Any) -> Context:
        return replace(self._context, **changes)

    def validation(self, budget: int) -> int:
        """Replications for the final estimate."""
        if self.job.kind != "optimize":
            return 0
        if self.job.validation is not None:
            return self.job.validation
        if wants_front(self.job):
            return front_validation(self.job, budget, self.listed)
        share = min(max(budget // 10, min(10, budget // 4)), MAX_DEFAULT_VALIDATION)
        if self.measures:  # the best point and the start each need enough for a tail
            share = max(share, min(2 * max(one.trusted for one in self.measures.values()), budget // 3))
        least = 2 if budget >= 2 + max(2, len(self.starts)) else 0
        return max(share - share % 2, least)

    def _check_validation(self) -> None:
        if self.job.validation == 1:
            raise invalid("validation", "is 1, which gives no interval; use 0, or 4 and more")
        if (self.job.validation or 0) >= self.job.budget:
            raise invalid(
                "validation",
                f"is {self.job.validation}, which leaves nothing of the budget of {self.job.budget}; "
                "lower it or raise the budget",
            )

    def _declared(self) -> Space | None:
        job = self.job
        # A search for one objective may be any method, and may have samples from before logarithms could be kept.
        keep_logs = job.kind != "optimize" or len(job.objectives) > 1 or not job.seeks_objective
        if isinstance(job.simulator, Simulator) and job.simulator.problem is not None:
            problem = get_problem(job.simulator.problem)
            if unknown := [name for name in job.variables if name not in problem.variables]:
                raise invalid(
                    f"variables.{unknown[0]}",
                    f"the problem {problem.name} has only {shown(list(problem.variables))}; leave variables out",
                )
            variables: dict[str, Any] = {**problem.variables, **job.variables}
            constraints = [*job.constraints, *problem.constraints]
            return Space(variables, constraints, constants=job.constants, keep_logs=keep_logs)
        if job.constraints and not job.variables:
            raise invalid("constraints", "there are no variables to constrain; declare them under variables")
        if not job.variables:
            return None
        return Space(
            job.variables, job.constraints, by_name=True, constants=job.constants, keep_logs=keep_logs
        )

    def _scenarios(self) -> tuple[Space, list[Floats]]:
        if self.searches:
            raise invalid(
                "method", f"is {self.method.name!r}, but scenarios need select-best; leave method out"
            )
        if key := "starts" if self.job.starts else "earlier_runs" if self.job.earlier_runs else None:
            if self.job.kind == "evaluate":
                raise invalid(
                    key, "has no meaning in a job that is to evaluate; remove it, or list scenarios"
                )
            raise invalid("scenarios", "starts and earlier_runs guide a search; remove them or the scenarios")
        if self.job.scenarios and self.job.sweep:
            raise invalid("sweep", "stands in place of scenarios; remove one of the two")
        declared = self._declared()
        rows = self.job.scenarios or combinations(self.job.sweep or {}, declared, self.notices)
        points = distinct_scenarios(rows, declared)
        if repeats := len(rows) - len(points):
            self.notices.append(f"{repeats:,} of the scenarios repeated an earlier one and were left out.")
        return Scenarios(points, self.job.constants), list(np.arange(len(points), dtype=float)[:, None])

    def _variables(self) -> tuple[Space, list[Floats]]:
        if (space := self._declared()) is None:
            raise invalid("variables", "is missing or empty; add one like x: {low: 0, high: 1}, or scenarios")
        starts = known.starts(self.job, space, self.notices)
        if not self.searches:
            if (listed := space.listing(MAX_SCENARIOS)) is None:
                raise invalid("method", "select-best needs a list of points; add scenarios, or use auto")
            return space, listed
        few = min(FEW_POINTS, max(self.job.budget // 10, 1)) if self.method.name == "auto" else 1
        if self.job.targets and self.method.name == "auto" and not space.numeric.any():
            few = min(
                max(self.job.budget // 3, 1), MAX_SCENARIOS
            )  # choices have no slopes for a fit to follow
        if self.job.kind == "optimize" and (listed := space.listing(few)):
            self.method = SelectBest()
            return space, listed
        return space, starts


def _lists_scenarios(job: Job) -> bool:
    """A job that evaluates and has no others has the start as its one."""
    if job.kind != "evaluate" and (key := "sweep" if job.sweep else "precision" if job.precision else None):
        raise invalid(key, f"belongs to a job that evaluates, but kind is {job.kind}; write kind: evaluate")
    return job.kind == "evaluate" or bool(job.scenarios)


def _method(job: Job) -> Method[Any]:
    default = "select-best" if _lists_scenarios(job) else "auto"
    options = dict(job.method) if isinstance(job.method, dict) else {"name": job.method or default}
    name = str(options.pop("name", default)).strip().lower()
    return validated(method_class(default if name == "auto" else name), options, "method")
