"""What stands in for a failed replication.

A failure must not drop out of a mean, or a point that fails on its bad days would look good. So it takes
a poor value, and how poor depends on what the values are for. Each purpose has a rule here.

A table has a row for each replication: the objective, then the excess over each limit. Lower is better.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from surefoot_methods.arrays import Floats, Mask

StandIn: TypeAlias = Callable[[Floats, int], Floats | None]
"""From the successes and the number of failures: one row for all, a row for each, or None to leave them."""


def stand_in(table: Floats, failed: Mask, rule: StandIn) -> Floats:
    """The table, with its failed rows as the rule values them. The argument is not changed."""
    if not failed.any() or (rows := rule(table[~failed], int(failed.sum()))) is None:
        return table
    filled = table.copy()
    filled[failed] = rows
    return filled


@dataclass(frozen=True)
class BeyondTheWorst:
    """The engine's penalty: worse than anything seen by the whole range seen, and past every limit.

    Every method gets this, so one that knows nothing of failures still turns away from them.
    """

    lowest: Sequence[float]
    """Of each column, over the job's successes so far. Empty if there are none."""
    highest: Sequence[float]

    def __call__(self, successes: Floats, failures: int) -> Floats:
        if not self.highest:
            return np.ones(1)
        worst = np.array(self.highest)
        worst[1:] = np.maximum(worst[1:], 0)
        spread = worst - self.lowest
        penalty: Floats = worst + np.where(spread > 0, spread, np.where(worst != 0, np.abs(worst), 1.0))
        return penalty


def worst_success(successes: Floats, failures: int) -> Floats | None:
    """For fitting a surface to a stage: its worst run.

    A few stray failures as high as the penalty would drown the small differences that remain near the
    optimum. If the successes are all alike the penalty stays, since a failure would look as good as they.
    """
    return successes.max(axis=0) if len(successes) and np.ptp(successes[:, 0]) > 0 else None


@dataclass(frozen=True)
class WorseOfTwo:
    """For comparing candidates: the worse of two of the candidate's own successes.

    The penalty changes over time and dwarfs the noise, so with it a single failure would decide between
    close candidates. The worst of all successes would count against those that ran most. How often a
    candidate fails is judged apart.
    """

    otherwise: Floats
    """For a table without a success."""

    def __call__(self, successes: Floats, failures: int) -> Floats:
        if not len(successes):
            return self.otherwise
        pairs = np.arange(2 * failures).reshape(-1, 2) % len(successes)
        return np.asarray(successes[pairs].max(axis=1))
