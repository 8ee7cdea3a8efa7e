"""The points that a job tried near its answer, and the terms of a quadratic in them."""

import itertools
from dataclasses import dataclass

import numpy as np

from surefoot_db.history import HistoryTables
from surefoot_db.records import JobRow
from surefoot_engine.reports.thinning import spread_samples
from surefoot_engine.simulators.work import Done
from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.space import Space

STRETCH_ROWS, STRETCH_POINTS, STRETCH_REPLICATIONS = 256, 1_024, 32_768
MOST_BLOCKED, MOST_ROWS = 20_000, 4_000
MOST_CHOICES = 12
MOST_INTERACTING = 10
POINTS_A_TERM = 3


@dataclass(frozen=True)
class Tried:
    """A row for each point in each iteration and block: the mean of each output over `counts` successes.

    Where the search used common random numbers, a block is a seed. Otherwise there is one block.
    """

    points: Floats
    iterations: Ints
    blocks: Ints
    counts: Floats
    means: Floats

    def within(self, radius: float, best: Floats, space: Space, least: int) -> "Tried":
        """Those within `radius` first steps of `best` in every number, or failing that the nearest `least`."""
        numbers = space.numeric & space.active(best) & ~space.arranged
        distance = (np.abs(self.points - best) / space.scale)[:, numbers].max(axis=1, initial=0)
        distinct = np.unique(self.points, axis=0, return_index=True)[1]
        reach = max(radius, np.sort(distance[distinct])[:least][-1])
        rows = np.random.default_rng(0).permutation(np.flatnonzero(distance <= reach * (1 + 1e-9)))
        rows = rows[np.argsort(self.blocks[rows], kind="stable")][:MOST_ROWS]  # whole blocks, at random
        return Tried(*(column[rows] for column in vars(self).values()))


def read_tried(history: HistoryTables, job: JobRow, outputs: list[str]) -> Tried | None:
    """None if no replication gave these outputs."""
    stretches = spread_samples(
        lambda start, limit: history.samples(job.id, start, limit=limit), job.replications, _share
    )
    return tabulate([done for done in stretches if set(outputs).issubset(done.names)], outputs)


def tabulate(parts: list[Done], outputs: list[str]) -> Tried | None:
    if not parts:
        return None
    works = [done.work for done in parts]
    iterations = np.repeat([work.iteration for work in works], [len(work.points) for work in works])
    listed = np.column_stack([iterations, np.concatenate([work.points for work in works])])
    visits, visit = np.unique(listed, axis=0, return_inverse=True)
    visit = np.repeat(visit.ravel(), np.concatenate([work.counts for work in works]))
    values = np.concatenate([done.outputs[:, [done.names.index(name) for name in outputs]] for done in parts])
    blocks = _blocks(np.concatenate([work.seeds for work in works]))
    usable = ~np.isnan(values).any(axis=1) & (blocks <= np.sort(blocks)[:MOST_BLOCKED][-1])
    if not usable.any():
        return None
    keys, row = np.unique((blocks * len(visits) + visit)[usable], return_inverse=True)
    counts, found = np.bincount(row).astype(float), visits[keys % len(visits)]
    means = np.column_stack([np.bincount(row, column) / counts for column in values[usable].T])
    return Tried(found[:, 1:], found[:, 0].astype(np.int64), keys // len(visits), counts, means)


def _share(done: Done) -> float:
    work = done.work
    return max(1 / STRETCH_ROWS, len(work.points) / STRETCH_POINTS, work.size / STRETCH_REPLICATIONS)


def _blocks(seeds: Ints) -> Ints:
    """The seeds, if most replications share theirs. The luck of a seed can dwarf every effect."""
    uses = np.unique(seeds, return_counts=True)[1]
    return seeds if uses[uses > 1].sum() > len(seeds) / 2 else np.zeros_like(seeds)


class EffectTerms:
    """A quadratic in the numbers and a shift for each other choice, all zero at `best`.

    A variable that is off at a point counts as being at its best value there. Numbers interact if there
    are enough points to fit that.
    """

    def __init__(self, points: Floats, best: Floats, space: Space) -> None:
        self._best, self._space = best, space
        self.points = self._settled(points)
        self.distinct = len(np.unique(self.points, axis=0))
        values = [np.unique(column) for column in self.points.T]
        varied = [i for i in np.flatnonzero(space.active(best)).tolist() if len(values[i]) > 1]
        self._numbers = [i for i in varied if space.numeric[i]]
        self._reach = np.abs(self.points - best).max(axis=0)
        self.choices = {i: _commonest(self.points[:, i], best[i]) for i in varied if space.categorical[i]}
        self._products = [(i, i) for i in self._numbers if len(values[i]) > 2]
        pairs = list(itertools.combinations(self._numbers, 2))
        if len(self._numbers) <= MOST_INTERACTING and self.distinct >= POINTS_A_TERM * (
            self.count + len(pairs)
        ):
            self._products += pairs

    @property
    def count(self) -> int:
        return len(self._numbers) + len(self._products) + sum(map(len, self.choices.values()))

    def __call__(self, points: Floats) -> Floats:
        z = (points - self._best) / np.where(self._reach > 0, self._reach, 1)
        shifts = [points[:, i] == choice for i, choices in self.choices.items() for choice in choices]
        products = [z[:, i] * z[:, j] for i, j in self._products]
        return np.column_stack([z[:, self._numbers], *products, *shifts])

    def _settled(self, points: Floats) -> Floats:
        if not any(variable.when for variable in self._space.variables.values()):
            return points
        active: Mask = np.array([self._space.active(x) for x in points])
        return np.where(active, points, self._best)


def _commonest(column: Floats, best: float) -> list[float]:
    choices, counts = np.unique(column[column != best], return_counts=True)
    return sorted(choices[np.argsort(-counts, kind="stable")[:MOST_CHOICES]].tolist())
