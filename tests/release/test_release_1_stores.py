"""What users stored with release 1 opens whole, and its unfinished jobs finish.

Methods may since have changed their decisions, so an unfinished job must end soundly, not at given numbers.
"""

import json
import tempfile
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from support.frozen import as_of, frozen, model_in, restore
from support.plug_ins import path_with
from support.processes import ROOT, cli, serving, until

import surefoot

pytestmark = pytest.mark.xdist_group("release-1")

FROZEN = ROOT / "tests/fixtures/release-1"
METHODS = ["auto", "mgps-rs", "rsm", "nelder-mead", "rss", "nm-quadratic", "ccd", "spsa", "fdsa"]
SEARCHES = [
    *METHODS,
    "random-search",
    "hill-climb",
    "search-common",
    "search-require",
    "failures",
    "extended",
]
# By name, the phase in which each job was left.
HALF_RUN = {
    "queued": "pilot",
    "pilot": "pilot",
    **dict.fromkeys(SEARCHES, "search"),
    **dict.fromkeys(["select-best", "closing-selection", "kn", "ocba-common", "require"], "selection"),
    "estimate": "estimate",
}
ENDED = ["finished", "finished-scenarios", "finished-rsm", "failed", "cancelled", "optimize", "run"]

shop = model_in("release-1/shop.py")


def restored(kind, request, folder):
    """A copy of the store at `location`, with what release 1 said of its `jobs` and gave to its users."""
    location = (
        str(folder / "store.db") if kind == "sqlite" else request.getfixturevalue("postgres").database()
    )
    restore("release-1", location)
    return SimpleNamespace(location=location, **json.loads(frozen(f"release-1/{kind}-replies.json")))


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def old(request):
    """The store behind today's server, which has the operator's simulators and the plug-in as they were."""
    with tempfile.TemporaryDirectory() as scratch:
        old = restored(request.param, request, folder := Path(scratch))
        if request.param == "postgres":  # a server waits to be asked; a program does not
            migrated = cli("migrate", cwd=folder, database_url=old.location)
            assert migrated.returncode == 0, migrated.stderr
        settings = {
            "database_url": old.location,
            "simulators": FROZEN / "simulators.yaml",
            "rate_limit": 10**6,
        }
        variables = {"PYTHONPATH": path_with(FROZEN / "own_method", folder)}
        with serving(folder, variables=variables, **settings) as server:
            old.url, old.http = server.url, server.http
            with surefoot.Client(server.url, server.token) as old.client:
                yield old


def read(old, name):
    def get(part=""):
        path = f"/v1/jobs/{old.jobs[name]['job']['id']}{part}"
        return old.http.get(path, params={"limit": 10_000}).raise_for_status().json()

    lists = {part: get(f"/{part}")["items"] for part in ("samples", "iterations")}
    return {"job": get(), "definition": get("/definition"), **lists}


def true_mean(x):
    return shop.means(x)["cost"] if "level" in x else sum(value**2 for value in x.values())


def assert_ends_soundly(old, name):
    before = old.jobs[name]
    result = old.client.job(before["job"]["id"]).wait(240)
    now = read(old, name)
    for part in ("samples", "iterations"):
        assert as_of(before[part], now[part][: len(before[part])]) == before[part]
    assert (result.status, result.confirmed, result.seed) == ("succeeded", True, 1)
    assert len(before["samples"]) < result.replications <= now["job"]["budget"]
    assert [sample["replication"] for sample in now["samples"]] == list(range(1, result.replications + 1))
    assert (result.failed_replications > 0) == (name == "failures")

    assert not [warning for warning in result.warnings if "ended early" in warning]
    # A method changes only with a new version, which has its own warning. The pilot and the estimate have none.
    if before["job"]["phase"] in ("search", "selection"):
        assert not [warning for warning in result.warnings if "did not match the record" in warning]

    runs = [sample for sample in now["samples"] if sample["phase"] != "pilot"]
    assert max(Counter((str(sample["x"]), sample["seed"]) for sample in runs).values()) == 1
    seeds = [{s["seed"] for s in runs if (s["phase"] == "estimate") == fresh} for fresh in (True, False)]
    assert seeds[0].isdisjoint(seeds[1])
    # The noise has a deviation of at most 1.12, so this is over five standard errors.
    assert abs(result.estimate.mean - true_mean(result.best)) < 6 / result.estimate.replications**0.5
    assert true_mean(result.best) < true_mean(result.start)
    return result


def test_every_job_is_listed_and_those_that_had_ended_read_as_they_did(old):
    assert {job.name for job in old.client.jobs()} == old.jobs.keys()
    for name in ENDED:
        assert as_of(old.jobs[name], read(old, name)) == old.jobs[name]
        path = f"/v1/jobs/{old.jobs[name]['job']['id']}"
        for part in ("report", "overview"):
            assert old.http.get(f"{path}/{part}").status_code == 200
        table = old.http.get(f"{path}/samples.csv").raise_for_status().text
        assert len(table.splitlines()) == 1 + len(old.jobs[name]["samples"])


