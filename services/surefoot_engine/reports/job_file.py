"""A job's keys as a file that can be run."""

import re
from typing import Any

import yaml

from surefoot_engine.engine import Engine
from surefoot_engine.kinds.result import Result
from surefoot_engine.service.views import Views


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """PyYAML leaves the text `1e3` bare, since it would read it back as text. A job file has it as a number."""


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+.]*[0-9]"), list("-+.0123456789"))


def as_yaml(definition: dict[str, Any]) -> str:
    return yaml.dump(
        definition, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=96
    )


def next_job_yaml(engine: Engine, job_id: str, result: Result | None) -> str | None:
    """The job that a screening offers, on its own simulator."""
    if result is None or result.next_job is None:
        return None
    return as_yaml({"simulator": Views(engine).definition(job_id)["simulator"]} | result.next_job)
