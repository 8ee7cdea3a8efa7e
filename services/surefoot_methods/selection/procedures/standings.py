"""What has been seen at a set of points, in a size that does not grow with the replications."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples


def responses(samples: Samples) -> Floats:
    """A row for each replication: the objective, then the excess over each requirement."""
    if samples.excess.size == 0:
        return samples.values[:, None]
    return np.column_stack([samples.values, samples.excess])


class Standings(Checkpoint):
    """A row for each point. The last axis of `means` and `first` is that of `responses`."""

    points: PackedFloats
    counts: PackedInts
    means: PackedFloats
    first: PackedFloats
    """Each point's first-stage replications, from which the procedures estimate variances."""

    @classmethod
    def of(cls, samples: Sequence[Samples]) -> Self:
        """The tally of a first stage, in which every point has the same number of replications."""
        first = np.array([responses(one) for one in samples])
        return cls(
            points=np.array([one.x for one in samples]),
            counts=np.full(len(samples), first.shape[1]),
            means=first.mean(axis=1),
            first=first,
        )

    def __len__(self) -> int:
        return len(self.counts)

    def rows(self, which: Ints | Mask | list[int]) -> Self:
        return type(self)(**{name: column[which] for name, column in self.__dict__.items()})

    def followed_by(self, other: Self) -> Self:
        return type(self)(
            **{name: np.concatenate([column, getattr(other, name)]) for name, column in self.__dict__.items()}
        )

    def plus(self, which: Ints, samples: Sequence[Samples]) -> Self:
        """The tally after more replications of the points numbered in `which`."""
        counts, means = self.counts.copy(), self.means.copy()
        for i, more in zip(which, samples, strict=True):
            counts[i] += more.count
            means[i] += (responses(more) - means[i]).sum(axis=0) / counts[i]
        return self.but(counts=counts, means=means)
