"""What the procedures share: their rules, their outcome and the taking of replications."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.selection.procedures.standings import Standings

MAX_REPLICATIONS = 1e15
"""Beyond any budget, and within an integer: what a demand is cut to when the zone all but vanishes."""


@dataclass(frozen=True)
class Merit:
    """What is compared: the mean objective, plus `penalties` times any mean excess over a requirement.

    With penalties the score is no longer a mean of normal replications, so the guarantee is approximate.
    """

    penalties: Floats = field(default_factory=lambda: np.zeros(0))

    def __call__(self, means: Floats) -> Floats:
        if not self.penalties.size:
            return means[..., 0]
        return np.asarray(means[..., 0] + np.maximum(means[..., 1:], 0) @ self.penalties)

    def first_stage(self, tally: Standings) -> Floats:
        """A score for each first-stage replication, whose spread stands for that of the merit.

        A requirement's noise counts at every point that does not meet it by a deviation or more.
        """
        if not self.penalties.size:
            return tally.first[..., 0]
        excess = tally.first[..., 1:]
        in_doubt = tally.means[:, 1:] > -np.sqrt(excess.var(axis=1, ddof=1).mean(axis=0))
        scores: Floats = tally.first[..., 0] + (excess * in_doubt[:, None, :]) @ self.penalties
        return scores


@dataclass(frozen=True)
class Rules:
    """The terms of one selection."""

    zone: float
    """The indifference zone, in the objective's units. If infinite, the first stage decides."""
    significance: float
    first_stage: int = 10
    allowance: float = math.inf
    """The most replications to take. The first stage is taken regardless."""
    common: bool = False
    """Common random numbers. Only sequential selection can use them."""
    parallelism: int = 1
    merit: Merit = field(default_factory=Merit)


@dataclass(frozen=True)
class Outcome:
    """The end of one selection."""

    winner: int
    tally: Standings
    spent: int
    switches: int = 0
    """Returns to a candidate after another was sampled, had the replications run one at a time."""
    complete: bool = True
    """False if the allowance cut the procedure short, which voids its guarantee."""


def first_stage(points: Floats | Sequence[Floats], rules: Rules, *, common: bool = False) -> Steps[Standings]:
    return Standings.of((yield from simulate(points, rules.first_stage, common=common)))
