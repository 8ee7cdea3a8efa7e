"""The sheets of an Excel workbook, as rows of text."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any, TypeAlias

from surefoot_engine.limits import MAX_TABLE_CELLS, MAX_WORKBOOK_BYTES
from surefoot_engine.spec.files.text import refusal
from surefoot_methods.errors import InvalidJob, shown, suggest

Line: TypeAlias = tuple[int, list[str]]
"""A row's cells, after its number in the file."""

LAST_ROW = 2**20


class StoredNumber(str):
    """A cell that the workbook holds as a number, so that its point is a decimal point for sure."""


class UnsavedFormula(str):
    """A formula whose value is not in the file, because no spreadsheet has computed it."""


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def read_sheets(raw: bytes, wanted: str | None = None) -> dict[str, list[Line]]:
    """The visible sheets by name, or only the `wanted` one. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(map(_weight, archive.infolist()))
        if size > MAX_WORKBOOK_BYTES:
            raise refusal(f"it unpacks to more than {MAX_WORKBOOK_BYTES:,} bytes; save the table as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are not read
            return _Workbook(raw).sheets(wanted)
    except InvalidJob:
        raise
    except Exception:  # a damaged part raises whatever its parser does
        raise refusal(
            "it is a zip archive, but not a workbook that can be read; save it as .xlsx or as CSV"
        ) from None


def _weight(part: zipfile.ZipInfo) -> int:
    """Pictures are not read, and hardly shrink. But a sheet may be filed among them."""
    return max(part.file_size - part.compress_size, 0) if "/media/" in part.filename else part.file_size


class _Workbook:
    def __init__(self, raw: bytes) -> None:
        self._raw, self._cells, self._characters = raw, 0, 0

    def sheets(self, wanted: str | None) -> dict[str, list[Line]]:
        with self._open(values=True) as book:
            chosen = [
                sheet
                for sheet in book.worksheets
                if (sheet.title.casefold() == wanted.casefold() if wanted else sheet.sheet_state == "visible")
            ]
            if wanted and not chosen:
                raise refusal(f"it has no sheet {shown(wanted)}; {suggest(wanted, book.sheetnames)}")
            return {sheet.title: self._lines(sheet) for sheet in chosen}

    def _open(self, *, values: bool) -> closing[Any]:
        from openpyxl import load_workbook

        return closing(
            load_workbook(io.BytesIO(self._raw), read_only=True, data_only=values, keep_links=False)
        )

    def _lines(self, sheet: Any) -> list[Line]:
        lines: dict[int, list[str]] = {}
        doubtful = False
        for number, row in _rows(sheet):
            self._cells += len(row)
            if self._cells > MAX_TABLE_CELLS:
                raise refusal(f"it has more than {MAX_TABLE_CELLS:,} cells; make it smaller")
            # A workbook stores a text once, however many cells show it.
            self._characters += sum(len(cell.value) for cell in row if isinstance(cell.value, str))
            if self._characters > MAX_WORKBOOK_BYTES:
                raise refusal(f"its cells hold more than {MAX_WORKBOOK_BYTES:,} characters; make it smaller")
            lines[number] = [_text(cell.value) for cell in row]
            doubtful = doubtful or any(cell.value is None and hasattr(cell, "row") for cell in row)
        if doubtful:  # a cell that is there but has no value is either only formatted, or an unsaved formula
            self._mark_formulas(sheet, lines)
        return [(number, cells) for number, cells in lines.items() if any(cells)]

    def _mark_formulas(self, sheet: Any, lines: dict[int, list[str]]) -> None:
        with self._open(values=False) as book:
            for (number, row), (_, written) in zip(_rows(sheet), _rows(book[sheet.title]), strict=True):
                for column, (cell, source) in enumerate(zip(row, written, strict=True)):
                    if cell.value is None and cell.data_type == "n" and source.data_type == "f":
                        lines[number][column] = UnsavedFormula(source.coordinate)


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return ((n, row) for n, row in zip(range(1, LAST_ROW + 1), sheet.iter_rows(), strict=False) if row)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return StoredNumber(repr(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value).replace("\u00a0", " ").replace("\u200b", "").strip()
