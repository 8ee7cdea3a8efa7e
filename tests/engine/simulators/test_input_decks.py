"""A program that reads a deck and writes files, what is kept of it, and a licence that is busy."""

import io
import json
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
import simulator_rig as rig
from support.processes import ROOT, until, without_id
from support.servers import require

import surefoot
from surefoot.cli import main
from surefoot_engine.limits import MAX_KEPT_LOG_BYTES, MAX_KEPT_RUN_BYTES
from surefoot_engine.simulators import archives
from surefoot_engine.simulators.archives import gathered, packed, unpacked
from surefoot_engine.spec.simulator import Simulator
from surefoot_workers.runners import waiting
from surefoot_workers.runners.choose import runner_for

SOLVER = """
read name a < deck.inp
test "$a" = 2.00 && { echo partial > out.txt; echo meshing; echo 'no convergence' >&2; exit 3; }
echo " MAX STRESS $a" > out.txt
printf 'step,mass\\n1,0\\n2,%s\\n' "$(cat data/mesh.dat)" > summary.csv
"""
DECK = {
    "command": ["sh", "solver.sh", "deck.inp"],
    "templates": {"deck.inp": "deck.template"},
    "files": ["data/mesh.dat"],
    "read": {
        "stress": {"file": "out.txt", "after": "MAX STRESS"},
        "mass": {"file": "summary.csv", "column": "mass"},
        "unused": {"file": "never.json", "path": "a"},
    },
}
JOB = rig.JOB | {"minimize": "stress"}


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    Path("data").mkdir()
    Path("data/mesh.dat").write_text("7")
    Path("solver.sh").write_text(SOLVER)
    Path("deck.template").write_text("THICKNESS{a:10.2f}\n")
    Path("job.json").write_text(json.dumps(JOB | {"simulator": DECK}))


def run(x=None, **definition):
    with closing(runner_for(Simulator(**definition))) as runner:
        return runner.run([(x or {"a": 1}, [7])])[0]


def test_a_deck_is_written_and_its_results_are_read():
    assert run(**DECK)["stress"] == 1
    assert run({"a": 1 / 3}, **DECK) == {"stress": 0.33, "mass": 7}


def test_a_deck_or_a_result_left_from_a_run_by_hand_is_not_used():
    Path("deck.inp").write_text("THICKNESS 99\n")
    Path("out.txt").write_text("99")
    read = {"y": {"file": "out.txt", "after": "THICKNESS"}}
    assert run(command=["cp", "deck.inp", "out.txt"], templates=DECK["templates"], read=read) == {"y": 1}
    assert Path("out.txt").read_text() == "99"


def test_a_deck_may_be_standard_input_a_script_or_named_like_our_own_file():
    templates = {"input.json": "deck.template"}
    assert run(command=["cat"], templates=templates, stdin="input.json", read={"y": {"after": "S"}}) == {
        "y": 1
    }
    Path("script").write_text("#!/bin/sh\necho {seed} > {output}\n")
    assert run(command=["./go.sh"], templates={"go.sh": "script"}) == {"value": 7}


def test_copies_may_be_folders_and_patterns_and_the_originals_stay():
    script = "echo 1 >> data/mesh.dat; cat solver.sh deck.template > /dev/null && wc -l < data/mesh.dat"
    assert run(command=["sh", "-c", script], files=["data", "*.sh", "deck.*"]) == {"value": 1}
    assert Path("data/mesh.dat").read_text() == "7"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"templates": {"deck.template": "deck.inp"}}, "cannot read.*`file to write: template`"),
        ({"templates": {"../deck": "deck.template"}}, "not inside the replication's folder"),
        ({"files": ["mesh.dat"]}, "there is no .*mesh.dat"),
        ({"read": {"stres": {"after": "a"}}}, "no output 'stress'.*did you mean 'stres'"),
        ({"read": {"stress": {"after": "a", "column": "b"}}}, "give one of them"),
        ({"read": {"stress": {"file": "/etc/hostname"}}}, "not inside"),
        ({"stdin": "other"}, "add it to templates or files"),
        ({"command": None, "problem": "sphere"}, "it has templates, but no command"),
    ],
)
def test_a_definition_that_cannot_work_is_refused_before_it_runs(change, message):
    with pytest.raises(surefoot.InvalidJob, match=message):
        surefoot.optimize(DECK | change, **JOB)


