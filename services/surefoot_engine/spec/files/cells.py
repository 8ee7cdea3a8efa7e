"""From a table's text to values, a column at a time."""

import math
import sys
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress

from surefoot_engine.spec.files.numbers import PERCENT, decimal_marks, fraction, numeral
from surefoot_engine.spec.files.table import Table
from surefoot_engine.spec.files.text import refusal
from surefoot_methods.errors import shown
from surefoot_methods.space import Point, Value, Variable
from surefoot_methods.space.variable import spelling

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
_FLAGS = {"true": True, "false": False}


def typed_rows(
    table: Table,
    variables: Mapping[str, Variable],
    outputs: Collection[str] = (),
    *,
    label: str | None = None,
) -> list[Point]:
    """The rows without their empty cells.

    A `label` column names what each row is about. It stays text, and each row then has its own unit.
    """
    columns = [
        _Column(table, index, variables.get(name), output=name in outputs)
        for index, name in enumerate(table.header)
    ]
    mark = _decimal_mark(table, [column for column in columns if column.name != label and not column.listed])
    points: list[Point] = [{} for _ in table.rows]
    for column in columns:
        values = (
            column.texts() if column.name == label or column.listed else column.values(mark, alike=not label)
        )
        for point, value in zip(points, values, strict=True):
            if value is not None:
                point[column.name] = value
    return points


def refuse_gaps(table: Table, points: list[Point], variables: Mapping[str, Variable]) -> None:
    """A number that other rows have is not guessed. Only a variable with `when`, or a note, may be empty."""
    needed = {
        name: None
        for point in points
        for name, value in point.items()
        if (not variables[name].when if name in variables else not isinstance(value, str))
    }
    for (line, _), point in zip(table.rows, points, strict=True):
        if gaps := [name for name in needed if name not in point]:
            raise refusal(
                f"{gaps[0]} is empty or marked as missing; fill it in, "
                "remove the row, or declare the variable with `when`",
                line,
            )


def _decimal_mark(table: Table, columns: list["_Column"]) -> str | None:
    """The file's decimal mark, or None if nothing settles whether 1.200 is more than a thousand."""
    marks = {mark for column in columns for mark in column.marks}
    if len(marks := marks or {mark for column in columns for mark in column.marks_by_bounds()}) == 1:
        return marks.pop()
    # Where commas are decimal marks, they do not separate cells.
    commas = any("," in cell for column in columns for cell in column.ambiguous)
    return "." if table.delimiter == "," and len(columns) > 1 and not commas else None


def caseless(text: str) -> str:
    """macOS may store an accent apart from its letter."""
    return unicodedata.normalize("NFC", text).casefold()


