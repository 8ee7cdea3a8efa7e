"""A command's outputs, from what it printed or from the files that it wrote."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from surefoot_engine.limits import MAX_READ_BYTES, MAX_RESULT_BYTES
from surefoot_engine.simulators.extracting import Absent, extracted, uncoloured
from surefoot_engine.simulators.outputs import Failure, Outcome, Returned
from surefoot_engine.simulators.printed import read_printed
from surefoot_engine.spec.files.text import as_lines, decode
from surefoot_engine.spec.reading import Whereabouts
from surefoot_methods.errors import InvalidJob, shown

_TOO_LARGE = Failure(f"the result is over the limit of {MAX_RESULT_BYTES:,} bytes; return summaries only")


def result_printed(output: bytes) -> Outcome:
    text = output.rstrip()
    line = text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :]
    if len(line) > MAX_RESULT_BYTES:
        return _TOO_LARGE
    if line.strip() == b"}":
        return Failure("the result's last line is '}'; print the JSON on one line, or write it to {output}")
    return read_printed(uncoloured(line.decode("utf-8-sig", "replace")))


def result_in_file(path: Path) -> Outcome:
    if not path.is_file():
        return Failure("the command wrote no file at {output}; write the result there")
    if path.stat().st_size > MAX_RESULT_BYTES:
        return _TOO_LARGE
    try:
        return read_printed(decode(path.read_bytes()))
    except InvalidJob:
        return Failure("the file {output} is not text; write a number or a JSON object")


def unread_notes(outcome: Outcome, asked: Collection[str]) -> dict[str, bool]:
    """An output that was asked for by name is missed, even if the job does not use it."""
    unread = outcome.unread if isinstance(outcome, Returned) else {}
    text = "The output {!r}, which the job does not use, could not be read from every replication."
    return {text.format(name): False for name in asked if name in unread}


def outputs_read(readings: Mapping[str, Whereabouts], folder: Path, output: bytes) -> Outcome:
    def text_of(name: str | None) -> str:
        if name is None:
            if len(output) >= MAX_READ_BYTES and any(
                not one.file and one.column is not None for one in readings.values()
            ):
                raise Absent(f"it is over the limit of {MAX_READ_BYTES:,} bytes; write the table to a file")
            return as_lines(output)
        if not (path := folder / name).is_file():
            there = sorted(entry.name for entry in folder.iterdir())
            raise Absent(f"the command wrote no such file; its folder has {shown(there, 200)}")
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            if size > MAX_READ_BYTES and any(one.file == name and not one.after for one in readings.values()):
                raise Absent(
                    f"it is over the limit of {MAX_READ_BYTES:,} bytes; write a summary, or use after"
                )
            file.seek(max(size - MAX_READ_BYTES, 0))
            return as_lines(file.read())

    return extracted(readings, text_of, "standard output")
