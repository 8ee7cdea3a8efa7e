"""What a screening has run: points in blocks that share their seeds, some of the blocks twice."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.experiments.fit import Responses

TWICE, TWICE_IF_QUIET = 4, 16
"""One block in so many runs twice, which tells noise from a shape that the expansion misses."""
QUIET = 0.001
"""Noise that is this share of the variance is soon known well enough."""


class Blocks(NamedTuple):
    """The layout of a stage, with an entry for each of its points."""

    labels: Ints
    twice: Ints
    """The places of the points that run a second time."""


def lay_out(runs: int, width: int, first: int, every: int) -> Blocks:
    """Blocks of `width` points, numbered from `first`, that take so many runs in all."""
    labels: list[int] = []
    twice: list[int] = []
    block = first
    while left := runs - len(labels) - len(twice):
        if block % every == 0 and left >= 2 * width:
            twice += range(len(labels), len(labels) + width)
        labels += [block] * min(width, left)
        block += 1
    return Blocks(np.array(labels, dtype=np.int64), np.array(twice, dtype=np.int64))


class Survey(Checkpoint):
    """A row for each point. A run is `sizes` replications."""

    points: PackedFloats
    blocks: PackedInts = np.empty(0, dtype=np.int64)
    sizes: PackedInts = np.empty(0, dtype=np.int64)
    values: PackedFloats
    """By point, run and output, with the share of failures as the last. NaN where there is none."""

    @classmethod
    def empty(cls, dimension: int, outputs: int) -> Self:
        return cls(points=np.empty((0, dimension)), values=np.empty((0, 2, outputs + 1)))

    def add(self, layout: Blocks, stage: Sequence[Samples], names: Sequence[str | None]) -> Self:
        """The `stage` has each point's first run, and then the second runs."""
        count, runs = len(layout.labels), np.array([_figures(samples, names) for samples in stage])
        values = np.full((count, *self.values.shape[1:]), np.nan)
        values[:, 0], values[layout.twice, 1] = runs[:count], runs[count:]
        return type(self)(
            points=np.vstack([self.points, [samples.x for samples in stage[:count]]]),
            blocks=np.concatenate([self.blocks, layout.labels]),
            sizes=np.concatenate([self.sizes, np.full(count, stage[0].count)]),
            values=np.concatenate([self.values, values]),
        )

    def responses(self, output: int) -> Responses:
        """At the points that have the output."""
        runs = (~np.isnan(self.values[:, :, output])).sum(axis=1)
        values, known = self.values[runs > 0, :, output], runs > 0
        halves, counts = (values[:, 0] - values[:, 1]) / 2, (runs * self.sizes)[known].astype(float)
        return Responses(
            self.points[known], np.nansum(values, axis=1) / runs[known], halves, counts, self.blocks[known]
        )

    @property
    def every(self) -> int:
        """How seldom the next blocks should run twice."""
        data = self.responses(0)
        halves = data.halves[~np.isnan(data.halves)]
        return TWICE_IF_QUIET if len(halves) >= 8 and 2 * (halves**2).mean() < QUIET * data.y.var() else TWICE


def _figures(samples: Samples, names: Sequence[str | None]) -> Floats:
    """A measure's scores average to its estimate, as an output's values do to their mean."""
    figures = np.append(np.full(len(names), np.nan), samples.failed.mean())
    for place, name in enumerate(names):
        if name in samples.names and not samples.failed.all():
            figures[place] = samples.outputs[~samples.failed, samples.names.index(name)].mean()
    return figures
