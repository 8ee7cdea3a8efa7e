"""`evaluate` and `screen` through a crash, a cancellation and a store."""

import pytest
from support.in_memory import solve
from support.models import BOWL_VARIABLES, Recorder, bowl

import surefoot
from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job

COMMON = {"variables": BOWL_VARIABLES, "budget": 400, "seed": 1}
JOBS = {
    "evaluate": COMMON | {"kind": "evaluate", "sweep": {"n": [1, 2]}, "precision": {"value": 0.2}},
    "screen": COMMON | {"kind": "screen"},
}
pytestmark = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def test_a_job_restored_at_every_stage_gives_the_same_result_and_has_one_at_each(job):
    plan, journal, checkpoint = Plan(parse_job({"simulator": "bowl", **job})), [], None
    while True:
        machine = Machine(plan, kind_of(plan).restore(checkpoint)[0])
        machine.catch_up([done for done in journal if done.work.position >= machine.spent])
        checkpoint, counts = machine.progress.dump(), {"replications": machine.spent, "failed": 0}
        if not (work := machine.work):
            break
        cut = conclude(plan, machine.progress, job_id="", interruption="cancelled", **counts)
        assert "so its figures rest on the replications that it had" in cut.warnings[0]
        assert str(surefoot.Result(**dict(cut))).count("\n") > 3
        outcomes = [{"value": bowl(x, seed)} for x, seeds in work.calls(plan.space) for seed in seeds]
        journal.append(Done.collect(work, outcomes, (), None, 0))
    assert len(journal) > 2
    assert conclude(plan, machine.progress, job_id="", **counts) == solve(bowl, **job)


def test_a_stored_job_resumes_after_an_interruption_and_is_extended(job, location):
    stops = [150]

    def model(x, seed):
        if stops and len(recorder.calls) == stops[0]:
            raise KeyboardInterrupt(stops.pop())
        return bowl(x, seed)

    recorder = Recorder(model)
    with pytest.raises(KeyboardInterrupt):
        surefoot.optimize(recorder, **job, store=location)
    resumed, straight = surefoot.optimize(recorder, **job, store=location), solve(bowl, **job)
    assert (resumed.table, resumed.effects) == (straight.table, straight.effects)
    assert len(recorder.calls) < straight.replications + 150
    extended = surefoot.optimize(recorder, **job | {"budget": 405}, store=location)
    assert (extended.job, extended.replications >= resumed.replications) == (resumed.job, True)
