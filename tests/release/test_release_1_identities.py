"""A job that release 1 took is still taken, and is the same job to a store, whichever keys it uses."""

import json
from pathlib import Path

import pytest
from support.processes import ROOT

from surefoot_engine.kinds.registry import check_plan
from surefoot_engine.service.jobs import digest
from surefoot_engine.spec.files.job import job_from_file, job_from_keywords
from surefoot_engine.spec.plan import Plan

FROZEN = json.loads((ROOT / "tests/fixtures/release-1/identities.json").read_text())


def read(given, folder):
    if "keywords" in given:
        return job_from_keywords(given["keywords"], Path.cwd())
    folder.mkdir()
    for name, text in given["files"].items():
        (folder / name).write_bytes(text.encode())
    with job_from_file(folder / next(iter(given["files"]))) as job:
        return job


@pytest.mark.parametrize("given", FROZEN, ids=lambda given: given["digest"][:8])
def test_a_job_keeps_the_digest_that_release_1_gave_it(given, tmp_path):
    job = read(given, tmp_path / "study")
    check_plan(Plan(job))
    assert digest(job) == given["digest"]
