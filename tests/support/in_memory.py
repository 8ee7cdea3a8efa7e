"""Whole jobs without a store, for Monte Carlo tests that need hundreds of them."""

from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job


def results(model, *larger_budgets, **job):
    """The job's result, and then its result after each extension."""
    plan = Plan(parse_job({"simulator": "model", **job}))
    machine = Machine(plan, kind_of(plan).restore(None)[0])
    for budget in (plan.job.budget, *larger_budgets):
        machine.budget = budget
        machine.catch_up([])
        while work := machine.work:
            found = [model(x, seed) for x, seeds in work.calls(plan.space) for seed in seeds]
            outputs = [each if isinstance(each, dict) else {"value": each} for each in found]
            machine.feed([Done.collect(work, outputs, (), None, 0)])
        yield conclude(plan, machine.progress, job_id="", replications=machine.spent, failed=0)


def solve(model, **job):
    return next(results(model, **job))
