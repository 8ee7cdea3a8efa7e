"""Webhooks that answer directly, run without a server."""

import base64
import itertools
import logging
import threading
import time
from collections import Counter
from email.utils import formatdate

import psutil
import pytest
from simulator_rig import JOB, expected, model, results, webhook
from standardwebhooks import Webhook, WebhookVerificationError
from support.processes import free_port, until, without_id

import surefoot
from surefoot_engine.spec.http import retry_after
from surefoot_workers.webhook import delivery

OLD, NEW = (f"whsec_{base64.b64encode(bytes([n]) * 32).decode()}" for n in (1, 251))


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(delivery, "FIRST_DELAY_SECONDS", 0.0)
    monkeypatch.setattr(delivery, "MAX_DELAY_SECONDS", 0.0)


def optimize(url, job=None, **definition):
    return surefoot.optimize({"url": url, **definition}, **JOB | (job or {}))


def failing(first, last, answer):
    """Answers well, but for the requests with these numbers."""
    count = itertools.count(1)
    return lambda request: answer if first <= next(count) <= last else (200, results(request.order))


@pytest.mark.parametrize(
    ("secret", "keys"),
    [(NEW, [NEW]), (NEW[6:].rstrip("="), [NEW]), (f"{NEW} {OLD}", [NEW, OLD]), ("a phrase!", [b"a phrase!"])],
)
def test_the_specifications_own_library_accepts_the_signature(monkeypatch, secret, keys):
    monkeypatch.setenv("MODEL_SECRET", secret)
    with webhook() as hook:
        assert without_id(optimize(hook.url, secret_env="MODEL_SECRET")) == expected()
    for request, key in itertools.product(hook.received, keys):
        order = Webhook(key).verify(request.body, request.headers)
        assert list(order) == ["task", "x", "seeds", "callback_url"]
        assert order["task"] == request.headers["webhook-id"]
        with pytest.raises(WebhookVerificationError):
            Webhook(key).verify(request.body + b" ", request.headers)
    assert len({request.order["task"] for request in hook.received}) == len(hook.received) > 1


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("MODEL_SECRET", "", "MODEL_SECRET, which is not set"),
        ("MODEL_SECRET", "whsec_hunter2!", "not base64"),
        ("whsec_hunter2", "", "never put the secret here"),
    ],
)
def test_a_bad_secret_is_refused_without_being_quoted(monkeypatch, variable, value, message):
    monkeypatch.setenv("MODEL_SECRET", value)
    with webhook() as hook, pytest.raises(surefoot.InvalidJob, match=message) as refusal:
        optimize(hook.url, secret_env=variable)
    assert "hunter2" not in str(refusal.value)
    assert not hook.received


@pytest.mark.parametrize(
    "answer",
    [(429, b""), (503, b""), (500, b""), (502, b""), (401, b""), (404, b""), (200, b"<html>"), None],
    ids=str,
)
def test_an_outage_that_outlasts_every_retry_costs_no_budget(answer):
    with webhook(failing(2, 40, answer)) as hook:
        assert without_id(optimize(hook.url)) == expected()
    assert len(hook.received) > 40
    bodies = {(request.order["task"], request.body) for request in hook.received}
    assert len(bodies) == len(dict(bodies)), "a retry has the same id and the same body"
    orders = {r.order["task"]: r.order for r in hook.received if r.order["task"] in r.order["callback_url"]}
    assert sum(len(order["seeds"]) for order in orders.values()) <= 8, "the rest are probes"


@pytest.mark.parametrize(("status", "key"), [(500, "webhook-id"), (503, "webhook-id"), (500, "task")])
def test_a_receiver_that_stores_its_replies_by_id_comes_through_an_outage(status, key):
    replies, fresh = {}, itertools.count()

    def answer(request):
        if (id := (request.headers | request.order)[key]) not in replies:
            replies[id] = (status, b"down") if 2 <= next(fresh) < 8 else (200, results(request.order))
        return replies[id]

    with webhook(answer) as hook:
        assert without_id(optimize(hook.url)) == expected()
    assert next(fresh) > 8


@pytest.mark.parametrize("status", [429, 500])
def test_retry_after_holds_back_all_of_the_simulators_tasks(status):
    with webhook(failing(2, 2, (status, b"", {"Retry-After": "1"}))) as hook:
        assert without_id(optimize(hook.url)) == expected()
    assert hook.received[2].at - hook.received[1].at >= 0.99


def test_waits_grow_while_an_outage_lasts(monkeypatch):
    monkeypatch.setattr(delivery, "MAX_DELAY_SECONDS", 60.0)
    over = time.time() + 2
    with webhook(lambda r: (503, b"") if r.at < over else (200, results(r.order))) as hook:
        assert without_id(optimize(hook.url)) == expected()
    refused = [request.at for request in hook.received if request.at < over]
    for before, after in itertools.pairwise(refused[2:]):
        assert after - before >= 0.3 * (before - refused[1])


def test_retry_after_is_seconds_or_a_date():
    assert retry_after(formatdate(time.time() + 600, usegmt=True)) == pytest.approx(600, abs=60)
    texts = ["120", "-5", "1e99", "nan", "soon", ""]
    assert [retry_after(text) for text in texts] == [120, 0, 3600, None, None, None]


