"""What a front's method remembers of its replications: a few sums for each point."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.stats.precedent import moments

MORE_FAILURES = 0.1
"""A member may fail this much more often than the job's more reliable points do."""


class Observed(Checkpoint):
    """A row for each distinct point. A column for each objective and then each excess, lower being better."""

    points: PackedFloats
    runs: PackedInts
    failures: PackedInts
    counts: PackedFloats
    """How many values stand behind the point's means; zero if it has only ever failed."""
    means: PackedFloats
    squares: PackedFloats
    """The sums of squared deviations from the means."""

    @classmethod
    def of(cls, points: Floats, tables: Sequence[Floats], failed: Sequence[Mask]) -> Self:
        """Each point's table has a row for each replication, which is NaN if it has no value."""
        runs = np.array([len(table) for table in tables])
        counts, means, squares, _ = moments(np.concatenate(tables), runs)
        failures = np.array([mask.sum() for mask in failed])
        return cls(
            points=points, runs=runs, failures=failures, counts=counts[:, 0], means=means, squares=squares
        )

    def joined(self, later: "Observed | None" = None) -> Self:
        """With the rows of equal points pooled, in the order in which the points first came."""
        parts = [self, later] if later else [self]
        points, runs, failures, counts, means, squares = (
            np.concatenate([getattr(part, name) for part in parts]) for name in type(self).model_fields
        )
        _, first, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
        group = np.argsort(np.argsort(first))[group.ravel()]

        def total(values: NDArray[Any]) -> NDArray[Any]:
            sums = np.zeros((len(first), *values.shape[1:]), dtype=values.dtype)
            np.add.at(sums, group, values)
            return sums

        # Sums are taken about one of the point's own means, so that a constant output stays exact.
        origin = np.zeros((len(first), means.shape[1]))
        origin[group[counts > 0]] = means[counts > 0]
        weights = counts[:, None]
        pooled = origin + total(weights * (means - origin[group])) / np.maximum(total(weights), 1)
        return type(self)(
            points=points[np.sort(first)],
            runs=total(runs),
            failures=total(failures),
            counts=total(counts),
            means=pooled,
            squares=total(squares + weights * (means - pooled[group]) ** 2),
        )

    def rows(self, which: Ints | Mask) -> Self:
        return type(self)(**{name: value[which] for name, value in self})

    @property
    def failure_rates(self) -> Floats:
        return self.failures / self.runs


def failure_limit(rates: Floats) -> float:
    """The most that a member may fail, given the rates at many points.

    Failures that strike everywhere bar no point. They make every rate uncertain, so the limit allows for that.
    """
    usual = float(np.clip(np.quantile(rates, 0.25), 0, 1))
    return usual + MORE_FAILURES + math.sqrt(usual * (1 - usual)) / 2
