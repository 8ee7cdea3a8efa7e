"""The samples that the search remembers."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.stats.failures import stand_in, worst_success

LARGEST = 1e100
ALONE = -1
"""The block of a row whose seeds no other point had."""


class Visits(Checkpoint):
    """A row for each point and block of shared seeds. Columns are the objective, then each requirement's excess."""

    points: PackedFloats
    blocks: PackedInts
    counts: PackedInts
    failures: PackedInts
    means: PackedFloats
    squares: PackedFloats
    """The sum of the squared deviations from the mean."""

    @classmethod
    def of(cls, samples: Sequence[Samples], blocks: Ints) -> Self:
        """A failure is valued as the worst run of its stage."""
        counts = np.array([sample.count for sample in samples])
        table = np.vstack([np.column_stack([sample.values, sample.excess]) for sample in samples])
        failed = np.concatenate([sample.failed for sample in samples])
        table, firsts = (
            stand_in(table.clip(-LARGEST, LARGEST), failed, worst_success),
            np.cumsum(counts) - counts,
        )
        means = np.add.reduceat(table, firsts) / counts[:, None]
        return cls(
            points=np.array([sample.x for sample in samples]),
            blocks=blocks,
            counts=counts,
            failures=np.add.reduceat(failed.astype(np.int64), firsts),
            means=means,
            squares=np.add.reduceat((table - np.repeat(means, counts, axis=0)) ** 2, firsts),
        )._merged()

    def __add__(self, later: Self) -> Self:
        return type(self)(
            **{name: np.concatenate([rows, getattr(later, name)]) for name, rows in self}
        )._merged()

    def only(self, rows: Ints) -> Self:
        return type(self)(**{name: column[rows] for name, column in self})

    def _merged(self) -> Self:
        first, row = distinct(np.column_stack([self.blocks, self.points]))

        def totals(table: Floats) -> Floats:
            return np.column_stack([np.bincount(row, column) for column in table.T])

        counts = np.bincount(row, self.counts)
        means = totals(self.means * self.counts[:, None]) / counts[:, None]
        return self.only(first).but(
            counts=counts.astype(np.int64),
            failures=np.bincount(row, self.failures).astype(np.int64),
            means=means,
            squares=totals(self.squares + self.counts[:, None] * (self.means - means[row]) ** 2),
        )


def distinct(points: Floats) -> tuple[Ints, Ints]:
    """The first of each distinct row, in order, and for every row which of those it is."""
    numbers: dict[bytes, int] = {}
    which = np.array(
        [numbers.setdefault(row.tobytes(), len(numbers)) for row in points + 0.0], dtype=np.int64
    )
    return np.unique(which, return_index=True)[1], which
