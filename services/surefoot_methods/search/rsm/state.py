"""What automated RSM remembers between iterations."""

import math
from typing import Any

from scipy.special import stdtr

from surefoot_methods.arrays import PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import State
from surefoot_methods.stats.regression import Order, Squares


class Reading(Checkpoint):
    """The replications of one point, in summary."""

    x: PackedFloats
    count: int
    mean: float
    squares: float
    """About the mean."""

    @property
    def scatter(self) -> Squares:
        return Squares(self.squares, self.count - 1)

    @property
    def error(self) -> float:
        return math.sqrt(self.scatter.mean / self.count)

    def p_higher(self, other: "Reading", noise: Squares | None = None) -> float:
        """The one-sided p-value of the pooled t test, small if this point's mean is the higher.

        `noise` replaces the two points' own scatter where more is known.
        """
        noise = noise or self.scatter + other.scatter
        gap = self.mean - other.mean
        error = math.sqrt(noise.mean * (1 / self.count + 1 / other.count))
        if not error:
            return 0.5 if gap == 0 else float(gap < 0)
        return float(stdtr(noise.freedom, -gap / error))


class RsmRun(Checkpoint):
    """One search, from a start or a restart until a stopping rule ends it."""

    x: PackedFloats
    """The centre of the region of interest."""
    widths: PackedFloats
    """The region's half-widths."""
    began: int
    """How many replications had been spent when the run began."""
    order: Order = 1
    """Of the model to try first."""
    precision: float = 1.0
    """Replications in one evaluation, before rounding."""
    centre: Reading | None = None
    answer: Reading | None = None
    """The centre that the run recommends."""
    reference: Reading | None = None
    """The last centre that differed significantly from the reference before it."""
    stalled: int = 0
    """Iterations since `reference` changed."""
    minima: int = 0
    """Minima found inside the region in a row, since it last shrank."""


class EndedRun(Checkpoint):
    """A run that a stopping rule has ended."""

    answer: Reading | None
    """None if it had no room for a single design."""
    replications: int
    rule: str

    def log(self) -> dict[str, Any]:
        found = {"x": self.answer.x.tolist(), "mean": self.answer.mean} if self.answer else {}
        return {"ended_by": self.rule, "replications": self.replications, **found}


class RsmState(State):
    """The run in progress, and what those before it found."""

    run: RsmRun
    earlier: list[EndedRun] = []

    @property
    def answers(self) -> list[Reading]:
        """Every run's answer, the lowest mean first."""
        readings = [*(run.answer for run in self.earlier), self.run.answer]
        return sorted(filter(None, readings), key=lambda reading: reading.mean)
