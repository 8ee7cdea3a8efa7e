"""Recovery that needs no broker: the scheduler's rules, a stalled step, and two runs of one job."""

import json
import math
import signal
import sqlite3
import subprocess
import threading
import time
from contextlib import closing

import pytest
from cluster_rig import JOB, Models, assert_ends_undisturbed, assert_undisturbed, midway, stored_samples
from support.handing_out import published
from support.processes import SUREFOOT, environment, serving, until
from support.warm import Warm

import surefoot
from surefoot_db import Store
from surefoot_engine.execution import dispatch, scheduler
from surefoot_engine.service.jobs import JobService
from surefoot_engine.service.settings import Settings
from surefoot_engine.service.views import Views
from surefoot_engine.simulators.work import Done, Work
from surefoot_engine.spec.files.job import job_from_keywords
from surefoot_workers import worker
from surefoot_workers.pool import LocalPool
from surefoot_workers.runners.choose import runner_for
from surefoot_workers.slot import Slot


@pytest.fixture
def models(tmp_path):
    models = Models(tmp_path)
    yield models
    models.open_gate()


@pytest.fixture
def engine(models, location):
    with Store(location) as store:
        yield Settings(simulators=models.simulators).engine(store)


def submit(engine, models, simulator):
    return JobService(engine).submit(job_from_keywords(JOB | {"simulator": simulator}, models.folder)).id


def assert_ends_well(engine, job):
    views = Views(engine)
    assert_undisturbed(until(lambda: views.job(job).result), views.each_sample(job))


def test_a_task_that_keeps_losing_its_worker_pauses_its_job_and_fails_nothing(engine, models):
    job, store = submit(engine, models, "quick"), engine.store
    for _ in range(scheduler.MAX_LOSSES):
        assert store.tasks.lease("worker-doomed", ["quick"], -1).position == 0
        scheduler.Scheduler(engine).round()
    paused = Views(engine).job(job)
    assert (paused.status, paused.replications) == ("paused", 0)
    assert "lost their worker 10 times" in paused.error
    JobService(engine).resume(job)
    with LocalPool(worker.Worker(engine, 1)):
        assert_ends_well(engine, job)
    assert Views(engine).job(job).error is None


def test_after_an_outage_workers_get_time_to_renew(engine, models):
    """The scheduler is new, so for all it knows the store has only just come back."""
    job, store, stop = submit(engine, models, "slow"), engine.store, threading.Event()
    store.tasks.lease("worker-cut-off", ["slow"], -1)
    watching = scheduler.Scheduler(engine)
    rounds, began = threading.Thread(target=watching.run, args=(stop,)), time.monotonic()
    rounds.start()
    try:
        until(lambda: store.jobs.get(job).expiries)
    finally:
        stop.set()
        rounds.join()
    assert time.monotonic() - began >= scheduler.RECOVERY_SECONDS


def test_a_step_that_never_ends_holds_up_neither_the_scheduler_nor_another_job(engine, models):
    """No worker serves these jobs, so their steps fall to the scheduler."""
    jobs, store, stop = [submit(engine, models, "slow") for _ in range(2)], engine.store, threading.Event()
    while task := store.tasks.lease("worker-gone", ["slow"], 600):
        work = Work.unpack(task)
        dispatch.finish(engine, task.job_id, Done.collect(work, [{"value": 1.0}] * work.size, (), None, 1))
    begun = []

    class Stuck:
        def step_if_ready(self, holder, job_id):
            begun.append(job_id)
            stop.wait()

    watching = scheduler.Scheduler(engine, Stuck())
    rounds = threading.Thread(target=watching.run, args=(stop,))
    rounds.start()
    try:
        until(lambda: len(begun) == 2)
        since = time.monotonic()
        until(lambda: watching.active_at > since + scheduler.INTERVAL_SECONDS)
    finally:
        stop.set()
        rounds.join()
    assert sorted(begun) == sorted(jobs)


