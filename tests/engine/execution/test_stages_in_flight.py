"""Several stages in flight keep the slots busy, and change nothing that depends on timing."""

import heapq
import random
from dataclasses import replace
from typing import ClassVar

import pytest
from support.in_memory import results
from support.models import BOWL_VARIABLES, bowl
from support.processes import without_id

import surefoot
from surefoot.methods import Method, State, collect, simulate, stage_of, submit
from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec import plan as plans
from surefoot_engine.spec.validation import parse_job

SLOTS = 8
SCENARIOS = [{"a": a / 10, "n": 3, "c": "y"} for a in range(5, 15)]
JOBS = {
    "auto": {"variables": BOWL_VARIABLES, "starts": [{"a": -4, "n": 19}]},
    "scenarios": {"scenarios": SCENARIOS},
    "KN": {"scenarios": SCENARIOS, "indifference_zone": 0.1},
}
each_job = pytest.mark.parametrize("keys", JOBS.values(), ids=JOBS)


def job_of(keys):
    return {"budget": 500, "parallelism": SLOTS, "seed": 3} | keys


def on_slots(job, run_time, restart_every=None, **more):
    """The result, and the share of the slots' time in use, on a simulated clock."""
    study, running, now, worked, told = surefoot.Study(**job, **more), [], 0.0, 0.0, 0
    while not study.done:
        for trial in study.ask(SLOTS - len(running)):
            worked += (takes := run_time())
            heapq.heappush(running, (now + takes, trial.id, trial))
        now, _, trial = heapq.heappop(running)
        study.tell(trial, bowl(trial.x, trial.seed))
        told += 1
        if restart_every and told % restart_every == 0:
            study, running = surefoot.Study(**job, **more), []
    return study.result(), worked / (SLOTS * now)


def claims(result):
    return result.model_dump(exclude={"job"})


@each_job
def test_slots_stay_busy_and_run_times_change_nothing(keys):
    rng = random.Random(0)
    result, busy = on_slots(job_of(keys), lambda: rng.uniform(1, 10))
    assert busy > 0.88
    assert claims(result) == claims(surefoot.optimize(bowl, **job_of(keys)))


def test_a_restart_with_stages_in_flight_loses_and_repeats_nothing(location):
    job, rng = job_of(JOBS["auto" if "://" in location else "KN"]) | {"budget": 200}, random.Random(1)
    result, _ = on_slots(job, lambda: rng.lognormvariate(0, 1.5), restart_every=23, store=location)
    assert claims(result) == claims(surefoot.optimize(bowl, **job))


def test_workers_give_the_same_result_with_stages_in_flight():
    def slow(x, seed):
        import time

        time.sleep(seed % 5 / 500)
        return (x["a"] - 1) ** 2 + random.Random(seed + int(10 * x["a"])).gauss(0, 1)

    job = job_of(JOBS["scenarios"]) | {"budget": 300}
    assert without_id(surefoot.optimize(slow, workers=2, **job)) == without_id(surefoot.optimize(slow, **job))


def ran(plan, work):
    outputs = [{"value": bowl(x, seed)} for x, seeds in work.calls(plan.space) for seed in seeds]
    return Done.collect(work, outputs, (), None, 0)


@each_job
@pytest.mark.parametrize("trouble", ["mismatch", "extension"])
def test_trouble_with_a_stage_in_flight_keeps_the_account_and_repeats_no_seed(keys, trouble):
    plan = plans.Plan(parse_job(job_of(keys) | {"simulator": "bowl"}))
    machine, done = Machine(plan, kind_of(plan).restore(None)[0]), []
    machine.catch_up([])
    while not (len(machine.flight) > 1 and machine.progress.ledger.flight):
        done.append(ran(plan, machine.work))
        machine.feed(done[-1:])
    if trouble == "extension":
        machine.budget = 700
    else:
        done += [ran(plan, stage.work()) for stage in machine.flight]
        first, issued = done[-len(machine.flight)], machine.flight[-1].end
        machine.catch_up(
            [replace(first, work=replace(first.work, points=first.work.points + 1))], issued=issued
        )
        assert "did not match" in machine.events[0]
    while machine.work:
        done.append(ran(plan, machine.work))
        machine.feed(done[-1:])
    result = conclude(plan, machine.progress, job_id="", replications=machine.spent, failed=0)
    sizes, seeds = [each.work.size for each in done], [set(each.work.seeds.tolist()) for each in done]
    assert [each.work.position for each in done] == [sum(sizes[:i]) for i in range(len(sizes))]
    assert sum(sizes) == sum(result.phases.values()) == result.replications <= machine.budget
    assert sum(map(len, seeds)) == len(set.union(*seeds))
    assert result.confirmed


def test_a_job_that_is_cancelled_with_stages_in_flight_counts_what_was_stored():
    study = surefoot.Study(**job_of(JOBS["scenarios"]))
    for _ in range(200):
        (trial,) = study.ask(1)
        study.tell(trial, bowl(trial.x, trial.seed))
    *_, last = out = study.ask()
    study.tell(last, 0.0)
    assert len(out) > 2 * SLOTS
    study.cancel()
    assert sum(study.result().phases.values()) == study.result().replications == 201


class Careless(Method[State]):
    name: ClassVar[str] = "careless"
    state_type: ClassVar[type[State]] = State
    then: str

    def begin(self, context):
        return State(best=context.starts[0])

    def iterate(self, context, state, rng):
        yield from submit(stage_of([state.best], 7))
        if self.then == "simulate":
            yield from simulate([state.best])
        if self.then == "collect two":
            yield from collect(2)
        return state.but(stop="done")


@pytest.mark.parametrize(
    ("then", "error"),
    [("stop", None), ("simulate", "with one in flight"), ("collect two", "more stages than")],
)
def test_a_method_that_is_careless_with_its_stages(monkeypatch, then, error):
    monkeypatch.setattr(plans, "method_class", lambda name: Careless)
    job = {
        "variables": {"a": BOWL_VARIABLES["a"]},
        "method": {"name": "careless", "then": then},
        "budget": 100,
    }
    ended = results(lambda x, seed: seed % 3, seed=1, **job)
    if error:
        with pytest.raises(surefoot.JobFailed, match=error):
            next(ended)
    else:
        assert next(ended).phases["search"] == 7