class _Column:
    def __init__(self, table: Table, index: int, variable: Variable | None, *, output: bool) -> None:
        self.name, self.variable, self.output = table.header[index], variable, output
        self.listed = bool(variable and variable.is_list)
        self.lines = [line for line, _ in table.rows]
        self.cells = [row[index] for _, row in table.rows]
        self.numerals = [numeral(cell) for cell in self.cells]
        if not variable and all(one.bracketed and not one.unit for one in self.numerals if one):
            self.numerals = [None] * len(self.cells)  # labels, such as (1) and (2)
        self.marks = decimal_marks(self.numerals)
        pairs = zip(self.cells, self.numerals, strict=True)
        self.ambiguous = {cell: one for cell, one in pairs if one and one.ambiguous}

    def marks_by_bounds(self) -> list[str]:
        """The decimal mark, if only one keeps the ambiguous cells within what the variable can be."""
        plain = [one for one in self.ambiguous.values() if one.unit != PERCENT]
        fitting = [mark for mark in ".," if all(self._admits(one.under(mark)) for one in plain)]
        return fitting if len(fitting) == 1 else []

    def texts(self) -> list[Value]:
        return [str(cell) or None for cell in self.cells]

    def values(self, mark: str | None, *, alike: bool) -> list[Value]:
        """`mark` is the file's, which a column's own numbers overrule. Rows that are `alike` share a unit."""
        mark = next(iter(self.marks)) if len(self.marks) == 1 else mark
        if self.variable and self.variable.choices:
            return [
                self._choice(self.variable, row, mark) if cell else None
                for row, cell in enumerate(self.cells)
            ]
        present = [row for row, cell in enumerate(self.cells) if cell.lower() not in _MISSING]
        if present and all(self.cells[row].lower() in _FLAGS for row in present):
            return [_FLAGS.get(cell.lower()) for cell in self.cells]
        odd = [] if self.output else [row for row in present if self.numerals[row] is None]
        if not self.variable and not self.output and (not present or 2 * len(odd) > len(present)):
            return self.texts()
        if odd:
            raise self._refusal(
                odd[0],
                " among numbers; write a plain number, remove the row if it is a note or a total, "
                "or declare the variable with choices",
            )
        numbers = [self._number(row, mark) for row in range(len(self.cells))]
        if not (alike and self._shared_unit(numbers) == PERCENT and self._counts_in_percent(numbers)):
            numbers = [
                fraction(n) if n and self._unit(row) == PERCENT else n for row, n in enumerate(numbers)
            ]
        whole = all(n is None or isinstance(n, int) or (n % 1 == 0 and abs(n) < 1e15) for n in numbers)
        return [None if n is None else int(n) if whole else float(n) for n in numbers]

    def _refusal(self, row: int, trouble: str) -> Exception:
        return refusal(f"{self.name} is {shown(str(self.cells[row]))}{trouble}", self.lines[row])

    def _number(self, row: int, mark: str | None) -> int | float | None:
        if (one := self.numerals[row]) is None:
            return None
        if mark is None and one.ambiguous:
            small, large = sorted(one.readings.values(), key=abs)
            raise self._refusal(
                row,
                f", which could be {large} or {small:.3f}; "
                "write it without a separator if it is whole, or else with a fourth decimal",
            )
        if abs(number := one.under(mark)) > sys.float_info.max:
            raise self._refusal(row, ", which is too large for a number; write one below 1e308")
        return number

    def _shared_unit(self, numbers: list[int | float | None]) -> str:
        units = {one.unit: row for row, one in enumerate(self.numerals) if one and one.unit}
        if len(units) > 1:
            first, second = list(units)[:2]
            raise self._refusal(
                units[second], f", but another row is in {first}; write the column in one unit"
            )
        if PERCENT in units and (
            bare := [r for r, n in enumerate(numbers) if abs(n or 0) > 1 and not self._unit(r)]
        ):
            raise self._refusal(bare[0], " among percentages; add the % sign, or write them all as fractions")
        return next(iter(units), "")

    def _unit(self, row: int) -> str:
        return one.unit if (one := self.numerals[row]) else ""

    def _counts_in_percent(self, numbers: list[int | float | None]) -> bool:
        """A percentage is a fraction, as it is in a spreadsheet, unless the variable's bounds rule that out."""
        percentages = {row: n or 0 for row, n in enumerate(numbers) if self._unit(row)}
        row, largest = max(percentages.items(), key=lambda item: abs(item[1]))
        if not self.variable or self._bounds()[1] <= 1 or not all(map(self._admits, percentages.values())):
            return False
        if largest and all(self._admits(fraction(n)) for n in percentages.values()):
            raise self._refusal(
                row,
                f", which within the variable's bounds could be {largest:g} or {fraction(largest):g}; "
                "write the number that the model is to get",
            )
        return True

    def _bounds(self) -> tuple[float, float]:
        low, high = (self.variable.low, self.variable.high) if self.variable else (None, None)
        return low if isinstance(low, float) else -math.inf, high if isinstance(high, float) else math.inf

    def _admits(self, number: float) -> bool:
        if self.variable and self.variable.choices:
            return number in self.variable.choices
        low, high = self._bounds()
        return low <= number <= high and not (self.variable and self.variable.type == "int" and number % 1)

    def _choice(self, variable: Variable, row: int, mark: str | None) -> Value:
        """The choice that the cell spells, in any letter case; if there is none, the job's check says so."""
        choices, cell = variable.choices or [], str(self.cells[row])
        with suppress(ValueError):
            if cell in choices or cell not in self.ambiguous:
                return choices[variable.position(cell)]
        if (number := self._number(row, mark)) is not None:
            for reading in (fraction(number), number) if self._unit(row) == PERCENT else (number,):
                with suppress(ValueError):
                    return choices[variable.position(reading)]
        alike = [choice for choice in choices if caseless(spelling(choice)) == caseless(cell)]
        return alike[0] if len(alike) == 1 else cell
