"""A program written against a release keeps working: its surface is frozen, and today's must cover it."""

import copy
import json
import tomllib

import pytest
from release.compatibility.description import describe, public
from release.compatibility.rules import breaks, python_breaks
from support.frozen import FIXTURES, frozen
from support.processes import ROOT

FROZEN = json.loads(frozen("release-1/surface.json"))
GONE = object()
JOBS, SCHEMAS = "openapi|paths|/v1/jobs", "openapi|components|schemas"
JOB, RUN = f"{SCHEMAS}|Job|properties", "commands|run|flags"
FLAG = {"values": [1, 1], "required": False, "default": "None", "bare": "None", "choices": None}


def changed(path, change):
    """The frozen surface with one value replaced or removed, or passed through a function."""
    surface = inner = copy.deepcopy(FROZEN)
    *parents, last = (int(key[1:]) if key.startswith("#") else key for key in path.split("|"))
    for key in parents:
        inner = inner[key]
    if change is GONE:
        del inner[last]
    else:
        inner[last] = change(inner[last]) if callable(change) else change
    return surface


def test_all_that_each_release_offered_is_still_offered():
    today, releases = json.loads(json.dumps(describe())), [path.name for path in FIXTURES.glob("release-*")]
    found = {name: breaks(json.loads(frozen(f"{name}/surface.json")), today) for name in releases}
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert found == {f"release-{number + 1}": [] for number in range(int(version.partition(".")[0]))}


@pytest.mark.parametrize(
    ("path", "change", "complaint"),
    [
        (f"{JOBS}|post", GONE, "POST /v1/jobs: is gone"),
        (f"{JOBS}|post|responses|201", GONE, "POST /v1/jobs 201: is gone"),
        (f"{JOBS}|get|parameters|#1", GONE, "query search: is gone"),
        (f"{JOBS}|get|parameters|#1|required", True, "query search: is now required"),
        (f"{JOBS}|get|parameters|#3|schema|default", 50, "query limit: the default is no longer 100"),
        (f"{JOBS}|get|parameters|#3|schema|maximum", 500, "query limit: the maximum is stricter"),
        (f"{JOBS}|get|parameters|#0|schema|anyOf|#0|enum|#2", GONE, "status: may no longer be 'paused'"),
        ("openapi|paths|/healthz|get|security", [{"HTTPBearer": []}], "needs other credentials"),
        (f"{JOB}|validation", GONE, "body.validation: is gone"),
        (f"{JOB}|minimize|anyOf|#0", {"type": "array"}, "body.minimize: may no longer be string"),
        (f"{JOB}|starts|maxItems", 2, "body.starts: maxItems is stricter"),
        (f"{SCHEMAS}|Job|required", lambda names: [*names, "kind"], "body.kind: is now required"),
        (f"{SCHEMAS}|Requirement|properties|tolerance", GONE, "require[items].tolerance: is gone"),
        (f"{SCHEMAS}|Interval|properties|low", GONE, "result.improvement.low: is gone"),
        (f"{SCHEMAS}|JobView|required|#0", GONE, "201.id: may now be missing"),
        ("commands|token create", GONE, "token create: is gone"),
        (f"{RUN}|--store", GONE, "run --store: is gone"),
        (f"{RUN}|--json|values", [0, 1], "run --json: takes another number of values"),
        (f"{RUN}|--report|values", [1, 1], "run --report: takes another number of values"),
        (f"{RUN}|--report|bare", "out.html", "it no longer means report.html"),
        (f"{RUN}|--seed|choices", [1, 2], "run --seed: has fewer choices"),
        (f"{RUN}|--project", FLAG | {"required": True}, "run --project: is now required"),
        ("commands|serve|flags|--port|default", "80", "serve --port: the default is no longer 8000"),
        ("python|surefoot.Result.best", GONE, "surefoot.Result.best: is gone"),
        ("python|surefoot.methods.Handles.EVERYTHING", GONE, "Handles.EVERYTHING: is gone"),
        ("python|surefoot.InvalidJob|bases", ["InvalidJob", "SurefootError"], "is no longer a ValueError"),
        ("python|surefoot.methods.Method|abstract", lambda names: [*names, "end"], "must now define end"),
        ("python|surefoot.Study.done", {"parameters": []}, "Study.done: must now be called"),
        ("methods|spsa", GONE, "spsa: is gone"),
        ("methods|auto|handles|#0", GONE, "auto: no longer takes integers"),
        ("methods|ccd|options|properties|significance|default", 0.1, "the default is no longer 0.05"),
        ("problems|sphere|variables|x1|low", 0, "sphere: has another space"),
    ],
)
def test_what_would_break_a_program_is_named(path, change, complaint):
    assert complaint in "\n".join(breaks(FROZEN, changed(path, change)))


@pytest.mark.parametrize(
    ("path", "change"),
    [
        (f"{JOBS}|delete", {"responses": {}}),
        (f"{JOBS}|get|parameters", lambda old: [{"name": "tag", "in": "query", "schema": {}}, *old]),
        (f"{JOBS}|get|parameters|#0|schema|anyOf|#0|enum", lambda old: [*old, "held"]),
        (f"{JOBS}|get|parameters|#3|schema|maximum", GONE),
        (f"{JOB}|kind", {"type": "string", "default": "optimize"}),
        (f"{JOB}|minimize|anyOf", lambda old: [{"type": "array"}, *old]),
        (f"{SCHEMAS}|Job|required", ["simulator"]),
        (f"{SCHEMAS}|Result|required", lambda names: [*names, "front"]),
        (f"{RUN}|--project", FLAG),
        ("python|surefoot.evaluate", {"parameters": []}),
    ],
)
def test_additions_are_allowed(path, change):
    assert breaks(FROZEN, changed(path, change)) == []


@pytest.mark.parametrize(
    ("now", "complaints"),
    [
        (lambda x, n=1, more=None, *, fast=False, other=2, **job: None, []),
        (lambda x=0, n=1, fast=False, **keys: None, []),
        (lambda point, n=1, *, fast=False, **job: None, ["f: x is gone", "f: point is now required"]),
        (lambda x, more=None, n=1, *, fast=False, **job: None, ["f: n has moved"]),
        (lambda x, *, n=1, fast=False, **job: None, ["f: n has moved"]),
        (lambda x, n=2, *, fast=False, **job: None, ["f: the default of n is no longer 1"]),
        (lambda x, n=1, *, fast=False: None, ["f: job is gone"]),
    ],
)
def test_a_signature_must_take_every_call_that_it_took(now, complaints):
    before = public("f", lambda x, n=1, *, fast=False, **job: None)
    assert list(python_breaks(before["f"], public("f", now)["f"], "f")) == complaints
