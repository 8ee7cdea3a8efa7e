"""The examples' one model, connected in every way, gives one result."""

import json
import os
import runpy
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import pytest
import yaml
from simulator_rig import SIMULATORS, register, result
from support.processes import ROOT, SUREFOOT, cli, environment, serving, without_id
from support.servers import clustered
from support.warm import Warm

import surefoot

EXAMPLES = ROOT / "examples"
BUDGET = 40


def example(name):
    return yaml.safe_load((EXAMPLES / name / "job.yaml").read_text()) | {"budget": BUDGET}


@pytest.fixture(scope="session")
def reference():
    simulate = runpy.run_path(str(EXAMPLES / "webhook/bakery.py"))["simulate"]
    found = surefoot.optimize(**example("command") | {"simulator": simulate})
    assert found.improvement.low > 0
    return without_id(found)


@contextmanager
def running(command, **options):
    with Warm(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)


@pytest.fixture
def hook(monkeypatch):
    """The example's webhook, and its address."""
    monkeypatch.setenv("BAKERY_SECRET", "whsec_YmFrZXJ5LXNlY3JldC1mb3ItdGVzdHM=")
    command = [sys.executable, "-B", EXAMPLES / "webhook/server.py", "0"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        yield process.stdout.readline().strip()


def run(path, folder):
    ended = cli("run", path, "--budget", BUDGET, "--json", cwd=folder)
    assert ended.returncode == 0, ended.stderr
    return without_id(json.loads(ended.stdout))


def test_the_command_example_gives_the_functions_result(reference, tmp_path):
    assert run(EXAMPLES / "command/job.yaml", tmp_path) == reference


@pytest.mark.parametrize("style", ["now", "later"])
def test_the_webhook_example_gives_the_functions_result(reference, tmp_path, hook, style):
    text = (EXAMPLES / "webhook/job.yaml").read_text()
    (tmp_path / "job.yaml").write_text(text.replace("http://127.0.0.1:9000/now", f"{hook}/{style}"))
    assert run("job.yaml", tmp_path) == reference


@pytest.mark.parametrize("mode", ["embedded", "cluster"])
def test_a_server_gives_the_functions_result_for_every_kind_at_once(reference, tmp_path, hook, request, mode):
    hooks = {
        style: example("webhook")["simulator"] | {"url": f"{hook}/{style}"} for style in ("now", "later")
    }
    (simulators := tmp_path / "simulators.json").write_text(json.dumps(SIMULATORS | hooks))
    with ExitStack() as stack:
        if mode == "cluster":
            stores = map(request.getfixturevalue, ("postgres", "redis"))
            server = stack.enter_context(clustered(tmp_path, *stores, simulators=simulators))
        else:
            server = stack.enter_context(serving(tmp_path, simulators=simulators))
        names = ["bakery-function", "bakery-command", *hooks, register(server, "plugged", pull=True)]
        jobs = {name: example("command") | {"simulator": name} for name in names} | {"curl": example("pull")}
        ids = {name: server.http.post("/v1/jobs", json=job).json()["id"] for name, job in jobs.items()}

        token = server.http.post("/v1/tokens", json={"name": "node", "role": "simulator"}).json()["token"]
        outside = {"env": environment(url=server.url, token=token), "cwd": tmp_path}
        stack.enter_context(running(["sh", EXAMPLES / "pull/worker.sh"], **outside))
        model = f"{EXAMPLES}/webhook/bakery.py:simulate"
        stack.enter_context(running([*SUREFOOT, "plug", "plugged", model, "--workers", "2"], **outside))
        assert {name: result(server, job_id) for name, job_id in ids.items()} == dict.fromkeys(ids, reference)
