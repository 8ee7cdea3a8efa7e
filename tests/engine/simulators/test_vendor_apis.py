"""Somebody else's HTTP API, as a real server that a test scripts."""

import base64
import itertools
import json
import logging
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
import simulator_rig as rig
from simulator_rig import JOB, expected, model, webhook
from support.processes import SUREFOOT, cli, environment, until, without_id
from support.warm import Warm

import surefoot
from surefoot_workers.runners import waiting
from surefoot_workers.vendor import line, run

KEY = "s3cret/key+0123456789"


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VENDOR_KEY", KEY)
    monkeypatch.setattr(run, "FIRST_DELAY_SECONDS", 0.001)
    monkeypatch.setattr(waiting, "FIRST_PAUSE_SECONDS", 0.005)
    monkeypatch.setattr(line, "_closed_until", {})


@contextmanager
def vendor(interfere=lambda request: False):
    """Runs end at their second poll. What `interfere` gives is the answer instead, unless it is False."""
    runs, lock = [], threading.Lock()

    def answer(request):
        if (instead := interfere(request)) is not False:
            return instead
        if request.body:
            with lock:
                runs.append({"order": request.order, "polls": 0})
                return 202, {"id": 10**18 + len(runs) - 1}, {"Location": f"/runs/{10**18 + len(runs) - 1}"}
        one = runs[int(request.path.split("/")[2]) - 10**18]
        one["polls"] += 1
        cost = model({"a": one["order"]["inputs"]["servers"]}, one["order"]["rng"])
        return 200, {"state": "Finished", "results": {"cost": cost}} if one["polls"] > 1 else {
            "state": "queued"
        }

    with webhook(answer) as server:
        server.runs, server.base = runs, server.url.removesuffix("/run")
        yield server


def definition(api, poll=None, **changes):
    usual = {"url": api.base + "/runs/{reply:id}", "every": 0.001, "path": "state", "done": "finished"}
    request = {
        "url": f"{api.base}/runs",
        "headers": {"Authorization": "Bearer {env:VENDOR_KEY}"},
        "body": {"inputs": {"servers": "{a}"}, "rng": "{seed}"},
        "poll": usual | {"failed": ["error"]} | (poll or {}),
    }
    return {"request": request | changes, "read": {"value": {"path": "results.cost"}}}


def first(count, answer, when=lambda request: True):
    """Interferes with that many requests."""
    seen = itertools.count()
    return lambda request: answer if when(request) and next(seen) < count else False


@pytest.mark.parametrize(
    "poll", [{}, {"url": "{header:Location}"}, {"result": "/runs/{reply:id}/results"}], ids=str
)
def test_runs_are_started_once_and_polled_to_the_same_answer(poll):
    with vendor() as api:
        result = surefoot.optimize(definition(api, poll), **JOB)
    assert without_id(result) == expected()
    assert len(api.runs) == result.replications
    assert {request.headers["authorization"] for request in api.received} == {f"Bearer {KEY}"}


def test_values_keep_their_types_in_a_body_and_are_encoded_in_a_url():
    body = {
        "n": "{n}",
        "order": "{order}",
        "text": "n={n}",
        "fixed": "{n:.1f}",
        "more": ["{mode}", None, 1.5],
    }
    with webhook(lambda _: (200, {"cost": 1, "note": "fine"})) as api:
        request = {"url": api.url + "/{mode}?key={env:VENDOR_KEY}", "body": body}
        point = {"n": 3, "mode": "a/b {n}&é", "order": ["x", "y"]}
        assert surefoot.optimize({"request": request}, scenarios=[point], budget=4).estimate.mean == 1
    assert api.received[0].path == "/run/a%2Fb%20%7Bn%7D%26%C3%A9?key=s3cret%2Fkey%2B0123456789"
    more = [point["mode"], None, 1.5]
    assert api.received[0].order == {"n": 3, "order": ["x", "y"], "text": "n=3", "fixed": "3.0", "more": more}


@pytest.mark.parametrize("starting", [True, False])
def test_retry_after_is_obeyed_at_no_cost(starting):
    with vendor(first(1, (429, b"", {"Retry-After": "0.3"}), lambda r: bool(r.body) == starting)) as api:
        assert without_id(surefoot.optimize(definition(api), **JOB)) == expected()
    refused, following = api.received[0:2] if starting else api.received[1:3]
    assert following.at - refused.at >= 0.3


def test_a_long_pause_hands_the_task_back_and_still_holds(monkeypatch):
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.1)
    with vendor(first(1, (503, b"", {"Retry-After": "0.3"}))) as api:
        assert without_id(surefoot.optimize(definition(api), **JOB)) == expected()
    assert api.received[1].at - api.received[0].at >= 0.3


