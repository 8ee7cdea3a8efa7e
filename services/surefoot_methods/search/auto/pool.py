"""The samples that a search remembers, and the contrasts between them that it fits."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import helmert

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.stats.failures import stand_in, worst_success

LEVEL, SLOPE, BEND = range(3)
"""What a contrast measures: the sum of a block, the difference within a pair, or that between two pairs."""

_H = np.sqrt(0.5)
_CONTRASTS = {
    1: (np.eye(1), [LEVEL]),
    2: (np.array([[_H, _H], [_H, -_H]]), [LEVEL, SLOPE]),
    4: (
        np.array([[0.5, 0.5, 0.5, 0.5], [_H, -_H, 0, 0], [0.5, 0.5, -0.5, -0.5], [0, 0, _H, -_H]]),
        [LEVEL, SLOPE, BEND, SLOPE],
    ),
} | {size: (helmert(size, full=True), [LEVEL] + [SLOPE] * (size - 1)) for size in (3, 5)}
LARGEST = 1e100


class Pool(Checkpoint):
    """Points in blocks: one alone, a mirrored pair, or two pairs or a simplex that shared their seeds.

    A block of n points gives n orthonormal contrasts, so points and contrasts share their row numbers.
    The difference within a mirrored pair is free of every even term that the model lacks, and of whatever
    noise its two points share, so it is often far more exact than their sum.
    Columns are the outputs: the objective, then the excess over each requirement.
    """

    points: PackedFloats
    blocks: PackedInts
    """The size of each block, in order."""
    counts: PackedInts
    failures: PackedInts
    means: PackedFloats
    scatter: PackedFloats
    """Each contrast's variance between replications; zero where there was only one."""
    smoothed: PackedFloats
    """Each point's value with the noise taken out, as of the last fit."""
    misses: PackedFloats
    """Each contrast's squared residual in the last fit; NaN before its first."""

    @classmethod
    def of(cls, samples: Sequence[Samples], blocks: Ints) -> Self:
        tables = _tables(samples)
        scatter = []
        for first, size in zip(np.cumsum(blocks) - blocks, blocks, strict=True):
            block = np.array(tables[first : first + size])
            if block.shape[1] > 1:
                scatter.append(np.tensordot(_CONTRASTS[size][0], block, 1).var(axis=1, ddof=1))
            else:
                scatter.append(np.zeros_like(block[:, 0]))
        means = np.array([table.mean(axis=0) for table in tables])
        return cls(
            points=np.array([sample.x for sample in samples]),
            blocks=blocks,
            counts=np.array([sample.count for sample in samples]),
            failures=np.array([sample.failed.sum() for sample in samples]),
            means=means,
            scatter=np.vstack(scatter),
            smoothed=means,
            misses=np.full_like(means, np.nan),
        )

    def __add__(self, later: Self) -> Self:
        return type(self)(**{name: np.concatenate([rows, getattr(later, name)]) for name, rows in self})

    def contrasts(self) -> tuple[sparse.csr_array, Ints]:
        """The matrix that takes values at the points to contrasts, and the kind of each contrast."""
        firsts, kinds = np.cumsum(self.blocks) - self.blocks, np.empty(len(self.points), dtype=np.int64)
        entries = []
        for size, (matrix, kind) in _CONTRASTS.items():
            first, (i, j) = firsts[self.blocks == size, None], np.nonzero(matrix)
            kinds[first + np.arange(size)] = kind
            entries.append([np.tile(matrix[i, j], len(first)), (first + i).ravel(), (first + j).ravel()])
        weights, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
        return sparse.csr_array((weights, (rows, columns))), kinds

    def trimmed(self, worth: Floats, capacity: int) -> Self:
        """At most `capacity` points: the blocks whose points are worth most on average."""
        if len(self.points) <= capacity:
            return self
        order = np.argsort(-np.add.reduceat(worth, np.cumsum(self.blocks) - self.blocks) / self.blocks)
        kept: Mask = np.zeros(len(self.blocks), dtype=bool)
        kept[order[np.cumsum(self.blocks[order]) <= capacity]] = True
        rows = np.repeat(kept, self.blocks)
        return type(self)(**{name: array[kept if name == "blocks" else rows] for name, array in self})


def _tables(samples: Sequence[Samples]) -> list[Floats]:
    """Each point's replications, a column an output, with a failure valued as the worst run of its stage."""
    tables = [
        np.clip(np.column_stack([sample.values, sample.excess]), -LARGEST, LARGEST) for sample in samples
    ]
    if not any(sample.failed.any() for sample in samples):
        return tables
    stage = stand_in(np.vstack(tables), np.concatenate([sample.failed for sample in samples]), worst_success)
    return np.split(stage, np.cumsum([sample.count for sample in samples[:-1]], dtype=np.int64))
