"""The size and layout of a global search's stages."""

import math
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Stage, stage_of
from surefoot_methods.search.bayes import tuning


class Errand(Checkpoint):
    """A stage that is planned, or in flight."""

    points: PackedFloats
    counts: PackedInts
    seeds: PackedInts

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def stage(self) -> Stage:
        return stage_of(self.points, self.counts, groups=self.seeds)

    def halves(self) -> list[Self]:
        """Cut between two seeds; whole, if it has only one."""
        first = self.seeds <= self.seeds.max() // 2
        parts = [type(self)(**{name: rows[part] for name, rows in self}) for part in (first, ~first)]
        return [part for part in parts if part.size]


class Schedule:
    """For a search that has `spent` so much of the context's budget, and will stop at the `end`."""

    def __init__(self, context: Context, spent: int, end: int) -> None:
        self._context, self._spent, self._end, self.left = context, spent, end, end - spent

    @property
    def design(self) -> int:
        """The replications that fill a window."""
        wanted = tuning.FIRST_POINTS + tuning.FIRST_PER_VARIABLE * self._context.space.dimension
        return math.ceil(min(wanted, tuning.FIRST_SHARE * self._end))

    @property
    def stage(self) -> int:
        """The replications of a stage that the model chooses."""
        usual = np.clip(self._end // tuning.FEWEST_STAGES, tuning.SMALLEST_STAGE, tuning.USUAL_STAGE)
        if self._end < self._context.budget:
            usual = self._end // tuning.OPENING_STAGES
        stages = min(tuning.STAGES + self._context.space.dimension, tuning.MOST_STAGES)
        growth = min((self._end / self.design) ** (1 / stages) - 1, tuning.MOST_GROWTH)
        return int(max(usual, growth * self._spent))

    def layout(self, wanted: int, *, design: bool = False) -> tuple[Ints, Ints]:
        """Each point's replications and the label of its seeds, for a stage in whole waves of slots."""
        context = self._context
        slots = max(min(context.parallelism, self._end // tuning.FEWEST_FULL_STAGES), 1)
        if context.cushion:  # a design is sent as two stages, and any other runs beside the one before
            wanted = max(wanted, min(context.cushion, self._end // tuning.FEWEST_STAGES), 2 * slots * design)
        total = slots * math.ceil(wanted / slots)
        total = self.left if self.left < 1.5 * total and not (design and self.left > total) else total
        usual = tuning.STAGE_POINTS + tuning.POINTS_PER_VARIABLE * context.space.dimension
        most = max(wanted if design else 0, usual * 1.5 if self._spent < tuning.SINGLES else usual, slots)
        depth = math.ceil(total / min(most, tuning.MOST_STAGE_POINTS * (1 + design)))
        counts = np.diff(np.append(np.arange(0, total, depth), total))
        block = min(tuning.SHARED_BLOCK, context.space.dimension + 1) if context.common else 1
        seeds = np.arange(len(counts)) // block
        seeds[-1] += len(seeds) > 1 and counts[-1] < depth and seeds[-1] == seeds[-2]
        return counts, seeds


def errand_of(points: Floats, layout: tuple[Ints, Ints]) -> Errand:
    return Errand(points=points, counts=layout[0], seeds=layout[1])
