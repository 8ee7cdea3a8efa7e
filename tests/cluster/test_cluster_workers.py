"""Celery's own worker command, with its prefork pool, on Redis."""

import json
import os
import signal
import ssl
import subprocess
import time
from operator import itemgetter

import httpx
import psutil
import pytest
from cluster_rig import JOB, Models, active, assert_ends_undisturbed, assert_keeps_alive, control, midway
from prometheus_client.parser import text_string_to_metric_families
from support.processes import environment, until
from support.servers import clustered, metric

import surefoot
from deploy.local.cluster import CELERY
from surefoot_db import Store
from surefoot_engine.service.settings import Settings
from surefoot_workers.cluster.app import celery_app

pytestmark = pytest.mark.xdist_group("workers")
LEASE = 3
EXPIRIES = "surefoot_lease_expiries_total"
PROBLEM = {"simulator": {"problem": "rosenbrock"}, "variables": {}}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return Models(tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def cluster(models, postgres, redis):
    """Its one worker starts with no child, so each is forked from a process that has used the store."""
    settings = {"simulators": models.simulators, "lease_seconds": LEASE}
    with clustered(models.folder, postgres, redis, workers=0, **settings) as cluster:
        cluster.add_celery_worker("--autoscale", "2,0", "--without-mingle")
        until(lambda: metric(cluster.http, "surefoot_slots") == 2)
        yield cluster


@pytest.fixture(autouse=True)
def _gate_is_left_open(models):
    yield
    models.open_gate()


def submit(cluster, **changes):
    return surefoot.Client(cluster.url, cluster.token).submit(JOB | changes)


def test_inspect_shows_each_tasks_job_and_no_child_shares_a_connection_to_the_store(
    cluster, models, postgres
):
    job = midway(cluster, models)
    command = [
        *CELERY,
        "inspect",
        "--timeout",
        "30",
        "--destination",
        *control(cluster).ping(limit=1, timeout=30)[0],
    ]
    shown = subprocess.run(
        [*command, "--json", "active"], env=os.environ | cluster.settings, capture_output=True
    )
    (tasks,) = json.loads(shown.stdout).values()
    assert {(task["name"], task["args"][0], task["delivery_info"]["routing_key"]) for task in tasks} == {
        ("surefoot.replicate", job.id, "surefoot.slow")
    }
    main = psutil.Process(cluster.workers[0].child.pid)
    assert set(models.holders()) <= {child.pid for child in main.children()}
    ends = [
        connection.laddr
        for process in (main, *main.children())
        for connection in process.net_connections()
        if connection.raddr and connection.raddr.port == postgres.port
    ]
    assert len(ends) == len(set(ends)) > 1
    assert_ends_undisturbed(job, models)


def test_a_long_task_keeps_its_lease_is_never_redelivered_and_has_none_waiting_behind_it(
    cluster, models, redis
):
    """Redis delivers again, at the visibility timeout, what is in its hash `unacked`."""
    before, job = metric(cluster.http, EXPIRIES), midway(cluster, models)
    other = submit(cluster, simulator="slow")
    until(lambda: len(models.holders()) == 2)
    time.sleep(1.5 * LEASE)
    assert redis.client().exists("unacked", "unacked_index") == 0
    assert redis.client().llen("surefoot.slow") <= 2  # two publishers may each have seen the same free slot
    assert list(control(cluster).inspect(timeout=30, limit=1).reserved().values()) == [[]]
    assert (len(active(cluster)), len(models.holders())) == (2, 2)
    other.cancel()
    assert_ends_undisturbed(job, models)
    assert metric(cluster.http, EXPIRIES) == before


def test_a_running_task_that_is_revoked_is_run_again(cluster, models):
    job = midway(cluster, models)
    child = models.holders()[0]
    (task,) = until(lambda: [task for task in active(cluster) if task["worker_pid"] == child])
    control(cluster).revoke(task["id"], terminate=True)
    until(lambda: not psutil.pid_exists(child))
    assert_ends_undisturbed(job, models)


def test_jobs_go_on_without_redis_and_return_to_celery_with_it(cluster, models, redis):
    redis.kill()
    try:
        assert submit(cluster, **PROBLEM).wait(120).replications > 0
    finally:
        redis.start()
    until(lambda: control(cluster).ping(limit=1))

    def celery_runs_a_job():
        job = midway(cluster, models)
        running = [task["args"][0] for task in active(cluster)]
        return job.cancel().id in running

    until(celery_runs_a_job)


def test_a_model_may_start_processes_and_gets_one_blas_thread(cluster):
    result = submit(cluster, simulator="with_children", minimize="value", budget=40).wait(200)
    assert (result.failed_replications, result.outputs["threads"].mean) == (0, 1)


def test_cancelling_ends_the_replication_under_way(cluster, models):
    assert midway(cluster, models).cancel().info().status == "cancelled"
    assert submit(cluster, **PROBLEM).wait(120).status == "succeeded"


def test_a_job_waits_for_a_worker_on_its_queue_and_a_warm_shutdown_repeats_nothing(
    models, tmp_path, postgres, redis
):
    own = {"simulators": models.simulators, "broker_url": redis.url.removesuffix("0") + "1"}
    with clustered(tmp_path, postgres, redis, workers=0, schedulers=0, **own) as cluster:
        cluster.add_worker(1, SUREFOOT_SIMULATORS="")
        until(lambda: metric(cluster.http, "surefoot_workers"))
        job = submit(cluster, simulator="slow")
        submit(cluster, **PROBLEM).wait(120)
        assert (job.info().status, job.info().replications) == ("queued", 0)
        assert "a worker that has the simulator 'slow'" in job.info().waiting_for
        assert metric(cluster.http, 'surefoot_backlog_tasks{route="slow"}') > 0
        models.close_gate()
        leaving = cluster.add_celery_worker("-Q", "surefoot.slow", "-c", 2, "--without-mingle")
        until(lambda: len(models.holders()) == 2)
        assert [
            list(map(itemgetter("name"), queues))
            for name, queues in control(cluster).inspect(timeout=30, limit=2).active_queues().items()
            if name.startswith("celery")
        ] == [["surefoot.slow"]]
        leaving.send(signal.SIGTERM)
        cluster.add_worker(2)
        until(lambda: metric(cluster.http, "surefoot_workers") == 3)
        assert leaving.running
        assert_ends_undisturbed(job, models)
        assert leaving.child.wait(120) == 0
        assert len(models.calls()) == job.info().replications
        assert metric(cluster.http, "surefoot_workers") == 2


@pytest.mark.parametrize(
    ("settings", "flags", "said"),
    [
        ({}, [], "SUREFOOT_BROKER_URL is not set"),
        ({"broker_url": "redis://127.0.0.1:1"}, ["-Q", "surefoot.slow"], "-Q: names 'surefoot.slow'"),
    ],
)
def test_a_worker_that_could_do_nothing_says_why_in_one_line(tmp_path, settings, flags, said):
    command = [*CELERY, "worker", *flags]
    done = subprocess.run(command, cwd=tmp_path, env=environment(**settings), capture_output=True, text=True)
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (1, True, False), done.stderr


def test_metrics_need_the_token_and_count_what_was_done(cluster):
    def scrape():
        families = text_string_to_metric_families(cluster.http.get("/metrics").text)
        return {sample.name: sample.value for family in families for sample in family.samples}

    before, job = scrape(), submit(cluster, **PROBLEM)
    spent = job.wait(120).replications
    job.delete()
    after = scrape()
    assert after["surefoot_replications_total"] - before["surefoot_replications_total"] == spent
    for name in ("surefoot_step_seconds_count", "surefoot_step_seconds_sum"):
        assert after[name] > before[name]
    statuses = [httpx.get(cluster.url + path).status_code for path in ("/metrics", "/healthz", "/readyz")]
    assert statuses == [401, 200, 200]


def test_a_silent_connection_to_redis_or_postgres_is_given_up_within_a_minute(postgres, redis):
    with celery_app(redis.url).connection_for_read() as connection:
        assert_keeps_alive(connection.default_channel.client.client().connection._sock.fileno())
    with Store(postgres.database()) as store, store.database.reading() as connection:
        assert_keeps_alive(connection.connection.fileno())
        assert connection.exec_driver_sql("SHOW tcp_keepalives_idle").scalar() == "10"


def test_celery_keeps_to_our_broker_and_checks_its_certificate(monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", "redis://127.0.0.1:1/0")
    app = celery_app("rediss://127.0.0.1:2/0")
    for connection in (app.connection_for_read(), app.connection_for_write()):
        assert (connection.port, connection.ssl) == (2, {"ssl_cert_reqs": ssl.CERT_REQUIRED})
    checks = {"cert_reqs": ssl.CERT_REQUIRED, "server_hostname": "localhost"}
    assert celery_app("amqps://localhost:2/").connection_for_read().ssl == checks


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("BROKER_URL", "sqs://:hush@127.0.0.1"),
        ("BROKER_URL", "127.0.0.1:6379"),
        ("BROKER_URL", "redis://:hush@127.0.0.1:port/0"),
        ("BROKER_URL", "redis://:hush@127.0.0.1/jobs"),
        ("LEASE_SECONDS", "nan"),
        ("LEASE_SECONDS", "0"),
        ("LOG_FORMAT", "xml"),
    ],
)
def test_a_bad_setting_is_named_without_its_password(name, value):
    with pytest.raises(surefoot.InvalidJob, match=f"SUREFOOT_{name}") as refusal:
        Settings.from_environment({f"SUREFOOT_{name}": value})
    assert "hush" not in str(refusal.value)
