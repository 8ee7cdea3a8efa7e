"""A table that a client sends as a file, read as it would be beside a job file."""

import base64
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from surefoot_engine import limits
from surefoot_engine.spec.files.rows import Purpose, rows_from_bytes
from surefoot_engine.spec.simulator import Name
from surefoot_methods.errors import invalid
from surefoot_methods.space import Point, Variable
from surefoot_methods.space.variable import JobSection


class TableUpload(JobSection):
    """A table, and as much of its job as is known. The job's names find the header and settle the types."""

    key: Literal["scenarios", "starts", "earlier_runs", "targets"]
    """The job's key that the rows are for."""
    text: str | None = None
    """The table as it was pasted."""
    file: str | None = None
    """Or a file's bytes, in base64: delimited text in any encoding, or a workbook."""
    sheet: Name | None = None
    """Of a workbook."""
    variables: Annotated[dict[str, Any], Field(max_length=limits.MAX_VARIABLES)] = {}
    """As in a job. One that is not valid yet is passed over."""
    objectives: Annotated[list[Name], Field(max_length=limits.MAX_OUTPUTS)] = []
    """The outputs to minimize or maximize."""
    outputs: Annotated[list[Name], Field(max_length=limits.MAX_OUTPUTS)] = []
    """The other outputs that the job needs."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.text is None) == (self.file is None):
            raise ValueError("give exactly one of text and file")
        return self

    def rows(self) -> list[Point]:
        variables = {}
        for name, given in self.variables.items():
            with suppress(ValidationError):
                variables[name] = Variable.model_validate(given)
        outputs = list(dict.fromkeys([*self.objectives, *self.outputs]))
        purpose = Purpose(self.key, variables, outputs, self.objectives)
        rows = rows_from_bytes(self._bytes(), purpose, self.sheet)
        if sum(len(name) for row in rows for name in row) > limits.MAX_DOCUMENT_BYTES:
            raise invalid(
                "",
                "with the columns' names in every row, as a job has them, the table is over the limit of "
                f"{limits.MAX_DOCUMENT_BYTES:,} bytes; shorten the names, or send fewer rows",
            )
        return rows

    def _bytes(self) -> bytes:
        if self.text is not None:
            return self.text.encode(errors="replace")
        try:
            return base64.b64decode(self.file or "", validate=True)
        except ValueError:
            raise invalid("file", "is not base64; encode the file's bytes, or send it as text") from None