def test_a_webhook_that_starts_late_is_waited_for(caplog):
    port, ended = free_port(), []
    job = threading.Thread(target=lambda: ended.append(optimize(f"http://127.0.0.1:{port}/run")), daemon=True)
    job.start()
    until(lambda: "cannot be reached" in caplog.text)
    with webhook(port=port):
        until(lambda: ended)
    assert without_id(ended[0]) == expected()


def test_a_webhook_that_never_answered_fails_the_job_in_the_end(monkeypatch):
    monkeypatch.setattr(delivery, "NEVER_REACHED_SECONDS", 0.2)
    with webhook() as hook:
        pass
    with pytest.raises(surefoot.JobFailed, match=r"cannot be reached \(Connection refused\)"):
        optimize(hook.url)


@pytest.mark.parametrize(("answer", "tries"), [((500, b"diverged"), 6), ((422, b"diverged"), 1)])
def test_a_point_that_breaks_a_working_webhook_fails_and_the_job_goes_on(answer, tries):
    with webhook(lambda r: answer if r.order["x"]["a"] == 0 else (200, results(r.order))) as hook:
        result = optimize(hook.url, {"scenarios": [{"a": 1}, {"a": 0}]})
    assert result.best == {"a": 1}
    assert result.failed_replications
    assert "diverged" in " ".join(result.warnings)
    assert set(Counter(r.order["task"] for r in hook.received if r.order["x"]["a"] == 0).values()) == {tries}


def test_a_failure_entry_fails_its_own_replication():
    def shaky(x, seed):
        return {"failure": "no convergence"} if seed % 3 == 0 else model(x, seed)

    with webhook(lambda r: (200, {"results": [shaky(r.order["x"], s) for s in r.order["seeds"]]})) as hook:
        result = optimize(hook.url, {"budget": 30})
    assert result.failed_replications
    assert without_id(result) == without_id(surefoot.optimize(shaky, **JOB | {"budget": 30}))


def test_the_timeout_covers_a_reply_that_trickles():
    def trickle():
        while True:
            time.sleep(0.05)
            yield b" "

    with webhook(lambda r: (200, trickle() if r.order["x"]["a"] == 0 else results(r.order))) as hook:
        result = optimize(hook.url, {"scenarios": [{"a": 1}, {"a": 0}], "budget": 3}, timeout=3)
    assert result.failed_replications == 1
    assert "within the timeout of 3 seconds" in " ".join(result.warnings)


@pytest.mark.parametrize("status", [302, 307])
def test_no_redirect_is_followed(status):
    with (
        webhook() as elsewhere,
        webhook(lambda _: (status, b"", {"Location": elsewhere.url})) as hook,
        pytest.raises(surefoot.JobFailed, match="no redirect is followed"),
    ):
        optimize(hook.url)
    assert not elsewhere.received


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda _: (200, itertools.repeat(b" " * 2**20)), "over the limit of 16,777,216 bytes"),
        (lambda _: (200, {"results": [1, 2]}), "2 results for 1 seeds"),
        (lambda _: (401, b""), "same secret"),
        (lambda _: (500, b"KeyError: 'b'"), "KeyError: 'b'"),
    ],
)
def test_a_webhook_that_never_works_fails_the_job_with_the_cause(answer, message):
    with webhook(answer) as hook, pytest.raises(surefoot.JobFailed, match=message):
        optimize(hook.url)


@pytest.mark.parametrize("status", [401, 400, 500, 200])
def test_a_webhook_that_quotes_its_request_leaks_no_secret(monkeypatch, caplog, status):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("MODEL_SECRET", NEW)

    def quote(request):
        return status, f"{request.path} {request.headers['authorization']} {NEW} {request.body}".encode()

    with webhook(quote) as hook, pytest.raises(surefoot.JobFailed, match="hidden") as failure:
        optimize(hook.url.replace("//", "//me:pass%2Fword@") + "?key=query-secret", secret_env="MODEL_SECRET")
    first = hook.received[0]
    assert first.path == "/run?key=query-secret"
    basic = first.headers["authorization"].split()[1]
    assert base64.b64decode(basic) == b"me:pass/word"
    for secret in (
        "pass%2Fword",
        "pass/word",
        "query-secret",
        basic,
        NEW[6:],
        first.order["callback_url"][-64:-50],
    ):
        assert secret not in f"{failure.value} {caplog.text}"


@pytest.mark.parametrize(
    "url",
    [
        "ftp://me:hunter2@127.0.0.1/",
        "http://me:hunter2@/run",
        "http://me:hunter2/x@127.0.0.1/",
        "hunter2",
        "",
    ],
)
def test_a_malformed_url_is_refused_without_being_quoted(url):
    with pytest.raises(surefoot.InvalidJob, match="not an http or https address") as refusal:
        optimize(url)
    assert "hunter2" not in str(refusal.value)


def test_only_a_job_with_a_webhook_listens_and_only_while_it_runs():
    def listening():
        return {c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN}

    seen = []
    with webhook(lambda r: seen.append(listening()) or (200, results(r.order))) as hook:
        before = listening()
        opened = surefoot.optimize(lambda x, seed: len(listening() - before), **JOB | {"validation": 4})
        assert opened.estimate.mean == 0
        optimize(hook.url)
        assert listening() == before
    assert [address.ip for address in seen[0] - before] == ["127.0.0.1"]
