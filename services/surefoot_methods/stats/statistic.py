"""What is measured: a number that sums up a point's replications, such as the mean of one output."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats, Ints


class Statistic(ABC):
    """Turns outputs into an estimate, and into one influence value for each replication.

    A replication's score is the estimate plus its influence. Scores average to the estimate, and to first
    order they vary as it does. So search, selection and intervals, which are written for means, take scores.
    """

    @property
    @abstractmethod
    def reads(self) -> tuple[str, ...]:
        """The outputs that it needs of every replication."""

    @property
    def pooled(self) -> bool:
        """Whether a point's replications must all be scored together, since those of a small stage are biased."""
        return False

    @property
    def fewest(self) -> int:
        """The replications at one point that give a usable estimate."""
        return 1

    @property
    def trusted(self) -> int:
        """The replications at one point below which an interval rests on a guess about the tail."""
        return 2

    @abstractmethod
    def estimate(self, outputs: Mapping[str, Floats]) -> float:
        """From one point's replications, in all of which the outputs are numbers."""

    @abstractmethod
    def influence(self, outputs: Mapping[str, Floats]) -> Floats:
        """How far each of those replications moves the estimate, times their number. These sum to zero."""

    def scores(self, outputs: Mapping[str, Floats], counts: Ints) -> Floats:
        """Of a stage that has `counts` replications at each point in turn; NaN where an output is."""
        known = np.asarray(~np.isnan([outputs[name] for name in self.reads]).any(axis=0))
        scores = np.full(len(known), np.nan)
        for rows in np.split(np.arange(len(known)), np.cumsum(counts)[:-1]):
            if len(rows := rows[known[rows]]):
                own = {name: outputs[name][rows] for name in self.reads}
                scores[rows] = self.estimate(own) + self.influence(own)
        return scores


@dataclass(frozen=True)
class Mean(Statistic):
    output: str

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.output,)

    def estimate(self, outputs: Mapping[str, Floats]) -> float:
        return float(outputs[self.output].mean())

    def influence(self, outputs: Mapping[str, Floats]) -> Floats:
        return outputs[self.output] - self.estimate(outputs)

    def scores(self, outputs: Mapping[str, Floats], counts: Ints) -> Floats:
        """The output itself, free of rounding."""
        return outputs[self.output]
