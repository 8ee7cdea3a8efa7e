import base64
import json
import subprocess
import sys
from contextlib import contextmanager
from subprocess import PIPE

import httpx
import pytest
from simulator_rig import JOB, expected, has_ended, is_gone, job, listed, register, result, results, submit
from support.processes import SUREFOOT, TOKEN, cli, environment, free_port, serving, until
from support.warm import Warm

import surefoot

MODEL = "import random\ndef simulate(x, seed):\n    return x['a'] + random.Random(seed).random()\n"


def lease(server, name, **params):
    reply = server.http.post(f"/v1/simulators/{name}/lease", params=params).raise_for_status()
    return reply.json() if reply.status_code == 200 else None


def work_off(server, name, job_id, **extra):
    def turn():
        while order := lease(server, name):
            server.http.post(order["callback_url"], json=results(order) | extra).raise_for_status()
        return has_ended(server, job_id)

    until(turn)
    return result(server, job_id)


def test_a_registered_simulator_is_leased_by_its_name(server):
    assert lease(server, register(server, "plain", pull=True)) is None
    job_id = submit(server, "plain")
    assert work_off(server, "plain", job_id) == expected()
    assert listed(server, "plain")["health"]["replications"] == job(server, job_id)["replications"]


@pytest.mark.parametrize("by", ["name", "id"])
def test_an_inline_simulator_is_leased_by_its_jobs_name_or_id(server, by):
    name = f"inline/{by} é"
    job_id = submit(server, {"pull": True}, name=name)
    assert "surefoot plug" in job(server, job_id)["waiting_for"]
    assert (listed(server, name)["source"], listed(server, name)["health"]["status"]) == ("job", "unserved")
    assert work_off(server, name if by == "name" else job_id, job_id) == expected()


def test_only_pull_simulators_can_be_leased(server):
    assert server.http.post("/v1/simulators/misspelt/lease").status_code == 404
    assert server.http.post("/v1/simulators/argument/lease").status_code == 409
    assert server.http.post("/v1/simulators/@anywhere/lease").status_code == 404


def test_a_lapsed_lease_goes_to_another_worker_and_the_first_result_counts(server):
    job_id = submit(server, register(server, "lapsing", pull=True))
    first = lease(server, "lapsing", seconds=0.1)
    assert list(first) == ["task", "x", "seeds", "callback_url"]
    assert until(lambda: lease(server, "lapsing")) == first
    assert httpx.post(first["callback_url"], json=results(first)).json() == {"counted": True}
    assert httpx.post(first["callback_url"], json={"results": [-1e9]}).json() == {"counted": False}
    assert work_off(server, "lapsing", job_id) == expected()


def test_a_lease_is_renewed_or_handed_back_at_the_tasks_address(server):
    job_id = submit(server, register(server, "renewing", pull=True))
    order = lease(server, "renewing", seconds=1)
    assert httpx.post(f"{order['callback_url']}/renew?seconds=600").json() == {"lease_seconds": 600}
    submit(server, register(server, "clock", pull=True))
    lease(server, "clock", seconds=1)
    until(lambda: lease(server, "clock", seconds=600))  # so a later lease of a second has lapsed
    assert lease(server, "renewing") is None

    assert httpx.post(f"{order['callback_url']}/release").status_code == 204
    assert lease(server, "renewing") == order
    server.http.post(f"/v1/jobs/{job_id}/cancel")
    assert httpx.post(f"{order['callback_url']}/renew").status_code == 410


def test_a_lease_lasts_as_long_as_the_timeout_allows(server):
    submit(server, register(server, "patient", pull=True, timeout=3600))
    headers = server.http.post("/v1/simulators/patient/lease").headers
    assert float(headers["Surefoot-Lease-Seconds"]) == float(headers["Surefoot-Timeout"]) == 3600


def test_a_task_that_is_abandoned_again_and_again_fails(server):
    job_id = submit(server, register(server, "abandoned", pull=True))
    for _ in range(5):
        until(lambda: lease(server, "abandoned", seconds=0.001))
    until(lambda: job(server, job_id)["failed_replications"])
    assert "its lease ran out" in " ".join(work_off(server, "abandoned", job_id)["warnings"])


def test_the_cap_holds_across_jobs_and_follows_a_new_registration(server):
    register(server, "one-licence", pull=True, concurrency=1)
    for _ in range(3):
        submit(server, "one-licence")
    assert [bool(lease(server, "one-licence", seconds=600)) for _ in range(2)] == [True, False]
    register(server, "one-licence", pull=True, concurrency=2)
    assert [bool(lease(server, "one-licence", seconds=600)) for _ in range(2)] == [True, False]


