import json
import re
from html.parser import HTMLParser

import pytest
from support.models import BOWL_VARIABLES, bowl, noise
from support.processes import cli

import surefoot
from surefoot.commands.saving import check_destination
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.reports.page import report_html
from surefoot_engine.reports.summary import summarize


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def report(tmp_path, model, variables=None, **job):
    result = surefoot.optimize(model, variables, store=tmp_path / "s.db", **{"budget": 200, "seed": 1, **job})
    with Store(tmp_path / "s.db") as store:
        return result, report_html(Engine(store), result.job)


def test_a_report_holds_the_answer_the_evidence_and_the_limits_and_fetches_nothing(tmp_path):
    def model(x, seed):
        if seed % 40 == 0:
            raise ValueError("<script>alert(1)</script> \ud800")
        return {"cost": bowl(x, seed), "<img src=x>": x["n"] + noise(x, seed + 1)}

    require = {"output": "<img src=x>", "at_least": 5}
    variables = BOWL_VARIABLES | {'"><iframe>': {"low": 0, "high": 1}}
    result, page = report(tmp_path, model, variables, name="</title><script>", require=require, budget=500)
    parsed = Parsed(page)
    for sentence in [*summarize(result), *result.selection.remarks, "<script>alert(1)", "What moves cost"]:
        assert sentence in parsed.text
    assert page.count('class="warning"') == len(result.warnings) > 0
    assert {"polyline", "polygon"} <= parsed.tags
    assert not {"script", "img", "iframe"} & parsed.tags
    assert [value for name, value in parsed.attributes if name in ("src", "href")] == ["data:,"]
    assert not re.search(r"url\(|@import", page)
    page.encode()


ODD_JOBS = {
    "constant": (lambda x, seed: 0, {}),
    "huge": (lambda x, seed: 1e140 * bowl(x, seed), {}),
    "tiny": (lambda x, seed: 1e-200 * bowl(x, seed), {}),
    "offset": (lambda x, seed: 1e12 + bowl(x, seed), {}),
    "zero or one": (lambda x, seed: bowl(x, seed) > 3, {"maximize": "value"}),
    "no final estimate": (bowl, {"validation": 0}),
    "least budget": (bowl, {"budget": 1}),
    "one scenario": (lambda x, seed: seed % 7, {"variables": None, "scenarios": [{"a": None}]}),
    "one point": (lambda x, seed: seed % 7, {"variables": {"a": {"low": 1, "high": 1}}}),
    "choices alone": (noise, {"variables": {name: {"choices": [True, 1, None, "x"]} for name in "abc"}}),
    "equality": (bowl, {"constraints": "a + n == 4"}),
}


@pytest.mark.parametrize("name", ODD_JOBS)
def test_an_odd_job_has_a_report_with_no_broken_number(tmp_path, name):
    model, job = ODD_JOBS[name]
    result, page = report(tmp_path, model, **{"variables": BOWL_VARIABLES, **job})
    assert summarize(result)[0] in Parsed(page).text
    assert not re.search(r"\b(nan|inf|None)\b", page)


def test_a_failed_job_still_writes_a_report_that_says_why(tmp_path):
    (tmp_path / "model.py").write_text("def simulate(x, seed):\n    raise OSError('no licence')\n")
    job = {"simulator": {"python": "model.py:simulate"}, "variables": BOWL_VARIABLES, "budget": 100}
    (tmp_path / "job.json").write_text(json.dumps(job))
    assert cli("run", "job.json", "--workers", 1, "--report", "out.html", cwd=tmp_path).returncode == 1
    assert re.search("The job failed: .*no licence", (tmp_path / "out.html").read_text(encoding="utf-8"))


def test_a_bad_place_for_the_report_is_refused_before_the_job_runs(tmp_path):
    (tmp_path / "job.yaml").write_text("simulator: {problem: sphere}\nbudget: 100\n")
    finished = cli("run", "job.yaml", "--report", "job.yaml", cwd=tmp_path)
    assert (finished.returncode, "job.yaml is the job" in finished.stderr) == (2, True)
    assert not (tmp_path / "surefoot.db").exists()

    Store(tmp_path / "old.db").close()
    for path, fault in {"old.db": "is a store", "no/r.html": "does not exist", "": "is a folder"}.items():
        with pytest.raises(surefoot.InvalidJob, match=fault):
            check_destination(tmp_path / path, "--report")