@pytest.mark.parametrize("starting", [True, False])
@pytest.mark.parametrize("answer", [(500, b"down"), None], ids=["500", "hangs up"])
def test_an_outage_changes_nothing(answer, starting):
    later = itertools.count()
    with vendor(first(9, answer, lambda r: bool(r.body) == starting and next(later) > 3)) as api:
        assert without_id(surefoot.optimize(definition(api), **JOB)) == expected()


def test_a_start_whose_answer_was_lost_is_repeated_under_the_same_key():
    lost, at_work = first(1, None), first(1, (409, b""))
    with vendor(lambda request: None if lost(request) is None else at_work(request)) as api:
        surefoot.optimize(definition(api), **JOB)
    keys = [request.headers["idempotency-key"] for request in api.received if request.body]
    assert keys[0] == keys[1] == keys[2]
    assert len(set(keys)) == len(keys) - 2


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((422, b"too few servers"), "refused this point: it answered 422: 'too few servers'"),
        ((500, b"diverged"), "failed 6 times on this point"),
        ((200, {"job": 1}), "nothing for {reply:id}"),
    ],
)
def test_a_point_that_the_api_cannot_run_fails_alone(answer, message):
    with vendor(lambda r: answer if r.body and r.order["inputs"]["servers"] == 2 else False) as api:
        result = surefoot.optimize(definition(api), **JOB)
    assert (result.best, message in " ".join(result.warnings)) == ({"a": 1}, True)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, {"state": "error", "why": "no mesh"}), "the run failed at the API.*no mesh"),
        ((200, {"state": "stuck"}), "within the timeout of 0.05 seconds.*stuck"),
        ((200, {"status": "finished"}), "has no 'state'"),
        ((200, {"state": "finished", "result": 1}), "did you mean 'result'"),
        ((404, b"unknown"), "does not give this run"),
    ],
)
def test_a_run_that_does_not_end_well_says_why(answer, message):
    timeout = {"timeout": 0.05} if "stuck" in message else {}
    with (
        vendor(lambda r: False if r.body else answer) as api,
        pytest.raises(surefoot.JobFailed, match=message),
    ):
        surefoot.optimize(definition(api) | timeout, **JOB | {"scenarios": [{"a": 1}], "budget": 2})


@pytest.mark.parametrize("status", [401, 400, 500, 200, 202])
def test_an_api_that_quotes_its_request_leaks_no_secret(caplog, status):
    caplog.set_level(logging.DEBUG)

    def quote(request):
        return status, {
            "id": KEY,
            "state": "error",
            "you sent": [request.path, request.headers["authorization"]],
        }

    with vendor(quote) as api:
        given = definition(api, url=api.base + "/runs?key={env:VENDOR_KEY}") | {"keep": "all"}
        with pytest.raises(surefoot.JobFailed, match="hidden") as failure:
            surefoot.optimize(given, store="s.db", **JOB | {"budget": 2})
    stored = b"".join(path.read_bytes() for path in Path().rglob("*") if path.is_file())
    assert b"hidden" in stored
    assert "0123456789" not in f"{failure.value} {caplog.text} {stored}"


def test_a_password_in_the_url_is_hidden_also_in_base64(monkeypatch):
    monkeypatch.setenv("VENDOR_KEY", "open-sesame")
    with vendor(lambda request: (401, {"you sent": request.headers["authorization"]})) as api:
        url = api.base.replace("//", "//ada:{env:VENDOR_KEY}@")
        with pytest.raises(surefoot.JobFailed) as failure:
            surefoot.optimize(definition(api, url=url, headers={}), **JOB)
    assert (
        api.received[0].headers["authorization"] == f"Basic {base64.b64encode(b'ada:open-sesame').decode()}"
    )
    assert "Basic [hidden]" in str(failure.value)


def test_a_request_that_repeats_a_large_value_is_never_built():
    job = JOB | {"budget": 2, "constants": {"mesh": "m" * 2**16}}
    with vendor() as api, pytest.raises(surefoot.JobFailed, match="values are over the limit"):
        surefoot.optimize(definition(api, body=["{mesh}"] * 1_000), **job)
    assert not api.received


