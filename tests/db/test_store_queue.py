"""Leases, results and steps, on SQLite and on Postgres."""

import time
from collections import Counter

from store_rig import LAPSED, LONG, new_job, sample, take, together, work

from surefoot_db.records import Ending, JobRow, Step


def test_no_task_is_leased_twice(store, handles):
    new_job(store, tasks=60)

    def drain(handle):
        taken = []
        while more := take(handle, 3):
            assert len(more) <= 3
            taken += more
        return taken

    assert sorted(task.position for taken in together(drain, handles) for task in taken) == list(range(60))


def test_a_task_goes_only_to_a_worker_on_its_route(store):
    job = new_job(store, tasks=1, route="licensed")
    assert take(store) == []
    assert store.jobs.get(job).status == "queued"
    assert len(take(store, route="licensed")) == 1
    assert store.jobs.get(job).status == "running"


def test_a_small_job_gets_the_next_free_slot(store):
    new_job(store, tasks=500)
    take(store, 8)
    small = new_job(store, tasks=2)
    assert [take(store)[0].job_id for _ in range(2)] == [small, small]


def test_busy_jobs_get_equal_shares_and_spare_slots_are_used(store):
    jobs = [new_job(store, tasks=count) for count in (100, 100, 2)]
    held = Counter(task.job_id for task in take(store, 16))
    assert [held[job] for job in jobs] == [7, 7, 2]


def test_jobs_take_turns_at_one_slot(store):
    jobs, served = [new_job(store, tasks=10) for _ in range(3)], []
    for _ in range(6):
        (task,) = take(store)
        time.sleep(0.002)  # SQLite's clock counts milliseconds
        store.tasks.finish(task.job_id, sample(task))
        served.append(task.job_id)
    assert Counter(served) == dict.fromkeys(jobs, 2)


def test_a_simulators_concurrency_holds_across_jobs_and_workers(store, handles):
    for _ in range(3):
        new_job(store, tasks=20, concurrency=5)
    held = []
    for _ in range(5):
        held += [task for taken in together(lambda handle: take(handle, 4), handles) for task in taken]
        assert len(held) == 5
        for task in (held.pop(), held.pop()):
            store.tasks.finish(task.job_id, sample(task))


def test_a_capped_job_does_not_hold_up_the_others(store):
    capped, free = new_job(store, tasks=9, concurrency=1), new_job(store, tasks=9, simulator="other")
    assert Counter(task.job_id for task in take(store, 6)) == {capped: 1, free: 5}


def test_a_paused_job_gives_no_tasks_but_keeps_results(store):
    job = new_job(store, tasks=2)
    (task,) = take(store)
    store.jobs.pause(job)
    assert take(store) == []
    assert store.tasks.finish(job, sample(task)).replications == 1
    store.jobs.resume(job)
    assert [task.position for task in take(store, 5)] == [1]


def test_a_task_that_is_handed_back_waits_out_its_delay(store):
    new_job(store, tasks=2)
    first, second = take(store, 2)
    assert store.tasks.release(first, delay=LONG)
    assert store.tasks.release(second)
    assert [(task.position, task.attempts) for task in take(store, 2)] == [(1, 0)]


def test_duplicate_result_is_counted_once(store, handles):
    job = new_job(store, tasks=2)
    (task,) = take(store)
    answers = together(lambda handle: handle.tasks.finish(job, sample(task), failed=1), handles)
    assert sum(answer is not None for answer in answers) == 1
    after = store.jobs.get(job)
    assert (after.replications, after.failed, after.pending, len(store.history.samples(job))) == (1, 1, 1, 1)


def test_of_workers_that_finish_a_stage_together_exactly_one_sees_it_complete(store, handles):
    for _ in range(10):
        job = new_job(store, tasks=4)
        pairs = list(zip(handles, take(store, 4), strict=True))
        after = together(lambda pair: pair[0].tasks.finish(pair[1].job_id, sample(pair[1])), pairs)
        assert sorted(row.pending for row in after) == [0, 1, 2, 3]
        store.jobs.delete(job)


def test_the_first_result_counts_even_after_its_lease_ran_out(store):
    job = new_job(store, tasks=1)
    (late,) = take(store, seconds=LAPSED)
    assert store.tasks.expired() == [late]
    assert store.tasks.reclaim(late, "lost")
    assert not store.tasks.reclaim(late, "a second scheduler")
    (again,) = take(store, holder="worker-b")
    assert (again.attempts, again.losses) == (0, 1)
    assert not store.tasks.retry(late, "a fault of a worker that no longer holds it")
    assert store.tasks.finish(job, sample(late, b"first"))
    assert store.tasks.finish(job, sample(again, b"second")) is None
    assert [row.outputs for row in store.history.samples(job)] == [b"first"]


