"""A job's replications and table as CSV and its iterations as JSON, a little at a time."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surefoot_engine.engine import Engine
from surefoot_engine.errors import Conflict
from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.registry import kind_behind
from surefoot_engine.kinds.result import Result
from surefoot_engine.reports.job_file import next_job_yaml
from surefoot_engine.reports.overview import stored_ledger
from surefoot_engine.service.views import Iteration, JobView, Views
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.scenarios import Scenarios
from surefoot_methods.space import Point, Space
from surefoot_methods.space.variable import Setting, spelling

LEADING, TRAILING = ("phase", "iteration", "seed"), ("failure", "version", "estimate_of")
CHUNK_CHARACTERS = 2**16

# OWASP's characters for CSV injection, and the full-width forms that East Asian spreadsheets accept.
_FORMULA = re.compile(r"[\t\r\n]|[\s\x00\ufeff]*[-+=@\uff0b\uff0d\uff1d\uff20]")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")


def header(variables: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """The columns' names. One that an earlier or a fixed column has gets `variable.` or `output.` before it."""
    taken, wanted, names = {*LEADING, *TRAILING}, {*variables, *outputs}, []
    for kind, group in (("variable", variables), ("output", outputs)):
        for name in group:
            column = name
            while column in taken or (column != name and column in wanted):
                column = f"{kind}.{column}"
            taken.add(column)
            names.append(column)
    return [*LEADING, *names, *TRAILING]


def cell(value: Setting) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers stay numbers."""
    text = spelling(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


class SettingColumns:
    """A list of numbers that always has the same length gets a column for each entry, and any other list one."""

    def __init__(self, names: Iterable[str], lengths: Mapping[str, int]) -> None:
        self._lengths = {name: lengths.get(name) for name in names}
        self.names = [
            column
            for name, length in self._lengths.items()
            for column in ([f"{name}[{place}]" for place in range(length)] if length else [name])
        ]

    @classmethod
    def of_points(cls, points: Sequence[Point]) -> Self:
        lengths: dict[str, int] = {}
        for point in points:
            for name, value in point.items():
                length = len(value) if isinstance(value, list) and _all_numbers(value) else 0
                lengths[name] = length if lengths.get(name, length) == length else 0
        return cls(lengths, lengths)

    @classmethod
    def of_space(cls, space: Space) -> Self:
        if isinstance(space, Scenarios):
            return cls.of_points(space.points)
        lengths = {
            name: len(one.items or ()) if one.type == "permutation" else one.sizes[0]
            for name, one in space.variables.items()
            if one.is_list and _all_numbers(one.items or one.choices or [])
            if one.type != "subset" or one.sizes[0] == one.sizes[1]
        }
        return cls(space.variables, lengths)

    def values(self, x: Point, absent: Setting) -> list[Setting]:
        found: list[Setting] = []
        for name, length in self._lengths.items():
            value = x.get(name, absent)
            found += value if length and isinstance(value, list) else [value] * (length or 1)
        return found


def _all_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


@dataclass(frozen=True)
class Estimated:
    """Tells whose estimate a replication is part of."""

    start: Point
    best: Point | None
    """None while the job has no result."""
    iteration: int | None
    """The job's latest. An estimate in an earlier one was made anew when the job was extended."""

    def of(self, phase: str, iteration: int, x: Point) -> str | None:
        if phase != "estimate":
            return None
        if iteration != self.iteration:
            return "superseded"
        if x == self.best:
            return "winner"
        return "start" if x == self.start else "other" if self.best else "winner"


