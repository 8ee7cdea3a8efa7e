"""Where to sample next: mirrored pairs or simplices around the centre, and the centre itself."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import helmert

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.method import Context
from surefoot_methods.search.auto import categories
from surefoot_methods.search.auto.frame import Frame, directions
from surefoot_methods.space import Space

INNER, OUTER = 0.1, 1.2
"""Radii vary, so that the fit can tell the slope at the centre from the slope across the frame."""
SIMPLEX_SHARE = 0.7
"""Of the stages in which noise cancels. The rest keep to mirrored pairs, which alone see curvature cleanly."""


def capacity(space: Space) -> int:
    """How many points a search remembers."""
    return min(500 + 50 * space.dimension, 2000)


def choice_count(space: Space) -> int:
    return int((space.upper + 1)[space.categorical].sum())


def filled(context: Context, replications: float) -> int:
    """The next size of stage that leaves no slot idle, unless that would allow fewer than five iterations."""
    slots = max(min(context.parallelism, context.budget // 5), 1)
    return slots * math.ceil(int(replications) / slots)


def least_stage(context: Context, frame: Frame) -> int:
    """A pair for each direction and some to spare, unless that would leave too few iterations."""
    return min(2 * frame.size + 6 + min(choice_count(context.space), 40), max(context.budget // 8, 10))


def block_size(context: Context, frame: Frame, rng: np.random.Generator, *, cancelling: bool) -> int:
    """How many points share a seed: one mirrored pair, two of them, or the corners of a simplex.

    Where noise cancels, a seed is worth one slope for each direction that its points span. Five corners span
    four and two pairs only two. With one variable, a second pair would only repeat the first.
    """
    if not context.common or frame.size == 1:
        return 2
    if cancelling and not context.space.categorical.any() and rng.random() < SIMPLEX_SHARE:
        return 5 if frame.size > 3 else 3
    return 4


@dataclass(frozen=True)
class Design:
    points: Floats
    counts: Ints
    blocks: Ints

    @property
    def groups(self) -> Ints:
        return np.repeat(np.arange(len(self.blocks)), self.blocks)

    @classmethod
    def plan(
        cls,
        context: Context,
        frame: Frame,
        promise: Floats,
        probes: Floats,
        block: int,
        total: int,
        spent: int,
        noise_share: float,
        rng: np.random.Generator,
    ) -> Self:
        """Exactly `total` replications, a few at `probes` and the rest on a cloud of blocks.

        Some blocks run twice, which tells noise from misfit. Once the pool is full, all run several times,
        so that it can keep every sample in a bounded size.
        """
        space, probes = context.space, probes[:total]
        depth = math.ceil(10 * total / capacity(space)) if spent + total > 0.9 * capacity(space) else 1
        depth = max(1, min(depth, total // (2 * frame.size + 8)))
        units = max(total - max(2 * len(probes), total // 25), 0) // (block * depth)
        share = 0.1 + 0.4 * noise_share**2
        twice = 0 if depth > 1 or units < 2 else max(1, round(units * share / (1 + share)))
        number = units - twice
        if not number:
            points = probes[:0]
        elif block % 2:
            points = _simplices(space, frame, number, block, rng)
        else:
            points = _cloud(space, frame, promise, number * block // 2, rng)
        counts = np.repeat(np.where(np.arange(number) < twice, 2, depth), block)
        rest = (total - counts.sum() + np.arange(len(probes))[::-1]) // len(probes)
        blocks = np.repeat([1, block], [len(probes), number])
        return cls(np.vstack([probes, points]), np.concatenate([rest, counts]), blocks)


def _simplices(space: Space, frame: Frame, number: int, corners: int, rng: np.random.Generator) -> Floats:
    """Regular simplices about the centre, each turned at random."""
    shape = helmert(corners).T * math.sqrt(corners / (corners - 1))
    z = [
        shape @ directions(frame.size, corners - 1, rng)[: corners - 1] * r
        for r in rng.uniform(0.5, OUTER, number)
    ]
    return frame.place(space, np.vstack(z))


def _cloud(space: Space, frame: Frame, promise: Floats, pairs: int, rng: np.random.Generator) -> Floats:
    """Pairs on opposite sides of the centre. The first third keep the centre's choices."""
    if not frame.size:
        return categories.varied(space, np.tile(frame.centre, (2 * pairs, 1)), promise, 1, rng)
    # With many variables the distance along each one varies anyway, and a short radius only loses signal.
    inner = INNER + (0.7 - INNER) * frame.size / (frame.size + 10)
    radii = inner + (OUTER - inner) * (rng.permutation(pairs) + rng.random(pairs)) / pairs
    z = directions(frame.size, pairs, rng)[:pairs] * radii[:, None]
    points = frame.place(space, np.stack([z, -z], axis=1).reshape(-1, frame.size))
    kept = 2 * math.ceil(pairs / 3)
    points[kept:] = categories.varied(space, points[kept:], promise, 2, rng)
    return points
