"""The results file: a header line, then one finished run a line, only ever appended to."""

import codecs
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from surefoot_compare.run import Macroreplication
from surefoot_methods.errors import InvalidJob, invalid

HEADER = b'{"surefoot": "compare", "format": 1}'


class ResultsFile:
    """Runs of other settings may share the file: they are left alone, and never mixed in."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def resume(self, keys: Collection[str]) -> dict[str, Macroreplication]:
        """The stored runs among `keys`. Creates the file, so that a bad path fails before any work."""
        found = {}
        try:
            with self.path.open("a+b") as file:
                file.seek(0)
                line = file.readline(len(HEADER) + 10)
                if not line:
                    file.write(line := HEADER + b"\n")
                if line.removeprefix(codecs.BOM_UTF8).strip() != HEADER:
                    raise self._refusal("holds something other than a comparison's runs; name a new file")
                for line in file:
                    with suppress(ValidationError):  # a line that a crash cut short is run again
                        if (run := Macroreplication.model_validate_json(line)).key in keys:
                            found[run.key] = run
                if not line.endswith(b"\n"):
                    file.write(b"\n")
        except OSError as error:
            raise self._unwritable(error) from None
        return found

    def add(self, run: Macroreplication) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(run.model_dump_json().encode() + b"\n")
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InvalidJob:
        return self._refusal(f"cannot be written ({error.strerror}); name a file in a folder that can")

    def _refusal(self, reason: str) -> InvalidJob:
        return invalid("results", f"{self.path} {reason}")
