"""The points that the search hands to the closing selection."""

import math

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.pattern.archive import CHECKABLE, SURE, meeting, ranked, row_of
from surefoot_methods.search.pattern.penalty import excess_deviations
from surefoot_methods.search.pattern.poll import distinct
from surefoot_methods.search.pattern.slopes import RADII
from surefoot_methods.search.pattern.state import PatternState
from surefoot_methods.selection.procedures.standings import Standings
from surefoot_methods.space import Space

RUNNERS_UP = 3


def finalists(space: Space, state: PatternState) -> list[Floats]:
    """The incumbent and its nearest rivals. Under requirements, points on both sides of the limits."""
    archive, merit = state.archive, state.penalty.merit
    if archive is None:
        return [state.best]
    if not merit.penalties.size:
        runners_up = archive.points[ranked(archive, merit)[: RUNNERS_UP + 1]]
        points = np.vstack([state.best, state.rivals[:1], runners_up])
        return list(distinct(space, points)[: RUNNERS_UP + 1])
    here = row_of(space, archive, state.best)
    order, inside = ranked(archive, merit), set(meeting(archive, 0.0))
    rows = [row for row in order if row in inside][:1]
    rows += [row for row in order if archive.means[row, 0] < archive.means[here, 0]][:1]
    safe = archive.points[_safest(archive)]
    halfway = space.repair(np.where(space.numeric, (state.best + safe) / 2, safe))
    points = np.vstack(
        [state.best, archive.points[rows], *_inside(space, state, archive, here), halfway, safe]
    )
    return list(distinct(space, points))


def _safest(archive: Standings) -> int:
    """The cheapest point that meets the limits beyond doubt, or else the one that comes nearest to that."""
    if sure := meeting(archive, SURE):
        return sure[0]
    deviations = excess_deviations(archive)
    worst = (archive.means[:, 1:] / np.where(deviations > 0, deviations, 1)).max(axis=1)
    return int((worst + SURE / np.sqrt(archive.counts)).argmin())


def _inside(space: Space, state: PatternState, archive: Standings, here: int) -> list[Floats]:
    """Points that the last poll's model puts a little, and well, inside the limits.

    The search ends on a limit, where no sample can show that it is met, and the archive's points that
    seem to be inside were picked for seeming so.
    """
    if state.slopes is None:
        return []
    deviations, count = excess_deviations(archive), archive.counts[here]
    rungs = [(RADII[0], 2 / math.sqrt(count)), (RADII[1], SURE / math.sqrt(min(count, CHECKABLE)))]
    found = [
        state.slopes.lowest(space, state.penalty.merit, reach, part * deviations) for reach, part in rungs
    ]
    return [x for x in found if x is not None]
