"""A job from a file, a request or Python, with the tables that it names read in."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from surefoot_engine.spec.files.cells import refuse_gaps, typed_rows
from surefoot_engine.spec.files.document import Document, parse_document, read_document
from surefoot_engine.spec.files.table import read_table
from surefoot_engine.spec.schema import TABLES, Job
from surefoot_engine.spec.simulator import Simulator
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.errors import Fault, InvalidJob, invalid, shown
from surefoot_methods.space.variable import key_spelling


@contextmanager
def located(document: Document) -> Iterator[None]:
    """Add its line to whatever is found wrong with the document."""
    try:
        yield
    except InvalidJob as error:
        raise InvalidJob(
            *(replace(f, line=f.line or document.line_of(f.field)) for f in error.faults)
        ) from None


@contextmanager
def job_from_file(path: Path, **overrides: Any) -> Iterator[Job]:
    """`overrides` replace the file's keys, unless they are None. Faults found in the block get their lines."""
    document = read_document(path)
    given = {key: value for key, value in overrides.items() if value is not None}
    keys = {key: value for key, value in _keys(document).items() if key_spelling(key) not in given}
    with located(document):
        job = job_from_keywords(keys | given, path.absolute().parent)
        yield job if job.name else job.model_copy(update={"name": _name_of(path)})


@contextmanager
def job_from_request(body: bytes) -> Iterator[Job]:
    """A job from a client, who may not name the server's files."""
    document = parse_document(body)
    with located(document):
        for key, path in _table_paths(_keys(document)).items():
            raise invalid(key, f"is {shown(path)}, but a server reads no files; send the rows as a list")
        yield parse_job(document.data)


def job_from_keywords(keys: Mapping[str, Any], folder: Path) -> Job:
    """Paths are relative to `folder`. A table may also be a data frame."""
    keys = {key: _records(value) if key in TABLES else value for key, value in keys.items()}
    if paths := _table_paths(keys):
        rest = parse_job({key: value for key, value in keys.items() if key not in paths})
        keys |= {key: _rows(key, folder / Path(path).expanduser(), rest) for key, path in paths.items()}
    job = parse_job(keys)
    return (
        job
        if isinstance(job.simulator, str)
        else job.model_copy(update={"simulator": placed(job.simulator, folder)})
    )


def placed(simulator: Simulator, folder: Path) -> Simulator:
    """The simulator with its paths tied to the folder of the file that defines it."""
    if simulator.kind not in ("python", "command"):
        return simulator
    return simulator.model_copy(update={"folder": str(folder / (simulator.folder or ""))})


def _keys(document: Document) -> dict[str, Any]:
    if not isinstance(document.data, dict):
        found = "is empty" if document.data is None else f"is {shown(document.data)}"
        raise invalid(
            "", f"the job {found}; write keys such as simulator, variables and budget, each with a colon"
        )
    return document.data


def _name_of(path: Path) -> str:
    return (path.absolute().parent.name if path.stem == "job" else "") or path.stem


def _table_paths(keys: Mapping[str, Any]) -> dict[str, str]:
    named = {key: value for key, value in keys.items() if key_spelling(key) in TABLES}
    return {key: os.fspath(value) for key, value in named.items() if isinstance(value, str | os.PathLike)}


def _records(table: Any) -> Any:
    if not hasattr(table, "to_dict"):
        return table
    return [
        {name: value for name, value in row.items() if _present(value)} for row in table.to_dict("records")
    ]


def _present(value: Any) -> bool:
    return not (isinstance(value, float) and value != value) and type(value).__name__ != "NAType"


def _rows(key: str, path: Path, job: Job) -> list[Any]:
    outputs = job.needed_outputs if key_spelling(key) == "earlier_runs" else []
    try:
        table = read_table(path, [*job.variables, *outputs])
        rows = typed_rows(table, job.variables, outputs)
        if key_spelling(key) == "scenarios":
            refuse_gaps(table, rows, job.variables)
        return rows
    except InvalidJob as error:
        places = (
            (f"{path.name}, line {fault.line}" if fault.line else path.name, fault) for fault in error.faults
        )
        raise InvalidJob(*(Fault(key, f"in {place}: {fault.message}") for place, fault in places)) from None
