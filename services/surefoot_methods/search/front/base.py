"""What the search for a front and the race for one among listed points have in common."""

from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from surefoot_methods.arrays import Floats, Mask, PackedFloats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.front.observed import Observed
from surefoot_methods.search.front.pareto import Easing, knee
from surefoot_methods.stats.failures import WorseOfTwo, stand_in

LARGEST_STAGE = 100_000
FEWEST_ROUNDS = 4
FEWEST_OPENING = 8
"""The points that a search begins with, however small its budget."""


def wave(context: Context) -> int:
    """The replications that fill the slots, as far as that leaves a few rounds to learn from."""
    return min(context.parallelism, context.budget // FEWEST_ROUNDS)


class FrontState(State):
    """`best` is the knee."""

    observed: Observed | None = None
    members: PackedFloats | None = None
    """The front so far, a point in each row, from the best in the first objective to the worst."""
    fitted: PackedFloats | None = None
    """The method's own estimates of their objectives, lower being better."""
    feasible: bool = True
    """False if nothing seems to meet the requirements, so that the only member is the nearest miss."""
    easing: Easing | None = None

    def knee_among(self, members: list[int]) -> int:
        assert self.easing is not None
        assert self.fitted is not None
        return members[knee(self.easing(self.fitted[members]))]


F = TypeVar("F", bound=FrontState)


class FrontMethod(Method[F]):
    """Its fields are set by the job, which is why no job names such a method."""

    handles: ClassVar[Handles] = Handles.EVERYTHING

    objectives: tuple[tuple[str, float], ...]
    """Each one's name, and the sign that makes lower better."""
    size: int
    """The most members."""
    batch: int = 1
    """The fewest replications at one point that give a usable value of every objective and requirement."""

    def table(self, samples: Samples) -> tuple[Floats, Mask]:
        """The objectives and excesses of each replication, and which replications lack any of them.

        Such a failure takes the worse of two of the point's own successes, so that a point does not look good for
        failing on its bad days. If there is no success it is NaN.
        """
        nothing = np.full((samples.count, len(self.objectives) + samples.excess.shape[1]), np.nan)
        if samples.failed.all():
            return nothing, samples.failed
        columns = [sign * samples.outputs[:, samples.names.index(name)] for name, sign in self.objectives]
        table = np.column_stack([*columns, samples.excess])
        failed = samples.failed | np.isnan(table).any(axis=1)
        return nothing if failed.all() else stand_in(table, failed, WorseOfTwo(nothing)), failed

    def observe(self, observed: Observed | None, stage: Sequence[Samples]) -> Observed:
        tables, failed = zip(*map(self.table, stage), strict=True)
        new = Observed.of(np.array([samples.x for samples in stage]), tables, failed)
        return observed.joined(new) if observed else new.joined()

    def with_front(self, state: F, members: Floats, fitted: Floats, **log: Any) -> F:
        order = np.lexsort(fitted.T[::-1])
        members, fitted = members[order], fitted[order]
        ends = np.array([fitted.min(axis=0), fitted.max(axis=0)])
        reach = {name: (sign * ends[:, k] + 0.0).tolist() for k, (name, sign) in enumerate(self.objectives)}
        log = {"members": len(members), **log, "best_and_worst": reach}
        state = state.but(members=members, fitted=fitted, shape=members, log=log)
        return state.but(best=members[state.knee_among(list(range(len(members))))])
