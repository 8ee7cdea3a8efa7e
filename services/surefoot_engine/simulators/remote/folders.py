"""A replication's logs and files, as the simulator's side sends them to be kept."""

import base64
from typing import Annotated, Self

from pydantic import Field

from surefoot_engine.limits import MAX_KEPT_FILES, MAX_KEPT_RUN_BYTES
from surefoot_engine.simulators.archives import Contents, plain_name
from surefoot_methods.errors import invalid
from surefoot_methods.space.variable import JobSection

MAX_FOLDER_BYTES = 3 * MAX_KEPT_RUN_BYTES // 2
"""Of the request: base64 takes a third more, and the names a little."""
LOGS = 2


class SentFile(JobSection):
    """One file of a replication's folder."""

    name: Annotated[str, Field(min_length=1, max_length=4_096)]
    """Its path in the folder, with `/` between the parts."""
    content: str = Field(repr=False)
    """In base64."""
    size: Annotated[int, Field(ge=0, le=2**63)] | None = None
    """Bytes as it was written, if `content` is only a part of it."""


class SentFolder(JobSection):
    """What one replication wrote."""

    failed: bool = True
    """Whether the replication failed."""
    files: Annotated[list[SentFile], Field(max_length=MAX_KEPT_FILES + LOGS)]
    """Its logs and files."""

    @classmethod
    def of(cls, failed: bool, contents: Contents) -> Self:
        files = [
            SentFile(name=name, content=base64.b64encode(content).decode(), size=size)
            for name, (size, content) in contents.items()
        ]
        return cls(failed=failed, files=files)

    def contents(self) -> Contents:
        contents = {}
        for index, file in enumerate(self.files):
            try:
                content = base64.b64decode(file.content, validate=True)
            except ValueError:
                raise invalid(f"files.{index}.content", "is not base64; encode the file's bytes") from None
            contents[plain_name(file.name)] = (max(file.size or 0, len(content)), content)
        return contents
