"""What release 2 stored reads as it did. tests/db/test_store_formats.py finishes its unfinished jobs."""

import json

from support.frozen import as_of, depot, frozen, restore, said_of

import surefoot
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.reports.page import report_html
from surefoot_engine.service.tokens import PREFIX, TokenService

KINDS = {"Optimize", "Choose", "Front", "Calibrate", "Evaluate", "Screen"}


def test_jobs_of_every_kind_a_project_and_a_token_read_as_they_did_and_a_call_finds_its_job(location):
    restore("format-2", location)
    said = json.loads(frozen(f"format-2/{'postgres' if '://' in location else 'sqlite'}-replies.json"))
    with Store(location, migrate=True) as store:
        assert as_of(said, said_of(store)) == said
        caller = TokenService(store).identify(f"{PREFIX}fixture")
        assert (caller.name, caller.role, caller.project) == ("ada", "submit", "docks")
        engine, jobs = Engine(store), [one["job"] for one in said["jobs"].values()]
        for status in ("succeeded", "running"):
            ids = [job["id"] for job in jobs if job["status"] == status]
            assert {type(kind_of(engine.plan(job_id))).__name__ for job_id in ids} == KINDS
        assert all(job["name"] in report_html(engine, job["id"]) for job in jobs if job["result"])

    again = surefoot.optimize(
        depot.simulate, depot.VARIABLES, name="finished-call", store=location, **depot.KEYWORDS
    )
    stored = said["jobs"]["finished-call"]["job"]["result"]
    assert as_of(stored, again.model_dump(mode="json")) == stored
