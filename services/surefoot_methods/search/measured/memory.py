"""The latest replications of a search, and a stage's samples as scores against them."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.gauges import Gauges
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.measured.local import LocalScorer
from surefoot_methods.search.measured.smoother import PointSmoother
from surefoot_methods.space import Space
from surefoot_methods.stats.failures import stand_in, worst_success

MOST_POINTS, MOST_ROWS = 200, 20_000
"""It remembers the later half of the search, within these."""
TAIL_RUNS, WIDEST_TAIL = 500, 0.5
"""A search goes by a wider tail until its own holds so many replications. Slopes from fewer are mostly noise."""


class Recent(Checkpoint):
    """Successful replications, point after point, as `Gauges.table` gives them."""

    points: PackedFloats
    counts: PackedInts
    table: PackedFloats
    seen: int = 0
    """All so far, with those that it has forgotten."""
    worst: PackedFloats | None = None
    """The worst scores so far. They stand in where a measure has no value, if the stage has none to offer."""

    @classmethod
    def empty(cls, space: Space, gauges: Gauges) -> Self:
        none = np.empty(0, dtype=np.int64)
        return cls(points=np.empty((0, space.dimension)), counts=none, table=np.empty((0, gauges.width)))

    def score(self, space: Space, gauges: Gauges, samples: Sequence[Samples]) -> tuple[Self, list[Floats]]:
        """Take in a stage. For each of its points, a row a replication: the objective, then each excess."""
        tables = [gauges.table(sample) for sample in samples]
        sizes = np.array([len(table) for table in tables])
        stage = np.vstack(tables)
        good = ~np.isnan(stage[:, 0])
        counts = np.bincount(np.repeat(np.arange(len(sizes)), sizes)[good], minlength=len(sizes))
        scores = np.vstack([np.column_stack([sample.values, sample.excess]) for sample in samples])
        if not good.any():
            return self, np.split(scores, np.cumsum(sizes)[:-1])
        both = type(self)(
            points=np.vstack([self.points, np.array([sample.x for sample in samples])[counts > 0]]),
            counts=np.append(self.counts, counts[counts > 0]),
            table=np.vstack([self.table, stage[good]]),
            seen=self.seen + int(good.sum()),
        )
        scores[good] = both._scores(space, gauges, len(self.points))[len(self.table) :]
        failed = ~good | np.isnan(scores).any(axis=1)
        known = np.vstack([scores[~failed], *([] if self.worst is None else [self.worst])])
        worst = known.max(axis=0) if len(known) else None
        scores = stand_in(scores, failed, worst_success)
        scores = np.where(np.isnan(scores), 0 if worst is None else worst, scores)
        return both._trimmed().but(worst=worst), np.split(scores, np.cumsum(sizes)[:-1])

    def _scores(self, space: Space, gauges: Gauges, older: int) -> Floats:
        fresh = np.arange(len(self.points)) >= older
        smoother = PointSmoother(self.points, self.counts, space.categorical, fresh)
        scorer = LocalScorer(smoother, self.counts, min(TAIL_RUNS / self.seen, WIDEST_TAIL))
        return np.column_stack(
            [
                gauge.signed(scorer.scores(gauge.measure, self.table[:, span]))
                if gauge
                else self.table[:, span]
                for gauge, span in zip(gauges.columns, gauges.spans, strict=True)
            ]
        )

    def _trimmed(self) -> Self:
        onwards = np.cumsum(self.counts[::-1])[::-1]
        kept = (onwards <= min(self.seen / 2, MOST_ROWS)) & (np.arange(len(onwards))[::-1] < MOST_POINTS)
        rows = np.repeat(kept, self.counts)
        return self.but(points=self.points[kept], counts=self.counts[kept], table=self.table[rows])
