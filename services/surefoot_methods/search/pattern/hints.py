"""Points that we add to those of the paper: other starts, scouts, and what `model_step` suggests."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.pattern.archive import meeting
from surefoot_methods.search.pattern.judge import Judge
from surefoot_methods.search.pattern.poll import distinct, step_lengths
from surefoot_methods.search.pattern.slopes import Slopes
from surefoot_methods.search.pattern.state import PatternState
from surefoot_methods.selection.procedures.contest import Outcome
from surefoot_methods.selection.procedures.standings import Standings

TRAIL = 2
"""The recent path spans this many iterations."""
SCOUTS = 4
"""Random points in a search step, while nothing has met the requirements."""


def for_search(judge: Judge, rng: np.random.Generator) -> list[Floats]:
    """Take the rivals that were left for this search step, and any scouts."""
    state, context = judge.state, judge.context
    judge.update(rivals=state.rivals[:0])
    if context.tolerances and state.stalled and state.archive is not None and not meeting(state.archive, 0.0):
        # Far from a limit, the polls may see no slope.
        return [*state.rivals, *context.space.sample(rng, SCOUTS)]
    return list(state.rivals)


def fit_slopes(judge: Judge, poll: Standings) -> None:
    if judge.options.model_step:
        judge.update(slopes=_slopes(judge, poll, judge.state.mesh))


def after_poll(judge: Judge, poll: Outcome, rng: np.random.Generator) -> None:
    """Leave rivals for the next search step: the model's points, and Hooke and Jeeves's move."""
    state, space, rivals = judge.state, judge.context.space, []
    if judge.options.model_step:
        rivals = state.slopes.suggestions(space, state.penalty.merit, rng) if state.slopes else []
        rivals.append(space.repair(np.where(space.numeric, 2 * state.best - state.trail[0], state.best)))
    # A winner that was not accepted may be the luckiest of many, so it must win again among few.
    judge.update(rivals=np.array([*rivals, poll.tally.points[poll.winner]]))


def in_descent(
    judge: Judge, poll: Outcome, mesh: Floats, earlier: list[Floats], rng: np.random.Generator
) -> Steps[tuple[Floats, list[Floats]]]:
    """The poll's winner, or a point of the model's that beats it; and the model's points, for the next turn."""
    space, x, hinted = judge.context.space, poll.tally.points[poll.winner], earlier
    if judge.options.model_step and (slopes := _slopes(judge, poll.tally, mesh)):
        hinted = slopes.suggestions(space, judge.state.penalty.merit, rng)
    if 1 < len(points := distinct(space, np.array([x, *hinted]))) <= judge.room - 2:
        x = points[(yield from judge.select(points)).winner]
    return x, hinted


def trail(state: PatternState) -> Floats:
    return np.vstack([state.trail, state.best])[-TRAIL:]


def _slopes(judge: Judge, poll: Standings, mesh: Floats) -> Slopes | None:
    space = judge.context.space
    return Slopes.fit(space, poll, step_lengths(space, poll.points[0], mesh))
