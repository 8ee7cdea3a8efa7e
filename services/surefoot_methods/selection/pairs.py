"""Differences between candidates on the seeds that they shared, kept as a few batch means a round."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.selection.tally import Batch
from surefoot_methods.stats.precedent import jump_of

SLICES = 12


class Shared(Checkpoint):
    """One round under common random numbers. Its seeds are cut into slices, the same for every member.

    A member with fewer replications ran the first slices only. Weighted by their sizes, the means of
    normal slices give an exact chi-square estimate of variance, so single values need not be kept.
    """

    members: PackedInts
    widths: PackedInts
    """How many slices each member ran."""
    sizes: PackedInts
    """How many seeds each slice holds."""
    means: PackedFloats
    """The objective's mean in each slice, member after member."""

    @classmethod
    def of(cls, batch: Batch) -> Self:
        even = np.linspace(0, batch.counts.max(), SLICES + 1).astype(np.int64)
        edges = np.union1d(even, batch.counts)
        widths, sizes = np.searchsorted(edges, batch.counts), np.diff(edges)
        slices = _positions(widths)
        sums = np.add.reduceat(batch.rows[:, 0], np.repeat(batch.offsets, widths) + edges[slices])
        return cls(members=batch.members, widths=widths, sizes=sizes, means=sums / sizes[slices])

    def differences(self, reference: int) -> tuple[Ints, Ints, Floats]:
        """The member, size and difference from `reference` of each slice that `reference` ran too."""
        owners, slices = np.repeat(self.members, self.widths), _positions(self.widths)
        own = self.means[owners == reference]
        both = slices < len(own)
        return owners[both], self.sizes[slices[both]], self.means[both] - own[slices[both]]


class Paired(NamedTuple):
    """Each candidate's difference from one of them, on the seeds that both ran."""

    seeds: Floats
    mean: Floats
    variance: Floats
    jump: Floats
    freedom: Floats


def paired(rounds: Sequence[Shared], reference: int, candidates: int) -> Paired:
    parts = [shared.differences(reference) for shared in rounds]
    owners, sizes, differences = (np.concatenate(column) for column in zip(*parts, strict=True))

    def total(weights: Floats) -> Floats:
        return np.bincount(owners, weights, candidates).astype(float)

    count, freedom = total(sizes), total(np.ones(len(owners))) - 1
    mean = total(sizes * differences) / np.maximum(count, 1)
    deviations = differences - mean[owners]
    squares = total(sizes * deviations**2)
    # One event moves a slice's mean by its size over the slice's, so the slices still show that size.
    lean = total(sizes * deviations**2 / np.where(squares > 0, squares, 1)[owners] * sizes * deviations)
    return Paired(count, mean, squares / np.maximum(freedom, 1), jump_of(lean, freedom + 1), freedom)


def _positions(widths: Ints) -> Ints:
    """0 to width - 1, for one width after another."""
    return np.asarray(np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths))
