"""The rules that end a run (Nicolai and Dekker 2005, 2.3)."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.rsm.recipes import Recipe
from surefoot_methods.search.rsm.state import Reading, RsmRun


def differs(centre: Reading, reference: Reading, significance: float) -> bool:
    """The two-sided test behind IMPROVE."""
    p_higher = centre.p_higher(reference)
    return 2 * min(p_higher, 1 - p_higher) < significance


def rule_met(recipe: Recipe, run: RsmRun, move: Floats) -> str | None:
    """IMPROVE or CONVERGE, after a `move` of the centre, counted in first steps.

    The paper counts the move in the variables' own units, which would make the rule depend on them. An
    iteration that leaves the centre where it was has not converged: it is about to try again.
    """
    if recipe.patience is not None and run.stalled >= recipe.patience:
        return "no_improvement"
    if recipe.tolerance is not None and 0 < np.sqrt(np.mean(move**2)) < recipe.tolerance:
        return "converged"
    return None
