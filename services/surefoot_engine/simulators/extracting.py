"""Finding outputs in text that was not written for us: after a label, in a table's column, or along a path."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import islice
from typing import Any

from surefoot_engine.simulators.outputs import Failure, Outcome, is_numeric, read_number, read_outcome
from surefoot_engine.simulators.printed import decoded_leniently
from surefoot_engine.spec.reading import Whereabouts
from surefoot_methods.errors import shown, suggest

_FIGURE = re.compile(
    r"""  (?:(?<![^\W\d])(?<!-)[-+])?
          (?: [0-9]\.\#\w+                                     # infinity and NaN, as old Windows compilers write them
            | (?<![\w^])(?<![\w]\.)(?<![\w)]\*\*)(?<!\^[-+])(?!(?<=[(\[])1/)  # no part of x2, s^-1 or (1/s)
              (?: [0-9]{1,3}(?>(?>(?:['\u2019\u00a0\u202f][0-9]{3}){1,99})+)(?:[.,][0-9]++)?  # grouped, as 1'250.5 is
                | [0-9]{1,3}(?:\.[0-9]{3})+,[0-9]++(?![.eE])    # a comma that may be a decimal or a thousands mark
                | [0-9]++(?>(?>(?:,[0-9]++){1,99})+)(?:\.[0-9]++)?
                | [0-9]?\.[0-9]++[-+][1-3][0-9]{2}(?![0-9.])    # Fortran's exponent of three digits
                | (?:[0-9]++(?:\.[0-9]*+)?|(?<!\.)\.[0-9]++)(?:[edq][-+]?[0-9]++)? )
            | \b(?:nan|inf|infinity|n/a|null|undefined|failed)\b )
        | (?P<stars>\*{3,}+)""",
    re.IGNORECASE | re.VERBOSE,
)
"""A number, or what stands in the place of one. To pass over that would be to read another number for it."""
_STEP = re.compile(r"\[(-?[0-9]{1,9})\]|\.?([^.\[\]]+)")
_TERMINAL_CODE = re.compile(r"\x1b(?:\[[0-?]*+[ -/]*+[@-~]|\([A-Z])")
_RULE = re.compile(r"[-=_+|*\s]*")
_DELIMITERS = (";", "\t", ",", "|", None)
"""None is any run of blanks."""


class Absent(Exception):
    """The text does not hold what was asked for."""


def extracted(
    readings: Mapping[str, Whereabouts], text_of: Callable[[str | None], str], source: str
) -> Outcome:
    """`text_of` gives a file's text, or for None that of `source`. It may raise `Absent`.

    An output that is not found fails the replication only if the job uses it.
    """
    plain = cache(lambda file: uncoloured(text_of(file)))
    document_of = cache(lambda file: parsed_json(plain(file)))
    found: dict[str, Any] = {}
    for name, reading in readings.items():
        try:
            if reading.path is not None:
                found[name] = at_path(document_of(reading.file), reading.path)
            else:
                found[name] = _in_text(plain(reading.file), reading)
        except Absent as absent:
            found[name] = Failure(f"output {name!r} is not in {reading.file or source}: {absent}")
    return read_outcome(found)


def uncoloured(text: str) -> str:
    """The code for a colour holds a number of its own."""
    return _TERMINAL_CODE.sub("", text)


def _in_text(text: str, reading: Whereabouts) -> Any:
    if reading.after is not None:
        return after(text, reading.after, reading.skip)
    if reading.column is not None:
        return in_column(text, reading.column, reading.row)
    return text.strip().rpartition("\n")[2]


def after(text: str, label: str, skip: int = 0) -> str:
    """Programs pad their labels, so any run of blanks matches any other."""
    pattern = r"[^\S\n]+".join(map(re.escape, label.split()))
    whole = [pattern + "(?![0-9])"] if label.rstrip()[-1].isalnum() else []  # "node 1" is not in "node 12"
    for one in (*whole, pattern):
        if (last := max(re.finditer(one, text), key=re.Match.end, default=None)) is not None:
            break
    else:
        raise Absent(f"there is no {shown(label)}; check the spelling, and that the run got that far")
    framed = "**" in text[text.rfind("\n", 0, last.start()) + 1 : last.end()]
    figures = _FIGURE.finditer(text[last.end() :].replace("\N{MINUS SIGN}", "-"))
    wanted = (figure[0] for figure in figures if not (framed and figure["stars"]))  # else a field's overflow
    if (figure := next(islice(wanted, skip, None), None)) is None:
        raise Absent(f"too few numbers follow the last {shown(label)}")
    return figure


def in_column(text: str, column: str | int, row: int | str) -> str | list[str]:
    lines = [line for line in text.split("\n") if not _RULE.fullmatch(line) or "***" in line]
    heading, delimiter, rows = (
        _by_name(lines, column.strip()) if isinstance(column, str) else _by_place(lines)
    )
    if not rows:
        raise Absent("its table has no rows")
    if isinstance(row, int) and not -len(rows) <= row < len(rows):
        raise Absent(f"its table has {len(rows):,} rows, and so no row {row}; the first is 0")
    place = heading.index(column.strip()) if isinstance(column, str) else column
    cells = [
        _cell(line, delimiter, place, heading) for line in ([rows[row]] if isinstance(row, int) else rows)
    ]
    return cells[0] if isinstance(row, int) else cells


def _by_name(lines: list[str], column: str) -> tuple[list[str], str | None, list[str]]:
    """The last table with that column. Titles, units and a heading that each page repeats are passed over."""
    tables: list[tuple[list[str], str | None, list[str]]] = []
    for line in lines:
        if tables and not line.lstrip().startswith("#") and _has_figures(line, tables[-1], column):
            tables[-1][2].append(line)
        elif column in line and (heading := _heading(line, column)):
            if not tables or heading[0] != tables[-1][0]:
                tables.append((*heading, []))
        elif tables and tables[-1][2] and not line.lstrip().startswith("#"):
            tables[-1][2].append(line)
    if not tables:
        first = _split(lines[0], _delimiter(lines[0])) if lines else []
        raise Absent(
            f"there is no column {shown(column)}; {suggest(column, first) if first else 'it is empty'}"
        )
    return next((table for table in reversed(tables) if table[2]), tables[0])


def _has_figures(line: str, table: tuple[list[str], str | None, list[str]], column: str) -> bool:
    _, delimiter, rows = table
    return bool(rows and column not in line) or _is_data(line, delimiter)


def _is_data(line: str, delimiter: str | None) -> bool:
    return any(cell and is_numeric(cell) for cell in _split(line, delimiter))


def _heading(line: str, column: str) -> tuple[list[str], str | None] | None:
    line = line.lstrip().removeprefix("#") if line.lstrip().startswith("#") else line
    for delimiter in _DELIMITERS:
        if (delimiter is None or delimiter in line) and column in (cells := _split(line, delimiter)):
            return (cells, delimiter) if len(cells) > 1 or delimiter else (cells, ";")
    return ([column], ";") if line.strip().strip('"') == column else None


def _by_place(lines: list[str]) -> tuple[list[str], str | None, list[str]]:
    lines = [line for line in lines if not line.lstrip().startswith("#")]
    delimiter = _delimiter(lines[-1]) if lines else None
    first = next((number for number, line in enumerate(lines) if _is_data(line, delimiter)), len(lines))
    return [], delimiter, lines[first:]


def _delimiter(line: str) -> str | None:
    return next(delimiter for delimiter in _DELIMITERS if delimiter is None or delimiter in line)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def _cell(line: str, delimiter: str | None, place: int, heading: list[str]) -> str:
    cells = _split(line, delimiter)
    shifted = heading and (any(cells[len(heading) :]) or (delimiter is None and len(cells) < len(heading)))
    if shifted or not -len(cells) <= place < len(cells):
        raise Absent(f"the row {shown(line.strip())} does not have the table's columns")
    cell = cells[place]
    may_be_thousands = delimiter != ";" and re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", cell)
    return cell if may_be_thousands or read_number(cell.replace(",", ".")) is None else cell.replace(",", ".")


def parsed_json(text: str) -> Any:
    """The whole text, or else its last line that is JSON, as under a program's log."""
    for attempt in _documents(text):
        try:
            return decoded_leniently(attempt)
        except (ValueError, RecursionError):
            continue
    raise Absent("it is not JSON" if text.strip() else "it is empty")


def _documents(text: str) -> Iterator[str]:
    yield text
    starts = [match.start() for match in re.finditer(r"^[{\[]", text, re.MULTILINE)]
    for start in reversed(starts[-3:]):
        try:
            yield text[start : json.JSONDecoder().raw_decode(text, start)[1]]
        except (ValueError, RecursionError):
            yield text[start:].partition("\n")[0]


def at_path(document: Any, path: str) -> Any:
    """`a.b[0].c`, or `a.b.0.c`. A key may hold dots itself."""
    rest = path.removeprefix("$").removeprefix(".") if re.match(r"\$(?:[.\[]|$)", path) else path
    while rest:
        if isinstance(document, dict):
            rest = rest.removeprefix(".") if rest not in document else rest
            keys = [rest[: end.start()] for end in re.finditer(r"[.\[]|\Z", rest)]
            if (key := next((key for key in reversed(keys) if key in document), None)) is None:
                remedy = suggest(keys[0], document) if document else "it is empty there"
                raise Absent(f"{shown(path)} leads nowhere, as there is no {shown(keys[0])}; {remedy}")
            document, rest = document[key], rest[len(key) :]
            continue
        step = _STEP.match(rest)
        index = (step[1] or step[2]) if step else ""
        if not (step and isinstance(document, list) and re.fullmatch(r"-?[0-9]{1,9}", index)):
            raise Absent(
                f"{shown(path)} leads nowhere, as {shown(document)} has no {shown(rest.lstrip('.'))}"
            )
        if not -len(document) <= int(index) < len(document):
            raise Absent(
                f"{shown(path)} is past the end of a list of {len(document):,}; the first index is 0"
            )
        document, rest = document[int(index)], rest[step.end() :]
    return document
