"""Evolving a front on the fitted means. It costs no replication, and no lucky one can win in it."""

from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.search.front.hypervolume import exchanged, greedy
from surefoot_methods.search.front.landscape import Landscape, Stance
from surefoot_methods.search.front.pareto import Extent, knee, leaders

CHILDREN, LEAPING, REPAIRS = 72, 16, 16
"""In each generation."""
FAR, DOUBT = 0.15, 1.5
"""As a share of the front's span, and in standard errors of the fit."""
SLIGHT = 0.3
"""Of what a point gives up. Under heavy noise every gain is in doubt, and only the slight ones may go."""
WIDE, FINE = 0.4, 0.1
"""The largest steps, as shares of each range: while the front is sought, and while its members are spread."""


@dataclass(frozen=True)
class Population:
    points: Floats
    values: Floats
    misses: Floats

    def __getitem__(self, rows: Ints | Mask | list[int]) -> "Population":
        return Population(self.points[rows], self.values[rows], self.misses[rows])

    def __add__(self, other: "Population") -> "Population":
        ours, theirs = (self.points, self.values, self.misses), (other.points, other.values, other.misses)
        return Population(*map(np.concatenate, zip(ours, theirs, strict=True)))

    @property
    def feasible(self) -> bool:
        return bool((self.misses == 0).any())

    def allowed(self) -> "Population":
        """Those within the limits, or else the nearest miss."""
        return self[self.misses == 0] if self.feasible else self[[int(self.misses.argmin())]]

    def leading(self) -> "Population":
        allowed = self.allowed()
        return allowed[leaders(Extent.of_front(allowed.values).scaled(allowed.values))]


@dataclass(frozen=True)
class Evolution:
    landscape: Landscape
    stance: Stance
    rng: np.random.Generator

    def rated(self, points: Floats) -> Population:
        landscape = self.landscape
        return Population(
            points, landscape.values(points, self.stance), landscape.misses(points, self.stance)
        )

    def evolve(self, founders: Floats, generations: int) -> Population:
        """The leaders in each direction breed, and their children take the directions in which they do better."""
        population = self.rated(founders).leading()
        for _ in range(round(generations * self._effort)):
            population = (population + self._children(population, WIDE)).leading()
        return population

    def members(self, front: Population, size: int, generations: int) -> Population:
        """Up to `size` points that dominate the most volume, bred from an evolved front.

        No member is worse in one objective for a gain in another that may be the fit's error.
        """
        telling = self.landscape.telling(front.points, front.values)
        if not telling.any():
            return front[[knee(front.values)]]
        front = self._trimmed(front)
        extent = Extent.around(front.values)
        members = front[greedy(extent.scaled(front.values) * telling, size)]
        for _ in range(generations if len(members.points) > 1 else 0):
            pool = (members + front + self._children(members, FINE)).allowed()
            scaled = np.maximum(extent.scaled(pool.values), 0) * telling
            members = pool[exchanged(scaled, greedy(scaled, size, range(len(members.points))))]
        return members

    def _trimmed(self, front: Population) -> Population:
        """Without those that are far behind another in one objective, and ahead only by the fit's error in any."""
        errors = np.abs(front.values - self.landscape.values(front.points, Stance()))
        behind = front.values[:, None] - front.values
        shares = behind / Extent.around(front.values).span
        loss, gain = shares.max(axis=2), -shares.min(axis=2)
        far = (loss > FAR) & (gain < SLIGHT * loss)
        doubtful = (far & (behind >= -DOUBT * errors[:, None]).all(axis=2)).any(axis=1)
        return front if doubtful.all() else front[~doubtful]

    @property
    def _effort(self) -> float:
        """More variables take more generations."""
        return float(np.clip(np.sqrt(self.landscape.breeder.space.dimension / 8), 1, 3))

    def _children(self, parents: Population, largest: float) -> Population:
        breeder = self.landscape.breeder
        children = breeder.bred(parents.points, CHILDREN, largest, self.rng)
        # Past an end, the front may go on beyond a stretch that no small step would find worth crossing.
        ends = np.resize(parents.values.argmin(axis=0), LEAPING)
        leaps = breeder.leapt(parents.points[ends], self.rng)
        points, inside = breeder.mended(
            np.clip(np.concatenate([children, leaps]), *self.landscape.known), REPAIRS
        )
        return self.rated(points[inside])
