"""For a job that judges by a quantile, a spread or a ratio: what a method needs to pool replications itself.

`Samples.values` and `excess` score each stage on its own, and a few replications say little of a tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Samples
from surefoot_methods.measures import Measure
from surefoot_methods.space import Space


@dataclass(frozen=True)
class Gauge:
    """The objective or a requirement, where it is a pooled measure."""

    name: str
    measure: Measure
    sign: float
    limit: float = 0.0

    def signed(self, scores: Floats) -> Floats:
        """As a method sees them, with lower being better."""
        return np.asarray(self.sign * (scores - self.limit))


class Gauges:
    """A gauge for the objective and for each requirement, or None for one that is a plain mean."""

    def __init__(self, columns: Sequence[Gauge | None], space: Space) -> None:
        self.columns, self._space = tuple(columns), space
        ends = [0, *accumulate(len(gauge.measure.terms) if gauge else 1 for gauge in columns)]
        self.spans, self.width = [slice(*pair) for pair in pairwise(ends)], ends[-1]
        """The part of a `table` that belongs to each."""
        self.measures = [gauge.measure for gauge in columns if gauge]
        self.fewest = max(measure.fewest for measure in self.measures)
        self.trusted = max(measure.trusted for measure in self.measures)

    def table(self, samples: Samples) -> Floats:
        """A row a replication, NaN if it failed: the numbers behind each measure, and each plain mean's own."""
        point = self._space.inputs(samples.x) if any(one.settings for one in self.measures) else {}
        plain = np.column_stack([samples.values, samples.excess])
        table = np.column_stack(
            [
                gauge.measure.table(samples.names, samples.outputs, point) if gauge else column
                for gauge, column in zip(self.columns, plain.T, strict=True)
            ]
        )
        table[samples.failed | np.isnan(table).any(axis=1)] = np.nan
        return table

    def unscored(self, samples: Samples) -> Samples:
        """With the columns of `table` in place of the scores, to see how replications vary one by one."""
        table = self.table(samples)
        return replace(samples, values=table[:, 0], excess=table[:, 1:])

    def scored(self, table: Floats) -> Floats:
        """From one point's successes: a column for the objective and for each excess, NaN where undefined."""
        return np.column_stack(
            [
                gauge.signed(gauge.measure.scored(table[:, span])) if gauge else table[:, span]
                for gauge, span in zip(self.columns, self.spans, strict=True)
            ]
        )