def test_one_projects_pause_does_not_hold_up_another_project(server):
    server.http.post("/v1/projects", json={"name": "paused"}).raise_for_status()
    with vendor(first(1, (429, b"", {"Retry-After": "3000"}))) as api:
        given = definition(api, headers={})
        job = JOB | {"simulator": given | {"concurrency": 1}}
        paused = server.http.post("/v1/jobs?project=paused", json=job).json()["id"]
        until(lambda: server.http.get(f"/v1/jobs/{paused}").json()["waiting_for"])
        assert rig.result(server, rig.submit(server, given)) == expected()
    assert server.http.get(f"/v1/jobs/{paused}").json()["replications"] == 0
    server.http.delete(f"/v1/jobs/{paused}").raise_for_status()


def test_a_written_secret_is_used_but_never_stored_or_shown():
    with vendor() as api:
        given = definition(api, headers={"X-Api-Key": KEY})
        result = surefoot.optimize(given, **JOB)
        with pytest.raises(surefoot.InvalidJob, match=r"X-Api-Key.*\{env:NAME\}") as refusal:
            surefoot.optimize(given, store="s.db", **JOB)
    result.report("report.html")
    assert api.received[0].headers["x-api-key"] == KEY
    assert "0123456789" not in Path("report.html").read_text() + str(refusal.value)


def test_a_url_from_a_reply_is_called_only_if_its_host_is_allowed_and_gets_no_secret(monkeypatch):
    with (
        webhook(lambda _: (200, {"state": "finished", "results": {"cost": 1}})) as other,
        vendor(lambda _: (202, {"link": other.url})) as api,
    ):
        given = definition(api, {"url": "{reply:link}"})
        with pytest.raises(surefoot.JobFailed, match="is not allowed"):
            surefoot.optimize(given, **JOB)
        assert not other.received
        monkeypatch.setenv("SUREFOOT_ALLOWED_HOSTS", f"127.0.0.1:{other.server_port}")
        assert surefoot.optimize(given, **JOB).failed_replications == 0
    assert not any("authorization" in request.headers for request in other.received)


def test_no_redirect_is_followed():
    with (
        webhook() as other,
        vendor(lambda _: (307, b"", {"Location": other.url})) as api,
        pytest.raises(surefoot.JobFailed, match="no redirect is followed"),
    ):
        surefoot.optimize(definition(api), **JOB)
    assert not other.received


def test_a_run_that_was_accepted_is_polled_again_after_a_crash():
    crashed = threading.Event()
    with vendor(lambda r: False if r.body or crashed.is_set() else (200, {"state": "queued"})) as api:
        Path("job.json").write_text(json.dumps(JOB | {"simulator": definition(api)}))
        words = ["run", "job.json", "--workers", "2", "--json"]
        with Warm([*SUREFOOT, *words], env=environment()) as process:
            try:
                until(lambda: any(not request.body for request in api.received))
            finally:
                process.kill()
        crashed.set()
        result = json.loads(cli(*words, cwd=".").stdout)
    assert without_id(result) == expected()
    assert len(api.runs) == result["replications"]


def test_a_client_may_send_a_request_but_no_secret_and_no_other_host(server):
    with vendor() as api:
        assert rig.result(server, rig.submit(server, definition(api, headers={}))) == expected()
        elsewhere = api.base.replace("127.0.0.1", "localhost")
        for given, message in [
            (definition(api), "{env:VENDOR_KEY} cannot be sent"),
            (definition(api, headers={"Authorization": f"Bearer {KEY}"}), "a secret cannot be sent"),
            (definition(api, headers={}, url=elsewhere), "is not allowed"),
            (definition(api, headers={"host": "localhost"}), "a host that is not the URL's cannot be sent"),
            (definition(api, {"url": elsewhere + "/{reply:id}"}, headers={}), "is not allowed"),
        ]:
            for path, body in (("jobs", JOB | {"simulator": given}), ("simulators", {"name": "v", **given})):
                reply = server.http.post(f"/v1/{path}", json=body)
                assert (reply.status_code, message in reply.text, KEY in reply.text) == (422, True, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"body": {"servers": "{aa}"}}, "did you mean 'a'"),
        ({"body": {"servers": {"a": None}}}, 'write "{a}" in quotes'),
        ({"headers": {"Authorization": "{env:UNSET_KEY}"}}, "UNSET_KEY is not set"),
        ({"headers": {"Content-Length": 5}}, "Content-Length is set for each request"),
        ({"url": "http://{a}/runs"}, "would choose the host"),
        ({"body": "{reply:id}"}, "use it under poll"),
        ({"poll": {"done": []}}, "it has path, but no done"),
    ],
)
def test_a_request_that_cannot_work_is_refused_before_it_is_sent(changes, message):
    with vendor() as api, pytest.raises(surefoot.InvalidJob, match=message):
        surefoot.optimize(definition(api, **changes), **JOB)
    assert not api.received