@pytest.mark.parametrize("told_by", ["registration", "worker"])
def test_samples_record_their_version_and_a_result_that_pools_two_says_so(server, told_by):
    name = register(server, f"versioned-{told_by}", pull=True, version="1.0")
    job_id = submit(server, name)
    order = lease(server, name)
    server.http.post(order["callback_url"], json=results(order))
    if told_by == "registration":
        register(server, name, pull=True, version="1.1")
    pooled = work_off(server, name, job_id, **({"version": "1.1"} if told_by == "worker" else {}))
    assert "versions 1.0 and 1.1" in " ".join(pooled["warnings"])
    assert not pooled["selection"]["guaranteed"]
    versions = [sample["version"] for sample in server.http.get(f"/v1/jobs/{job_id}/samples").json()["items"]]
    assert versions == ["1.0"] + ["1.1"] * (pooled["replications"] - 1)


def test_a_worker_has_a_folder_kept_under_names_that_lead_nowhere(server):
    job_id = submit(server, register(server, "keeping", pull=True), minimize="cost")
    address = (order := lease(server, "keeping"))["callback_url"]
    assert httpx.get(address).json() == {"outputs": ["cost"], "variables": ["a"]}

    def put(index=0, **file):
        file = {"name": "../out\\\0.log", "content": base64.b64encode(b"diverged").decode()} | file
        return httpx.put(f"{address}/kept/{index}", json={"files": [file]})

    assert put(size=99).json() == {"kept": True}
    assert server.http.get(f"/v1/jobs/{job_id}/kept").json()["items"] == [
        {"replication": 1, "failed": True, "files": [{"name": "_/out__.log", "size": 99, "kept": 8}]}
    ]
    refused = [put(len(order["seeds"])), put(-1), put(content="é"), put(name="")]
    assert [reply.status_code for reply in refused] == [422] * 4
    server.http.post(f"/v1/jobs/{job_id}/cancel")
    assert put().status_code == 410


def test_a_pull_job_without_a_server_is_refused_with_the_remedy():
    with pytest.raises(surefoot.InvalidJob, match="surefoot serve"):
        surefoot.optimize({"pull": True}, **JOB)


@contextmanager
def plugged(server, folder, *words, token=TOKEN):
    env = environment(url=server.url, token=token)
    with Warm([*SUREFOOT, "plug", *words], cwd=folder, env=env) as plug:
        try:
            yield plug
        finally:
            plug.terminate()


def test_plug_registers_its_name_and_outlasts_a_restart_of_the_server(tmp_path):
    gate = "import os, time\nopen('asked', 'w').close()\nwhile not os.path.exists('go'): time.sleep(0.02)"
    (tmp_path / "model.py").write_text(MODEL.replace("    return", f"    exec({gate!r})\n    return"))
    port = free_port()
    with (
        serving(tmp_path, port=port) as first,
        plugged(
            first, tmp_path, "mine", "model.py:simulate", "--workers", "1", "--model-version", "2"
        ) as plug,
    ):
        until(lambda: first.http.get("/v1/simulators").json()["items"])
        job_id = submit(first, "mine")
        until((tmp_path / "asked").exists)
        first.process.kill()
        first.process.wait()
        (tmp_path / "go").touch()
        with serving(tmp_path, port=port) as second:
            assert result(second, job_id) == expected()
            assert {s["version"] for s in second.http.get(f"/v1/jobs/{job_id}/samples").json()["items"]} == {
                "2"
            }
    assert plug.returncode == 0


def test_plug_registers_and_serves_its_name_in_its_own_project_whoever_else_has_that_name(server, tmp_path):
    server.http.post("/v1/projects", json={"name": "docks"}).raise_for_status()
    command = ["--workers", "1", "--", "echo", "1"]

    def homes():
        items = server.http.get("/v1/simulators").json()["items"]
        return [one["project"] for one in items if one["name"] == "crane"]

    with plugged(server, tmp_path, "crane", "--project", "docks", *command):
        assert until(homes) == ["docks"]
        job_id = server.http.post("/v1/jobs?project=docks", json=JOB | {"simulator": "crane"}).json()["id"]
        assert result(server, job_id)["failed_replications"] == 0
    with plugged(server, tmp_path, "crane", *command):
        until(lambda: homes() == ["default", "docks"])


def test_plug_ends_a_command_that_is_not_wanted_and_hands_back_its_task_when_stopped(server, tmp_path):
    def started(count):
        path = tmp_path / "pids"
        return int(until(lambda: path.exists() and path.read_text().split()[count - 1 :])[0])

    register(server, "endless", pull=True, timeout=8)
    command = ["sh", "-c", 'echo $$ >> "$SUREFOOT_FOLDER/pids"; exec sleep 600']
    with plugged(server, tmp_path, "endless", "--workers", "1", "--timeout", "600", "--", *command) as plug:
        job_id, first = submit(server, "endless"), started(1)
        server.http.post(f"/v1/jobs/{job_id}/cancel")
        until(lambda: is_gone(first))
        job_id, second = submit(server, "endless"), started(2)
    assert plug.returncode == 0
    assert is_gone(second)
    assert listed(server, "endless")["health"]["running_tasks"] == 0
    assert work_off(server, "endless", job_id) == expected()