def test_a_value_that_overflows_its_columns_and_a_result_that_was_only_copied_are_named():
    Path("deck.template").write_text("THICKNESS {a:3.2f}\n")
    read = {"stress": DECK["read"]["stress"], "old": {"file": "data/mesh.dat"}}
    said = " ".join(surefoot.optimize(DECK | {"read": read}, **JOB).warnings)
    assert "wider than {a:3.2f} in deck.inp" in said
    assert "data/mesh.dat, which is among `files`" in said


def test_a_failed_replication_is_kept_and_the_command_line_shows_it(capsys):
    result = surefoot.optimize(DECK, store="s.db", **JOB)
    failed = [number for number, gone in enumerate(result.to_frame()["failure"].notna(), 1) if gone]
    assert main(["kept", result.job, "--store", "s.db", "--json", "-o", "out"]) == 0
    assert [one["replication"] for one in json.loads(capsys.readouterr().out)] == failed != []
    kept = {path.name: path.read_text() for path in Path("out", str(failed[0])).iterdir()}
    assert json.loads(kept.pop("input.json"))["x"] == {"a": 2}
    assert kept == {
        "deck.inp": "THICKNESS      2.00\n",
        "out.txt": "partial\n",
        "stdout.log": "meshing\n",
        "stderr.log": "no convergence\n",
    }
    assert main(["kept", result.job[:8], str(failed[0]), "--store", "s.db"]) == 0
    assert "no convergence" in capsys.readouterr().out
    assert not Path("surefoot-kept").exists()


@pytest.mark.parametrize(("keep", "count"), [("all", 8), ("none", 0)])
def test_a_run_that_asks_for_folders_finds_them_on_its_disk(keep, count):
    surefoot.optimize(DECK | {"keep": keep}, **JOB | {"scenarios": [{"a": 1}, {"a": 2}], "validation": 4})
    assert len(list(Path().glob("surefoot-kept/*/*/deck.inp"))) == count


def test_a_job_keeps_no_more_than_its_limit_and_says_so(monkeypatch):
    monkeypatch.setattr(archives, "MAX_KEPT_JOB_BYTES", 2_000)
    result = surefoot.optimize(DECK | {"keep": "all"}, **JOB)
    assert 0 < len(list(Path().glob("surefoot-kept/*/*"))) < result.replications
    assert "were not kept" in " ".join(result.warnings)


def test_large_files_are_cut_and_no_secret_or_part_of_one_is_kept():
    Path("big").write_bytes(b"start" + b"hunter2-" * 2_000_000 + b"end")
    files = {"big": Path("big"), "stdout.log": Path("solver.sh")}
    listing, archive = packed(
        gathered({"stdout.log": b"x" * 3 * 2**20}, files, lambda raw: raw.replace(b"hunter2-", b"........"))
    )
    kept = unpacked(archive)
    assert [(one.name, one.kept) for one in listing] == [(name, len(text)) for name, text in kept.items()]
    assert len(kept["stdout.log"]) <= MAX_KEPT_LOG_BYTES
    assert sum(map(len, kept.values())) <= MAX_KEPT_RUN_BYTES
    assert (kept["stdout.log.1"].decode(), kept["big"].replace(b".", b"")) == (
        SOLVER,
        b"start\n[ left out ]\nend",
    )


def test_a_secret_in_a_deck_is_kept_out_of_failures_and_folders(monkeypatch):
    monkeypatch.setenv("LICENCE_KEY", "hunter2-hunter2")
    Path("deck.template").write_text("KEY {env:LICENCE_KEY}\n")
    script = "grep -q hunter deck.inp && test {a} = 1 && echo 1 && exit; cat deck.inp >&2; exit 1"
    definition = {"command": ["sh", "-c", script], "templates": DECK["templates"], "keep": "all"}
    result = surefoot.optimize(definition, **rig.JOB)
    kept = " ".join(path.read_text() for path in Path().glob("surefoot-kept/*/*/*"))
    assert "KEY [hidden]" in " ".join(result.warnings)
    assert ("KEY [hidden]" in kept, "hunter2" in kept) == (True, False)


