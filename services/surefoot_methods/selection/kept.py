"""Every replication of a selection that judges by measures, which are scored anew as each candidate gets more."""

from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts, PackedMask
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.gauges import Gauges
from surefoot_methods.core.sampling import Samples
from surefoot_methods.selection.pairs import Shared
from surefoot_methods.selection.tally import Batch, Tally

MOST_KEPT = 2_000_000
"""Numbers. They are all in each checkpoint, so the selection ends when it has this many."""


class Kept(Checkpoint):
    """A row a replication, by candidate and then in the order of their seeds."""

    owners: PackedInts
    rounds: PackedInts
    table: PackedFloats
    """As `Gauges.table` gives it."""
    scores: PackedFloats
    """The objective's and each excess's. NaN for a failure, and for all of a candidate whose measure is undefined."""
    blind: PackedMask
    """Below and above, for each candidate and column: whether its replications are too few to bound it."""

    @classmethod
    def empty(cls, candidates: int, gauges: Gauges) -> Self:
        none, columns = np.empty(0, dtype=np.int64), len(gauges.columns)
        return cls(
            owners=none,
            rounds=none,
            table=np.empty((0, gauges.width)),
            scores=np.empty((0, columns)),
            blind=np.zeros((2, candidates, columns), dtype=bool),
        )

    @property
    def room(self) -> int:
        """How many more replications it can hold."""
        return max(MOST_KEPT // self.table.shape[1] - len(self.table), 0)

    @property
    def undefined(self) -> Ints:
        """The candidates that ran well, but at which a measure has no value."""
        return np.unique(self.owners[np.isnan(self.scores[:, 0]) & ~np.isnan(self.table[:, 0])])

    def add(self, gauges: Gauges, number: int, members: Ints, samples: list[Samples]) -> Self:
        """Take in the round of that number."""
        fresh = np.repeat(members, [sample.count for sample in samples])
        order = np.argsort(np.append(self.owners, fresh), kind="stable")
        owners = np.append(self.owners, fresh)[order]
        table = np.vstack([self.table, *map(gauges.table, samples)])[order]
        scores = np.vstack([self.scores, np.full((len(fresh), self.scores.shape[1]), np.nan)])[order]
        blind = self.blind.copy()
        for member, first, end in zip(members, *np.searchsorted(owners, [members, members + 1]), strict=True):
            if len(good := first + np.flatnonzero(~np.isnan(table[first:end, 0]))):
                own = gauges.scored(table[good])
                scores[good] = np.nan if np.isnan(own).any() else own
                blind[:, member] = _blind(gauges, table[good])
        rounds = np.append(self.rounds, np.full(len(fresh), number))[order]
        return type(self)(owners=owners, rounds=rounds, table=table, scores=scores, blind=blind)

    def tallied(self, *, common: bool) -> tuple[Tally, list[Shared]]:
        """What a selection of means would hold, had the replications given these scores from the first."""
        members, firsts = np.unique(self.owners, return_index=True)
        nowhere = np.empty(0)
        samples = [
            Samples(nowhere, rows[:, 0], rows[:, 1:], np.isnan(rows[:, 0]))
            for rows in np.split(self.scores, firsts[1:])
        ]
        tally, batch = Tally.empty(self.blind.shape[1], self.scores.shape[1] - 1).add(members, samples)
        counted = np.isin(self.owners, batch.members)
        owners, rounds = self.owners[counted], self.rounds[counted]
        each = (rounds == number for number in np.unique(rounds) if common)
        return tally, [
            Shared.of(Batch(*np.unique(owners[rows], return_counts=True), batch.rows[rows])) for rows in each
        ]


def _blind(gauges: Gauges, table: Floats) -> list[list[bool]]:
    thin = [
        {gauge.sign * side for side in gauge.measure.thin_sides(table[:, span])} if gauge else set()
        for gauge, span in zip(gauges.columns, gauges.spans, strict=True)
    ]
    return [[side in sides for sides in thin] for side in (-1, 1)]