def test_a_lease_that_is_renewed_just_in_time_is_not_reclaimed(store):
    job = new_job(store, tasks=1)
    (task,) = take(store, seconds=LAPSED)
    assert store.tasks.renew("worker-b", [(job, 0)], LONG) == set()
    assert store.tasks.renew("worker-a", [(job, 0), (job, 7)], LONG) == {(job, 0)}
    assert not store.tasks.reclaim(task, "lost")


def test_a_result_for_a_task_that_was_split_since_is_dropped(store):
    job = new_job(store)
    store.steps.commit(store.jobs.get(job), Step(tasks=[work(0, 2)]))
    (whole,) = take(store)
    assert store.tasks.retry(whole, "split", [work(0), work(1)])
    assert store.tasks.finish(job, sample(whole)) is None
    assert (store.jobs.get(job).pending, store.jobs.get(job).replications) == (2, 0)


def test_an_ended_job_takes_no_more_results_and_an_extension_goes_on_from_there(store):
    job = new_job(store, tasks=1)
    (task,) = take(store)
    assert store.jobs.end(job, Ending("cancelled", result="{}"))
    assert store.tasks.finish(job, sample(task)) is None
    assert store.jobs.extend(job, 2000, None)
    assert [again.position for again in take(store)] == [0]


def test_one_claim_and_one_commit_win_a_step(store, handles):
    job = new_job(store)
    claims = together(lambda handle: handle.steps.claim("someone", LONG, job_id=job), handles)
    (claimed,) = filter(None, claims)
    step = Step(samples=[sample(work(0))], tasks=[work(1)], checkpoint="next")
    assert sorted(together(lambda handle: handle.steps.commit(claimed, step), handles)) == [False] * 3 + [
        True
    ]
    assert (store.jobs.get(job).step, store.jobs.get(job).replications) == (1, 1)


def test_a_step_that_was_lost_with_its_worker_is_offered_again_warily(store):
    job = new_job(store)
    (first,) = take(store, seconds=LAPSED)
    (second,) = take(store, holder="worker-b")
    assert isinstance(second, JobRow)
    assert (first.wary_until, first.expiries) == (0, 0)
    assert (second.id, second.wary_until > 0, second.expiries) == (job, True, 1)
    assert take(store) == []


def test_a_step_is_refused_while_its_stage_lacks_a_result(store):
    """As when a crash of the database undid a result that the step had already read."""
    job = new_job(store, tasks=1)
    assert not store.steps.commit(store.jobs.get(job), Step(tasks=[work(1)]))


def test_an_idempotency_key_gives_one_job_however_many_race(store, handles):
    assert len(set(together(lambda handle: new_job(handle, idempotency_key="once"), handles))) == 1


def test_counts_survive_the_deletion_of_their_jobs(store):
    jobs = [new_job(store, tasks=3) for _ in range(2)]
    tasks = take(store, 4)
    for task in tasks[1:]:
        store.tasks.finish(task.job_id, sample(task))
    assert store.counts.backlog() == {"here": (2, 1)}
    before = store.counts.totals()
    for job in jobs:
        assert store.jobs.delete(job)
        assert store.history.samples(job) == []
    assert before["replications"] == 3
    assert (store.counts.totals(), store.counts.statuses(), store.counts.backlog()) == (before, {}, {})


def test_a_step_waits_for_its_own_stage_while_later_tasks_run_on(store):
    job = store.jobs.get(new_job(store))
    assert store.steps.commit(job, Step(tasks=[work(position) for position in range(5)], awaited=2))
    first, second, third, *_ = take(store, 4)
    counts = [store.tasks.finish(job.id, sample(task)) for task in (third, first, second)]
    assert [(after.pending, after.ahead) for after in counts] == [(2, 2), (1, 2), (0, 2)]
    claim, last = take(store, 2, holder="worker-b")
    assert (claim.id, last.position) == (job.id, 4)
    assert store.steps.commit(claim, Step(tasks=[work(5), work(6)], awaited=5))
    assert (store.jobs.get(job.id).pending, store.jobs.get(job.id).ahead) == (2, 2)
