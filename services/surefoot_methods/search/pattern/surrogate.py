"""The surrogate of sections 4.2 and 4.4: a kernel regression for each combination of choices."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist, pdist

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.search.pattern.poll import poll_points
from surefoot_methods.selection.procedures.contest import Merit
from surefoot_methods.space import Space

BANDWIDTHS = np.geomspace(0.1, 3, 10)
"""The range of table 5.3, in standard deviations of the design sites."""
MAX_SITES = 300
MAX_NEIGHBOURS = 8
MAX_DESCENT = 40


def kernel_estimate(squared_distances: Floats, values: Floats, bandwidth: float) -> Floats:
    """The Nadaraya-Watson estimate (4.5), for each row of distances to the sites."""
    # Measuring from the nearest site leaves the ratio as it is, and keeps it from being 0 / 0.
    beyond = squared_distances - squared_distances.min(axis=1, keepdims=True)
    weights = np.exp(-np.minimum(beyond / (2 * bandwidth**2), 700))
    estimates: Floats = weights @ values / weights.sum(axis=1)
    return estimates


def cross_validated_bandwidth(sites: Floats, values: Floats) -> float:
    """The bandwidth that best predicts each site from the others."""
    if len(sites) < 3:
        return 1.0
    squared = cdist(sites, sites, "sqeuclidean")
    np.fill_diagonal(squared, np.inf)
    errors = [np.linalg.norm(kernel_estimate(squared, values, h) - values) for h in BANDWIDTHS]
    return float(BANDWIDTHS[np.argmin(errors)])


def latin_hypercube(levels: int, strength: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Equally spaced levels from 0 to 1, matched at random `strength` times."""
    ladder = np.tile(np.linspace(0, 1, levels)[:, None], dimension)
    return np.vstack([rng.permuted(ladder, axis=0) for _ in range(strength)])


def design(
    space: Space, start: Floats, shape: tuple[int, int], reach: float, most: int, rng: np.random.Generator
) -> Floats:
    """A hypercube of that (levels, strength) for each combination of choices, thinned to `most` sites.

    An open side ends `reach` scales from the start. The paper simulates sites that break a constraint;
    here they are moved inside.
    """
    low = np.where(np.isfinite(space.lower), space.lower, start - reach * space.scale)
    high = np.where(np.isfinite(space.upper), space.upper, start + reach * space.scale)
    sizes = [int(top) + 1 for top in space.upper[space.categorical]]
    combinations: Sequence[Sequence[int]] = (
        list(itertools.product(*map(range, sizes)))
        if math.prod(sizes) <= most
        else rng.integers(0, sizes, (most, len(sizes))).tolist()
    )
    blocks = []
    for combination in combinations:
        blocks.append(low + (high - low) * latin_hypercube(*shape, len(start), rng))
        blocks[-1][:, space.categorical] = combination
    return space.repair(np.stack(blocks, axis=1).reshape(-1, len(start))[:most])


class Surrogate(Checkpoint):
    """The design sites and their mean responses. The first `designed` of them are the hypercubes'."""

    sites: PackedFloats
    means: PackedFloats
    designed: int
    exploration: float
    """The factor theta of the space-filling weight, halved after each search step."""

    def including(self, x: Floats, means: Floats) -> Self:
        keep = ~(self.sites == x).all(axis=1)
        keep[self.designed : max(len(keep) - MAX_SITES, 0)] = False
        keep[: self.designed] = True
        return self.but(sites=np.vstack([self.sites[keep], x]), means=np.vstack([self.means[keep], means]))

    def nominee(
        self, space: Space, start: Floats, x: Floats, mesh: Floats, merit: Merit, rng: np.random.Generator
    ) -> Floats:
        """The mesh point of least merit (4.6) that pattern search finds from `x` and its neighbours."""
        sites = (self.sites[: self.designed] / space.scale)[:, space.numeric]
        radius = pdist(sites).max(initial=0) / 2

        def descend(origin: Floats) -> tuple[float, Floats]:
            score = self._merit_function(space, origin, merit)
            # Steps of 2^j meshes stay on the mesh, and cross the ball in few moves however fine it is.
            stride = 2 ** max(math.floor(math.log2(max(radius / mesh.max(), 1))) - 2, 0)
            best, least = origin, float(score(origin[None])[0])
            for _ in range(MAX_DESCENT):
                points = poll_points(space, best, stride * mesh, rng, project=False)
                away = np.linalg.norm(((points - start) / space.scale)[:, space.numeric], axis=1)
                points = points[away <= radius]
                if len(points) and (scores := score(points)).min() < least:
                    best, least = points[scores.argmin()], float(scores.min())
                elif (stride := stride // 2) == 0:
                    break
            return least, best

        ends = [descend(x)]
        neighbours = space.neighbours(ends[0][1])
        ends += [descend(neighbours[i]) for i in rng.permutation(len(neighbours))[:MAX_NEIGHBOURS]]
        return min(ends, key=lambda end: end[0])[1]

    def _merit_function(self, space: Space, x: Floats, merit: Merit) -> Callable[[Floats], Floats]:
        """(4.6) for the choices of `x`, or from all the sites if none has those choices."""
        own = (self.sites == x)[:, space.categorical].all(axis=1)
        own = own if own.any() else ~own
        values = merit(self.means[own])
        deviations = self.sites[: self.designed].std(axis=0, ddof=1)
        units = space.numeric / np.where(deviations > 1e-9 * space.scale, deviations, space.scale)
        sites = (self.sites[own] - x) * units
        bandwidth = cross_validated_bandwidth(sites, values)
        weight = self.exploration * np.ptp(values[: max(own[: self.designed].sum(), 1)])

        def score(points: Floats) -> Floats:
            squared = cdist((points - x) * units, sites, "sqeuclidean")
            scores: Floats = kernel_estimate(squared, values, bandwidth) - weight * np.sqrt(
                squared.min(axis=1)
            )
            return scores

        return score
