"""From the replications that a selection lacks to the budget that a user must add."""

from collections.abc import Mapping

from surefoot_engine.kinds.progress import Progress
from surefoot_engine.spec.plan import Plan

USUAL_BUDGET = 1_000
"""A smaller one is not shared among the phases as its extension would be."""
LATER_LOOK = 1.25
"""After a search, an extension selects at a smaller risk, and among finalists that are closer together."""


def added_budget(
    plan: Plan, progress: Progress, shares: Mapping[str, int], used: int, lacking: float
) -> float:
    """An extension makes the estimate anew. After a search it also searches on, and then selects from scratch.

    `shares` are the phases' shares of a budget, and `used` is what the selection has had.
    """
    if plan.searches:
        lacking = LATER_LOOK * (used + lacking) * (1 + shares["search"] / max(shares["selection"], 1))
    before_estimate = budget = progress.ledger.spent + int(lacking) + 1
    while (needed := before_estimate + plan.validation(budget)) > budget:
        budget = needed
    return max(budget - progress.budget, 1)
