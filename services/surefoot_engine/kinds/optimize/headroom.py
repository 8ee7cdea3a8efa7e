"""From what the search's model says of the finalists to the result's `headroom` and `contender`."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from surefoot_engine.kinds.optimize import words
from surefoot_engine.kinds.records.headroom import Contender, Headroom
from surefoot_engine.kinds.winner.kind import WinnerProgress
from surefoot_engine.spec.plan import Plan
from surefoot_methods.search.prospects import Prospect, Prospects
from surefoot_methods.selection import SelectionState
from surefoot_methods.stats.precedent import Precedent

DOUBLING = 0.4
"""The share of what is left that twice the budget gains, if the loss falls as the budget to the power -3/4."""
LEAST_CHANCE, LEAST_GAIN = 0.1, 0.005
"""A contender has this chance of meeting the limits, and gains this share of the objective."""
TIE = 1e-6
"""A lead of this share, both of the objective and of the gain over the start, is a tie."""
FEWEST_EVENTS = 4
"""Of a rare outcome, that a search must be able to expect before its model has a meaning."""


def with_headroom(plan: Plan, progress: WinnerProgress, answer: dict[str, Any]) -> dict[str, Any]:
    """The fields of a finished job's `answer`, and those that its search's model adds."""
    assert progress.selection is not None
    prospects, state = progress.prospects, progress.selection.state
    if prospects is None:
        return answer
    assert isinstance(state, SelectionState)
    winner = prospects.finalists[state.leader] if prospects.finalists else None
    missed = any(limit.verdict == "fails" for limit in answer["requirements"])
    doubt: str | None = (
        "infeasible" if missed else prospects.doubt or ("overruled" if winner is None else None)
    )
    if doubt == "nothing_learnt" and (gain := answer["improvement"]) and gain.low > 0:
        doubt = "noisy"
    doubt = doubt or ("rare" if _too_rare(progress) else None)
    fields = {"warnings": [*answer["warnings"], *([words.no_headroom(doubt)] if doubt else [])]}
    if (
        prospects.finalists
        and plan.job.require
        and not missed
        and (found := _contender(plan, progress, state, winner))
    ):
        fields["warnings"].append(words.contention(found, answer["best"]))
        answer = answer | {"contender": found}
    if winner and not doubt:
        likely, at_most = (0.0, 0.0) if _tied(plan, winner, answer) else (winner.likely, winner.at_most)
        answer = answer | {"headroom": Headroom(likely=likely, at_most=at_most, doubled=DOUBLING * likely)}
    return answer | fields


def _tied(plan: Plan, winner: Prospect, answer: dict[str, Any]) -> bool:
    """On a grid, an exact objective often has equal neighbours, which its model tells apart by rounding alone."""
    gain, continuous = answer["improvement"], plan.space.numeric & ~plan.space.discrete
    size = min(abs(winner.means[0]), abs(gain.mean) if gain else math.inf)
    return not continuous.any() and bool(winner.at_most < TIE * size)


def _too_rare(progress: WinnerProgress) -> bool:
    """An outcome that comes once in n runs gives a skewness of about the root of n."""
    noise, searched = (*progress.precedents, Precedent())[0], progress.ledger.by_phase.get("search", 0)
    return noise.spiky and searched < FEWEST_EVENTS * noise.skewness**2


def _contender(
    plan: Plan, progress: WinnerProgress, state: SelectionState, winner: Prospect | None
) -> Contender | None:
    """Of the finalists that the model is sure are better, the one with most to gain for its chance.

    A winner that lies outside the model, such as a start that alone was shown to be safe, has its selection's mean.
    """
    assert progress.prospects is not None
    assert progress.finalists is not None
    count, found = max(int(state.tally.count[state.leader]), 1), []
    level, error = state.tally.mean[state.leader, 0], math.sqrt(state.tally.variance[state.leader, 0] / count)
    if winner:
        level, error = winner.means[0], winner.errors[0]
    for index, other in enumerate(progress.prospects.finalists):
        if other is None or state.tally.failed[index]:
            continue
        gain = float(level - other.means[0])
        if gain > max(LEAST_GAIN * abs(level), math.hypot(error, other.errors[0])):
            chance, more = _odds(plan, progress.prospects, state, index, other)
            x = plan.space.decode(progress.finalists[index])
            found += [Contender(x=x, gain=gain, chance=chance, replications=more)] * (chance >= LEAST_CHANCE)
    return max(found, key=lambda one: one.gain * one.chance, default=None)


def _odds(
    plan: Plan, prospects: Prospects, state: SelectionState, index: int, seen: Prospect
) -> tuple[float, int]:
    """The chance that a finalist is within every tolerance, and the replications that would show which it is.

    The model's excess is the prior, and the selection's replications update it. The forecast takes the distance
    from the limit or from its tolerance, whichever is farther, and no less than the present doubt.
    """
    tally, tolerances = state.tally, np.array([limit.tolerance for limit in plan.job.require])
    count, errors = int(tally.count[index]), seen.errors[1:] ** 2 + 1e-300
    single = np.maximum(np.array(prospects.noise[1:]) ** 2, tally.variance[index, 1:] * (count > 4)) + 1e-300
    weight = count * errors / (count * errors + single)
    excess = seen.means[1:] + weight * (tally.mean[index, 1:] - seen.means[1:])
    error = np.sqrt((1 - weight) * errors) + 1e-150
    distance = np.max([tolerances - excess, excess, error], axis=0)
    needed = ((ndtri(1 - (1 - plan.job.confidence) / 4) + 1) ** 2 * single / distance**2).max()
    more = float(f"{min(max(needed - count, 10), 1e15):.2g}")
    return float(ndtr((tolerances - excess) / error).prod()), int(more)
