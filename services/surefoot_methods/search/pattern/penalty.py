"""The price of missing a requirement, which lets one selection weigh cost against service.

The paper has no noisy limits. An exact penalty must exceed the limit's Lagrange multiplier, but a larger
one only magnifies the limit's noise, so it is measured from the polls and raised when it proves too low.
"""

from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.selection.procedures.contest import Merit
from surefoot_methods.selection.procedures.standings import Standings

SAFETY = 2.0
FORGETTING = 0.7
MAX_BOOST = 1e6


class Penalty(Checkpoint):
    spreads: PackedFloats
    """How much each response has varied over the recent polls."""
    boosts: PackedFloats
    """For each requirement, the factor added because the search stayed on its wrong side."""

    @classmethod
    def unmeasured(cls, requirements: int) -> Self:
        return cls(spreads=np.zeros(1 + requirements), boosts=np.ones(requirements))

    @property
    def merit(self) -> Merit:
        spreads = np.where(self.spreads > 0, self.spreads, 1.0)
        return Merit(SAFETY * self.boosts * spreads[0] / spreads[1:])

    def measured(self, poll: Standings) -> Self:
        """After a poll: the exchange rate between objective and excess is the ratio of their spreads."""
        spreads = (poll.means - poll.means[0]).std(axis=0)
        return self.but(spreads=np.hypot(FORGETTING * self.spreads, spreads))

    def judged(self, poll: Standings, winner: int) -> Self:
        """Double the price of each requirement that the poll's winner clearly misses; ease the rest."""
        missed = poll.means[winner, 1:] > 2 * excess_deviations(poll) / np.sqrt(poll.counts[winner])
        return self.but(boosts=np.clip(self.boosts * np.where(missed, 2.0, 0.8), 1, MAX_BOOST))


def excess_deviations(tally: Standings) -> Floats:
    """The standard deviation of one replication of each requirement, pooled over the points."""
    pooled: Floats = np.sqrt(tally.first[..., 1:].var(axis=1, ddof=1).mean(axis=0))
    return pooled
