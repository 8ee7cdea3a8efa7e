"""The rows of one of a job's tables, from a file's bytes or from a data frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from surefoot_engine.spec.files import trials
from surefoot_engine.spec.files.cells import refuse_gaps, typed_rows
from surefoot_engine.spec.files.lists import entries, with_lists
from surefoot_engine.spec.files.numbers import PERCENT, numeral
from surefoot_engine.spec.files.table import Table, fold, parse_table
from surefoot_engine.spec.files.text import refusal
from surefoot_methods.errors import shown
from surefoot_methods.space import Point, Variable

_TARGETS = ("output", "value", "error")


@dataclass(frozen=True)
class Purpose:
    """What a table is for. The job's names find its header, and give its columns their spelling and types."""

    key: str
    """One of `schema.TABLES`."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    outputs: Sequence[str] = ()
    """Those that the job needs. Only earlier runs have them."""
    objectives: Sequence[str] = ()

    @cached_property
    def columns(self) -> dict[str, Variable]:
        """The variables, and the entries of those that are lists."""
        return {**self.variables, **entries(self.variables)}

    @property
    def names(self) -> list[str]:
        if self.key == "targets":
            return list(_TARGETS)
        return [*self.columns, *(self.outputs if self.key == "earlier_runs" else ())]


def rows_from_bytes(raw: bytes, purpose: Purpose, sheet: str | None = None) -> list[Point]:
    """From delimited text or a workbook. Raises `InvalidJob`, whose faults have the file's lines."""
    variables = purpose.columns
    table = parse_table(raw, [*purpose.names, *(trials.PARAMETER + name for name in variables)], sheet)
    if _are_trials(table.header, purpose):
        table = table.with_columns(trials.trial_columns(table.header, purpose.outputs, purpose.objectives))
        rows = typed_rows(table, variables, purpose.outputs or ["value"])
        return with_lists(trials.completed(rows, variables), purpose.variables)
    table = replace(table, header=list(_spellings(table.header, purpose).values()))
    if purpose.key == "targets":
        return _targets(table)
    rows = typed_rows(table, variables, purpose.outputs if purpose.key == "earlier_runs" else ())
    rows = with_lists(rows, purpose.variables)
    if purpose.key == "scenarios":
        refuse_gaps(table, rows, variables)
    return rows


def rows_from_records(records: Sequence[Mapping[str, Any]], purpose: Purpose) -> list[dict[str, Any]]:
    """From rows whose values have their types already, such as a data frame's."""
    header = list(dict.fromkeys(name for record in records for name in record))
    if from_trials := _are_trials(header, purpose):
        names = trials.trial_columns(header, purpose.outputs, purpose.objectives)
    else:
        names = _spellings(header, purpose)
    rows = [{names[name]: value for name, value in record.items() if name in names} for record in records]
    if purpose.key == "targets":
        remarks = _remarks({name: [row.get(name) for row in rows] for name in names.values()})
        return [{name: value for name, value in row.items() if name not in remarks} for row in rows]
    return with_lists(trials.completed(rows, purpose.columns) if from_trials else rows, purpose.variables)


def _are_trials(header: Sequence[str], purpose: Purpose) -> bool:
    return purpose.key == "earlier_runs" and trials.are_trials(header, purpose.columns)


def _spellings(header: Sequence[str], purpose: Purpose) -> dict[str, str]:
    """A column takes the name that it spells, unless another column has that name exactly."""
    known, given = set(purpose.names), set(header)
    free = {fold(name): name for name in purpose.names if name not in given}
    return {column: column if column in known else free.pop(fold(column), column) for column in header}


def _remarks(columns: Mapping[str, Sequence[Any]]) -> set[str]:
    """The other columns of a table of targets, such as a source or a unit. Numbers may be meant to count."""

    def is_number(cell: Any) -> bool:
        return bool(numeral(cell)) if isinstance(cell, str) else isinstance(cell, int | float)

    if lacking := [name for name in _TARGETS if name not in columns]:
        raise refusal(
            f"there is no column {lacking[0]!r} among {shown(list(columns), 200)}; "
            "name the columns output, value and error"
        )
    others = [name for name in columns if name not in _TARGETS]
    for name in others:
        filled = [cell for cell in columns[name] if cell not in (None, "")]
        if filled and all(map(is_number, filled)):
            raise refusal(
                f"the column {shown(name)} holds numbers, but a target has only a value and an error; remove it"
            )
    return set(others)


def _targets(table: Table) -> list[Point]:
    """An error in percent, of a value that is not, is a share of that value."""
    columns = {name: [cells[i] for _, cells in table.rows] for i, name in enumerate(table.header)}
    remarks = _remarks(columns)
    table = table.with_columns({name: name for name in table.header if name not in remarks})
    rows = typed_rows(table, {}, label="output")
    for row, (line, cells) in zip(rows, table.rows, strict=True):
        if gaps := [name for name in _TARGETS if name not in row]:
            raise refusal(f"{gaps[0]} is empty or marked as missing; fill it in, or remove the row", line)
        units = {name: one.unit for name, one in zip(table.header, map(numeral, cells), strict=True) if one}
        value, error = row.get("value"), row.get("error")
        relative = units.get("error") == PERCENT != units.get("value")
        if relative and isinstance(value, int | float) and isinstance(error, int | float):
            row["error"] = abs(value) * error
    return rows
