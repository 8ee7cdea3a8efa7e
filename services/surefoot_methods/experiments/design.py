"""Points spread evenly over a space, for screening."""

import itertools

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.experiments.basis import Basis
from surefoot_methods.experiments.sobol import Dependence
from surefoot_methods.space import Space

OPEN_SIDE = 5
"""A side with no bound ends this many first steps from the start."""
QUANTILES, REFERENCE_POINTS = 2_048, 3_000
OVERDRAW, TRIES, REPAIRS = 30, 15, 10
MOVES, SWEEPS = 300, 3
"""Of each point from where a repair left it, and of each of its variables from a point that was drawn before."""
MOST_NEIGHBOURS = 20
"""In an order of up to so many items, the expansion may ask which are next to each other."""
STUCK = 0.05
"""A variable that can move alone at a smaller share of the points is tied to others."""


class EvenDesign:
    """Each value of a list is a variable of its own. An order or a subset is one variable."""

    def __init__(self, space: Space) -> None:
        self.space = space
        labels = [
            axis.owner if whole else axis.name for axis, whole in zip(space.axes, space.arranged, strict=True)
        ]
        self.names = list(dict.fromkeys(labels))
        self.owners: Ints = np.array([self.names.index(label) for label in labels], dtype=np.int64)
        self.independent = not (len(space.b) or len(space.b_eq) or space.curves or space.arranged.any())
        sizes = np.array([subset.least == subset.most for subset in space.subsets]).sum()
        self.tied = bool(len(space.b_eq) > sizes or (space.curves and space.curves.equality.any()))
        """Whether there is an equality, beyond the sizes of subsets."""
        short = [axes for axes in space.orders if 3 < len(axes) <= MOST_NEIGHBOURS]
        pairs = [pair for axes in short for pair in itertools.combinations(axes, 2)]
        self._pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        reach, half = OPEN_SIDE * space.scale, space.region.step / 2
        self._low = np.where(np.isfinite(space.lower), space.lower - half, space.start - reach)
        self._high = np.where(np.isfinite(space.upper), space.upper + half, space.start + reach)

    def draw(self, rng: np.random.Generator, count: int, earlier: Floats | None = None) -> Floats:
        """A Latin hypercube; or under constraints, those draws that keep to them. `earlier` draws save time."""
        space = self.space
        if self.independent:
            strata = rng.permuted(np.tile(np.arange(count)[:, None], space.dimension), axis=0)
            return self._at((strata + rng.random(strata.shape)) / count)
        found = np.empty((0, space.dimension))
        for round_ in range(0 if self.tied else OVERDRAW):
            drawn = space.snap(space.scattered(rng, max(count, 100), space.start))
            if len(found := np.vstack([found, drawn[space.admits(drawn)]])) >= count:
                return found[:count]
            if len(found) * OVERDRAW < count * round_ / 2:
                break
        return self._wandered(found if earlier is None else np.vstack([found, earlier]), rng, count)

    def basis(self, points: Floats, rng: np.random.Generator) -> tuple[Basis, Dependence | None]:
        """For an expansion over `points`, which this design drew."""
        space = self.space
        if self.independent:
            grid = self._at((np.arange(QUANTILES)[:, None] + 0.5) / QUANTILES)
            return Basis(grid, space.categorical, self.owners), None
        reference = points if self.tied else np.vstack([points, self.draw(rng, REFERENCE_POINTS, points)])
        reference = rng.permutation(reference)

        def redrawn(variable: int) -> Floats:
            moved, own = self._redrawn(reference, variable, rng), self.owners == variable
            if (moved != reference).any(axis=1).mean() < STUCK:
                moved[:, own] = rng.permutation(reference[:, own])
            return self.described(moved)

        owners = np.concatenate([self.owners, self.owners[self._pairs[:, 0]]])
        categorical, marginals = (
            np.append(space.categorical, [True] * len(self._pairs)),
            self.described(reference),
        )
        return Basis(marginals, categorical.astype(bool), owners), Dependence(marginals, redrawn)

    def described(self, points: Floats) -> Floats:
        """As the basis takes them: with a column for each two items of an order, which is 1 if they are adjacent."""
        first, second = self._pairs.T
        return np.hstack([points, np.abs(points[:, first] - points[:, second]) == 1])

    def _at(self, shares: Floats) -> Floats:
        return self.space.snap(self._low + shares * (self._high - self._low))

    def _wandered(self, found: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Where draws seldom land inside, they are repaired. That leaves them on the walls, so they then walk."""
        space = self.space
        moves = max(MOVES, 2 * SWEEPS * len(self.names))
        if self.tied:
            points = space.sample(rng, max(count, 2 * REPAIRS))
        elif len(found) >= 2 * REPAIRS:
            points, moves = found[rng.integers(len(found), size=count)], SWEEPS * len(self.names)
        else:
            points = np.vstack([found, space.sample(rng, REPAIRS)])
            points = points[rng.integers(len(points), size=count)]
        for move in range(moves):
            # Along the difference of two other points, a move keeps to a flat equality (ter Braak 2006).
            if self.tied:
                step = rng.permutation(points) - rng.permutation(points)
                moved = space.snap(plain := points + step * rng.random((len(points), 1)) ** 3)
                inside = (np.abs(moved - plain) <= space.resolution(moved) / 2 + 1e-12 * space.scale).all(
                    axis=1
                )
                points = np.where((inside & space.admits(moved))[:, None], moved, points)
            if not self.tied or move < len(self.names):
                points = self._redrawn(points, move % len(self.names), rng, tries=4)
        return points[:count]

    def _redrawn(self, points: Floats, variable: int, rng: np.random.Generator, tries: int = TRIES) -> Floats:
        """With one variable drawn anew within the constraints. A number's range shrinks at a miss (Neal 2003)."""
        space, own = self.space, np.flatnonzero(self.owners == variable)
        points, waiting = points.copy(), np.arange(len(points))
        low, high = (np.full(len(points), end[own[0]]) for end in (self._low, self._high))
        for _ in range(tries):
            moved = points[waiting]
            if space.arranged[own[0]]:
                moved[:, own] = space.scattered(rng, len(waiting), space.start)[:, own]
            else:
                moved[:, own[0]] = drawn = rng.uniform(low[waiting], high[waiting])
                if not space.categorical[own[0]]:
                    under = drawn < points[waiting, own[0]]
                    low[waiting[under]], high[waiting[~under]] = drawn[under], drawn[~under]
            inside = space.admits(moved := space.snap(moved))
            points[np.ix_(waiting[inside], own)] = moved[np.ix_(inside, own)]
            if not len(waiting := waiting[~inside]):
                break
        return points
