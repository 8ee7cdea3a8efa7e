"""One replication of a check, as the simulator saw it and as it was read."""

import math

from surefoot_engine.engine import Engine
from surefoot_engine.kinds.result import Record
from surefoot_engine.simulators.archives import unpacked
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.files.text import as_lines
from surefoot_engine.spec.simulator import Simulator

MOST_CHARACTERS = 100_000
LOGS = ("stdout.log", "stderr.log", "reply.json")


class Example(Record):
    seed: int
    written: dict[str, str]
    """The decks that were written, or the request's body."""
    values: dict[str, float]
    """The outputs that were read."""
    failure: str | None
    logs: dict[str, str]
    """The end of what the command printed, or of the API's reply."""


def first_replication(engine: Engine, job_id: str, simulator: Simulator) -> Example | None:
    rows, archive = engine.store.history.samples(job_id, limit=1), engine.store.runs.archive(job_id, 0)
    if not rows or archive is None:
        return None
    done, files = Done.unpack(rows[0]), unpacked(archive)
    written = ["request.json"] if simulator.request else simulator.templates or ()
    return Example(
        seed=int(done.work.seeds[0]),
        written={name: as_lines(files[name])[:MOST_CHARACTERS] for name in written if files.get(name)},
        values={
            name: y for name, y in zip(done.names, done.outputs[0].tolist(), strict=True) if not math.isnan(y)
        },
        failure=done.failures.get(0),
        logs={name: as_lines(files[name])[-MOST_CHARACTERS:] for name in LOGS if files.get(name)},
    )
