"""A replication's logs and files as one zip archive, within the limits."""

import io
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ConfigDict, TypeAdapter

from surefoot_db import Store
from surefoot_db.runs import KeptRow
from surefoot_engine.limits import (
    MAX_KEPT_FILES,
    MAX_KEPT_JOB_BYTES,
    MAX_KEPT_LOG_BYTES,
    MAX_KEPT_RUN_BYTES,
    MAX_KEPT_RUNS,
)

GAP = b"\n[... left out ...]\n"
MARGIN = 2**14
"""Read beyond a cut and dropped after secrets are hidden, so that no half of one remains."""
SHARE_OF_SUCCESSES = 0.9
"""The rest of a job's room is saved for failures."""
NO_ROOM = (
    f"Some replications' folders were not kept, as a job keeps at most {MAX_KEPT_RUNS:,} of them and "
    f"{MAX_KEPT_JOB_BYTES // 2**20} MiB."
)

Contents = dict[str, tuple[int, bytes]]
"""By each file's name, its size as it was written and what is kept of it."""


class KeptFile(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    name: str
    """Its path in the replication's folder. The logs are `stdout.log` and `stderr.log`."""
    size: int
    """Bytes, as it was written."""
    kept: int
    """Bytes that are kept: of a large file, only the start and the end."""


LISTING = TypeAdapter(list[KeptFile])


def gathered(
    logs: Mapping[str, bytes], files: Mapping[str, Path], hidden: Callable[[bytes], bytes]
) -> Contents:
    """The smallest files come first, and those that do not fit whole share what room is left."""
    contents = {
        name: (len(text), _cut(io.BytesIO(text), MAX_KEPT_LOG_BYTES, hidden)) for name, text in logs.items()
    }
    room = MAX_KEPT_RUN_BYTES - sum(len(content) for _, content in contents.values())
    found = sorted(_sized(files))[:MAX_KEPT_FILES]
    for done, (size, name, path) in enumerate(found):
        with suppress(OSError), path.open("rb") as file:
            content = _cut(file, room // (len(found) - done), hidden)
            contents[f"{name}.1" if name in contents else name] = (size, content)
            room -= len(content)
    return contents


def packed(contents: Contents) -> tuple[list[KeptFile], bytes]:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, (_, content) in contents.items():
            archive.writestr(name, content)
    listing = [
        KeptFile(name=name, size=size, kept=len(content)) for name, (size, content) in contents.items()
    ]
    return listing, buffer.getvalue()


def keep_folder(store: Store, job_id: str, position: int, failed: bool, contents: Contents) -> bool:
    """False if the job has no room left for it."""
    listing, archive = packed(contents)
    row, share = (
        KeptRow(position, failed, LISTING.dump_json(listing).decode()),
        1.0 if failed else SHARE_OF_SUCCESSES,
    )
    most = {"most_bytes": int(share * MAX_KEPT_JOB_BYTES), "most_runs": int(share * MAX_KEPT_RUNS)}
    return store.runs.keep(job_id, row, archive, **most)


def plain_name(name: str) -> str:
    """A path that any system can show, and that leads nowhere but down."""
    plain = "".join(letter if letter.isprintable() and letter != "\\" else "_" for letter in name)
    return "/".join("_" if part in ("", ".", "..") else part for part in plain.split("/"))


def _sized(files: Mapping[str, Path]) -> Iterator[tuple[int, str, Path]]:
    for name, path in files.items():
        with suppress(OSError):
            yield path.stat().st_size, plain_name(name), path


def _cut(file: io.BufferedIOBase, most: int, hidden: Callable[[bytes], bytes]) -> bytes:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if size <= most:
        return hidden(file.read(most))
    half = max((most - len(GAP)) // 2, 1)
    start = hidden(file.read(half + MARGIN))[:half]
    file.seek(max(size - half - MARGIN, 0))
    return start + GAP + hidden(file.read(half + MARGIN))[-half:]


def unpacked(archive: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def unpack_into(archive: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        opened.extractall(folder)  # which lets no name lead out of the folder
