"""A token sees and acts on its project alone."""

import gzip
import json
import re
from pathlib import Path

import psycopg
import pytest
from fastapi import APIRouter
from service_rig import JOB, WIDE, Holder, job_of
from support.processes import ROOT
from support.servers import metric

from surefoot_api.access import TheCaller, check_routes, requires
from surefoot_api.dependencies import TheEngine, TheExchange
from surefoot_db import Store

MARK = "theirs"
"""Stands in every name that the other project has."""


def test_no_route_of_the_openapi_document_reaches_another_project(operator):
    ours, theirs = operator.new_project("ours"), operator.new_project(MARK)
    theirs.ok("POST", "/v1/simulators", {"name": MARK, "pull": True})
    theirs.new_token(MARK)
    labels = {"simulator": MARK, "name": MARK, "tags": [MARK]}
    ended = theirs.submit(**labels)
    theirs.serve(MARK)
    running, shared = theirs.submit(**labels), theirs.submit(name=MARK)
    secret = theirs.ok("GET", f"/v1/projects/{MARK}/secret")["secret"]

    def all_that_they_have():
        lists = ("jobs", "simulators", "tokens", "projects", "audit")
        return [re.sub(r'"last_seen_at":".*?"', "", theirs("GET", f"/v1/{kind}").text) for kind in lists]

    before, paths, tried = all_that_they_have(), operator.ok("GET", "/openapi.json")["paths"], 0
    for path, methods in paths.items():
        named = "{" in path
        subjects = (ended, running) if "{id}" in path or path.endswith("/lease") else ()
        for method in methods:
            for subject in (*subjects, MARK):
                for query in ({}, {"project": MARK}):
                    body = {"budget": 1000} if named else {"name": "made", "role": "read", "project": MARK}
                    address = re.sub(r"\{.*?\}", subject, path)
                    reply, tried = ours(method, address, body, **query), tried + 1
                    assert reply.status_code < 500
                    if named:  # no other answer than for what was never there
                        absent = ours(method, address.replace(subject, "nothing"), body, **query)
                        assert reply.status_code == absent.status_code, (method, path)
                        assert reply.status_code in ((404,) if "{id}" in path else (403, 404)), (method, path)
                    elif reply.is_success:
                        assert not re.search(f"{MARK}|{ended}|{running}|{shared}", reply.text), (method, path)
                    assert secret not in reply.text
    assert tried > 100
    for path, body in (("jobs", JOB), ("simulators", {"name": "made", "pull": True})):
        assert ours("POST", f"/v1/{path}", body, project=MARK).status_code == 403
    assert "not registered" in ours("POST", "/v1/jobs", JOB | {"simulator": MARK}).text
    assert MARK not in ours("POST", "/v1/jobs", JOB | {"simulator": MARK[:-1]}).text
    assert ours.lease("licensed") == []
    assert metric(ours, "surefoot_replications_total") == 0
    assert all_that_they_have() == before
    assert operator.items("/v1/jobs", "id") == [shared, running, ended]
    assert (
        metric(operator, "surefoot_replications_total")
        == theirs.ok("GET", f"/v1/jobs/{ended}")["replications"]
    )


def test_the_app_refuses_a_route_that_could_forget_the_check():
    def check(path, endpoint, *dependencies):
        router = APIRouter()
        router.get(path, dependencies=dependencies)(endpoint)
        check_routes([router])

    def careless(engine: TheEngine): ...
    def leasing(exchange: TheExchange): ...
    def careful(engine: TheEngine, caller: TheCaller): ...

    with pytest.raises(TypeError, match="admits anyone"):
        check("/v1/jobs/{id}/new", careless)
    for path, endpoint in (("/v1/new", careless), ("/v1/jobs/{job}/new", careless), ("/v1/new", leasing)):
        with pytest.raises(TypeError, match="could show any project"):
            check(path, endpoint, requires("read"))
    check("/v1/jobs/{id}/new", careless, requires("read"))
    check("/v1/new", careful, requires("read"))


@pytest.mark.parametrize("registered", [True, False])
def test_two_projects_have_their_own_simulator_and_key_of_one_name(operator, registered):
    teams, jobs = [operator.new_project(name) for name in "ab"], []
    for number, team in enumerate(teams, 1):
        definition = {"pull": True, "concurrency": number, "version": str(number)}
        if registered:
            assert team("POST", "/v1/simulators", {"name": "model", **definition}).status_code == 201
        job = JOB | WIDE | {"name": "model", "simulator": "model" if registered else definition}
        (one,) = {team("POST", "/v1/jobs", job, {"Idempotency-Key": "k"}).json()["id"] for _ in range(2)}
        jobs.append(operator.service.past_its_pilot(one))
    assert operator("POST", "/v1/simulators/model/lease").status_code == 404  # `default` has none
    (order,) = teams[0].lease("model", 5)
    states = {one["project"]: one["health"]["status"] for one in operator.items("/v1/simulators")}
    assert (states["a"], states["b"]) == ("busy", "unserved")
    others = operator.lease("model", 5, project="b")
    assert [job_of(one) for one in (order, *others)] == [jobs[0], jobs[1], jobs[1]]
    teams[1].answer(others[0])
    assert teams[1].items(f"/v1/jobs/{jobs[1]}/samples", "version")[-1] == "2"


