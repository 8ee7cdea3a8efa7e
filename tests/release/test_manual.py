import json
import re
import shlex
import subprocess

import pytest
from support.plug_ins import path_with
from support.processes import ROOT, SUREFOOT, cli, environment

from surefoot.cli import COMMANDS, build_parser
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


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links(page):
    """Each link into the repository, as its file and its anchor."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_to_a_heading_of_it():
    broken = [
        f"{page.relative_to(ROOT)}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_links_every_page():
    linked = {target for target, _ in links(ROOT / "README.md")}
    assert [page.name for page in PAGES[1:] if page not in linked] == []


def test_every_page_that_the_source_names_exists():
    folders = ("surefoot", "api", "workers", "services", "db", "deploy", "examples", "benchmarks", "scripts")
    files = [ROOT / "docker-compose.yml", *(path for name in folders for path in (ROOT / name).rglob("*"))]
    texts = [path.read_text() for path in files if path.suffix in (".py", ".yaml", ".yml", ".js", ".html")]
    named = {name for text in texts for name in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert "docs/operations.md" in named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_commands_that_the_manual_shows_are_understood():
    script = "".join(block for page in PAGES for block in blocks(page, "sh"))
    lines = re.findall(r"^(?:\w+=\S+ )?surefoot (.*)", script, re.MULTILINE)
    assert len(lines) > 20
    parser = build_parser(list(COMMANDS))
    for line in lines:
        parser.parse_args(shlex.split(line, comments=True))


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
