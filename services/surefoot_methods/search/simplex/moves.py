"""One Nelder-Mead iteration. The step numbers are those of Humphrey and Wilson (1998), section 2."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.search.simplex.geometry import replacement
from surefoot_methods.space import Space

REFLECTION, EXPANSION, CONTRACTION = 1.0, 2.0, 0.5


@dataclass(frozen=True)
class MoveRules:
    """The points on which the papers' versions differ."""

    shrink: float = 0.5
    resample: bool = False
    """Simulate the best vertex afresh at each shrink, so that one lucky value cannot hold the search."""
    keep_reflection: bool = False
    """A reflection that beats only the worst vertex replaces it even if a shrink follows."""
    greedy: bool = False
    """An expansion must beat the reflection, not just the best vertex."""


class Points(Checkpoint):
    """Simulated points, a row each, with their means and the standard errors of those."""

    x: PackedFloats
    means: PackedFloats
    errors: PackedFloats

    @classmethod
    def of(cls, samples: Sequence[Samples]) -> Self:
        return cls(
            x=np.array([sample.x for sample in samples]),
            means=np.array([sample.mean for sample in samples]),
            errors=np.array([(sample.variance / sample.count) ** 0.5 for sample in samples]),
        )

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, rows: slice | Sequence[int]) -> "Points":
        return Points(x=self.x[rows], means=self.means[rows], errors=self.errors[rows])

    def __add__(self, later: "Points") -> "Points":
        return Points(
            x=np.concatenate([self.x, later.x]),
            means=np.concatenate([self.means, later.means]),
            errors=np.concatenate([self.errors, later.errors]),
        )

    def ranked(self) -> "Points":
        """The best first. Of equals the older comes first, as in Lagarias and others (1998)."""
        return self[self.means.argsort(kind="stable").tolist()]


@dataclass
class Mover:
    """Makes one iteration's move, and keeps what it simulated in `tried`.

    A tie counts against the new point, so that the simplex shrinks on a plateau instead of flipping for ever.
    """

    space: Space
    rules: MoveRules
    replications: int
    tried: list[Samples] = field(default_factory=list)

    def measure(self, points: Floats) -> Steps[list[Samples]]:
        samples = yield from simulate(points, self.replications)
        self.tried += samples
        return samples

    def move(self, simplex: Points) -> Steps[tuple[Points, str]]:
        """The next simplex, ranked as `simplex` is, and the name of the move."""
        centroid, worst = simplex.x[:-1].mean(axis=0), simplex.x[-1]
        reflected = yield from self._attempt(simplex, centroid + REFLECTION * (centroid - worst))  # step 1
        if reflected and reflected.mean < simplex.means[0]:  # step 2
            expanded = yield from self._attempt(simplex, centroid + EXPANSION * (reflected.x - centroid))
            if expanded and expanded.mean < (reflected.mean if self.rules.greedy else simplex.means[0]):
                return _replace_worst(simplex, expanded), "expand"
        if reflected and reflected.mean < simplex.means[-2]:
            return _replace_worst(simplex, reflected), "reflect"

        toward, to_beat = worst, simplex.means[-1]  # step 3
        if reflected and reflected.mean < to_beat:
            toward, to_beat = reflected.x, reflected.mean
            if self.rules.keep_reflection:
                simplex = _replace_worst(simplex, reflected)
        between = self.space.repair(centroid + CONTRACTION * (toward - centroid))
        (contracted,) = yield from self.measure(between[None])
        if contracted.mean < to_beat:  # step 4
            return _replace_worst(simplex, contracted), "contract"
        return (yield from self._shrink(simplex)), "shrink"

    def _attempt(self, simplex: Points, wanted: Floats) -> Steps[Samples | None]:
        """Simulate a point beyond the simplex, unless the region has no room for it."""
        x = replacement(self.space, simplex.x, wanted)
        if x is None or (self.tried and (x == self.tried[-1].x).all()):
            return None
        return (yield from self.measure(x[None]))[0]

    def _shrink(self, simplex: Points) -> Steps[Points]:
        """Step 5."""
        kept = 0 if self.rules.resample else 1
        points = self.space.repair(simplex.x[0] + self.rules.shrink * (simplex.x[kept:] - simplex.x[0]))
        return (simplex[:kept] + Points.of((yield from self.measure(points)))).ranked()


def _replace_worst(simplex: Points, sample: Samples) -> Points:
    return (simplex[:-1] + Points.of([sample])).ranked()