def test_plug_retries_a_crash_guards_its_command_line_and_leaves_when_idle(server, tmp_path):
    token = server.http.post("/v1/tokens", json={"name": "batch-node", "role": "simulator"}).json()["token"]
    scenarios = [{"text": "fine"}, {"text": "--help"}, {"text": "hangs"}]
    job_id = submit(server, {"pull": True, "timeout": 2}, name="guarded", scenarios=scenarios, budget=4)
    script = 'mkdir "$SUREFOOT_FOLDER/$1" && kill -KILL $$; test $1 = hangs && sleep 600; echo 1'
    words = ["guarded", "--workers", "1", "--exit-when-idle", "2", "--", "sh", "-c", script, "-", "{text}"]
    with plugged(server, tmp_path, *words, token=token) as plug:
        assert result(server, job_id)["best"] == {"text": "fine"}
        assert plug.wait(120) == 0
    samples = server.http.get(f"/v1/jobs/{job_id}/samples").json()["items"]
    failures = {sample["x"]["text"]: sample["failure"] for sample in samples}
    assert failures["fine"] is None
    assert "could act as an option" in failures["--help"]
    assert "timeout of 2 seconds" in failures["hangs"]


@pytest.mark.parametrize("keep", [[], ["--keep", "failed"]])
def test_plug_fills_a_deck_and_sends_a_failures_folder_only_if_told_to(server, tmp_path, keep):
    (tmp_path / "deck.template").write_text("{mode} <{depth}>")
    script = "grep -q 'flat <>' deck.inp && echo COST 1 || { echo half > out.txt; echo diverged >&2; }"
    read = {"cost": {"after": "COST"}, "deck": {"file": "deck.inp", "after": "<"}}
    solver = {"command": ["sh", "-c", script], "templates": {"deck.inp": "deck.template"}, "read": read}
    (tmp_path / "simulators.yaml").write_text(json.dumps({"decked": solver}))
    variables = {
        "mode": {"choices": ["flat", "deep"]},
        "depth": {"low": 0, "high": 9, "when": {"mode": ["deep"]}},
    }
    scenarios = [{"mode": "flat"}, {"mode": "deep", "depth": 2}]
    job_id = submit(
        server, {"pull": True}, name="decked", variables=variables, scenarios=scenarios, minimize="cost"
    )
    with plugged(server, tmp_path, "decked", "simulators.yaml", "--workers", "1", *keep):
        assert result(server, job_id)["best"] == {"mode": "flat"}
    samples = server.http.get(f"/v1/jobs/{job_id}/samples").json()["items"]
    failed = [number for number, sample in enumerate(samples, 1) if sample["failure"]]
    assert [samples[number - 1]["x"] for number in failed] == [scenarios[1]] * len(failed) != []
    assert "Standard error: diverged" in samples[failed[0] - 1]["failure"]
    path = f"/v1/jobs/{job_id}/kept"
    assert [one["replication"] for one in server.http.get(path).json()["items"]] == (failed if keep else [])
    assert (server.http.get(f"{path}/{failed[0]}/out.txt").text == "half\n") == bool(keep)


CLASHING = """
import pathlib

class Cell(dict):
    "A row of one cell, as pandas has."
    shape, size = (1,), 1

def simulate(x, seed):
    pathlib.Path("input.txt").write_text(str(seed))
    pathlib.Path("input.txt").read_text()
    return Cell(cost=x["a"])
"""


def test_under_plug_a_clash_of_files_voids_the_claims(server, tmp_path):
    (tmp_path / "model.py").write_text(CLASHING)
    job_id = submit(server, {"pull": True}, name="clashing", minimize="cost")
    with (
        holding(tmp_path / "input.txt"),
        plugged(server, tmp_path, "clashing", "model.py:simulate", "--workers", "1"),
    ):
        found = result(server, job_id)
    assert (found["failed_replications"], found["sound"], found["selection"]["guaranteed"]) == (
        0,
        False,
        False,
    )
    assert "wrote and read one file, input.txt" in " ".join(found["warnings"])


@contextmanager
def holding(path):
    """Another process, in the middle of a replication that has written the file."""
    script = (
        "from surefoot_workers.runners.shared_files import SharedFiles\n"
        f"with SharedFiles().replication(): open({str(path)!r}, 'w').close(); print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=PIPE, stdout=PIPE) as process:
        process.stdout.readline()
        yield
        process.communicate(b"\n")


@pytest.mark.parametrize(
    ("model", "token", "message"), [("missing.py:f", TOKEN, "there is no file"), ("true", "wrong", "token")]
)
def test_plug_says_what_stops_it(server, tmp_path, model, token, message):
    ended = cli("plug", "any", model, cwd=tmp_path, url=server.url, token=token)
    assert (ended.returncode, message in ended.stderr, "Traceback" in ended.stderr) == (2, True, False)
