"""Quotas, priorities, the life of a token, and the audit log."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from service_rig import JOB, Holder, job_of
from support.processes import until

from surefoot_db.records import WorkerRow
from surefoot_engine.execution import shares
from surefoot_engine.simulators.catalog import ANYWHERE
from surefoot_workers.pool import LocalPool
from surefoot_workers.runners.function import FunctionRunner
from surefoot_workers.worker import Worker

OWN = {"simulator": {"pull": True}, "name": "own"}


def test_a_quota_of_replications_counts_what_is_spent_and_what_is_reserved(operator):
    team = operator.new_project("a", replications=20)

    def used():
        return tuple(team.ok("GET", "/v1/projects/a")["used"][name] for name in ("replications", "reserved"))

    first = team("POST", "/v1/jobs", JOB, {"Idempotency-Key": "k"}).json()["id"]
    second = team.submit(budget=12)
    refusal = team("POST", "/v1/jobs", JOB)
    assert (refusal.status_code, refusal.json()["errors"][0]["field"]) == (403, "budget")
    assert "needs 8 replications, but the project a has 0 left of its quota of 20" in refusal.text
    assert team("POST", "/v1/jobs", JOB, {"Idempotency-Key": "k"}).json()["id"] == first
    assert team("POST", f"/v1/jobs/{second}/extend", {"budget": 13}).status_code == 403
    team.ok("POST", f"/v1/jobs/{second}/cancel")
    assert used() == (0, 8)
    team.serve()
    spent = team.ok("GET", f"/v1/jobs/{first}")["replications"]
    team.ok("DELETE", f"/v1/jobs/{first}")
    assert used() == (spent, 0)
    assert team("POST", f"/v1/jobs/{second}/extend", {"budget": 21 - spent}).status_code == 403
    assert team("PATCH", "/v1/projects/a", {"replications": None}).status_code == 403
    assert operator.ok("PATCH", "/v1/projects/a", {"slots": 4})["replications"] == 20
    operator.ok("PATCH", "/v1/projects/a", {"replications": 21})
    team.ok("POST", f"/v1/jobs/{second}/extend", {"budget": 21 - spent})
    assert used() == (spent, 21 - spent)
    operator.submit(budget=10_000)


def test_requests_that_come_together_neither_pass_a_quota_nor_repeat_a_job(operator):
    team = operator.new_project("a", replications=24, slots=2)
    with ThreadPoolExecutor(6) as threads:

        def six_times(request):
            return list(threads.map(lambda _: request(), range(6)))

        same = six_times(lambda: team("POST", "/v1/jobs", JOB | OWN, {"Idempotency-Key": "k"}).json()["id"])
        assert len(set(same)) == 1
        statuses = six_times(lambda: team("POST", "/v1/jobs", JOB | OWN).status_code)
        assert Counter(statuses) == {201: 2, 403: 4}
        assert sum(map(len, six_times(lambda: team.lease("own", 2)))) == 2


def test_a_quota_of_slots_holds_across_jobs_and_changes_at_once(operator):
    team, other = operator.new_project("a", slots=2), operator.new_project("b")
    team.submit_wide(**OWN)
    held = team.lease("own", 9)
    waiting = team.submit_wide()
    assert (len(held), team.lease()) == (2, [])
    assert "hold all 2 of its quota" in team.ok("GET", f"/v1/jobs/{waiting}")["waiting_for"]
    other.submit_wide(**OWN)
    assert len(other.lease("own", 9)) == 9
    team.answer(held[0])
    assert [job_of(order) for order in team.lease(most=9)] == [waiting]
    assert operator.ok("PATCH", "/v1/projects/a", {"slots": 5})["used"]["slots"] == 2
    assert len(team.lease("own", 9)) == 3


def test_a_worker_with_slots_to_spare_keeps_to_the_quota_with_a_quick_model_too(service):
    running, seen = [], set()

    def model(x, seed):
        running.append(seed)
        time.sleep(0.001)
        seen.add(len(running))
        running.remove(seed)
        return x["a"] + seed % 97 / 100

    team = service.operator.new_project("a", slots=2)
    for seed in range(4):
        team.submit(simulator="function", budget=40, seed=seed, scenarios=[{"a": a / 100} for a in range(4)])
    with LocalPool(Worker(service.engine, 6, make_runner=lambda _: FunctionRunner(model))):
        until(lambda: len(service.engine.store.jobs.search(statuses=["succeeded"])) == 4)
    assert max(seen) <= 2


def test_a_pull_simulator_is_shared_by_priority(service, monkeypatch):
    monkeypatch.setattr(shares, "_chance", random.Random(1))
    low, high = (service.operator.submit_wide(**OWN, priority=priority) for priority in (1, 3))
    assert Counter(map(job_of, service.operator.lease("own", 16))) == {low: 4, high: 12}


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("projects", {"name": "a/b"}, "name"),
        ("projects", {"name": "*"}, "name"),
        ("projects", {"name": "a", "slots": 0}, "slots"),
        ("projects", {"name": "a", "replications": 10**30}, "replications"),
        ("projects", {"name": "a", "slot": 1}, "slot"),
        ("tokens", {"name": "a", "role": "read", "expires_in": 0}, "expires_in"),
        ("tokens", {"name": "a", "role": "admin", "project": "*"}, "project"),
        ("jobs", JOB | {"priority": 0}, "priority"),
        ("jobs", JOB | {"tags": [" "]}, "tags"),
        ("jobs", JOB | {"tags": ["a\0"]}, "tags"),
        ("jobs", JOB | {"tags": list(map(str, range(51)))}, "tags"),
        ("jobs", JOB | {"notify": "mailto:me"}, "notify"),
        ("jobs", JOB | {"notify": "http://localhost/not-allowed"}, "notify"),
    ],
)
def test_bad_input_is_refused_by_its_field(service, path, body, field):
    reply = service.operator("POST", f"/v1/{path}", body)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_a_token_is_told_who_it_is_and_why_it_no_longer_works(operator):
    def reason(holder):
        return (reply := holder("GET", "/v1/me")).status_code == 401 and reply.json()["detail"]

    assert operator.ok("GET", "/v1/me").items() >= {"operator": True, "project": None}.items()
    team = operator.new_project("a")
    reader = team.new_token("ada", "read")
    me = {
        "name": "ada",
        "role": "read",
        "may": ["read"],
        "project": "a",
        "operator": False,
        "expires_at": None,
    }
    assert reader.ok("GET", "/v1/me") == me
    team.ok("DELETE", "/v1/tokens/ada")
    brief = team.new_token("ada", "read", expires_in=0.05)
    assert "the token ada was revoked at" in reason(reader)
    assert "the token ada expired at" in until(lambda: reason(brief))
    assert team.items("/v1/tokens", "expired") == [True, False]
    assert not reason(team.new_token("ada", "read"))
    assert "expired" in reason(brief)
    assert "is wrong" in reason(Holder(team.service, reader.token[:-1]))
    assert "is missing" in team.http.get("/v1/me").text


def test_no_token_outlasts_the_one_that_made_it(service):
    parent = service.operator.new_token("parent", expires_in=600)
    made = [parent.new_token(str(seconds), expires_in=seconds) for seconds in (None, 6000, 60)]
    end, *ends = (holder.ok("GET", "/v1/me")["expires_at"] for holder in (parent, *made))
    assert ends[0] == ends[1] == end > ends[2]


def test_the_audit_log_has_each_change_once(operator):
    team = operator.new_project("a")
    ada = team.new_token("ada", "submit")
    for _ in range(2):
        job = ada("POST", "/v1/jobs", JOB | {"name": "study"}, {"Idempotency-Key": "k"}).json()["id"]
    for verb, status in (("pause", "paused"), ("resume", "running"), ("cancel", "cancelled")):
        assert [ada.ok("POST", f"/v1/jobs/{job}/{verb}")["status"] for _ in range(2)] == [status] * 2
    for _ in range(2):
        ada("POST", f"/v1/jobs/{job}/extend", {"budget": 50})
    for _ in range(2):
        operator("DELETE", f"/v1/jobs/{job}")
        operator("PATCH", "/v1/projects/a", {"slots": 3})
    team.ok("POST", "/v1/simulators", {"name": "model", "pull": True})
    team.ok("DELETE", "/v1/simulators/model")
    assert ada("GET", "/v1/audit").status_code == 403
    team.ok("DELETE", "/v1/tokens/ada")
    operator.submit()

    entries, query = [], {}
    while query is not None:
        page = team.ok("GET", "/v1/audit", limit=4, **query)
        entries, query = entries + page["items"], page["next"] and {"after": page["next"]}
    assert [(entry["token"], entry["action"], entry["subject"]) for entry in entries[::-1]] == [
        ("@operator", "project.create", "a"),
        ("@operator", "token.create", "admin"),
        ("admin", "token.create", "ada"),
        *(("ada", f"job.{verb}", job) for verb in ("submit", "pause", "resume", "cancel", "extend")),
        ("@operator", "job.delete", job),
        ("@operator", "project.change", "a"),
        ("admin", "simulator.register", "model"),
        ("admin", "simulator.delete", "model"),
        ("admin", "token.revoke", "ada"),
    ]
    assert operator.items("/v1/audit", "project") == ["default"] + ["a"] * len(entries)
    assert team.items("/v1/audit", "detail", subject=job, limit=2) == ["study", "study, from 8 to 50"]


def test_a_simulator_is_not_ready_for_a_worker_without_slots(service):
    job = service.operator.submit(simulator="function")

    def state(slots):
        service.engine.store.workers.announce(WorkerRow("worker-a", [ANYWHERE, "function"], slots), 600)
        health = service.operator.items("/v1/simulators", "health")[0]
        return (
            health["status"],
            health["problem"],
            service.operator.ok("GET", f"/v1/jobs/{job}")["waiting_for"],
        )

    status, *remedies = state(0)
    assert status == "unserved"
    assert all("start one with `surefoot worker`" in remedy for remedy in remedies)
    assert state(1) == ("ready", None, None)
