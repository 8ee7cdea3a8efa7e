"""One job never harms the service, and a machine's trouble never ends a job."""

import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest
from sqlalchemy import update
from support.models import BOWL_VARIABLES, bowl
from support.processes import until, without_id

import surefoot
from surefoot_db import Store
from surefoot_db.tables import jobs
from surefoot_engine import cache, limits
from surefoot_engine.engine import Engine
from surefoot_engine.execution import interruption, retries, stepper
from surefoot_engine.execution.machine import Machine
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.views import Views
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.search.auto import Auto

JOB = {"variables": BOWL_VARIABLES, "budget": 120, "seed": 1}


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(retries, "FIRST_DELAY_SECONDS", 0.01)


def failing_in_iteration(monkeypatch, times):
    """Makes `auto` run out of memory that often, once it has spent a little."""
    iterate, left = Auto.iterate, [times]

    def troubled(method, context, state, rng):
        if context.spent > 30 and left[0]:
            left[0] -= 1
            raise MemoryError
        return iterate(method, context, state, rng)

    monkeypatch.setattr(Auto, "iterate", troubled)
    return left


def test_a_passing_error_in_a_step_changes_nothing(monkeypatch):
    undisturbed, left = surefoot.optimize(bowl, **JOB), failing_in_iteration(monkeypatch, 3)
    assert without_id(surefoot.optimize(bowl, **JOB)) == without_id(undisturbed)
    assert left == [0]


def test_a_study_waits_out_a_passing_error(monkeypatch):
    left, study = failing_in_iteration(monkeypatch, 3), surefoot.Study(**JOB)
    while trials := study.ask():
        for trial in trials:
            study.tell(trial, bowl(trial.x, trial.seed))
    assert (left, study.result().confirmed) == ([0], True)


def test_a_job_whose_step_kept_failing_says_why_and_can_be_resumed(monkeypatch, location):
    undisturbed, left = surefoot.optimize(bowl, **JOB), failing_in_iteration(monkeypatch, 1000)
    with pytest.raises(surefoot.JobFailed, match=r"5 times, at last with MemoryError.*can be resumed"):
        surefoot.optimize(bowl, store=location, **JOB)
    left[0] = 0
    resumed = surefoot.optimize(bowl, store=location, **JOB)
    with Store(location) as store:
        assert len(store.jobs.search()) == 1
    assert without_id(resumed) == without_id(undisturbed)


@pytest.fixture
def engine(location):
    with Store(location) as store:
        yield Engine(store, lease_seconds=0.4)


def unstepped(engine, monkeypatch, **keys):
    """A job whose first step is due."""
    with monkeypatch.context() as patch:
        patch.setattr(stepper.Stepper, "step_if_ready", lambda *_: False)
        return (
            JobService(engine)
            .submit(parse_job({"simulator": {"problem": "sphere"}, "budget": 100} | keys))
            .id
        )


def test_a_step_that_keeps_killing_its_process_fails_its_own_job(engine, monkeypatch):
    doomed, other = (unstepped(engine, monkeypatch) for _ in range(2))
    for _ in range(retries.MAX_LOSSES):
        assert engine.store.steps.claim("worker-that-dies", -1, job_id=doomed)
    for job_id in (doomed, other):
        stepper.Stepper(engine).step_if_ready("worker", job_id)
    assert (engine.job(doomed).status, engine.job(other).pending > 0) == ("failed", True)
    assert "took down its process 10 times" in engine.job(doomed).error
    JobService(engine).resume(doomed)
    stepper.Stepper(engine).step_if_ready("worker", doomed)
    assert (engine.job(doomed).status, engine.job(doomed).pending > 0) == ("running", True)


def endless(monkeypatch):
    began = threading.Event()

    def catch_up(*_, **__):
        began.set()
        while True:
            with suppress(Exception):
                time.sleep(0.01)

    monkeypatch.setattr(Machine, "catch_up", catch_up)
    return began


def test_a_step_that_overruns_is_stopped_and_fails_its_job(engine, monkeypatch):
    job_id, _ = unstepped(engine, monkeypatch), endless(monkeypatch)
    monkeypatch.setattr(limits, "MAX_STEP_SECONDS", 0.2)
    stepper.Stepper(engine).step_if_ready("worker", job_id)
    assert "computed for over 0.2 seconds" in engine.job(job_id).error
    assert Views(engine).job(job_id).resumable


def test_a_long_step_keeps_its_claim_and_ends_when_its_job_is_cancelled(engine, monkeypatch):
    job_id, began = unstepped(engine, monkeypatch), endless(monkeypatch)
    thread = threading.Thread(
        target=stepper.Stepper(engine).step_if_ready, args=("worker", job_id), daemon=True
    )
    thread.start()
    assert began.wait(60)
    first = engine.job(job_id).lease_until
    until(lambda: engine.job(job_id).lease_until > first, 60)
    JobService(engine).cancel(job_id)
    thread.join(60)
    assert (thread.is_alive(), engine.job(job_id).status) == (False, "cancelled")


def test_a_pause_does_not_count_against_the_time_limit_whatever_happens_in_it(engine, monkeypatch):
    job_id = unstepped(engine, monkeypatch, time_limit=600)
    JobService(engine).pause(job_id)
    an_hour_ago = {name: jobs.c[name] - 3600 for name in ("deadline", "updated_at")}
    with engine.store.database.writing() as connection:
        connection.execute(update(jobs).values(an_hour_ago))
    JobService(engine).extend(job_id, 200)
    JobService(engine).resume(job_id)
    job = engine.job(job_id)
    assert 300 < job.deadline - job.updated_at <= 600


def test_a_job_is_never_left_paused_by_a_process_that_dies_while_ending_it(engine, monkeypatch):
    job_id = unstepped(engine, monkeypatch, time_limit=600)
    with monkeypatch.context() as patch:
        patch.setattr(interruption, "conclude", lambda *_, **__: sys.exit())
        with pytest.raises(SystemExit):
            interruption.interrupt(engine, job_id, "time_limit")
    assert engine.job(job_id).status == "queued"
    interruption.interrupt(engine, job_id, "time_limit")
    assert engine.job(job_id).status == "succeeded"


def test_a_process_forgets_the_jobs_that_were_deleted_here_or_elsewhere(engine, monkeypatch):
    elsewhere = Engine(engine.store)
    for _ in range(3):
        job_id = unstepped(engine, monkeypatch)
        assert elsewhere.plan(job_id).job == engine.plan(job_id).job
        JobService(engine).delete(job_id)
    assert (len(engine.plans), len(elsewhere.plans)) == (0, 3)
    monkeypatch.setattr(cache, "IDLE_SECONDS", 0)
    elsewhere.plan(unstepped(engine, monkeypatch))
    assert len(elsewhere.plans) == 1


RACING_IMPORTS = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
from surefoot_methods.registry import BUILT_IN, method_class

together = []

def note(event, arguments):
    if event == "import" and arguments[0].startswith("surefoot_methods.search"):
        together.append(threading.get_ident())

sys.addaudithook(note)
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(len(BUILT_IN)) as threads:
    assert [method.name for method in threads.map(method_class, BUILT_IN)] == list(BUILT_IN)
turns = [thread for thread, before in zip(together, [None, *together]) if thread != before]
assert len(turns) <= len(BUILT_IN), "threads imported methods at the same time"
"""


def test_threads_never_import_methods_at_the_same_time():
    subprocess.run([sys.executable, "-c", RACING_IMPORTS], check=True)
