"""Which neighbours get an extended poll, in step 3 of figure 3.4."""

import math

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.pattern import schedule
from surefoot_methods.search.pattern.judge import Judge
from surefoot_methods.search.pattern.poll import movable
from surefoot_methods.selection.procedures.standings import Standings
from surefoot_methods.space import Space

EARLY_POLLS = 2
EXTENDED_SHARE = 0.4
"""Without a `trigger`, no extended poll starts while they have taken more than this share of the spending."""


def choices_of(space: Space, x: Floats) -> str:
    return ",".join(str(round(choice)) for choice in x[space.categorical & space.active(x)])


def triggered(judge: Judge, poll: Standings) -> list[Floats]:
    """The neighbours to descend from, the most promising first: by the paper's trigger, or else in turns."""
    options, state, space = judge.options, judge.state, judge.context.space
    merits = state.penalty.merit(poll.means)
    rises, other = merits - merits[0], (poll.points != poll.points[0])[:, space.categorical].any(axis=1)
    rows = [i for i in np.argsort(rises, kind="stable") if other[i] and movable(space, poll.points[i]).any()]
    early = options.early_trigger if sum(state.extended_polls.values()) < EARLY_POLLS else None
    if trigger := early or options.trigger:
        return [poll.points[i] for i in rows if rises[i] < trigger]
    if state.extended_cost > EXTENDED_SHARE * (judge.context.spent + judge.spent):
        return []
    turns = {i: state.extended_polls.get(choices_of(space, poll.points[i]), 0) for i in rows}
    near = rises[~other].max() + schedule.CLEAR * state.noise * math.sqrt(2 / poll.counts.min())
    # Those that are far behind get a turn too, ever more rarely, since a short descent proves little.
    due = [i for i in rows if rises[i] <= near or 3 ** turns[i] - 1 <= state.selections / (2 * len(rows))]
    return [poll.points[i] for i in sorted(due, key=turns.__getitem__)[:1]]
