"""RabbitMQ as the broker, with Celery's own worker command and its pool of threads."""

import pytest
from cluster_rig import Models, active, assert_ends_undisturbed, assert_keeps_alive, midway
from support.processes import until
from support.servers import clustered, metric, private_rabbitmq

from surefoot_workers.cluster.app import celery_app

pytestmark = pytest.mark.xdist_group("rabbitmq")


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return Models(tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def rabbitmq(models):
    """Its consumer timeout is 3 seconds in place of 30 minutes."""
    with private_rabbitmq(
        models.folder, "{consumer_timeout, 3000}", "{channel_tick_interval, 500}"
    ) as server:
        yield server


@pytest.fixture(scope="module")
def cluster(models, postgres, rabbitmq):
    with clustered(models.folder, postgres, rabbitmq, workers=0, simulators=models.simulators) as cluster:
        cluster.add_celery_worker("--pool", "threads", "-c", 2, "--without-mingle")
        until(lambda: metric(cluster.http, "surefoot_workers"))
        yield cluster
        models.open_gate()


def test_a_task_that_outlasts_the_consumer_timeout_runs_once(cluster, models, rabbitmq):
    job = midway(cluster, models)
    assert {(task["name"], task["args"][0]) for task in active(cluster)} == {("surefoot.replicate", job.id)}
    until(lambda: "delivery acknowledgement on channel" in rabbitmq.log.read_text())
    assert_ends_undisturbed(job, models)
    assert len(models.calls()) == job.info().replications
    job = midway(cluster, models)
    assert job.id in [task["args"][0] for task in active(cluster)]
    job.cancel()


def test_a_silent_connection_is_given_up_within_a_minute(rabbitmq):
    with celery_app(rabbitmq.url).connection_for_write() as connection:
        assert_keeps_alive(connection.connection.sock.fileno())


def test_rabbitmq_is_killed_in_mid_job(cluster, models, rabbitmq):
    job = midway(cluster, models)
    rabbitmq.kill()
    assert_ends_undisturbed(job, models)
    assert all(process.running for process in cluster.processes)
