"""How work reaches workers, with the traps of Celery on Redis."""

import os
import signal
import ssl
import sys
import time

import httpx
import pytest
from cluster_rig import JOB, Models, assert_ends_undisturbed, midway
from prometheus_client.parser import text_string_to_metric_families
from support.processes import until
from support.servers import clustered, metric

import surefoot
from deploy.local.process import Process
from surefoot_engine.service.settings import Settings
from surefoot_workers.broker import celery_app

pytestmark = pytest.mark.xdist_group("workers")
LEASE = 4
NEVER_POLLS = (
    "import sys, surefoot.cli, surefoot_workers.pool as pool; pool.POLL_SECONDS = 3600; "
    "sys.exit(surefoot.cli.main(['worker', '--concurrency', '1']))"
)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return Models(tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def cluster(models, postgres, redis):
    """Its one worker has one slot and never polls, so a job that ends was woken through Celery."""
    settings = {"simulators": models.simulators, "lease_seconds": LEASE}
    with clustered(models.folder, postgres, redis, workers=0, **settings) as cluster:
        environment = os.environ | cluster.settings
        del environment["OPENBLAS_NUM_THREADS"]
        with Process([sys.executable, "-c", NEVER_POLLS], models.folder / "worker.log", env=environment):
            until(lambda: metric(cluster.http, "surefoot_workers"))
            yield cluster


@pytest.fixture(autouse=True)
def _gate_is_left_open(models):
    yield
    models.open_gate()


def submit(cluster, **changes):
    return surefoot.Client(cluster.url, cluster.token).submit(JOB | changes)


def test_celery_wakes_the_worker_also_after_redis_is_flushed_or_restarted(cluster, redis):
    for blow in (lambda: None, redis.client().flushall, redis.kill):
        blow()
        redis.start()
        assert submit(cluster, simulator={"problem": "rosenbrock"}, variables={}).wait(120).replications > 0


def test_a_replication_that_outlasts_its_lease_keeps_it_and_holds_no_message(cluster, models, redis):
    """With a message in flight, Redis would deliver it again after the visibility timeout."""
    job = midway(cluster, models)
    time.sleep(1.5 * LEASE)
    client = redis.client()
    until(lambda: [key for key in client.scan_iter() if not key.startswith(b"_kombu.binding")] == [])
    assert metric(cluster.http, 'surefoot_leased_tasks{route="slow"}') == 1  # nothing is prefetched
    assert_ends_undisturbed(job, models)
    assert metric(cluster.http, "surefoot_lease_expiries_total") == 0


def test_a_model_may_start_processes_and_gets_one_blas_thread(cluster):
    result = submit(cluster, simulator="with_children", minimize="value", budget=40).wait(200)
    assert (result.failed_replications, result.outputs["threads"].mean) == (0, 1)


def test_cancelling_ends_the_replication_under_way(cluster, models):
    assert midway(cluster, models).cancel().info().status == "cancelled"
    assert submit(cluster, simulator={"problem": "rosenbrock"}, variables={}).wait(120).status == "succeeded"


def test_a_job_says_which_worker_it_waits_for_and_runs_once_that_comes(models, tmp_path, postgres, redis):
    with clustered(
        tmp_path, postgres, redis, workers=0, schedulers=0, simulators=models.simulators
    ) as cluster:
        cluster.add_worker(1, SUREFOOT_SIMULATORS="")
        until(lambda: metric(cluster.http, "surefoot_workers"))
        job = submit(cluster, simulator="slow")
        submit(cluster, simulator={"problem": "rosenbrock"}, variables={}).wait(120)
        assert (job.info().status, job.info().replications) == ("queued", 0)
        assert "a worker that has the simulator 'slow'" in job.info().waiting_for
        assert metric(cluster.http, 'surefoot_backlog_tasks{route="slow"}') > 0
        cluster.add_worker(2)
        assert_ends_undisturbed(job, models)
        cluster.workers[0].stop(signal.SIGTERM)
        assert metric(cluster.http, "surefoot_workers") == 1


def test_metrics_need_the_token_and_count_what_was_done(cluster):
    def scrape():
        families = text_string_to_metric_families(cluster.http.get("/metrics").text)
        return {sample.name: sample.value for family in families for sample in family.samples}

    before, job = scrape(), submit(cluster, simulator={"problem": "rosenbrock"}, variables={})
    spent = job.wait(120).replications
    job.delete()
    after = scrape()
    assert after["surefoot_replications_total"] - before["surefoot_replications_total"] == spent
    for name in ("surefoot_step_seconds_count", "surefoot_step_seconds_sum"):
        assert after[name] > before[name]
    statuses = [httpx.get(cluster.url + path).status_code for path in ("/metrics", "/healthz", "/readyz")]
    assert statuses == [401, 200, 200]


def test_celery_keeps_to_our_broker_and_checks_its_certificate(monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", "redis://127.0.0.1:1/0")
    app = celery_app("rediss://127.0.0.1:2/0")
    for connection in (app.connection_for_read(), app.connection_for_write()):
        assert (connection.port, connection.ssl) == (2, {"ssl_cert_reqs": ssl.CERT_REQUIRED})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("BROKER_URL", "amqp://:hush@127.0.0.1"),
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