def samples_csv(engine: Engine, job_id: str) -> Iterator[bytes]:
    """A row a replication. A job that is not there is refused now, before anything is sent."""
    job, history = Views(engine).job(job_id, ranked=0), engine.store.history
    plan = engine.plan(job.id)
    named = (name for names in history.output_names(job_id) for name in json.loads(names))
    outputs = list(dict.fromkeys(named)) or list(dict.fromkeys(plan.job.needed_outputs))
    last = history.samples(job_id, max(job.replications - 1, 0), limit=1)
    best = job.result.best if job.result and job.result.confirmed else None
    estimated = Estimated(plan.space.decode(plan.start), best, last[0].iteration if last else None)
    # The header is settled, so a running job's export leaves out later replications that would not fit it.
    parts = (done for done in Views(engine).each_done(job_id) if set(done.names).issubset(outputs))
    columns = SettingColumns.of_space(plan.space)
    rows = (row for done in parts for row in _rows(done, plan.space, columns, outputs, estimated))
    plain = all(text.isascii() for text in (*outputs, *plan.columns)) and _only_ascii(engine, job, plan)
    return csv_chunks([cell(name) for name in header(columns.names, outputs)], rows, marked=not plain)


def _only_ascii(engine: Engine, job: JobView, plan: Plan) -> bool:
    """Whether the job's settings, versions and failures' messages are."""
    settings = plan.job.model_dump(mode="json", include={"variables", "scenarios", "sweep"})
    if not json.dumps([settings, stored_ledger(engine, job.id).versions], ensure_ascii=False).isascii():
        return False
    start = 0
    while job.failed_replications and (rows := engine.store.history.failed_samples(job.id, start, 200)):
        if not all(text.isascii() for row in rows for text in json.loads(row.failures or "{}").values()):
            return False
        start = rows[-1].position + 1
    return True


def _rows(
    done: Done, space: Space, columns: SettingColumns, outputs: list[str], estimated: Estimated
) -> Iterator[list[Any]]:
    work, version = done.work, cell(done.version or "")
    table = np.full((work.size, len(outputs)), None)
    given = done.outputs.astype(object)
    given[np.isnan(done.outputs)] = None
    table[:, [outputs.index(name) for name in done.names]] = given
    values = enumerate(table.tolist())
    for x, seeds in work.calls(space, constants=False):
        settings = list(map(cell, columns.values(x, "")))
        whose = estimated.of(work.phase, work.iteration, x)
        for seed, (index, numbers) in zip(seeds, values, strict=False):
            failure = cell(done.failures[index]) if index in done.failures else ""
            yield [work.phase, work.iteration, seed, *settings, *numbers, failure, version, whose]


def sheet_behind(result: Result | None) -> Listing:
    if result is None:
        raise Conflict(
            "the job has no result, and so no table; wait for it to end, or export its replications"
        )
    if (sheet := kind_behind(result).sheet(result)) is None:
        raise Conflict("the result of this kind of job has no table; export its replications")
    return sheet


def table_csv(result: Result | None) -> Iterator[bytes]:
    sheet = sheet_behind(result)
    names, rows = list(map(cell, sheet.header)), [list(map(_table_cell, row)) for row in sheet.rows]
    return csv_chunks(names, rows, marked=not all(text.isascii() for row in (names, *rows) for text in row))


def _table_cell(value: Any) -> str:
    return "" if value is None else cell(value)


def next_job_file(engine: Engine, job_id: str) -> bytes:
    if (text := next_job_yaml(engine, job_id, Views(engine).job(job_id, ranked=0).result)) is None:
        raise Conflict("the job offers no next one; only a screening does, once it has found what matters")
    return text.encode(errors="backslashreplace")


def csv_chunks(names: list[str], rows: Iterable[list[Any]], *, marked: bool) -> Iterator[bytes]:
    """Excel reads UTF-8 only if it is `marked` as such. Plain ASCII needs no mark, and some readers trip on one."""
    text = io.StringIO()
    text.write(codecs.BOM_UTF8.decode() * marked)
    writer = csv.writer(text)
    writer.writerow(names)
    for row in rows:
        if text.tell() >= CHUNK_CHARACTERS:
            yield text.getvalue().encode(errors="backslashreplace")
            text = io.StringIO()
            writer = csv.writer(text)
        writer.writerow(row)
    yield text.getvalue().encode(errors="backslashreplace")


def iterations_json(iterations: Iterable[Iteration]) -> Iterator[bytes]:
    """One JSON list, an iteration a line."""
    yield b"["
    for index, iteration in enumerate(iterations):
        yield (b",\n" if index else b"\n") + iteration.model_dump_json().encode()
    yield b"\n]\n"
