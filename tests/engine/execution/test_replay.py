"""The machine, restored from its checkpoint and journal, without a store."""

import json
from dataclasses import replace

import pytest
from support.models import BOWL_VARIABLES, bowl

from surefoot import JobFailed
from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.progress import NewerJob
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job


def plan_of(**keys):
    job = {"simulator": "bowl", "variables": BOWL_VARIABLES, "budget": 400, "seed": 5, "method": "mgps-rs"}
    return Plan(parse_job(job | keys))


def run(plan, work):
    """In several tasks, and through their packed form."""
    parts = work.in_pieces(3).in_parts(3)
    outcomes = {
        p.position: (p, [{"value": bowl(x, s)} for x, seeds in p.calls(plan.space) for s in seeds])
        for p in parts
    }
    return [Done.unpack(Done.collect(part, found, (), None, 0).pack()) for part, found in outcomes.values()]


def restored(machine, journal, edit=lambda text: text):
    progress, changed = kind_of(machine.plan).restore(edit(machine.progress.dump()))
    again = Machine(machine.plan, progress)
    again.catch_up([done for done in journal if done.work.position >= again.spent], method_changed=changed)
    return again


def started(plan):
    machine = Machine(plan, kind_of(plan).restore(None)[0])
    machine.catch_up([])
    return machine


def finish(machine, journal, restore=False):
    while machine.work:
        parts = run(machine.plan, machine.work)
        journal += parts
        if restore:
            machine = restored(machine, journal)
        else:
            machine.feed(parts)
    return conclude(machine.plan, machine.progress, job_id="", replications=machine.spent, failed=0)


def in_the_search(plan):
    """A machine, and a journal that holds the results of the stage it waits for."""
    machine, journal = started(plan), []
    while True:
        parts = run(plan, machine.work)
        journal += parts
        if machine.work.phase == "search" and machine.spent > 30:
            return machine, journal
        machine.feed(parts)


def shifted(journal, machine, by):
    return [
        replace(done, work=replace(done.work, points=done.work.points + by))
        if done.work.position >= machine.spent
        else done
        for done in journal
    ]


@pytest.mark.parametrize("method", ["auto", "mgps-rs", "random-search"])
def test_restoring_after_every_stage_changes_nothing(method):
    plan = plan_of(method=method)
    assert finish(started(plan), [], restore=True) == finish(started(plan), [])


def test_a_difference_in_the_last_bits_is_no_mismatch():
    machine, journal = in_the_search(plan_of())
    assert restored(machine, shifted(journal, machine, 1e-13)).events == []


def test_a_mismatch_redoes_the_iteration_on_new_seeds_and_the_budget_stays_spent():
    machine, journal = in_the_search(plan_of())
    journal = shifted(journal, machine, 0.5)
    again, used = restored(machine, journal), {seed for done in journal for seed in done.work.seeds}
    assert again.spent == machine.spent + machine.work.size
    assert not used & set(again.work.seeds)
    result = finish(again, journal)
    assert sum(done.work.size for done in journal) == result.replications <= 400
    assert any("did not match the record" in warning for warning in result.warnings)


def test_repeated_mismatches_fail_the_job():
    machine, journal = in_the_search(plan_of(budget=4000))
    for _ in range(3):
        machine = restored(machine, shifted(journal, machine, 0.5))
        journal += run(machine.plan, machine.work)
    with pytest.raises(JobFailed, match="each time that an iteration is replayed"):
        restored(machine, shifted(journal, machine, 0.5))


def with_version(change):
    def edit(text):
        data = json.loads(text)
        data["search"]["version"] += change
        return json.dumps(data)

    return edit


def test_a_new_version_of_a_method_redoes_the_iteration_and_says_so():
    machine, journal = in_the_search(plan_of())
    assert "new version" in restored(machine, journal, with_version(-1)).events[0]


def test_an_older_release_leaves_the_job_alone():
    machine, journal = in_the_search(plan_of())
    with pytest.raises(NewerJob):
        restored(machine, journal, with_version(+1))
