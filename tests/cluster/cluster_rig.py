"""Jobs that can be disturbed at a known moment, and the check that it made no difference."""

import os
import shutil
import socket
from functools import cache

import gated_model
import kombu.pools
from support.processes import until, without_id

import surefoot
from surefoot._local import local_history
from surefoot_db import Store
from surefoot_workers.cluster.app import celery_app

VARIABLES = {"a": {"low": -5, "high": 5}, "b": {"low": -5, "high": 5}}
JOB = {"variables": VARIABLES, "budget": 160, "parallelism": 4, "seed": 3}
MIDWAY = 60


class Models:
    """A copy of `gated_model` in a folder, with its file of simulators."""

    def __init__(self, folder):
        self.folder, self.simulators = folder, folder / "simulators.yaml"
        self.file = shutil.copy(gated_model.__file__, folder / "model.py")
        names = ("quick", "slow", "kills_itself", "with_children", "rich")
        self.simulators.write_text("".join(f"{name}: {{python: 'model.py:{name}'}}\n" for name in names))

    def close_gate(self, after=MIDWAY):
        self.open_gate()
        for path in (*self.folder.glob("held-*"), *self.folder.glob("calls")):
            path.unlink()
        (self.folder / f"gate-{after}").touch()

    def open_gate(self):
        for gate in self.folder.glob("gate-*"):
            gate.unlink()

    def holders(self):
        """The process id of the worker behind each call that has come to the gate, in order."""
        held = sorted(tuple(map(int, path.name.split("-")[1::2])) for path in self.folder.glob("held-*"))
        return [worker for _, worker in held]

    def calls(self):
        return (self.folder / "calls").read_text().splitlines()


def midway(cluster, models, simulator="slow"):
    """A job with replications under way, which wait for `models.open_gate`."""
    models.close_gate()
    job = surefoot.Client(cluster.url, cluster.token).submit(JOB | {"simulator": simulator})
    until(models.holders)
    return job


def control(cluster):
    """Celery's remote control, as `celery inspect` and `celery control` use it."""
    kombu.pools.reset()  # its connections may be to a broker that was killed since
    return celery_app(cluster.settings["SUREFOOT_BROKER_URL"]).control


def active(cluster, workers=1):
    answers = control(cluster).inspect(timeout=30, limit=workers).active()
    return [task for tasks in answers.values() for task in tasks]


def assert_keeps_alive(descriptor):
    """The kernel gives up on this connection within a minute of silence, whether it is idle or sending."""
    with socket.socket(fileno=os.dup(descriptor)) as connection:
        names = ("TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT", "TCP_USER_TIMEOUT")
        idle, interval, count, sending = (
            connection.getsockopt(socket.SOL_TCP, getattr(socket, name)) for name in names
        )
        assert connection.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    assert idle + interval * count < 60
    assert 0 < sending < 60_000


@cache
def undisturbed():
    """The result and the samples in the caller's own process, with no worker, broker or file."""
    result = surefoot.optimize(gated_model.bowl, **JOB)
    return without_id(result), list(result._past().samples())


def assert_undisturbed(result, samples):
    """The samples are numbered, so one that was lost or stored twice would show."""
    expected, their_samples = undisturbed()
    assert list(samples) == their_samples
    assert without_id(result) == expected


def assert_ends_undisturbed(job, models):
    models.open_gate()
    assert_undisturbed(job.wait(200), job.samples())


def stored_samples(location, job_id):
    with Store(location) as store:
        return list(local_history(store, job_id).samples())
