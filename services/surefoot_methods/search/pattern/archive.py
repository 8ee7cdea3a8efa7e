"""The points visited lately, with the best of the older ones: the memory of sequential selection."""

from collections.abc import Container

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.pattern.penalty import excess_deviations
from surefoot_methods.search.pattern.poll import identities
from surefoot_methods.selection.procedures.contest import Merit
from surefoot_methods.selection.procedures.standings import Standings
from surefoot_methods.space import Space

RECENT = 60
ELITE = 8
SURE = 3.5
"""A point that meets a limit by this many standard errors is taken to meet it."""
CHECKABLE = 25
"""Errors are those of at most this many replications, so that a short check can confirm the margin."""


def locate(space: Space, archive: Standings | None, points: Floats) -> list[int | None]:
    """Each point's row in the archive, if it has one."""
    rows = {} if archive is None else {key: i for i, key in enumerate(identities(space, archive.points))}
    return [rows.get(key) for key in identities(space, points)]


def row_of(space: Space, archive: Standings, x: Floats) -> int:
    return identities(space, archive.points).index(identities(space, x[None])[0])


def recorded(
    space: Space, archive: Standings | None, latest: Standings, recalled: Container[int]
) -> Standings:
    """The archive with a selection's points at its front. Those `recalled` already include their past."""
    if archive is None:
        return latest
    found = {i: row for i, row in enumerate(locate(space, archive, latest.points)) if row is not None}
    counts, means = latest.counts.copy(), latest.means.copy()
    for i, row in found.items():
        if i not in recalled:
            counts[i] += archive.counts[row]
            means[i] += (archive.means[row] - means[i]) * (archive.counts[row] / counts[i])
    others = archive.rows(np.delete(np.arange(len(archive)), list(found.values())))
    return latest.but(counts=counts, means=means).followed_by(others)


def pruned(space: Space, archive: Standings, incumbent: Floats, merit: Merit) -> Standings:
    """About one poll's points, the best others and the incumbent: a checkpoint must stay small."""
    keep = np.arange(len(archive)) < 2 * space.dimension + RECENT
    if keep.all():
        return archive
    keep[row_of(space, archive, incumbent)] = True
    keep[ranked(archive, merit)[:ELITE]] = True
    if merit.penalties.size:
        keep[meeting(archive, SURE)[:ELITE]] = True
    return archive.rows(keep)


def ranked(archive: Standings, merit: Merit) -> list[int]:
    """The rows by merit plus a standard error, so that a few lucky runs do not rank first."""
    merits = merit(archive.means)
    deviation = typical_deviation(merit.first_stage(archive), merits)
    return [int(i) for i in np.argsort(merits + deviation / np.sqrt(archive.counts), kind="stable")]


def meeting(archive: Standings, errors: float) -> list[int]:
    """The rows that meet every requirement by so many standard errors, the lowest objective first."""
    margins = errors * excess_deviations(archive) / np.sqrt(np.minimum(archive.counts, CHECKABLE))[:, None]
    meets = (archive.means[:, 1:] + margins).max(axis=1) <= 0
    return [row for row in ranked(archive, Merit()) if meets[row]]


def typical_deviation(scores: Floats, merits: Floats, *, paired: bool = False) -> float:
    """The noise of one replication at the better half of the points; of what does not cancel, if paired."""
    better = scores[np.argsort(merits, kind="stable")[: max((len(merits) + 1) // 2, 2)]]
    if paired and len(better) > 1:
        better = (better[1:] - better[0]) / np.sqrt(2)
    return float(np.sqrt((better - better[:, :1]).var(axis=1, ddof=1).mean()))
