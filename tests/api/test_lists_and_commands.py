"""Filters on the list of jobs, and projects from Python and the command line."""

import json

import pytest
from service_rig import JOB
from support.processes import TOKEN

import surefoot
from surefoot.cli import main
from surefoot_db import Store


def test_the_list_is_filtered_and_paged_on_the_server(operator):
    team = operator.new_project("a")
    plain = operator.submit(name="Plain 100%")
    both = team.submit(name="Winter roster", tags=["q4", " night  shift ", "q4", 2030])
    one = team.submit(name="summer ROSTER", tags="q4", simulator="function", priority=2.5)
    team.ok("POST", f"/v1/jobs/{one}/pause")
    for query, found in (
        ({"tag": "q4"}, [one, both]),
        ({"tag": ["q4", "night shift"]}, [both]),
        ({"tag": "q"}, []),
        ({"q": "roster"}, [one, both]),
        ({"q": "%"}, [plain]),
        ({"q": both}, []),
        ({"search": both[:20]}, [both]),
        ({"simulator": "licensed"}, [both, plain]),
        ({"project": "default"}, [plain]),
        ({"project": "a", "status": "paused", "tag": "q4"}, [one]),
        (dict.fromkeys(("tag", "q", "simulator", "project"), ""), [one, both, plain]),
        *(({name: "\0"}, []) for name in ("tag", "q", "simulator", "project")),
    ):
        assert operator.items("/v1/jobs", "id", **query) == found, query
    first = team.ok("GET", "/v1/jobs", tag="q4", limit=1)
    assert first["items"][0].items() >= {"project": "a", "tags": ["q4"], "priority": 2.5}.items()
    assert team.items("/v1/jobs", "tags", tag="q4", after=first["next"]) == [["q4", "night shift", "2030"]]
    assert team.items("/v1/tags", limit=1) == [{"tag": "q4", "jobs": 2}]


def test_a_name_is_found_in_any_case_of_any_alphabet(service):
    job = service.operator.submit(name="ÜBERSICHT")
    assert service.operator.items("/v1/jobs", "id", q="übers") == [job]


def test_an_ignored_query_parameter_is_named_in_a_warning(service):
    def warnings(path="/v1/jobs", **query):
        reply = service.operator("GET", path, **query)
        assert reply.status_code == 200
        return reply.headers.get_list("Warning")

    assert warnings(stauts="paused") == [
        "299 - \"the query parameter 'stauts' is unknown and was ignored; did you mean 'status'?\""
    ]
    assert warnings(status="paused", tag=["a", "b"], limit=1) == []
    assert "only the last counts" in warnings(status=["paused", "failed"])[0]
    assert "takes none" in warnings("/metrics", project="a")[0]
    assert "'%22%0D%0A%C3%A9'" in warnings(**{'"\r\né': 1})[0]
    assert len(warnings(**{f"p{number}": 1 for number in range(100)})) == 5


def test_a_client_submits_to_a_project_and_filters(service):
    service.operator.new_project("a", replications=20)
    with surefoot.Client(service.url, TOKEN) as client:
        job = client.submit(JOB | {"tags": ["x", "y"]}, project="a")
        client.submit(JOB | {"tags": ["x"]})
        assert [len(list(client.jobs(**query))) for query in ({}, {"tag": "x"}, {"q": "none"})] == [2, 2, 0]
        assert [one.id for one in client.jobs(tag=["x", "y"])] == [one.id for one in client.jobs(project="a")]
        assert (job.info().project, job.info().tags) == ("a", ["x", "y"])
        with pytest.raises(surefoot.SurefootError, match="12 left of its quota"):
            client.submit(JOB | {"budget": 13}, project="a")


@pytest.mark.parametrize("through", ["server", "store"])
def test_the_commands_run_a_project_from_start_to_end(service, tmp_path, capsys, through):
    target = {"server": ["--url", service.url, "--token", TOKEN], "store": ["--store", tmp_path / "store.db"]}

    def run(line, *more, status=0):
        assert main([*line.split(), *map(str, [*more, *target[through]])]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    file = tmp_path / "job.json"
    file.write_text(
        json.dumps({"simulator": {"problem": "sphere"}, "budget": 60, "tags": ["q4"], "name": "study"})
    )
    assert "0 of 50" in run("project create plant --slots 2 --replications 50")
    assert "has 50 left of its quota" in run("submit --project plant", file, status=2)
    changed = json.loads(run("project change plant --replications none --json"))
    assert (changed["slots"], changed["replications"]) == (2, None)
    job = json.loads(run("submit --project plant --json", file))["id"]
    assert run("jobs --tag q4 --project plant -q STUD").splitlines()[1].split()[-2:] == ["plant", "q4"]
    assert run("jobs --status failed") == "No job matches.\n"
    assert [one["used"]["reserved"] for one in json.loads(run("project list --json"))] == [0, 60]

    assert run("token create ada --role read --project plant --expires-in 2h").startswith("sft_")
    (token,) = json.loads(run("token list --project plant --json"))
    assert token["expires_at"] > token["created_at"]
    assert "plant" in run("token list")
    run("token revoke ada")
    secrets = [run(f"project secret plant {flag}") for flag in ("", "", "--replace")]
    assert secrets[0] == secrets[1] != secrets[2]

    assert "has jobs" in run("project delete plant", status=2)
    run("delete", job[:8])
    assert "there is no job" in run("delete", job[:8], status=2)
    run("project delete plant")
    entries = json.loads(run("audit --json --subject", job))
    who = {"server": "@operator", "store": "@store"}[through]
    assert [(one["token"], one["action"]) for one in entries] == [(who, "job.delete"), (who, "job.submit")]
    assert "project.delete" in run("audit --limit 1")


def test_labels_change_neither_the_answer_nor_the_identity_of_a_job(tmp_path):
    job = {"simulator": {"problem": "sphere"}, "budget": 60, "seed": 1}
    first = surefoot.optimize(store=tmp_path / "store.db", **job)
    assert surefoot.optimize(store=tmp_path / "store.db", tags=["later"], priority=3, **job).job == first.job
    assert surefoot.optimize(tags=["other"], priority=0.5, **job).estimate == first.estimate
    with Store(tmp_path / "store.db") as store:
        assert [(row.id, row.priority) for row in store.jobs.search(tagged=["later"])] == [(first.job, 3)]
