import json
import re
import shlex
import subprocess

import pytest
from support.plug_ins import path_with
from support.processes import ROOT, SUREFOOT, cli, environment

from surefoot_engine.spec.files.job import job_from_request
from surefoot_engine.spec.plan import Plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def whole_programs(page):
    """A block that imports Surefoot is a whole program. One that needs a server is run by that server's tests."""
    return [code for code in blocks(page, "python") if "import surefoot" in code and "Client(" not in code]


@pytest.mark.parametrize("page", list(filter(whole_programs, PAGES)), ids=lambda page: page.name)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in whole_programs(page):
        names = {}
        exec(compile(code, page.name, "exec"), names)
        assert "surefoot" in names


def test_the_study_of_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(ROOT / "docs/tutorial.md", "python")), {})
    assert "bad_day" in (tmp_path / "confirmed.html").read_text()


def test_the_commands_of_the_tutorial_run(tmp_path):
    for line in "".join(blocks(ROOT / "docs/tutorial.md", "console")).splitlines():
        finished = cli(*shlex.split(line)[2:], cwd=tmp_path)
        assert finished.returncode == 0, finished.stderr
    assert "This is better than the start" in finished.stdout
    assert "loaves" in (tmp_path / "bakery/report.html").read_text()


def test_the_job_in_the_reference_is_valid():
    (text,) = blocks(ROOT / "docs/reference/job.md", "yaml")
    with job_from_request(text.encode()) as job:
        assert Plan(job).space.dimension == 5


def test_every_link_leads_somewhere_and_every_page_can_be_reached():
    links = {page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()) for page in PAGES}
    targets = {(page.parent / link).resolve() for page, found in links.items() for link in found}
    assert [str(target) for target in targets if not target.exists()] == []
    assert [page.name for page in PAGES[1:] if page.resolve() not in targets] == []


def test_another_package_adds_a_method_through_its_entry_point(tmp_path):
    job = {
        "simulator": {"problem": "sphere"},
        "method": {"name": "hill-climb", "replications": 4},
        "budget": 500,
    }
    (tmp_path / "job.json").write_text(json.dumps(job | {"seed": 1}))
    env = environment() | {"PYTHONPATH": path_with(ROOT / "examples/own_method", tmp_path)}
    printed = subprocess.check_output([*SUREFOOT, "run", "job.json", "--json"], cwd=tmp_path, env=env)
    result = json.loads(printed)
    assert result["method"] == "hill-climb"
    assert result["improvement"]["low"] > 20


def test_the_inventory_example_improves_on_its_start(tmp_path):
    result = json.loads(cli("run", ROOT / "examples/inventory/job.yaml", "--json", cwd=tmp_path).stdout)
    assert result["best"]["s"] + 10 <= result["best"]["S"]
    assert result["improvement"]["low"] > 30
