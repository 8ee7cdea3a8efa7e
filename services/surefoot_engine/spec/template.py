"""A template of an input deck. What is not a placeholder stays byte for byte: encoding, line ends and blanks."""

import codecs
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from surefoot_engine.spec.files.text import read_bytes
from surefoot_engine.spec.placeholders import BRACES, Placeholder, Unfillable, filled, is_word, parsed

_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@dataclass(frozen=True)
class Template:
    text: str
    encoding: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises `InvalidJob` if it cannot be read."""
        raw = read_bytes(path)
        encoding = _MARKS.get(raw[:2], "utf-8")
        try:
            return cls(raw.decode(encoding), encoding)
        except UnicodeDecodeError:
            return cls(raw.decode("latin-1"), "latin-1")  # which gives every byte back

    def fill(self, values: Mapping[str, Any], overflow: Callable[[Placeholder], None] | None = None) -> bytes:
        """`overflow` is told of each value that is wider than its format. Raises `Unfillable`."""

        def write(found: Placeholder, _: int) -> str:
            if overflow and found.width and any(len(piece) > found.width for piece in found.pieces(values)):
                overflow(found)
            return found.written(values)

        # Any name may be doubled, so that a program's own `{name}` can be told from a misspelling.
        doubled = (parsed(match["escaped"]).name for match in BRACES.finditer(self.text) if match["escaped"])
        try:
            return filled(self.text, values, write, set(filter(is_word, doubled))).encode(self.encoding)
        except UnicodeEncodeError as error:
            raise Unfillable(
                f"the template's encoding has no {error.object[error.start]!r}; save it as UTF-8"
            ) from None
