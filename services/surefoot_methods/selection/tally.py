"""Running moments of every candidate, which take the same room however many replications they hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.stats.failures import WorseOfTwo, stand_in
from surefoot_methods.stats.precedent import jump_of, moments


@dataclass(frozen=True)
class Batch:
    """One round's replications, a row each: the objective, then the excess over each limit."""

    members: Ints
    counts: Ints
    rows: Floats

    @property
    def offsets(self) -> Ints:
        return np.cumsum(self.counts) - self.counts


class Tally(Checkpoint):
    """A row for each candidate. The tables have the columns of a `Batch`."""

    runs: PackedInts
    failed: PackedInts
    count: PackedInts
    """The replications in the moments: all but those that failed before any had succeeded."""
    mean: PackedFloats
    squares: PackedFloats
    """The sum of squared deviations from the mean."""
    lean: PackedFloats
    """The sum of cubed deviations, over `squares`."""
    lowest: PackedFloats
    highest: PackedFloats
    whole: list[bool]
    """For each column, whether its values have differed by whole numbers only."""

    @classmethod
    def empty(cls, candidates: int, requirements: int) -> Self:
        none, table = np.zeros(candidates, dtype=np.int64), np.zeros((candidates, 1 + requirements))
        return cls(
            runs=none,
            failed=none,
            count=none,
            mean=table,
            squares=table,
            lean=table,
            lowest=table + np.inf,
            highest=table - np.inf,
            whole=[True] * (1 + requirements),
        )

    @property
    def variance(self) -> Floats:
        return np.asarray(self.squares / np.maximum(self.count - 1, 1)[:, None])

    @property
    def jump(self) -> Floats:
        """As a `Precedent`'s."""
        return jump_of(self.lean, self.count[:, None].astype(float))

    @property
    def varies(self) -> Mask:
        return self.highest > self.lowest

    def add(self, members: Ints, samples: Sequence[Samples]) -> tuple[Self, Batch]:
        """Take in a round. The batch is that round as it entered the moments."""
        runs, failed = self.runs.copy(), self.failed.copy()
        runs[members] += [sample.count for sample in samples]
        failed[members] += [np.count_nonzero(sample.failed) for sample in samples]
        tables = [self._rows(member, sample) for member, sample in zip(members, samples, strict=True)]
        counts = np.array([len(table) for table in tables], dtype=np.int64)
        batch = Batch(members[counts > 0], counts[counts > 0], np.concatenate(tables))
        tally = self.but(runs=runs, failed=failed)
        return (tally._merge(batch) if counts.any() else tally), batch

    def _rows(self, member: int, sample: Samples) -> Floats:
        rows: Floats = np.concatenate([sample.values[:, None], sample.excess], axis=1)
        if sample.failed.all() and not self.count[member]:
            return rows[:0]  # nothing of the candidate's own can stand in for them yet
        return stand_in(rows, sample.failed, WorseOfTwo(otherwise=self.highest[member]))

    def _merge(self, batch: Batch) -> Self:
        """The pairwise update of Chan, Golub and LeVeque (1979) and Pebay (2008), which is safe far from zero."""
        members, rows, offsets = batch.members, batch.rows, batch.offsets
        count, mean, squares, lean = (a.copy() for a in (self.count, self.mean, self.squares, self.lean))
        lowest, highest = self.lowest.copy(), self.highest.copy()
        new, centre, within, leaning = moments(rows, batch.counts)
        old, before = count[members, None], squares[members]
        shift, share = centre - mean[members], new / (old + new)
        between = shift**2 * old * share
        squares[members] = before + within + between
        parts = np.array([before, within, between]) / np.where(squares[members] > 0, squares[members], 1)
        leans = [
            lean[members] - 3 * shift * share,
            leaning + 3 * shift * (1 - share),
            shift * (1 - 2 * share),
        ]
        lean[members] = (parts * leans).sum(axis=0)
        mean[members] += shift * share
        count[members] += batch.counts
        lowest[members] = np.minimum(lowest[members], np.minimum.reduceat(rows, offsets))
        highest[members] = np.maximum(highest[members], np.maximum.reduceat(rows, offsets))
        steps = rows - lowest.min(axis=0)
        whole = (np.abs(steps - np.round(steps)) < 1e-9).all(axis=0) & self.whole
        return self.but(
            count=count,
            mean=mean,
            squares=squares,
            lean=lean,
            lowest=lowest,
            highest=highest,
            whole=whole.tolist(),
        )
