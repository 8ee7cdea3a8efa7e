"""The report: one HTML file with the answer, the evidence, the limits and the means to repeat the job."""

import platform
from importlib.metadata import version
from typing import Any

from surefoot_engine import wording
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.registry import kind_behind, kind_of
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.winner import words
from surefoot_engine.reports import drawings, summary, sweeps
from surefoot_engine.reports.front_chart import front_charts
from surefoot_engine.reports.job_file import next_job_yaml
from surefoot_engine.reports.overview import overview, stored_ledger
from surefoot_engine.reports.pages import render
from surefoot_engine.reports.repeat import repetition

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
"""A report runs no script and fetches nothing, whether it is served or opened as a file."""

_HELPERS: dict[str, Any] = {"summary": summary, "words": words, "wording": wording, "drawings": drawings}


def report_html(engine: Engine, job_id: str) -> str:
    """A job that has not ended, or has failed, gets a report that says so."""
    shown = overview(engine, job_id)
    ledger = stored_ledger(engine, job_id)
    return render(
        "surefoot_engine",
        "reports/page.html",
        kind=kind_of(engine.plan(job_id), ledger),
        overview=shown,
        job=shown.job,
        result=shown.job.result,
        repeat=repetition(engine, job_id),
        next_job_file=next_job_yaml(engine, job_id, shown.job.result),
        releases={name: version(name) for name in ("surefoot", "numpy", "scipy")}
        | {"Python": platform.python_version()},
        versions=[name for name in ledger.versions if name],
        front_charts=front_charts,
        sweeps=sweeps,
        policy=POLICY,
        **_HELPERS,
    )


def answer_html(result: Result) -> str:
    """The answer alone, for a notebook."""
    listing = kind_behind(result).table(result)
    return render("surefoot_engine", "reports/notebook.html", result=result, listing=listing, **_HELPERS)
