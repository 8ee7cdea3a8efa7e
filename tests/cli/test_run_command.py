import json
import signal
import subprocess

import pytest
from support.models import BOWL_FILE, BOWL_VARIABLES, bowl
from support.processes import SUREFOOT, cli, environment, serving, until, without_id
from support.warm import Warm

import surefoot

pytestmark = pytest.mark.xdist_group("run")
JOB = {
    "name": "bowl",
    "simulator": {"python": "model.py:simulate"},
    "variables": BOWL_VARIABLES,
    "budget": 200,
    "seed": 3,
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model.py").write_text(BOWL_FILE)
    (tmp_path / "job.json").write_text(json.dumps(JOB))
    return tmp_path


@pytest.fixture(scope="module")
def expected():
    return without_id(surefoot.optimize(bowl, BOWL_VARIABLES, budget=200, seed=3))


def result_of(finished):
    assert finished.returncode == 0, finished.stderr
    return without_id(json.loads(finished.stdout))


@pytest.mark.parametrize("workers", [1, 2])
def test_run_gives_the_result_of_optimize_even_if_the_model_prints(folder, expected, workers):
    (folder / "model.py").write_text(BOWL_FILE + "print('loading')\n")
    assert (
        result_of(cli("run", folder / "job.json", "--workers", workers, "--json", cwd=folder.parent))
        == expected
    )


def test_a_server_gives_the_result_of_optimize(folder, expected):
    (folder / "simulators.yaml").write_text("bowl: {python: 'model.py:simulate'}")
    (folder / "job.json").write_text(json.dumps(JOB | {"simulator": "bowl"}))
    with serving(folder, simulators="simulators.yaml") as server:
        submitted = cli(
            "submit", "job.json", "--wait", "--json", cwd=folder, url=server.url, token=server.token
        )
    assert result_of(submitted) == expected


def start(folder):
    command = [*SUREFOOT, "run", "job.json", "--workers", "2", "--store", "store.db", "--json"]
    env = environment() | {"CALLS": str(folder / "calls")}
    return Warm(command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def calls(folder):
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_stopped_run_resumes_to_the_same_result_and_reruns_only_what_was_in_flight(folder, expected, how):
    with start(folder) as first:
        until(lambda: len(calls(folder)) > 80)
        first.send_signal(how)
        _, said = first.communicate()
    assert "Traceback" not in said
    if how == signal.SIGINT:
        assert (first.returncode, "run the same command again" in said) == (130, True)
    with start(folder) as second:
        printed, said = second.communicate()
    assert "Resuming job" in said
    assert without_id(json.loads(printed)) == expected
    assert len(calls(folder)) - expected["replications"] <= 10  # two tasks of at most a tenth of a second


def test_a_local_store_is_listed_shown_and_extended_and_a_changed_job_says_so(folder):
    store = ("--store", "store.db")
    first = json.loads(cli("run", "job.json", *store, "--json", cwd=folder).stdout)
    assert first["job"] in cli("jobs", *store, cwd=folder).stdout
    assert "With these settings, expect" in cli("show", first["job"][:6], *store, cwd=folder).stdout
    extended = cli("extend", first["job"], "--budget", 400, *store, "--wait", "--json", cwd=folder)
    assert 300 < result_of(extended)["replications"] <= 400
    changed = cli("run", "job.json", "--seed", 4, *store, "--json", cwd=folder)
    assert f"has changed since job {first['job']}" in changed.stderr
    assert result_of(changed)["seed"] == 4


@pytest.mark.parametrize(
    ("model", "change", "status", "message"),
    [
        (BOWL_FILE, {"budget": "lots"}, 2, "budget: is 'lots'; write a whole number"),
        (
            "def simulation(x, seed): ...",
            {},
            2,
            "model.py has no function 'simulate'; did you mean 'simulation'?",
        ),
        ("import absent_package", {}, 2, "No module named 'absent_package' (model.py, line 1)"),
        (
            "def simulate(x, seed): raise ValueError('\\x1b[2J')",
            {},
            1,
            "ValueError: \\x1b[2J (model.py, line 1)",
        ),
    ],
    ids=["bad job", "no function", "bad import", "always raises"],
)
def test_trouble_gives_a_message_and_an_exit_status_but_no_traceback(folder, model, change, status, message):
    (folder / "model.py").write_text(model)
    (folder / "job.json").write_text(json.dumps(JOB | change))
    finished = cli("run", "job.json", "--json", cwd=folder)
    assert (finished.returncode, finished.stdout) == (status, "")
    assert message in finished.stderr
    assert "Traceback" not in finished.stderr


def test_the_starter_runs_and_is_never_overwritten(tmp_path):
    assert cli("init", "bakery", cwd=tmp_path).returncode == 0
    ended = cli(
        "run", "bakery/job.yaml", "--budget", 30, "--json", cwd=tmp_path
    )  # the tutorial runs it in full
    assert result_of(ended)["confirmed"]
    again = cli("init", "bakery", cwd=tmp_path)
    assert (again.returncode, "is already there" in again.stderr) == (2, True)
