"""Whatever happens to a cluster in mid-job, the result is the undisturbed one, sample for sample."""

import json
import random
import signal
import threading
import time
from types import SimpleNamespace

import gated_model
import httpx
import pytest
from cluster_rig import JOB, MIDWAY, Models, assert_ends_undisturbed, midway, undisturbed
from support.processes import until, without_id
from support.servers import clustered, metric

import surefoot

pytestmark = [pytest.mark.xdist_group("faults"), pytest.mark.timeout(600)]
LEASE = 2
EXPIRIES = "surefoot_lease_expiries_total"


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return Models(tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def shared(models, postgres, redis):
    settings = {"simulators": models.simulators, "lease_seconds": LEASE}
    with clustered(models.folder, postgres, redis, workers=2, schedulers=2, **settings) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared, models, postgres, redis):
    """Whatever the last test left dead is started again."""
    for process in (postgres, redis, *shared.processes):
        process.send(signal.SIGCONT)
        process.start()
    yield shared
    models.open_gate()
    postgres.start()
    redis.start()


def holder(cluster, models):
    """The live worker whose replication came to the gate last."""
    workers = {worker.child.pid: worker for worker in cluster.workers if worker.running}
    return workers[until(lambda: [pid for pid in models.holders() if pid in workers])[-1]]


@pytest.mark.parametrize("simulator", ["slow", "quick"], ids=["in a task", "in a step"])
def test_a_worker_is_killed(cluster, models, simulator):
    before, job = metric(cluster.http, EXPIRIES), midway(cluster, models, simulator)
    holder(cluster, models).kill()
    assert_ends_undisturbed(job, models)
    assert metric(cluster.http, EXPIRIES) > before


def test_a_worker_is_frozen_past_its_lease_and_reports_late(cluster, models):
    job = midway(cluster, models)
    frozen = holder(cluster, models)
    frozen.send(signal.SIGSTOP)
    assert_ends_undisturbed(job, models)
    stored = metric(cluster.http, "surefoot_replications_total")
    frozen.send(signal.SIGCONT)
    assert frozen.stop() == 0  # it drains, so it has reported by now
    assert metric(cluster.http, "surefoot_replications_total") == stored
    assert_ends_undisturbed(job, models)


def test_a_frozen_worker_wakes_while_another_runs_its_task(cluster, models):
    before, job = metric(cluster.http, EXPIRIES), midway(cluster, models)
    frozen = holder(cluster, models)
    frozen.send(signal.SIGSTOP)
    until(lambda: metric(cluster.http, EXPIRIES) > before)
    frozen.send(signal.SIGCONT)
    assert_ends_undisturbed(job, models)


def test_every_scheduler_is_killed_with_a_worker_and_one_comes_back(cluster, models):
    job = midway(cluster, models)
    for process in (*cluster.schedulers, holder(cluster, models)):
        process.kill()
    models.open_gate()
    cluster.schedulers[0].start()
    assert_ends_undisturbed(job, models)


def test_the_api_is_killed_and_another_serves_the_job(cluster, models):
    job, other = midway(cluster, models), cluster.add_api().start()
    cluster.api.kill()
    assert_ends_undisturbed(surefoot.Client(other.url, cluster.token).job(job.id), models)
    cluster.processes.remove(other)
    assert other.stop() == 0
    cluster.api.start()
    assert_ends_undisturbed(job, models)


def test_redis_is_flushed_and_restarted(cluster, models, redis):
    job = midway(cluster, models)
    redis.client().flushall()
    models.open_gate()
    redis.kill()
    redis.start()
    assert_ends_undisturbed(job, models)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "hung"])
def test_a_job_is_submitted_and_finished_without_redis(cluster, models, redis, blow):
    redis.send(blow)
    try:
        assert cluster.http.get("/readyz").status_code == 200
        assert_ends_undisturbed(midway(cluster, models), models)
    finally:
        redis.kill()


def test_postgres_crashes_and_stays_away_for_longer_than_a_lease(cluster, models, postgres):
    job = midway(cluster, models)
    postgres.kill()
    models.open_gate()
    assert [cluster.http.get(path).status_code for path in ("/healthz", "/readyz", "/v1/jobs")] == [
        200,
        503,
        503,
    ]
    time.sleep(1.5 * LEASE)
    postgres.start()
    assert_ends_undisturbed(job, models)
    assert all(process.running for process in cluster.processes)


def test_every_message_is_delivered_twice(cluster, models, redis):
    """Each goes to the far end of its queue again, by another command than Celery's."""
    client, echoed = redis.client(), []

    def echo(monitor):
        while (command := monitor.next_command()["command"]) != "ECHO enough":
            if command.startswith("LPUSH surefoot."):
                echoed.append(client.rpush(*command.split(" ", 2)[1:]))

    with client.monitor() as monitor:
        echoing = threading.Thread(target=echo, args=(monitor,))
        echoing.start()
        try:
            assert_ends_undisturbed(midway(cluster, models), models)
        finally:
            client.echo("enough")
            echoing.join()
    assert len(echoed) > MIDWAY / 4


