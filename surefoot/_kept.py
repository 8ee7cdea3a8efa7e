"""Putting a local job's kept folders on the disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from surefoot_engine.engine import Engine
from surefoot_engine.simulators.archives import unpack_into

FOLDER = "surefoot-kept"


@contextmanager
def showing_kept(engine: Engine, job_id: str, notify: Callable[[str], None]) -> Iterator[None]:
    """Afterwards, write them out if the definition asks for them by name; or else say where they are."""
    yield
    if not (rows := engine.store.runs.kept(job_id)):
        return
    if engine.simulator(job_id).keep:
        folder = Path(FOLDER, job_id[:8])
        for row in rows:
            if archive := engine.store.runs.archive(job_id, row.position):
                unpack_into(archive, folder / str(row.position + 1))
        notify(f"The folders and logs of {len(rows):,} replications are in {folder}.")
    elif not engine.store.database.in_memory:
        command = f"surefoot kept {job_id[:8]} --store {engine.store.database.label}"
        notify(f"The folders and logs of {len(rows):,} failed replications are kept; see `{command}`.")