@pytest.mark.parametrize("name", HALF_RUN)
def test_a_half_run_job_ends_soundly_and_keeps_its_samples(old, name):
    assert old.jobs[name]["job"]["phase"] == HALF_RUN[name]
    result = assert_ends_soundly(old, name)
    if "require" in old.jobs[name]["definition"]:
        assert shop.means(result.best)["wait"] < 5  # it is 5 where the cost is least


def test_a_paused_job_waits_until_it_is_resumed(old):
    before = old.jobs["paused"]
    del before["job"]["updated_at"]  # the lease of its dead worker is reclaimed
    assert as_of(before, read(old, "paused")) == before
    old.client.job(before["job"]["id"]).resume()
    assert_ends_soundly(old, "paused")


@pytest.mark.parametrize("name", ["finished", "finished-scenarios", "finished-rsm", "cancelled"])
def test_a_job_that_had_ended_is_extended(old, name):
    old.client.job(old.jobs[name]["job"]["id"]).extend(400)
    assert_ends_soundly(old, name)


def test_a_request_that_is_sent_again_gives_the_same_job(old):
    for name, request in old.requests.items():
        reply = old.http.post("/v1/jobs", json=request, headers={"Idempotency-Key": name})
        assert reply.raise_for_status().json()["id"] == old.jobs[name]["job"]["id"]


def test_tokens_keep_their_roles(old):
    def allowed(token):
        paths = [("GET", "jobs"), ("POST", "jobs/absent/pause"), ("POST", "simulators/absent/lease")]
        headers = {"Authorization": f"Bearer {token}"}
        replies = [old.http.request(verb, f"/v1/{path}", headers=headers) for verb, path in paths]
        return [reply.status_code for reply in (*replies, old.http.get("/v1/tokens", headers=headers))]

    assert {role: allowed(token) for role, token in old.tokens.items()} == {
        "read": [200, 403, 403, 403],
        "submit": [200, 404, 403, 403],
        "simulator": [403, 403, 404, 403],
        "admin": [200, 404, 404, 200],
    }


def test_a_leased_task_is_answered_at_the_address_that_release_1_gave(old):
    def answer(order):
        results = [shop.simulate(order["x"], seed) for seed in order["seeds"]]
        old.http.post(httpx.URL(order["callback_url"]).path, json={"results": results}).raise_for_status()

    def serve():
        headers = {"Authorization": f"Bearer {old.tokens['simulator']}"}
        while (lease := old.http.post("/v1/simulators/outside/lease", headers=headers)).status_code == 200:
            assert lease.json()["task"] != old.order["task"]
            answer(lease.json())
        return job.info().status

    job = old.client.job(old.jobs["pulled"]["job"]["id"])
    assert serve() == "running"
    answer(old.order)
    until(lambda: serve() != "running")
    assert_ends_soundly(old, "pulled")
    assert next(job.samples()).seed == old.order["seeds"][0]


def test_the_plug_in_as_it_was_written_runs_a_new_job(old):
    job = {"simulator": {"problem": "sphere"}, "method": {"name": "hill-climb", "replications": 4}}
    remote = old.client.submit(job | {"budget": 400, "seed": 2})
    result = remote.wait(240)
    assert (result.method, result.stop_reason) == ("hill-climb", "budget")
    assert true_mean(result.best) < true_mean(result.start) / 4
    remote.delete()


@pytest.fixture(params=["sqlite", "postgres"])
def local(request, tmp_path):
    return restored(request.param, request, tmp_path)


def test_a_program_that_is_run_again_finds_its_jobs(local):
    def optimize(name, **changes):
        model, keywords = shop.Counted(), shop.KEYWORDS | changes
        result = surefoot.optimize(model, shop.VARIABLES, name=name, store=local.location, **keywords)
        return result, model.calls

    def assert_goes_on(name, result, calls):
        before = local.jobs[name]
        assert (result.job, result.confirmed) == (before["job"]["id"], True)
        assert 0 < calls == result.replications - before["job"]["replications"]
        seeds = [sample["seed"] for sample in before["samples"]]
        assert result.to_frame()["seed"].tolist()[: len(seeds)] == seeds

    result, calls = optimize("optimize")
    stored = local.jobs["optimize"]["job"]["result"]
    assert (as_of(stored, result.model_dump(mode="json")), calls) == (stored, 0)
    assert_goes_on("optimize", *optimize("optimize", budget=240))
    assert_goes_on("stopped", *optimize("stopped"))

    study, told = surefoot.Study(shop.VARIABLES, store=local.location, **shop.KEYWORDS), 0
    while trials := study.ask():
        for trial in trials:
            study.tell(trial, shop.simulate(trial.x, trial.seed))
        told += len(trials)
    assert_goes_on("study", study.result(), told)

    again = cli("run", FROZEN / "job.yaml", "--store", local.location, "--json", cwd=FROZEN)
    stored = local.jobs["run"]["job"]["result"]
    assert as_of(stored, json.loads(again.stdout)) == stored