def test_a_server_gives_the_kept_folders_of_its_workers(server):
    job = rig.submit(server, "deck")
    assert rig.result(server, job)["failed_replications"] > 1
    page = server.http.get(f"/v1/jobs/{job}/kept", params={"limit": 1}).json()
    (first,), path = page["items"], f"/v1/jobs/{job}/kept"
    assert server.http.get(path, params={"after": page["next"]}).json()["items"][0] != first
    archive = zipfile.ZipFile(io.BytesIO(server.http.get(f"{path}/{first['replication']}").content))
    assert archive.namelist() == [file["name"] for file in first["files"]]
    page = server.http.get(f"{path}/{first['replication']}/out/page.html")
    assert (page.text, page.headers["content-type"]) == ("<b>2</b>\n", "text/plain; charset=utf-8")
    assert {server.http.get(f"{path}/{rest}").status_code for rest in ("999", f"{10**30}", "1/no")} == {404}


def test_check_shows_the_deck_and_the_values(capsys):
    assert main(["check", "job.json", "--workers", "1", "--replications", "2"]) == 0
    printed = capsys.readouterr().out
    assert "--- deck.inp ---\nTHICKNESS      1.00\n" in printed
    assert "stress = 1, mass = 7" in printed
    assert "'unused', which the job does not use, could not be read" in printed
    assert not Path("surefoot-kept").exists()


def test_check_shows_the_deck_and_the_logs_of_a_program_that_fails(capsys):
    Path("job.json").write_text(json.dumps(JOB | {"simulator": DECK, "scenarios": [{"a": 2}, {"a": 2.001}]}))
    assert main(["check", "job.json", "--workers", "1", "--json"]) == 1
    example = json.loads(capsys.readouterr().out)["example"]
    assert (example["written"], example["logs"]["stdout.log"]) == (
        {"deck.inp": "THICKNESS      2.00\n"},
        "meshing\n",
    )


def test_the_amplifier_in_ngspice_keeps_its_gain_on_less_power(capsys):
    require("ngspice")
    assert (
        main(
            ["run", str(ROOT / "examples/amplifier/job.yaml"), "--workers", "1", "--budget", "150", "--json"]
        )
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["failed_replications"] == 0
    assert result["start_estimate"]["mean"] == pytest.approx(8.9, abs=0.5)
    # So few runs may prove only the start to be within the limits. The cheaper design must then be named.
    assert result["improvement"]["low"] > 1 or result["contender"]["gain"] > 1
    assert result["outputs"]["gain"]["mean"] > 8.5


@pytest.mark.parametrize(("refusal", "busy"), [("exit 75", None), ("echo No licence; exit 0", "No licence")])
def test_a_busy_licence_costs_no_budget_and_changes_no_answer(monkeypatch, caplog, refusal, busy):
    monkeypatch.setattr(waiting, "FIRST_PAUSE_SECONDS", 0.002)
    monkeypatch.setattr(waiting, "QUIET_SECONDS", 0)
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0)
    script = f'cd "$SUREFOOT_FOLDER"; echo >> calls; test $(wc -l < calls) -gt 8 || {{ {refusal}; }}; echo $1'
    waited, free = (
        surefoot.optimize({"command": ["sh", "-c", script, "-", "{a}"], "busy": busy}, **rig.JOB)
        for _ in range(2)
    )
    assert (waited.failed_replications, without_id(waited)) == (0, without_id(free))
    assert "no licence is free" in caplog.text


def test_a_job_says_that_it_waits_for_a_licence_and_can_be_cancelled(server):
    job = rig.submit(server, "unlicensed")
    assert "all 2 in use" in until(lambda: rig.job(server, job)["waiting_for"])
    cancelled = server.http.post(f"/v1/jobs/{job}/cancel").json()
    assert (cancelled["status"], cancelled["replications"]) == ("cancelled", 0)
