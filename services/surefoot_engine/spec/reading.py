"""Where an output stands in what a program wrote, or in an API's reply."""

import re
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from surefoot_engine.limits import MAX_LOCATOR
from surefoot_methods.errors import shown
from surefoot_methods.space.variable import JobSection, Whole, spelling


def as_text(value: Any) -> Any:
    """A number where text belongs stands for what was typed: version 1.10 is not version 1.1."""
    return getattr(value, "text", spelling(value)) if isinstance(value, int | float) else value


def as_list(value: Any) -> Any:
    """One entry needs no brackets."""
    return value if isinstance(value, list | tuple | set | dict) else [value]


def _inner(name: str) -> str:
    path = PurePosixPath(name.replace("\\", "/"))
    if not path.parts or PureWindowsPath(name).anchor or ".." in path.parts or "\0" in name:
        raise ValueError(f"{shown(name)} is not inside the replication's folder; write a name like out.txt")
    return str(path)


Locator = Annotated[str, Field(min_length=1, max_length=MAX_LOCATOR), BeforeValidator(as_text)]
InnerPath = Annotated[Locator, AfterValidator(_inner)]


class Whereabouts(JobSection):
    """At most one of `after`, `column` and `path`. With none, the last line is the number."""

    file: InnerPath | None = None
    """In the replication's folder; by default standard output, or the API's reply."""
    after: Locator | None = None
    """The first number after this text's last occurrence."""
    skip: Annotated[Whole, Field(ge=0, le=1_000_000)] = 0
    """With `after`: how many numbers to pass over first."""
    column: Annotated[str, Field(min_length=1, max_length=MAX_LOCATOR)] | Whole | None = None
    """A table's column, by its heading or by its place from 0."""
    row: Whole | Literal["all"] = -1
    """With `column`: 0 is the first row under the heading, -1 the last, and `all` gives a list."""
    path: Locator | None = None
    """A value in JSON, such as `kpi.wait` or `runs[0].cost`."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [way for way in ("after", "column", "path") if getattr(self, way) is not None]
        if len(given) > 1:
            raise ValueError(f"it has {' and '.join(given)}; give one of them")
        if self.skip and self.after is None:
            raise ValueError("it has skip, but no after; add after, or remove skip")
        if self.row != -1 and self.column is None:
            raise ValueError("it has row, but no column; add column, or remove row")
        if self.after is not None and not re.search(r"\S", self.after):
            raise ValueError("after is blank; give the text that stands before the number")
        return self
