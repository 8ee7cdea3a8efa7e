"""The report: one HTML file with the answer, the evidence, the limits and the means to repeat the job."""

import platform
import re
from importlib.metadata import version
from typing import Any

import yaml

from surefoot_engine import wording
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.registry import kind_behind, kind_of
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.winner import words
from surefoot_engine.reports import drawings, summary
from surefoot_engine.reports.front_chart import front_charts
from surefoot_engine.reports.overview import overview, stored_ledger
from surefoot_engine.reports.pages import render
from surefoot_engine.service.views import Views

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
"""A report runs no script and fetches nothing, whether it is served or opened as a file."""

_HELPERS: dict[str, Any] = {"summary": summary, "words": words, "wording": wording, "drawings": drawings}


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """PyYAML leaves the text `1e3` bare, since it would read it back as text. A job file has it as a number."""


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+.]*[0-9]"), list("-+.0123456789"))


def report_html(engine: Engine, job_id: str) -> str:
    """A job that has not ended, or has failed, gets a report that says so."""
    shown = overview(engine, job_id)
    definition, ledger = Views(engine).definition(job_id), stored_ledger(engine, job_id)
    definition.pop(
        "notify", None
    )  # a report is passed around, and whoever repeats the job should not call it
    return render(
        "surefoot_engine",
        "reports/page.html",
        kind=kind_of(engine.plan(job_id), ledger),
        overview=shown,
        job=shown.job,
        result=shown.job.result,
        job_file=_as_yaml(definition),
        first_budget=definition["budget"],
        releases={name: version(name) for name in ("surefoot", "numpy", "scipy")}
        | {"Python": platform.python_version()},
        versions=[name for name in ledger.versions if name],
        front_charts=front_charts,
        policy=POLICY,
        **_HELPERS,
    )


def answer_html(result: Result) -> str:
    """The answer alone, for a notebook."""
    listing = kind_behind(result).table(result)
    return render("surefoot_engine", "reports/notebook.html", result=result, listing=listing, **_HELPERS)


def _as_yaml(definition: dict[str, Any]) -> str:
    return yaml.dump(
        definition, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=96
    )