def test_a_stage_that_stalls_in_place_becomes_tasks_and_costs_no_attempt(engine, models, monkeypatch):
    monkeypatch.setattr(worker, "STALL_SECONDS", 0.1)
    monkeypatch.setattr(worker, "MAX_BEAT_SECONDS", 0.1)
    monkeypatch.setattr(worker, "IN_PLACE_SECONDS", 60)
    models.close_gate()
    job = submit(engine, models, "quick")
    with LocalPool(worker.Worker(engine, 1)):
        until(lambda: len(models.holders()) > 1)
        stalled = engine.store.jobs.get(job)
        assert (stalled.holder, stalled.pending > 0) == (None, True)
        models.open_gate()
        assert_ends_well(engine, job)
    assert engine.store.history.events(job) == []


def test_after_a_step_is_lost_with_its_worker_no_stage_runs_in_place(engine, models, monkeypatch):
    """Only tasks count their losses, so only they can stop a model that takes its worker down."""
    monkeypatch.setattr(worker, "IN_PLACE_SECONDS", 60)
    job, store, alone = submit(engine, models, "quick"), engine.store, worker.Worker(engine, 1)
    slot = Slot(engine, runner_for)
    while task := store.tasks.lease("worker-doomed", ["quick"], 600):
        dispatch.finish(engine, job, slot.run(job, Work.unpack(task)))
    slot.close()
    doomed = store.steps.claim("worker-doomed", -1, job_id=job)
    alone.step(job)
    alone.close()
    after = store.jobs.get(job)
    assert (after.step, after.replications, after.pending > 0) == (doomed.step + 1, doomed.replications, True)


def test_a_worker_goes_on_from_a_store_that_was_set_back(tmp_path, models):
    """As after a crash that undid the last steps, or a failover to a standby that lagged."""
    with Store(tmp_path / "store.db") as store, closing(sqlite3.connect(tmp_path / "store.db")) as live:
        engine, earlier = Settings(simulators=models.simulators).engine(store), sqlite3.connect(":memory:")
        job, alone = submit(engine, models, "slow"), worker.Worker(engine, 1)

        def work_until(replications):
            while (
                store.jobs.get(job).replications < replications and store.jobs.get(job).status != "succeeded"
            ):
                store.leases.withdraw(["slow"], 0)
                for _, _, position in published(store, "slow", patience=0):
                    alone.step(job) if position is None else alone.replicate(job, position)

        for mark in range(5, JOB["budget"] - 20, 25):
            work_until(mark)
            live.backup(earlier)
            work_until(mark + 15)
            earlier.backup(live)
        work_until(math.inf)
        alone.close()
        assert_ends_well(engine, job)


@pytest.mark.parametrize("blow", [signal.SIGTERM, signal.SIGKILL])
def test_an_embedded_server_goes_on_after_a_restart(tmp_path, models, blow):
    settings = {"simulators": models.simulators, "lease_seconds": 2}
    with serving(tmp_path, **settings) as server:
        job = midway(server, models)
        server.process.send_signal(blow)
        models.open_gate()
        assert server.process.wait(120) == (0 if blow == signal.SIGTERM else -blow)
    with serving(tmp_path, **settings) as server:
        assert_ends_undisturbed(surefoot.Client(server.url, server.token).job(job.id), models)


@pytest.mark.parametrize("first_leaves", [False, True])
def test_two_runs_of_one_job_on_one_store_agree(tmp_path, models, location, first_leaves):
    (tmp_path / "job.yaml").write_text(json.dumps(JOB | {"simulator": {"python": "model.py:slow"}}))
    command = [*SUREFOOT, "run", "job.yaml", "--store", location, "--workers", "2", "--json"]
    models.close_gate()
    runs = []
    try:
        for _ in range(2):
            runs.append(Warm(command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE))
            until(lambda: runs[-1].pid in models.holders())
        if first_leaves:
            runs[0].send_signal(signal.SIGINT)
            assert runs.pop(0).wait(120) == 130
        models.open_gate()
        results = [json.loads(run.communicate(timeout=200)[0]) for run in runs]
    finally:
        for run in runs:
            run.kill()
    assert results[0] == results[-1]
    assert_undisturbed(results[0], stored_samples(location, results[0]["job"]))
