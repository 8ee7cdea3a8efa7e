"""Consecutive replications of a job, before and after they have run, and their packed form in the store."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from surefoot_db.records import SampleRow, WorkRow
from surefoot_engine.limits import MAX_FAILURE_MESSAGE
from surefoot_engine.simulators.outputs import Failure, Outcome, require_outputs
from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.space import Point, Space


@dataclass(frozen=True)
class Work:
    """`counts[i]` replications at `points[i]`, each with its seed. `position` numbers the first in its job."""

    position: int
    phase: str
    iteration: int
    points: Floats
    counts: Ints
    seeds: Ints

    @property
    def size(self) -> int:
        return len(self.seeds)

    def calls(self, space: Space, *, constants: bool = True) -> list[tuple[Point, list[int]]]:
        """Each point as the simulator gets it, with its seeds."""
        point = space.inputs if constants else space.decode
        seeds, ends = self.seeds.tolist(), np.cumsum(self.counts).tolist()
        spans = zip(self.points, [0, *ends[:-1]], ends, strict=True)
        return [(point(x), seeds[first:end]) for x, first, end in spans]

    def in_pieces(self, most: int) -> "Work":
        """The same replications, with a point listed again wherever it has more than `most`."""
        if self.counts.max() <= most:
            return self
        pieces = -(-self.counts // most)
        counts = np.full(pieces.sum(), most)
        counts[np.cumsum(pieces) - 1] = self.counts - (pieces - 1) * most
        return replace(self, points=np.repeat(self.points, pieces, axis=0), counts=counts)

    def in_parts(self, most: int) -> Iterator["Work"]:
        """Runs of whole points, with at most `most` replications unless one point has more."""
        ends = np.cumsum(self.counts)
        first = done = 0
        while first < len(ends):
            last = max(int(np.searchsorted(ends, done + most, side="right")), first + 1)
            points, counts, seeds = (
                self.points[first:last],
                self.counts[first:last],
                self.seeds[done : ends[last - 1]],
            )
            yield Work(self.position + done, self.phase, self.iteration, points, counts, seeds)
            first, done = last, int(ends[last - 1])

    def in_shares(self, count: int) -> Iterator["Work"]:
        """That many runs of replications, the longer ones first, and none longer than another by two."""
        ends, (size, longer) = np.cumsum(self.counts), divmod(self.size, count)
        for share in range(count):
            first = share * size + min(share, longer)
            end = first + size + (share < longer)
            low, high = np.searchsorted(ends, [first, end - 1], side="right")
            counts = np.diff(np.minimum(ends[low : high + 1], end), prepend=first)
            points, seeds = self.points[low : high + 1], self.seeds[first:end]
            yield Work(self.position + first, self.phase, self.iteration, points, counts, seeds)

    def pack(self) -> WorkRow:
        return WorkRow(
            position=self.position,
            size=self.size,
            phase=self.phase,
            iteration=self.iteration,
            points=pack_floats(self.points),
            counts=self.counts.astype("<i4").tobytes(),
            seeds=self.seeds.astype("<i4").tobytes(),
        )

    @classmethod
    def unpack(cls, row: WorkRow) -> "Work":
        counts, seeds = (np.frombuffer(data, "<i4").astype(np.int64) for data in (row.counts, row.seeds))
        return cls(
            row.position, row.phase, row.iteration, unpack_floats(row.points, len(counts)), counts, seeds
        )


@dataclass(frozen=True)
class Done:
    """Work and its outputs: a row a replication, NaN where it failed or lacked that output."""

    work: Work
    names: list[str]
    outputs: Floats
    failures: dict[int, str]
    version: str | None
    seconds: float
    notes: dict[str, bool] = field(default_factory=dict)
    """What its worker noticed: warnings, each with whether it voids the guarantee."""

    @classmethod
    def collect(
        cls,
        work: Work,
        outcomes: Sequence[Outcome],
        needed: Sequence[str],
        version: str | None,
        seconds: float,
    ) -> "Done":
        checked = [require_outputs(outcome, needed) for outcome in outcomes]
        failures = {
            i: o.message[:MAX_FAILURE_MESSAGE] for i, o in enumerate(checked) if isinstance(o, Failure)
        }
        good = [{} if isinstance(outcome, Failure) else outcome for outcome in checked]
        names = list(dict.fromkeys(name for outcome in good for name in outcome))
        table = np.array([[outcome.get(name, np.nan) for name in names] for outcome in good], dtype=float)
        return cls(work, names, table.reshape(work.size, len(names)), failures, version, seconds)

    def pack(self) -> SampleRow:
        return SampleRow(
            **vars(self.work.pack()),
            names=json.dumps(self.names),
            outputs=pack_floats(self.outputs),
            failures=json.dumps(self.failures) if self.failures else None,
            version=self.version,
            seconds=self.seconds,
            notes=json.dumps(self.notes) if self.notes else None,
        )

    @classmethod
    def unpack(cls, row: SampleRow) -> "Done":
        failures = {int(index): message for index, message in json.loads(row.failures or "{}").items()}
        outputs = unpack_floats(row.outputs, row.size)
        notes = json.loads(row.notes) if row.notes else {}
        return cls(
            Work.unpack(row), json.loads(row.names), outputs, failures, row.version, row.seconds, notes
        )


def pack_floats(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes, rows: int) -> Floats:
    return np.frombuffer(data, "<f8").reshape(rows, len(data) // 8 // rows)
