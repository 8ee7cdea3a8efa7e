"""The samples that a global search remembers."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.bayes import tuning

LARGEST = 1e100


class History(Checkpoint):
    """A row for each visit to a point. Columns are the objective, then the excess over each requirement."""

    points: PackedFloats
    seeds: PackedInts
    """Rows with the same label shared their seeds."""
    counts: PackedInts
    """The replications that succeeded, of which the means and the scatter are."""
    failures: PackedInts
    means: PackedFloats
    scatter: PackedFloats
    levels: PackedFloats
    """The means with the noise taken out, as of the last fit; until then, the means."""

    @classmethod
    def of(cls, samples: Sequence[Samples], seeds: Ints) -> Self:
        tables = [np.column_stack([s.values, s.excess])[~s.failed].clip(-LARGEST, LARGEST) for s in samples]
        means = np.array([table.sum(axis=0) / max(len(table), 1) for table in tables])
        squares = [((table - mean) ** 2).sum(axis=0) for table, mean in zip(tables, means, strict=True)]
        counts = np.array([len(table) for table in tables])
        return cls(
            points=np.array([sample.x for sample in samples]),
            seeds=seeds,
            counts=counts,
            failures=np.array([sample.failed.sum() for sample in samples]),
            means=means,
            scatter=np.array(squares) / np.maximum(counts - 1, 1)[:, None],
            levels=means,
        )

    def __add__(self, later: Self) -> Self:
        later = later.but(seeds=later.seeds + self.seeds.max() + 1)
        return type(self)(**{name: np.concatenate([rows, getattr(later, name)]) for name, rows in self})

    def only(self, rows: Mask | Ints) -> Self:
        return type(self)(**{name: array[rows] for name, array in self})

    @property
    def runs(self) -> Ints:
        return self.counts + self.failures

    def untied_scatter(self, column: int) -> Floats:
        """Replications that were all equal, as counts often are, get a share of the least step seen elsewhere."""
        scatter = self.scatter[:, column]
        if not (varied := scatter > 0).any():
            return scatter
        step = (scatter * self.counts)[varied].min()
        return np.where(varied, scatter, tuning.TIED * step / np.maximum(self.counts, 1))

    def standing(self) -> Floats:
        """Each row's rank by its levels, from 0 for the best. Misses come after what meets the limits."""
        misses = np.maximum(self.levels[:, 1:], 0)
        miss = (misses / np.maximum(misses.mean(axis=0), 1e-300)).sum(axis=1)
        return np.asarray(
            np.lexsort((self.levels[:, 0], miss, self.failures / self.runs)).argsort(), dtype=float
        )

    def trimmed(self, capacity: int) -> Self:
        """At most `capacity` rows: half are the best, and the rest those with most replications, then the oldest."""
        if len(self.points) <= capacity:
            return self
        order = np.lexsort((-self.runs, self.standing() >= capacity // 2))
        return self.only(np.sort(order[:capacity]))
