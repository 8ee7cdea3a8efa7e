"""Where to sample next: mirrored pairs or simplices around the centre, and the centre itself."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import helmert

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Stage, stage_of
from surefoot_methods.search.auto import categories, tuning
from surefoot_methods.search.auto.frame import Frame, directions
from surefoot_methods.space import Space


def capacity(space: Space) -> int:
    """How many points a search remembers."""
    return min(tuning.BASE_POINTS + tuning.POINTS_PER_VARIABLE * space.dimension, tuning.MOST_POINTS)


def choice_count(space: Space) -> int:
    return int((space.upper + 1)[space.categorical].sum())


def filled(context: Context, replications: float) -> int:
    """The next size of stage that leaves no slot idle, unless that would allow too few iterations."""
    slots = max(min(context.parallelism, context.budget // tuning.FEWEST_FULL_STAGES), 1)
    return slots * math.ceil(int(replications) / slots)


def least_stage(context: Context, frame: Frame) -> int:
    """A pair for each direction and some to spare, unless that would leave too few iterations."""
    wanted = 2 * frame.size + tuning.SPARE_RUNS + min(choice_count(context.space), tuning.MOST_CHOICE_RUNS)
    return min(wanted, max(context.budget // tuning.FEWEST_ITERATIONS, tuning.SMALLEST_STAGE))


def block_size(context: Context, frame: Frame, rng: np.random.Generator, *, cancelling: bool) -> int:
    """How many points share a seed: one mirrored pair, two of them, or the corners of a simplex.

    Where noise cancels, a seed is worth one slope for each direction that its points span. Five corners span
    four and two pairs only two. With one variable, a second pair would only repeat the first.
    """
    if not context.common or frame.size == 1:
        return 2
    if cancelling and not context.space.categorical.any() and rng.random() < tuning.SIMPLEX_SHARE:
        return 5 if frame.size > 3 else 3
    return tuning.SHARED_BLOCK


@dataclass(frozen=True)
class Design:
    points: Floats
    counts: Ints
    blocks: Ints

    def stage(self, *, common: bool) -> Stage:
        groups = np.repeat(np.arange(len(self.blocks)), self.blocks) if common else None
        return stage_of(self.points, self.counts, groups=groups)

    def split(self, most: int) -> tuple[Self, Self]:
        """A head that has the probes and a block at least, and a tail of whole blocks with `most` replications."""
        ends, after = np.cumsum(self.blocks), self.counts.sum() - np.cumsum(self.counts)
        first = max(int(np.argmax(after[ends - 1] <= most)), int(np.argmax(self.blocks > 1)))
        cut, kind = ends[first], type(self)
        return (
            kind(self.points[:cut], self.counts[:cut], self.blocks[: first + 1]),
            kind(self.points[cut:], self.counts[cut:], self.blocks[first + 1 :]),
        )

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
        full = spent + total > tuning.FULL * capacity(space)
        depth = math.ceil(tuning.STAGES_IN_POOL * total / capacity(space)) if full else 1
        depth = max(1, min(depth, total // (2 * frame.size + tuning.DEEP_SPARE_POINTS)))
        probing = max(tuning.LEAST_PROBE_RUNS * len(probes), total // tuning.PROBE_DIVISOR)
        units = max(total - probing, 0) // (block * depth)
        share = tuning.TWICE + tuning.TWICE_IN_NOISE * noise_share**2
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
        for r in rng.uniform(tuning.SIMPLEX_INNER, tuning.OUTER, number)
    ]
    return frame.place(space, np.vstack(z))


def _cloud(space: Space, frame: Frame, promise: Floats, pairs: int, rng: np.random.Generator) -> Floats:
    """Pairs on opposite sides of the centre. The first of them keep the centre's choices."""
    if not frame.size:
        return categories.varied(space, np.tile(frame.centre, (2 * pairs, 1)), promise, 1, rng)
    # With many variables the distance along each one varies anyway, and a short radius only loses signal.
    inner = tuning.INNER + (tuning.INNER_OF_MANY - tuning.INNER) * frame.size / (
        frame.size + tuning.INNER_HALFWAY
    )
    radii = inner + (tuning.OUTER - inner) * (rng.permutation(pairs) + rng.random(pairs)) / pairs
    z = directions(frame.size, pairs, rng)[:pairs] * radii[:, None]
    points = frame.place(space, np.stack([z, -z], axis=1).reshape(-1, frame.size))
    kept = 2 * math.ceil(pairs / tuning.LOYAL_DIVISOR)
    points[kept:] = categories.varied(space, points[kept:], promise, 2, rng)
    return points
