"""From a table's text to values, a column at a time."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from surefoot_engine.spec.files.table import Table, fold, refusal
from surefoot_methods.errors import shown
from surefoot_methods.space import Point, Value, Variable
from surefoot_methods.space.variable import spelling

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
_FLAGS = {"true": True, "false": False}
_TYPESET = {0x2212: "-"} | {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
_GROUPING = re.compile(r"(?<=[0-9])[ '\u2019\u202f](?=[0-9]{3})")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:\{thousands}[0-9]{{3}})+|[0-9]+)"
    return re.compile(rf"[-+]?(?:{whole}(?:\{decimal}[0-9]*)?|\{decimal}[0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def typed_rows(table: Table, variables: Mapping[str, Variable], outputs: Collection[str] = ()) -> list[Point]:
    """The rows without their empty cells. A column takes the name of the variable or output that it spells."""
    known = {*variables, *outputs}
    by_spelling = {fold(name): name for name in known}
    names = [name if name in known else by_spelling.get(fold(name), name) for name in table.header]
    mark = _decimal_mark(table)
    points: list[Point] = [{} for _ in table.rows]
    for index, name in enumerate(names):
        cells = [(line, row[index]) for line, row in table.rows]
        values = _column(name, cells, mark, variables.get(name), name in outputs)
        for point, value in zip(points, values, strict=True):
            if value is not None:
                point[name] = value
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
                f"{gaps[0]} is empty; fill it in, remove the row, or declare the variable with `when`", line
            )


def _plain(cell: str) -> str:
    return _GROUPING.sub("", cell.translate(_TYPESET)) if len(cell) < 400 else ""


def _decimal_mark(table: Table) -> str | None:
    """The file's decimal mark, from the cells that read only one way. None if nothing settles it."""
    votes = dict.fromkeys(_NUMBER, 0)
    for cell in {_plain(cell) for _, row in table.rows for cell in row if "," in cell or "." in cell}:
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
        if len(fits) == 1:
            votes[fits[0]] += 1
    if bool(votes["."]) != bool(votes[","]):
        return max(votes, key=votes.__getitem__)
    commas = any("," in cell and _EITHER.fullmatch(cell) for _, row in table.rows for cell in row)
    return None if commas or (table.delimiter == ";" and len(table.header) > 1) else "."


def _number(cell: str, mark: str | None, name: str, line: int) -> int | float | None:
    text = _plain(cell)
    fits = [m for m in dict.fromkeys((mark or ".", ".", ",")) if _NUMBER[m].fullmatch(text)]
    if not fits:
        return None
    if mark is None and _EITHER.fullmatch(text):
        raise refusal(
            f"{name} is {shown(cell)}, which could be {re.sub('[.,]', '', text)} or {text.replace(',', '.')}; "
            "write it without a separator if it is whole, or else with a fourth decimal",
            line,
        )
    text = text.replace("," if fits[0] == "." else ".", "").replace(",", ".")
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def _column(
    name: str, cells: list[tuple[int, str]], mark: str | None, variable: Variable | None, output: bool
) -> list[Value]:
    if variable and variable.choices:
        return [
            _choice(variable, cell, _number(cell, mark, name, line)) if cell else None for line, cell in cells
        ]
    present = [(line, cell) for line, cell in cells if cell.lower() not in _MISSING]
    if present and all(cell.lower() in _FLAGS for _, cell in present):
        return [_FLAGS.get(cell.lower()) for _, cell in cells]
    numbers = [_number(cell, mark, name, line) for line, cell in cells]
    odd = [
        (line, cell)
        for (line, cell), n in zip(cells, numbers, strict=True)
        if n is None and cell.lower() not in _MISSING
    ]
    if odd and not output and (variable or 2 * len(odd) <= len(present)):
        raise refusal(
            f"{name} is {shown(odd[0][1])} among numbers; write a plain number, remove the row if it is a "
            "note or a total, or declare the variable with choices",
            odd[0][0],
        )
    if (odd or not present) and not output and not variable:
        return [cell or None for _, cell in cells]
    whole = all(
        number is None or isinstance(number, int) or (number % 1 == 0 and abs(number) < 1e15)
        for number in numbers
    )
    return [None if number is None else int(number) if whole else float(number) for number in numbers]


def _choice(variable: Variable, cell: str, number: float | None) -> Value:
    """The choice that the cell spells, in any letter case; if there is none, the job's check says so."""
    choices = variable.choices or []
    for reading in (cell, number) if number is not None else (cell,):
        with suppress(ValueError):
            return choices[variable.position(reading)]
    alike = [choice for choice in choices if spelling(choice).casefold() == cell.casefold()]
    return alike[0] if len(alike) == 1 else cell