def test_the_operators_simulator_keeps_one_cap_for_all_projects(operator):
    a, b = operator.new_project("a"), operator.new_project("b")
    jobs = [team.submit_wide() for team in (a, b)]
    assert [job_of(order) for order in a.lease(most=2)] == [jobs[0]] * 2
    assert "start one with `surefoot plug`" in b.ok("GET", f"/v1/jobs/{jobs[1]}")["waiting_for"]
    everywhere = operator.new_token("farm", "simulator", project="*")
    assert [job_of(order) for order in everywhere.lease(most=5)] == [jobs[1]]

    def running(holder):
        (seen,) = (one for one in holder.items("/v1/simulators") if one["name"] == "licensed")
        return seen["project"], seen["health"]["running_tasks"]

    assert [running(holder) for holder in (a, b, operator)] == [(None, 2), (None, 1), (None, 3)]


@pytest.mark.parametrize("name", ["licensed", "registered"])
def test_a_job_that_is_named_like_a_pull_simulator_keeps_to_its_cap(operator, name):
    a, b = operator.new_project("a"), operator.new_project("b")
    a.ok("POST", "/v1/simulators", {"name": "registered", "pull": True, "concurrency": 3})
    a.submit_wide(name=name, simulator={"pull": True, "concurrency": 50})
    b.submit_wide()
    assert len(a.lease(name, most=9)) == 3
    assert len(b.lease(most=9)) == (0 if name == "licensed" else 3)


def test_the_operator_names_a_project_only_where_a_name_is_in_doubt(operator):
    a, b = operator.new_project("a"), operator.new_project("b")
    only = a.new_token("only")
    assert operator("DELETE", "/v1/tokens/admin").status_code == 409
    operator.ok("DELETE", "/v1/tokens/only")
    operator.ok("DELETE", "/v1/tokens/admin", project="b")
    assert [one("GET", "/v1/me").status_code for one in (only, a, b)] == [401, 200, 401]
    assert operator.ok("POST", "/v1/jobs", JOB, project="a")["project"] == "a"
    assert operator.ok("POST", "/v1/jobs", JOB)["project"] == "default"
    for path, body in (("tokens", {"role": "read"}), ("simulators", {"pull": True})):
        assert operator.ok("POST", f"/v1/{path}", body | {"name": "one"}, project="a")["project"] == "a"
        assert operator.ok("POST", f"/v1/{path}", body | {"name": "two", "project": "b"})["project"] == "b"
    operator.ok("DELETE", "/v1/simulators/one")
    for path, body in (("jobs", JOB), ("tokens", {"name": "n", "role": "read", "project": "c"})):
        assert "there is no project 'c'" in operator("POST", f"/v1/{path}", body, project="c").text


def test_a_deleted_project_leaves_nothing_to_the_next_of_its_name(operator):
    old = operator.new_project("a")
    old.ok("POST", "/v1/simulators", {"name": "model", "pull": True})
    job = old.submit()
    old.serve()
    assert [operator("DELETE", f"/v1/projects/{name}").status_code for name in ("a", "default")] == [409, 409]
    old.ok("DELETE", f"/v1/jobs/{job}")
    operator.ok("DELETE", "/v1/projects/a")
    new = operator.new_project("a")
    assert old("GET", "/v1/jobs").status_code == 401
    assert new.ok("GET", "/v1/projects/a")["used"] == {"slots": 0, "replications": 0, "reserved": 0}
    assert "model" not in new.items("/v1/simulators", "name")
    assert job not in new.items("/v1/audit", "subject")
    assert job in operator.items("/v1/audit", "subject", project="a")
    assert metric(operator, "surefoot_replications_total") > 0


def test_all_that_release_1_stored_is_in_the_project_default(http_service, location):
    def unpacked(name):
        return gzip.decompress((ROOT / f"tests/fixtures/release-1/{name}.gz").read_bytes())

    if "://" in location:
        with psycopg.connect(location) as connection:
            connection.execute(unpacked("postgres.sql").decode())
    else:
        Path(location).write_bytes(unpacked("sqlite.db"))
    Store(location, migrate=True).close()
    old = json.loads(unpacked(f"{'postgres' if '://' in location else 'sqlite'}-replies.json"))
    with http_service.on(location):
        admin, other = (
            Holder(http_service, old["tokens"]["admin"]),
            http_service.operator.new_project("other"),
        )
        assert admin.ok("GET", "/v1/me").items() >= {"project": "default", "expires_at": None}.items()
        assert len(admin.items("/v1/tokens")) == len(old["tokens"])
        assert len(http_service.engine.store.jobs.search(project="default")) == len(old["jobs"])
        spent = sum(job["job"]["replications"] for job in old["jobs"].values())
        assert admin.ok("GET", "/v1/projects/default")["used"]["replications"] == spent
        assert admin("POST", "/v1/simulators/outside/lease").is_success
        assert other("POST", "/v1/simulators/outside/lease").status_code == 404
        assert other.items("/v1/jobs") == []
        assert admin("POST", "/v1/projects", {"name": "third"}).status_code == 403