def test_blows_at_random_moments_to_several_jobs(cluster, models, postgres, redis):
    client, chance = surefoot.Client(cluster.url, cluster.token), random.Random(1)
    jobs = [client.submit(JOB | {"simulator": name}) for name in ("slow", "quick") * 3]
    victims = [postgres, redis, *cluster.workers, cluster.schedulers[0], postgres]
    for victim in chance.sample(victims, len(victims)):
        time.sleep(chance.uniform(0.1, 0.6))
        victim.kill()
        victim.start()
    for job in jobs:
        assert_ends_undisturbed(job, models)


def test_a_model_that_kills_its_process_fails_only_those_replications(cluster, models):
    poison = undisturbed()[1][MIDWAY].seed
    (models.folder / f"poison-{poison}").touch()
    job = surefoot.Client(cluster.url, cluster.token).submit(JOB | {"simulator": "kills_itself"})
    result, samples = job.wait(400), list(job.samples())
    failed = [sample for sample in samples if sample.failure]
    assert failed == [sample for sample in samples if sample.seed == poison]
    assert result.failed_replications == len(failed) > 0
    assert "signal 9" in failed[0].failure
    assert all(worker.running for worker in cluster.workers)


def test_sigterm_lets_replications_finish_and_none_is_run_twice(cluster, models):
    for scheduler in cluster.schedulers:  # so that a late heartbeat on a busy machine repeats nothing
        scheduler.kill()
    job = midway(cluster, models)
    leaving = holder(cluster, models)
    said = leaving.log.stat().st_size
    leaving.send(signal.SIGTERM)
    until(lambda: "finishing the tasks" in leaving.log.read_text()[said:])
    assert leaving.running
    assert_ends_undisturbed(job, models)
    assert leaving.child.wait(120) == 0
    assert len(models.calls()) == job.info().replications


def test_a_second_signal_hands_the_tasks_back(cluster, models):
    job = midway(cluster, models)
    leaving = holder(cluster, models)
    for scheduler in cluster.schedulers:  # or a lapsed lease would do as well
        scheduler.kill()
    leaving.send(signal.SIGTERM)
    assert leaving.stop(signal.SIGINT) == 0
    assert_ends_undisturbed(job, models)


def test_logs_are_json_lines_with_job_ids_and_no_secret(cluster, models, postgres, redis):
    job = midway(cluster, models)
    assert_ends_undisturbed(job, models)

    def log():
        return "".join(process.log.read_text() for process in cluster.processes)

    until(lambda: f'"job succeeded", "job": "{job.id}"' in log())
    lines = [json.loads(line) for line in log().splitlines() if not line.startswith("Surefoot is at")]
    assert {"job submitted", "job succeeded"} <= {
        line["message"] for line in lines if line.get("job") == job.id
    }
    assert [line for line in lines if "traceback" in line] == []
    for secret in (postgres.password, httpx.URL(redis.url).password, cluster.token):
        assert secret not in log()


def test_every_kind_of_job_outlives_a_killed_worker_and_gives_the_laptops_result(cluster, monkeypatch):
    pair = {"pair": {"low": -3, "high": 3, "size": 2}}
    base = {"variables": pair, "constants": {"level": 2}, "budget": 60, "parallelism": 4, "seed": 1}
    kinds = [
        {"minimize": "cost", "variables": pair | {"order": {"type": "permutation", "items": list("abcde")}}},
        {
            "minimize": "tail",
            "measures": {"tail": "cvar(cost, 0.5)"},
            "constraints": "pair[0] * pair[1] <= 1",
        },
        {"minimize": "cost", "maximize": "y[0]"},
        {"targets": [{"output": f"y[{i}]", "value": 1, "error": 0.2} for i in range(3)]},
        {"kind": "evaluate", "sweep": {"level": [1, 2]}, "precision": {"cost": 0.1}},
        {"kind": "screen", "minimize": "cost"},
    ]
    client = surefoot.Client(cluster.url, cluster.token)
    jobs = [client.submit(base | keys | {"simulator": "rich"}) for keys in kinds]
    until(lambda: all(job.info().replications for job in jobs))
    cluster.workers[0].kill()
    results = [without_id(job.wait(200)) for job in jobs]
    monkeypatch.setattr(gated_model, "time", SimpleNamespace(sleep=lambda seconds: None))
    assert results == [without_id(surefoot.optimize(gated_model.rich, **base | keys)) for keys in kinds]
