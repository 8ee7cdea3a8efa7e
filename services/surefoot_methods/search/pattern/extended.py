"""The extended poll, step 3 of figure 3.4: another choice may win once its numbers are adjusted."""

import itertools
import math

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.pattern import schedule
from surefoot_methods.search.pattern.archive import ranked
from surefoot_methods.search.pattern.judge import Judge
from surefoot_methods.search.pattern.poll import distinct, movable, poll_points, step_lengths
from surefoot_methods.search.pattern.slopes import Slopes
from surefoot_methods.selection.procedures.contest import Outcome
from surefoot_methods.selection.procedures.standings import Standings
from surefoot_methods.space import Space

EARLY_POLLS = 2
PACED_SHARE = 0.4
"""A paced search starts no extended poll while they have taken more than this share of its spending."""
PACED_STEPS = 4


def extended_poll(judge: Judge, poll: Standings, rng: np.random.Generator) -> Steps[Outcome | None]:
    """Descend from each promising neighbour of a failed poll. Return the selection that one won, if any."""
    for neighbour in _triggered(judge, poll):
        before, name = judge.spent, _choices(judge.context.space, neighbour)
        endpoint = yield from _descend(judge, neighbour, rng)
        pair = distinct(judge.context.space, np.array([judge.state.best, endpoint]))
        outcome = (yield from judge.select(pair)) if judge.room >= len(pair) > 1 else None  # step 3b
        polls = judge.state.extended_polls
        judge.update(
            extended_polls={**polls, name: polls.get(name, 0) + 1},
            extended_cost=judge.state.extended_cost + judge.spent - before,
        )
        if outcome and outcome.winner:
            return outcome
    return None


def _choices(space: Space, x: Floats) -> str:
    return ",".join(str(round(choice)) for choice in x[space.categorical & space.active(x)])


def _triggered(judge: Judge, poll: Standings) -> list[Floats]:
    """The neighbours to descend from, the most promising first."""
    options, state, space = judge.options, judge.state, judge.context.space
    merits = state.penalty.merit(poll.means)
    rises, other = merits - merits[0], (poll.points != poll.points[0])[:, space.categorical].any(axis=1)
    rows = [i for i in np.argsort(rises, kind="stable") if other[i] and movable(space, poll.points[i]).any()]
    early = options.early_trigger if sum(state.extended_polls.values()) < EARLY_POLLS else None
    if trigger := early or options.trigger:
        return [poll.points[i] for i in rows if rises[i] < trigger]
    if state.extended_cost > PACED_SHARE * (judge.context.spent + judge.spent):
        return []
    turns = {i: state.extended_polls.get(_choices(space, poll.points[i]), 0) for i in rows}
    near = rises[~other].max() + schedule.CLEAR * state.noise * math.sqrt(2 / poll.counts.min())
    # Those that are far behind get a turn too, ever more rarely, since a short descent proves little.
    due = [i for i in rows if rises[i] <= near or 3 ** turns[i] - 1 <= state.selections / (2 * len(rows))]
    return [poll.points[i] for i in sorted(due, key=turns.__getitem__)[:1]]


def _descend(judge: Judge, x: Floats, rng: np.random.Generator) -> Steps[Floats]:
    """Step 3a: poll the numbers around `x`, and move, until that fails."""
    options, space, mesh = judge.options, judge.context.space, judge.state.mesh
    suggested: list[Floats] = []
    if judge.paced:
        # The incumbent's mesh was refined for its own choices. Start wider, and from any earlier descent.
        name = _choices(space, x)
        mesh = np.maximum(
            mesh, options.mesh_size * options.refinement ** judge.state.extended_polls.get(name, 0)
        )
        x = _best_seen(judge, name, x)
    for _ in range(PACED_STEPS) if judge.paced else itertools.count():
        around = poll_points(space, x, mesh, rng, project=options.boundary == "project")
        points = distinct(space, np.vstack([x, around]))
        if not 1 < len(points) <= judge.room - 2:
            break
        outcome = yield from judge.select(points)
        centre, x = x, points[outcome.winner]
        if options.model_step and (
            slopes := Slopes.fit(space, outcome.tally, step_lengths(space, centre, mesh))
        ):
            suggested = slopes.suggestions(space, judge.state.penalty.merit, rng)
        if 1 < len(points := distinct(space, np.array([x, *suggested]))) <= judge.room - 2:
            x = points[(yield from judge.select(points)).winner]
        if not outcome.winner:
            break
    return x


def _best_seen(judge: Judge, choices: str, otherwise: Floats) -> Floats:
    archive, space = judge.state.archive, judge.context.space
    assert archive is not None
    seen = (archive.points[row] for row in ranked(archive, judge.state.penalty.merit))
    return next((x for x in seen if _choices(space, x) == choices), otherwise)
