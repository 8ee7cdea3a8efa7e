"""The way of a task from free to published to leased, and of a step's message."""

import random
from collections import Counter, deque

import pytest
from store_rig import LONG, new_job, sample, take
from support.handing_out import published

from surefoot_db.leases import Demand
from surefoot_db.records import Step, WorkerRow
from surefoot_db.tables import PUBLISHED
from surefoot_engine.execution import shares
from surefoot_engine.execution.shares import FreeSlots, deal

NO_PATIENCE = -1


def claim(store, message, holder="worker-a"):
    return store.leases.claim(holder, LONG, message.job, message.position)


def dealt(store, *workers):
    """How many messages each route would get now, with these workers alive."""
    demands = store.leases.demands({route for worker in workers for route in worker.routes}, LONG)
    free = FreeSlots.of(workers, store.leases.held(LONG))
    return {share.demand.route: share.step + share.tasks for share in deal(demands, free)}


def test_a_message_that_comes_twice_finds_its_row_taken(store):
    new_job(store, tasks=1)
    (message,) = published(store, "here", 5)
    assert published(store, "here", 5) == []
    assert claim(store, message).holder == "worker-a"
    assert claim(store, message, "worker-b") is None
    store.leases.decline(message.job, message.position)
    assert store.tasks.get(message.job, 0).holder == "worker-a"


def test_a_lost_message_is_published_again_at_no_cost_to_its_task(store):
    job = new_job(store, tasks=1)
    (lost,) = published(store, "here", patience=NO_PATIENCE)
    assert (store.tasks.expired(), store.leases.withdraw(["here"], LONG)) == ([], False)
    assert not store.leases.withdraw(["elsewhere"], NO_PATIENCE)
    assert store.leases.withdraw(["here"], NO_PATIENCE)
    assert claim(store, lost) is None
    assert published(store, "here") == [lost]
    task = claim(store, lost)
    assert (task.attempts, task.losses, store.jobs.get(job).expiries) == (0, 0, 0)


def test_a_message_of_a_job_that_was_paused_since_starts_nothing(store):
    job = new_job(store, tasks=1)
    (message,) = published(store, "here")
    store.jobs.pause(job)
    assert claim(store, message) is None


def test_each_step_is_published_once_unless_its_message_is_lost(store):
    job = new_job(store)
    assert [message.position for message in published(store, "here", 3)] == [None]
    assert published(store, "here") == []
    assert len(published(store, "here", patience=NO_PATIENCE)) == 1
    assert store.steps.commit(store.steps.claim("worker-a", LONG, job_id=job), Step())
    assert len(published(store, "here")) == 1


def test_two_publishers_that_saw_the_same_free_slots_fill_them_once(store):
    new_job(store, tasks=10)
    (demand,) = store.leases.demands(["here"], LONG)
    assert [store.leases.hold(demand, PUBLISHED, LONG, 3) for _ in range(2)] == [[0, 1, 2], []]


def test_published_tasks_count_against_the_concurrency_but_as_waiting(store):
    for _ in range(2):
        new_job(store, tasks=9, concurrency=3)
    new_job(store, tasks=4, simulator="other")
    assert [len(published(store, "here", 20)) for _ in range(2)] == [7, 0]
    assert (store.counts.backlog(), store.counts.wanted_slots()) == ({"here": (22, 0)}, {"here": 7})


def test_there_is_one_message_for_each_free_slot_of_a_worker_that_can_run_it(store):
    workers = WorkerRow("worker-a", ["here", "licensed"], 3), WorkerRow("worker-b", ["here"], 2)
    new_job(store, tasks=50)
    assert dealt(store, *workers) == {"here": 5}
    take(store, 1, holder="worker-a")
    published(store, "here", 2)
    assert dealt(store, *workers) == {"here": 2}
    new_job(store, tasks=50, route="licensed")
    assert dealt(store, *workers) == {"licensed": 2}


def test_a_few_messages_wait_behind_quick_tasks_and_none_behind_slow_ones(store):
    worker, job = WorkerRow("worker-a", ["here"], 6), new_job(store, tasks=50, pace=3600)
    take(store, 6)
    assert dealt(store, worker) == {}
    store.jobs.delete(job)
    job = new_job(store, tasks=50, pace=0.01)
    store.tasks.finish(job, sample(take(store, 7)[0]))
    assert dealt(store, worker) == {"here": 2}


def test_a_projects_quota_bounds_what_is_published_for_all_its_jobs(store):
    store.projects.create("a", slots=4)
    capped = new_job(store, tasks=9, project="a", concurrency=1)
    free, other = new_job(store, tasks=9, project="a", simulator="second"), new_job(store, tasks=9)
    assert store.counts.wanted_slots() == {"here": 13}
    assert Counter(message.job for message in published(store, "here", 20)) == {capped: 1, free: 3, other: 9}
    assert published(store, "here", 20) == []


def demand(job, priority, out=0, project="default"):
    caps = {"shared": False, "simulator_room": None, "project_room": None}
    work = {"tasks": 1000, "out": out, "has_task": True, "has_step": False}
    return Demand(job, "running", "here", "model", project, priority=priority, **caps, **work)


@pytest.mark.parametrize(
    ("slots", "priority", "least", "most"),
    [(1, 1, 0.5, 0.5), (1, 3, 0.79, 0.87), (2, 3, 0.63, 0.72), (4, 3, 0.75, 0.75), (16, 0.25, 0.18, 0.22)],
)
def test_slots_are_held_by_priority_and_no_job_starves(slots, priority, least, most, monkeypatch):
    """Tasks end in the order in which they began. With one slot, the chance of the high job is 5 in 6."""
    monkeypatch.setattr(shares, "_chance", random.Random(1))
    running, line, begun = deque(), ["other", "ours"], []
    for _ in range(1000 + slots):
        if len(running) == slots:
            line.sort(key=running.popleft().__eq__)
        demands = [demand(job, priority if job == "ours" else 1, running.count(job)) for job in line]
        (share,) = deal(demands, FreeSlots([(["here"], 1)]))
        running.append(share.demand.job)
        begun.append(share.demand.job)
    assert least <= begun[slots:].count("ours") / 1000 <= most


def test_projects_share_evenly_whatever_their_priorities_and_however_many_jobs_they_have(store):
    for name in ("loud", "calm"):
        store.projects.create(name)
    for _ in range(2):
        new_job(store, tasks=1, project="loud")
    new_job(store, project="loud")
    new_job(store, tasks=9, project="loud", route="elsewhere")
    assert len(take(store, 3) + take(store, 9, route="elsewhere")) == 12  # two tasks and a step are out here
    loud = [new_job(store, tasks=20, project="loud", priority=priority) for priority in (250, 750)]
    calm = new_job(store, tasks=20, project="calm", priority=0.001)
    counts = Counter(message.job for message in published(store, "here", 19))
    assert counts == {loud[0]: 2, loud[1]: 6, calm: 11}


def test_projects_take_turns_at_a_single_slot(monkeypatch):
    monkeypatch.setattr(shares, "_chance", random.Random(1))
    demands = [*(demand(job, 1000, project="loud") for job in "abcdefg"), demand("ours", 1, project="calm")]
    assert 170 < sum(shares.in_turn(demands)[0].job == "ours" for _ in range(400)) < 230
