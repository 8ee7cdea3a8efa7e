"""A job from a file, a request or Python, with the tables that it names read in."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from surefoot_engine.spec.files.document import Document, parse_document, read_document
from surefoot_engine.spec.files.frames import frame_rows, is_frame
from surefoot_engine.spec.files.rows import Purpose, rows_from_bytes, rows_from_records
from surefoot_engine.spec.files.text import read_bytes
from surefoot_engine.spec.files.trials import PARAMETER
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
        yield _with_tables(document.data, Path())


def job_from_keywords(keys: Mapping[str, Any], folder: Path) -> Job:
    """Paths are relative to `folder`. A table may also be a data frame."""
    job = _with_tables(keys, folder)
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


def _with_tables(keys: Mapping[str, Any], folder: Path) -> Job:
    unread = {
        key: table for key, table in keys.items() if key_spelling(key) in TABLES and _needs_reading(table)
    }
    if not unread:
        return parse_job(keys)
    rest = parse_job({key: value for key, value in keys.items() if key not in unread})
    return parse_job({**keys, **{key: _rows(key, table, folder, rest) for key, table in unread.items()}})


def _needs_reading(table: Any) -> bool:
    """A list of rows is taken as it is, unless it holds Optuna's trials."""
    if isinstance(table, list) and all(isinstance(row, dict) for row in table):
        return any(str(name).startswith(PARAMETER) for row in table[:100] for name in row)
    return isinstance(table, str | os.PathLike) or is_frame(table)


def purpose_of(key: str, job: Job) -> Purpose:
    return Purpose(key_spelling(key), job.variables, job.needed_outputs, [name for name, _ in job.objectives])


def _rows(key: str, table: Any, folder: Path, job: Job) -> list[Any]:
    purpose, source = purpose_of(key, job), "the table"
    try:
        if not isinstance(table, str | os.PathLike):
            return rows_from_records(frame_rows(table, purpose.names), purpose)
        path, sheet = _file_and_sheet(folder, os.fspath(table))
        source = path.name
        return rows_from_bytes(read_bytes(path), purpose, sheet)
    except InvalidJob as error:
        places = ((f"{source}, line {fault.line}" if fault.line else source, fault) for fault in error.faults)
        raise InvalidJob(*(Fault(key, f"in {place}: {fault.message}") for place, fault in places)) from None


def _file_and_sheet(folder: Path, given: str) -> tuple[Path, str | None]:
    named = re.fullmatch(r"(.*\.xls[xm])#([^/\\]+)", given, re.IGNORECASE)
    return folder / Path(named[1] if named else given).expanduser(), named[2] if named else None
