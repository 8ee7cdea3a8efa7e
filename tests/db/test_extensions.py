"""The budgets that a job was extended to, from which its report says how to repeat it."""

from store_rig import new_job

from surefoot_db import rows


def test_budgets_outlast_any_number_of_events_and_begin_with_those_that_release_1_only_told(store):
    job = new_job(store)
    with store.database.writing() as connection:
        for message in ("The budget was raised from 600 to 1,000.", *["A task was tried again."] * 101):
            rows.add_event(connection, job, message)
    assert store.jobs.budgets(job) == [1000]
    for budget in (2000, 1500, 3000):
        store.jobs.extend(job, budget, None)
    assert store.jobs.budgets(job) == [1000, 2000, 3000]
