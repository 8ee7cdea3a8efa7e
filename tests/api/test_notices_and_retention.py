"""`notify`, and the removal of old jobs."""

import json
import time

import pytest
from engine.simulators.simulator_rig import webhook
from sqlalchemy import update
from standardwebhooks import Webhook, WebhookVerificationError
from support.processes import serving, until

import surefoot
from surefoot_db import Store
from surefoot_db.records import Ending
from surefoot_db.tables import jobs
from surefoot_engine.service.settings import Settings
from surefoot_workers.housekeeping import Housekeeper
from surefoot_workers.webhook import notices

SPHERE = {"simulator": {"problem": "sphere"}, "budget": 60, "seed": 1}


@pytest.fixture
def no_delay(monkeypatch):
    monkeypatch.setattr(notices, "FIRST_DELAY_SECONDS", 0.0)


def answering(*answers):
    """The last answer is repeated."""
    left = list(answers)
    return webhook(lambda _: left.pop(0) if len(left) > 1 else left[0])


def send_what_is_due(engine):
    """The wait that each attempt set."""
    delays = []
    while notice := engine.store.notices.claim(600):
        delays.append(notices.deliver(engine, notice))
    return delays


def events(engine, job):
    return [message for _, message in engine.store.history.events(job)]


def test_each_ending_is_told_until_it_arrives_signed_with_the_projects_secret(operator, no_delay):
    team, engine = operator.new_project("a"), operator.service.engine
    secret, other = (operator.ok("GET", f"/v1/projects/{name}/secret")["secret"] for name in ("a", "default"))
    with answering((500, b""), None, (302, b"", {"Location": "/elsewhere"}), (204, b"")) as hook:
        job = team.submit(notify=f"{hook.url}?key=in-the-query", tags=["q4"])
        assert send_what_is_due(engine) == []
        team.serve()
        ended = team.items("/v1/jobs")[0]
        assert send_what_is_due(engine) == [0, 0, 0, None]
        team.ok("POST", f"/v1/jobs/{job}/extend", {"budget": 50})
        team.ok("POST", f"/v1/jobs/{job}/cancel")
        assert send_what_is_due(engine) == [None]
    bodies = [Webhook(secret).verify(request.body, request.headers) for request in hook.received]
    assert (bodies[3], bodies[4]["type"]) == ({"type": "job.succeeded", **ended}, "job.cancelled")
    assert [request.headers["webhook-id"] for request in hook.received] == [
        f"{job}-ended-{ending}" for ending in (1, 1, 1, 1, 2)
    ]
    assert {request.path for request in hook.received} == {"/run?key=in-the-query"}
    with pytest.raises(WebhookVerificationError):
        Webhook(other).verify(hook.received[0].body, hook.received[0].headers)
    shown = [team("GET", f"/v1/jobs/{job}/{part}").text for part in ("definition", "overview", "report")]
    assert "is tried again: it answered 500" in shown[1]
    assert "in-the-query" not in "".join(shown)
    assert hook.url not in "".join(shown)
    definition = team.ok("GET", f"/v1/jobs/{job}/definition")
    assert definition["notify"] == hook.url.replace("/run", "/[hidden]")
    assert "give the whole URL" in team("POST", "/v1/jobs", definition).text


def test_a_notice_waits_as_it_is_asked_to_and_is_given_up_in_the_end(service, monkeypatch):
    def failed_job(url):
        job = service.operator.submit(notify=url)
        service.engine.store.jobs.end(job, Ending("failed", error="why"))
        return job

    engine = service.engine
    for answer, delays in (
        ((500, b""), [0.5]),
        ((429, b"", {"Retry-After": "90"}), [90]),
        ((410, b""), [None]),
    ):
        with answering(answer) as hook:
            job = failed_job(hook.url)
            assert notices.deliver(engine, engine.store.notices.claim(600, job)) == delays[0]
        assert json.loads(hook.received[0].body).items() >= {"type": "job.failed", "error": "why"}.items()
        service.operator.ok("DELETE", f"/v1/jobs/{job}")

    monkeypatch.setattr(notices, "FIRST_DELAY_SECONDS", 0.0)
    with answering((200, b"")) as hook:
        job = failed_job(hook.url)
        engine.catalog.allowed_hosts = []
        assert len(send_what_is_due(engine)) == notices.MAX_NOTICE_ATTEMPTS
    assert not hook.received
    assert "is not tried again: the host" in events(engine, job)[-1]


