"""From a user's file to text, whatever program saved it."""

import codecs
from pathlib import Path

from surefoot_engine.limits import MAX_DOCUMENT_BYTES
from surefoot_methods.errors import Fault, InvalidJob, invalid

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Office file, or has a password",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
    b"%PDF": "a PDF",
}


def refusal(message: str, line: int | None = None) -> InvalidJob:
    return InvalidJob(Fault("", message, line))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DOCUMENT_BYTES + 1)
    except (OSError, ValueError) as error:
        raise invalid(
            "", f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path"
        ) from None
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise invalid("", f"{path} is over the limit of {MAX_DOCUMENT_BYTES:,} bytes; make it smaller")
    return raw


def decode(raw: bytes) -> str:
    """Text with plain line ends. What is not Unicode is read as Windows-1252, as Excel saves it."""
    for sign, what in _NOT_TEXT.items():
        if raw.startswith(sign):
            raise invalid("", f"the file is {what}; save it as plain text (CSV or .xlsx for a table)")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    for attempt in [encoding] if encoding else ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(attempt).rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return _unfenced(text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    raise invalid("", "the file is not text in a known encoding; save it as UTF-8")


def as_lines(raw: bytes) -> str:
    """What a program wrote, which is never refused. A log may mix encodings, or hold NULs."""
    try:
        return decode(raw)
    except InvalidJob:
        return raw.decode(errors="replace").replace("\0", " ").replace("\r\n", "\n").replace("\r", "\n")


def _unfenced(text: str) -> str:
    """Without the Markdown fence that it was copied with. The lines keep their numbers."""
    before, _, rest = text.partition("```")
    if before.strip() or not rest.rstrip().endswith("\n```"):
        return text
    return before + rest[rest.index("\n") :].rstrip().removesuffix("```")
