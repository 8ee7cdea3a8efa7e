"""A report's steps to repeat its job are followed to the letter, for each way of connecting a model."""

import html
import json
import re
import shlex

from support.models import BOWL_FILE, BOWL_VARIABLES, bowl
from support.processes import cli, serving, without_id

import surefoot

VARIABLES = BOWL_VARIABLES | {"code": {"choices": ["1e3", "007", "no", "0x1F", 1e-7]}}


def saved_steps(folder):
    """Saves the job as the report says, and returns its commands."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    job, commands = (
        html.unescape(re.search(f'<pre id="{part}">(.*?)</pre>', page, re.S)[1])
        for part in ("job-file", "commands")
    )
    (folder / "job.yaml").write_text(job, encoding="utf-8")
    assert str(folder) not in page
    return commands


def followed(folder, **settings):
    result = {"job": ""}
    for line in saved_steps(folder).splitlines():
        words = shlex.split(line.replace("NEW_JOB_ID", result["job"]))[1:]
        result = json.loads(cli(*words, "--json", cwd=folder, **settings).stdout)
    return result


def test_a_job_file(tmp_path):
    (tmp_path / "model.py").write_text(BOWL_FILE)
    job = {"simulator": {"python": "model.py:simulate"}, "variables": VARIABLES, "budget": 60}
    (tmp_path / "first.json").write_text(json.dumps(job))
    first = cli("run", "first.json", "--json", "--workers", 1, "--report", cwd=tmp_path)
    assert without_id(followed(tmp_path)) == without_id(json.loads(first.stdout))


def test_a_function_whose_job_was_extended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for budget in (40, 70, 100):
        first = surefoot.optimize(lambda x, seed: bowl(x, seed), VARIABLES, budget=budget, store="first.db")
    first.report("report.html")
    names = {"simulate": bowl}
    exec(saved_steps(tmp_path), names)
    assert without_id(names["result"]) == without_id(first)


def test_a_registered_simulator_on_a_server(tmp_path):
    (tmp_path / "model.py").write_text(BOWL_FILE)
    (tmp_path / "simulators.yaml").write_text('shop: {python: "model.py:simulate"}')
    with serving(tmp_path, workers=1, simulators="simulators.yaml") as server:
        client = surefoot.Client(server.url, server.token)
        job = client.submit({"simulator": "shop", "variables": VARIABLES, "budget": 40})
        job.wait()
        job.extend(60)
        (first := job.wait()).report(tmp_path / "report.html")
        assert without_id(followed(tmp_path, url=server.url, token=server.token)) == without_id(first)