def test_a_notice_has_one_sender_at_a_time_and_outlives_it(operator):
    job, table = (
        operator.submit(notify="http://127.0.0.1/never-called"),
        operator.service.engine.store.notices,
    )
    operator.ok("POST", f"/v1/jobs/{job}/cancel")
    lost = table.claim(-1)
    taken = table.claim(600)
    table.settle(lost, 0)
    assert (lost.attempts, taken.attempts, table.claim(600)) == (1, 2, None)


def test_a_run_without_a_server_tells_of_its_end_once(tmp_path, monkeypatch, no_delay):
    monkeypatch.setenv("SUREFOOT_NOTIFY_SECRET", secret := "whsec_c2lnbmluZy1zZWNyZXQ=")
    with answering((503, b""), (200, b"")) as hook:
        for _ in range(2):
            result = surefoot.optimize(store=tmp_path / "store.db", notify=hook.url, **SPHERE)
        surefoot.Study({"a": {"low": 0, "high": 1}}, budget=60, notify=hook.url).cancel()
    _, told, study = (Webhook(secret).verify(request.body, request.headers) for request in hook.received)
    assert (told["id"], told["result"]["best"], study["status"]) == (result.job, result.best, "cancelled")


def test_a_receiver_that_stays_down_costs_a_run_only_a_warning(no_delay, caplog):
    with answering((500, b"")) as hook:
        assert surefoot.optimize(notify=hook.url, **SPHERE).status == "succeeded"
    assert len(hook.received) == notices.LOCAL_ATTEMPTS
    assert f"127.0.0.1:{hook.server_port} was not told" in caplog.text


def test_only_jobs_that_ended_long_ago_are_removed(operator):
    engine = operator.service.engine
    old, paused, recent = (operator.submit() for _ in range(3))
    with answering((500, b"", {"Retry-After": "600"})) as hook:
        owing = operator.submit(notify=hook.url)
        for job, verb in ((old, "cancel"), (paused, "pause"), (recent, "cancel"), (owing, "cancel")):
            operator.ok("POST", f"/v1/jobs/{job}/{verb}")
            with engine.store.database.writing() as connection:
                then = time.time() - 86_400 * (29 if job == recent else 31)
                connection.execute(update(jobs).where(jobs.c.id == job).values(updated_at=then, created_at=0))
        with Housekeeper(engine, keep_days=30):
            until(lambda: events(engine, owing) and engine.store.jobs.get(old) is None)
    assert engine.store.jobs.delete_old(30 * 86_400, 10, by="test") == []
    assert set(operator.items("/v1/jobs", "id")) == {paused, recent, owing}
    assert operator.items("/v1/audit", "token", subject=old, limit=1) == ["@retention"]


@pytest.mark.parametrize("text", ["0", "-1", "30d", "nan"])
def test_a_bad_number_of_days_is_refused(text):
    with pytest.raises(surefoot.InvalidJob, match="SUREFOOT_KEEP_DAYS"):
        Settings.from_environment({"SUREFOOT_KEEP_DAYS": text})


def test_a_server_removes_old_jobs_and_tells_of_new_ones(tmp_path):
    old = surefoot.optimize(store=tmp_path / "surefoot.db", **SPHERE).job
    with Store(tmp_path / "surefoot.db") as store, store.database.writing() as connection:
        connection.execute(update(jobs).values(updated_at=0))
    with answering((200, b"")) as hook, serving(tmp_path, keep_days=1, allowed_hosts="127.0.0.1") as server:
        new = server.http.post("/v1/jobs", json=SPHERE | {"notify": hook.url}).json()["id"]
        assert json.loads(until(lambda: hook.received)[0].body)["id"] == new
        until(lambda: server.http.get(f"/v1/jobs/{old}").status_code == 404)
