import json
import threading

import httpx
import numpy as np
import pytest
from simulator_rig import results, webhook
from support.processes import ROOT, cli

from surefoot.cli import main
from surefoot_engine.service.check.checkup import _pairing
from surefoot_methods.core.sampling import Samples

MODELS = """
import random, time
def shared(x, seed):
    time.sleep(0.002)
    return {"cost": x["a"] + random.Random(seed).gauss(0, 2), "staff": 3}
def independent(x, seed):
    return random.Random(f"{x} {seed}").gauss(0, 1)
def unseeded(x, seed):
    return random.random()
def fixed_seed(x, seed):
    return random.Random(42).random()
def bad_start(x, seed):
    return independent(x, seed) / (x["a"] != 0.5)
def broken(x, seed):
    return x["b"]
"""


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # pytest keeps its own handlers
    (tmp_path / "models.py").write_text(MODELS)

    def check(simulator, *flags, **changes):
        simulator = {"python": f"models.py:{simulator}"} if isinstance(simulator, str) else simulator
        job = {"simulator": simulator, "variables": {"a": {"low": 0, "high": 1}}, "budget": 9000, "seed": 1}
        (tmp_path / "job.json").write_text(json.dumps(job | changes, indent=1))
        status = main(["check", str(tmp_path / "job.json"), "--json", "--workers", "1", *flags])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if printed.out else printed.err

    return check


def test_check_reports_outputs_noise_seed_and_forecast(check):
    status, found = check("shared", "--replications", "100", "--workers", "2", minimize="cost")
    assert (status, found["ok"], found["replications"], found["warnings"]) == (0, True, 202, [])
    assert found["outputs"]["cost"]["deviation"] == pytest.approx(2, rel=0.25)
    assert found["outputs"]["staff"] == {"mean": 3, "deviation": 0}
    assert (found["obeys_seed"], found["common_random_numbers_help"]) == (True, True)
    forecast = found["forecast"]
    assert forecast["replications"] == sum(forecast["phases"].values()) == 9000
    assert found["seconds_per_replication"] >= 0.002
    assert forecast["hours"] == pytest.approx(9000 * found["seconds_per_replication"] / 3600 / 2)
    assert forecast["half_width"] == pytest.approx(
        1.96 * found["outputs"]["cost"]["deviation"] / 450**0.5, 1e-3
    )


@pytest.mark.parametrize(
    ("model", "obeys", "helps", "warning"),
    [
        ("independent", True, False, None),
        ("unseeded", False, False, "cannot be replayed"),
        ("fixed_seed", True, None, "sets a fixed seed"),
        ("bad_start", True, False, "failed at the start"),
    ],
)
def test_check_tells_how_a_model_treats_its_seed(check, model, obeys, helps, warning):
    status, found = check(model, "--replications", "100")
    assert (status, found["obeys_seed"], found["common_random_numbers_help"]) == (0, obeys, helps)
    assert warning in found["warnings"][0] if warning else not found["warnings"]


@pytest.mark.parametrize(
    ("model", "changes", "error"),
    [
        ("broken", {}, "KeyError: 'b' (models.py, line"),
        ("shared", {"minimize": "costs"}, "'costs' is missing"),
    ],
)
def test_a_simulator_that_does_not_work_gives_status_1(check, model, changes, error):
    status, found = check(model, **changes)
    assert (status, found["ok"], found["replications"]) == (1, False, found["failed_replications"])
    assert error in found["error"]


@pytest.mark.parametrize(
    ("model", "changes", "error"),
    [
        ("shared", {"budget": -1}, "budget"),
        ("shared", {}, "name one under minimize or maximize"),
        ("absent", {}, "has no function 'absent'"),
        ({"command": ["echo", "{b}"]}, {}, "no such variable"),
    ],
)
def test_a_bad_job_gives_status_2(check, model, changes, error):
    status, message = check(model, **changes)
    assert (status, error in message) == (2, True)


def test_check_reaches_a_webhook_in_both_styles(check):
    def later(request):
        post = {"url": request.order["callback_url"], "json": results(request.order), "timeout": 120}
        threading.Thread(target=httpx.post, kwargs=post).start()
        return 202, b""

    with webhook() as direct, webhook(later) as calling, webhook(lambda _: (401, b"")) as locked:
        now, then, (status, refused) = (
            check({"url": h.url}, "--replications", "5") for h in (direct, calling, locked)
        )
    assert now[1]["outputs"] == then[1]["outputs"] != {}
    assert (status, "answered 401" in refused["error"]) == (1, True)


def test_a_pull_job_is_validated_and_said_to_be_untried(check):
    status, found = check({"pull": True})
    assert (status, found["replications"], found["forecast"]["hours"]) == (0, 0, None)
    assert "not tried" in found["warnings"][0]


def test_check_speaks_plainly_and_leaves_no_file(tmp_path):
    ended = cli("check", ROOT / "examples/command/job.yaml", cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    for words in (
        "profit",
        "waste",
        "a replication",
        "obeys its seed",
        "they help",
        "at most 200 replications",
    ):
        assert words in ended.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("correlation", "least", "most"), [(0.0, 0.003, 0.02), (0.9, 0.98, 1.0)])
def test_shared_seeds_are_said_to_help_when_they_do_and_seldom_by_chance(correlation, least, most):
    draws = np.random.default_rng(1).multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], (2000, 15)
    )
    said = [_pairing(*(Samples.of(np.zeros(1), y, np.empty((15, 0))) for y in pair.T))[1] for pair in draws]
    assert least <= said.count(True) / len(said) <= most
