"""No bound can allow for an event of which nothing has been seen, so a selection does not end on a few runs.

While there is budget, it watches the leader for long enough to meet a rare cost. It watches for longer, and
the nearest rivals too, where an output or a difference has never varied: that is no sign of certainty.
"""

import numpy as np

from surefoot_methods.arrays import Ints
from surefoot_methods.selection.evidence import Evidence

USUAL = 200
"""The leader's watch, or a quarter of the budget if that is less. It meets a 1.5% event 19 times in 20."""
SHORTEST, LONGEST = 300, 2_000
"""The watch on what has never varied is a fifth of the budget, within these."""
MOST_WATCHED = 10
"""The rivals share a watch of the same length."""


def owed(evidence: Evidence, budget: int) -> Ints:
    """The replications that each candidate lacks before the selection may end."""
    runs, leader = evidence.state.issued, evidence.leader
    length, wanted = min(max(budget // 5, SHORTEST), LONGEST), np.zeros(len(runs), dtype=np.int64)
    if evidence.infeasible[leader] or evidence.tally.failed[leader]:
        return wanted
    steady = np.flatnonzero(evidence.steady & evidence.rivals)
    nearest = steady[np.argsort(evidence.gaps.mean[steady], kind="stable")[:MOST_WATCHED]]
    wanted[nearest] = length // max(len(nearest), 1)
    unvaried = len(nearest) or not evidence.tally.varies[leader].all()
    wanted[leader] = length if unvaried else min(USUAL, budget // 4)
    return np.asarray(np.maximum(wanted - runs, 0))


def next_round(evidence: Evidence, budget: int, remaining: int, parallelism: int) -> Ints:
    """At most double each one's runs, so that budget is left for the comparison if the event does come."""
    lacking = owed(evidence, budget)
    counts: Ints = np.minimum(lacking, np.maximum(evidence.tally.runs, parallelism))
    if counts.sum() <= remaining:
        return counts
    return np.asarray(np.diff(np.cumsum(counts) * remaining // counts.sum(), prepend=0))
