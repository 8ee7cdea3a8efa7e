"""Tables as spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from surefoot_engine.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from surefoot_engine.spec.files.numbers import numeral
from surefoot_engine.spec.files.text import decode, refusal
from surefoot_engine.spec.files.workbook import Line, UnsavedFormula, is_workbook, read_sheets
from surefoot_methods.errors import InvalidJob, shown

_DELIMITERS = ("\t", ";", ",", "|")
_SNIFFED_LINES = 200
_NUMERIC = re.compile(r"[-+\u2212]?[0-9.,]+(?:[eE][-+]?[0-9]+)?")
_NO_NAME = re.compile(r"nan?|n/a|null|-?inf(?:inity)?|[#(\[].*|\W+|.* [0-9.,]{3,}", re.IGNORECASE)
"""What stands in a column of numbers for one that is missing, or for their unit."""
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Cells are still text. Each row comes with its line and has a cell for each of `header`."""

    header: list[str]
    rows: list[Line]
    delimiter: str | None
    """None for a workbook's sheet."""

    def with_columns(self, names: Mapping[str, str]) -> "Table":
        """Only those columns, under new names."""
        kept = [self.header.index(column) for column in names]
        rows = [(line, [cells[i] for i in kept]) for line, cells in self.rows]
        return replace(self, header=list(names.values()), rows=rows)


def parse_table(raw: bytes, expected: Collection[str] = (), sheet: str | None = None) -> Table:
    """Skips titles, comments and empty rows and columns. `expected` names help to find the sheet and the header."""
    names = {fold(name) for name in expected}
    if is_workbook(raw):
        return _from_sheets(read_sheets(raw, sheet), names)
    text = decode(raw).replace("\u00a0", " ").replace("\u200b", "")
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    if text.count(delimiter) + text.count("\n") > MAX_TABLE_CELLS:
        raise refusal(f"it has more than {MAX_TABLE_CELLS:,} cells; make it smaller")
    return _table(_split(text, delimiter), names, delimiter)


def _from_sheets(sheets: Mapping[str, list[Line]], names: set[str]) -> Table:
    """The one sheet with the most expected names, or else the only one with numbers."""

    def fit(rows: list[Line]) -> tuple[int, bool, bool]:
        top = [cells for _, cells in rows[:_SNIFFED_LINES]]
        matches = max((sum(fold(cell) in names for cell in cells) for cells in top), default=0)
        return matches, len(rows) > 1, not all(map(_all_names, top))

    fits = {title: fit(rows) for title, rows in sheets.items() if rows}
    best = [title for title in fits if fits[title] == max(fits.values())]
    if len(best) > 1:
        raise refusal(
            f"the sheets {shown(best, 200)} could each be the table; name one: as the sheet of an upload, "
            f"or after the file's path, as in #{best[0]}"
        )
    rows = [row for title in best for row in sheets[title] if not row[1][0].startswith("# ")]
    if len(rows) > MAX_TABLE_ROWS + _SNIFFED_LINES:
        raise _too_long()
    for line, cells in rows:
        if unsaved := next((cell for cell in cells if isinstance(cell, UnsavedFormula)), None):
            raise refusal(
                f"the formula in {unsaved} has no saved value; open the workbook in a spreadsheet and save it",
                line,
            )
    return _table(rows, names, None)


def _too_long() -> InvalidJob:
    return refusal(f"it has more than {MAX_TABLE_ROWS:,} rows; make it smaller")


def _table(rows: list[Line], names: set[str], delimiter: str | None) -> Table:
    if len(rows) < 2:
        raise refusal("it needs a header and at least one row under it; add them")
    at = _header_index(rows, names)
    (line, header), body = rows[at], rows[at + 1 :]
    body = [row for row in body if row[1] != header]  # as where two exports were joined
    if not body:
        raise refusal("there are no rows under the header; add some", line)
    if _SUMMARY.fullmatch(label := next(filter(None, body[-1][1]))):
        raise refusal(
            f"the last row, {shown(label)}, looks like a summary; remove it or rename it", body[-1][0]
        )
    columns = _columns(header, line, body)
    cells = [(number, [row[i] if i < len(row) else "" for i in columns]) for number, row in body]
    return Table([str(header[i]) for i in columns], cells, delimiter)


def fold(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", name).strip().casefold())


def _split(text: str, delimiter: str, *, strict: bool = True) -> list[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if (
                strict
                and reader.line_num > line + 1
                and any(cell.count("\n") > 1 and delimiter in cell for cell in row)
            ):
                raise refusal("a quote opens here and runs over several rows; close it", line)
            if any(cells) and not cells[0].startswith("# "):
                rows.append((line, cells))
            if len(rows) > MAX_TABLE_ROWS + _SNIFFED_LINES:
                raise _too_long()
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise refusal(f"{error}; check the quotes", line) from None
    return rows


def _delimiter(text: str) -> str:
    """The one that gives a header of names and rows as wide as it; a semicolon wins over a decimal comma."""
    sample = "\n".join(text[:1_000_000].split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES])

    def fit(delimiter: str) -> int:
        rows = [cells for _, cells in _split(sample, delimiter, strict=False)]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        headed = {len(cells) for cells in rows if _all_names(cells)}
        return max(
            (count for width, count in widths.items() if width in headed and 2 * count >= len(rows) - 4),
            default=0,
        )

    scores = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=scores.__getitem__)
    if scores[best] > 1:
        return best
    named = [line for line in sample.split("\n") if re.search(r"[^\W\d]", line)][:1]
    return next(
        (delimiter for delimiter in _DELIMITERS if named and delimiter in named[0]), ";"
    )  # one column


def _all_names(cells: list[str]) -> bool:
    return not any(_NUMERIC.fullmatch(cell) or numeral(cell) for cell in cells)


def _header_index(rows: list[Line], names: set[str]) -> int:
    """The row with the most expected names, or else the first that is as full as the rows of data."""
    top = [cells for _, cells in rows[:_SNIFFED_LINES]]
    matches = [sum(fold(cell) in names for cell in cells) for cells in top]
    if max(matches):
        return matches.index(max(matches))
    filled = [sum(map(bool, cells)) for cells in top]
    usual = max(Counter(filled).items(), key=lambda item: (item[1], item[0]))[0]
    if usual == 1 and max(filled) == 1:  # one column: the header is the last text above the numbers
        first_number = next((i for i, cells in enumerate(top) if not _all_names(cells)), 1)
        at = max(first_number - 1, 0)
        while at and _NO_NAME.fullmatch(next(filter(None, top[at]))):
            at -= 1
    else:
        at = next(
            i
            for i, count in enumerate(filled)
            if count >= usual or (count > 1 and count == usual - 1 and not top[i][0])
        )
    if not _all_names(top[at]):
        raise refusal(
            f"the first row, {shown(top[at])}, holds numbers; add a header that names each column",
            rows[at][0],
        )
    return at


def _columns(header: list[str], line: int, body: list[Line]) -> list[int]:
    """The columns that have a name. A first one without a name holds row numbers, as R and pandas write."""
    named = [i for i, name in enumerate(header) if name]
    twice = [name for name, count in Counter(fold(header[i]) for i in named).items() if count > 1]
    if twice:
        raise refusal(f"the column {shown(twice[0])} comes twice; rename or remove one", line)
    allowed = {0, *named}
    for number, cells in body:
        if stray := [cell for i, cell in enumerate(cells) if cell and i not in allowed]:
            raise refusal(
                f"{shown(stray[0])} is in a column without a name; name the column, or if a number has a "
                "decimal comma, write it with a point or put it in quotes",
                number,
            )
    return named
