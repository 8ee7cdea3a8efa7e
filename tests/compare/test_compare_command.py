"""`surefoot compare`, as a user runs it."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from support.processes import SUREFOOT, cli, environment, until
from support.warm import Warm

from surefoot.cli import main

MODEL = """
import os, pathlib, random, time

def simulate(x, seed):
    here = pathlib.Path(__file__).parent
    if (here / "crash").exists():
        (here / "crash").unlink()
        os._exit(3)
    if (here / "hang").exists():
        (here / f"{os.getpid()}.pid").touch()
        time.sleep(600)
    print("chatter")
    return {"profit": 50 - (x["price"] - 3) ** 2 + random.Random(seed).gauss(0, 0.1)}
"""
JOB = """
simulator: {python: "model.py:simulate"}
variables:
  price: {low: 0, high: 10, start: 9}
maximize: profit
budget: 60
"""
ON_THE_JOB = ["compare", "shop.yaml", "--methods", "rss,ccd", "--repeats", "2", "--scoring", "5", "--json"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "shop.yaml").write_text(JOB)
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)
    yield tmp_path
    signal.signal(signal.SIGTERM, handler)


def test_built_in_problems_give_tables_and_a_page(folder, capsys):
    words = (
        "compare sphere rosenbrock --methods ccd,rss --budget 100 --repeats 6 --workers 1 --html plots.html"
    )
    assert main(words.split()) == 0
    printed = capsys.readouterr().out
    assert "sphere: error after at most 100 replications (lower is better; the start has 27)" in printed
    assert printed.count("Kruskal-Wallis") == 2
    assert "Over all the problems" in printed
    assert (folder / "plots.html").read_text().count("<polyline") == 6


def test_a_job_file_resumes_until_its_model_changes(folder, capsys):
    def compare():
        assert main([*ON_THE_JOB, "--workers", "1", "--results", "runs"]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out), printed.err

    parallel = cli(*ON_THE_JOB, "--workers", 2, "--results", "runs", cwd=folder)
    assert parallel.returncode == 0, parallel.stderr
    found = json.loads(parallel.stdout)
    assert [method["median"] for method in found["problems"][0]["methods"]] == pytest.approx(
        [50, 50], abs=0.5
    )
    again, notes = compare()
    assert (again, "4 of the runs are already in runs" in notes) == (found, True)

    (folder / "model.py").write_text(MODEL + "# edited\n")
    (folder / "crash").touch()  # which is retried on the same seeds
    anew, notes = compare()
    assert (anew, "already" in notes, (folder / "crash").exists()) == (found, False, False)


def test_an_interrupt_ends_every_process_and_says_how_to_resume(folder):
    def running(pid):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return False
        return True

    (folder / "hang").touch()
    command = [*SUREFOOT, *ON_THE_JOB, "--workers", "2", "--results", "runs"]
    with Warm(command, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: len(list(folder.glob("*.pid"))) == 2)
        finally:
            process.terminate()
        _, notes = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "to resume, run the same command again" in notes
    assert "Traceback" not in notes
    until(lambda: not any(running(int(path.stem)) for path in folder.glob("*.pid")))


def test_by_default_every_able_method_and_the_jobs_own_take_part(folder, capsys):
    job = {"simulator": {"problem": "sphere"}, "constraints": ["x1 + x2 >= 1"], "budget": 60}
    Path("job.json").write_text(json.dumps(job | {"method": {"name": "nelder-mead", "preset": "classic"}}))
    assert main(["compare", "job.json", "--repeats", "2", "--scoring", "2", "--workers", "1", "--json"]) == 0
    printed = capsys.readouterr()
    assert {"auto", "rss", "nelder-mead:preset=classic"} < set(json.loads(printed.out)["solvability"])
    assert "Leaving out ccd: on " in printed.err


def test_a_job_with_requirements_is_compared_by_the_methods_that_take_them(folder, capsys):
    job = {"simulator": {"problem": "sphere"}, "require": {"output": "value", "at_least": 4}, "budget": 100}
    Path("job.json").write_text(json.dumps(job))
    assert main(["compare", "job.json", "--repeats", "2", "--scoring", "2", "--workers", "1", "--json"]) == 0
    printed = capsys.readouterr()
    assert {"auto", "mgps-rs"} <= set(json.loads(printed.out)["solvability"])
    assert "'rss' cannot take `require`" in printed.err


@pytest.mark.parametrize(
    ("words", "job", "message"),
    [
        ("spere", "", "did you mean 'sphere'"),
        ("missing.yaml", "", "missing.yaml"),
        ("sphere --methods ccd --budget 5", "", "budget: on sphere, it leaves 5 replications"),
        ("sphere --html nowhere/plots.html", "", "--html: nowhere/plots.html cannot be written"),
        ("sphere --html same --results same", "", "is also the job or results file"),
        ("sphere --methods rss --results model.py", "", "holds something other than a comparison's runs"),
        ("bad.yaml", "{simulator: {pull: true}, budget: 9}", "needs a server"),
        ("bad.yaml", "{simulator: {python: 'a.py:f'}, scenarios: [{a: 1}], budget: 9}", "nothing to search"),
        ("bad.yaml", JOB.replace("model.py", "gone.py"), "line 2: simulator.python"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(folder, capsys, words, job, message):
    Path("bad.yaml").write_text(job)
    assert main(["compare", *words.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, message in printed.err) == ("", True), printed.err
