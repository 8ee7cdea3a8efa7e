"""How a method asks for replications, and what it gets back."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from surefoot_methods.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Stage:
    """Replications that may all run at once: `counts[i]` of them at `points[i]`.

    Every stage gets seeds that no earlier one had. Within it, points with the same label in `groups`
    get the same seeds in the same order (common random numbers).
    """

    points: Floats
    counts: Ints
    groups: Ints
    waits: bool = True
    """If not, the method goes on at once, and the stage is in flight until it is collected."""
    collects: int = 0
    """A stage without points may ask for the samples of this many stages in flight, the oldest first."""

    @property
    def size(self) -> int:
        return int(self.counts.sum())


@dataclass(frozen=True)
class Samples:
    """Replications of one point, in the order of their seeds.

    `values` holds the objective's scores (for a mean, the output itself), negated if the job maximizes, so
    lower is always better. `excess` has a column for each requirement: by how much the replication missed
    the limit, so that a requirement holds where the column's mean is at most zero. A failed replication is
    marked in `failed` and holds a finite value worse than any seen so far, so that it stays in every mean.

    In a job, `outputs` also has every output and score as it came, a column for each of `names`, with NaN
    for what is missing, and `seeds` has each row's seed.
    """

    x: Floats
    values: Floats
    excess: Floats
    failed: Mask
    names: Sequence[str] = ()
    outputs: Floats = field(default_factory=lambda: np.empty((0, 0)))
    seeds: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    @classmethod
    def of(cls, x: Floats, values: ArrayLike, excess: ArrayLike | None = None) -> "Samples":
        """Samples in which nothing failed."""
        y = np.asarray(values, dtype=float)
        columns = np.empty((len(y), 0)) if excess is None else np.asarray(excess, dtype=float)
        return cls(x, y, columns, np.zeros(len(y), dtype=bool))

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def mean(self) -> float:
        return float(self.values.sum() / self.count)

    @property
    def variance(self) -> float:
        """The sample variance of one replication; zero when there is only one."""
        return float(self.values.var(ddof=1)) if self.count > 1 else 0.0

    def __add__(self, later: "Samples") -> "Samples":
        """Only the outputs that both have are kept."""
        names = [name for name in self.names if name in later.names]
        both = [part.outputs[:, [part.names.index(name) for name in names]] for part in (self, later)]
        return Samples(
            self.x,
            np.concatenate([self.values, later.values]),
            np.concatenate([self.excess, later.excess]),
            np.concatenate([self.failed, later.failed]),
            names,
            np.concatenate(both),
            np.concatenate([self.seeds, later.seeds]),
        )


T = TypeVar("T")
Steps: TypeAlias = Generator[Stage, list[Samples], T]


def simulate(
    points: Floats | Sequence[Floats],
    replications: int | Sequence[int] | Ints = 1,
    *,
    common: bool = False,
    groups: Sequence[int] | Ints | None = None,
) -> Steps[list[Samples]]:
    """Run one stage. Points are independent unless `common` or `groups` makes them share seeds.

    Every point must lie in the space (see `Space.repair`). If the stage does not fit in what is left
    of the budget, the generator is closed and the method's last state stands.
    """
    return (yield stage_of(points, replications, common=common, groups=groups)) if len(points) else []


def stage_of(
    points: Floats | Sequence[Floats],
    replications: int | Sequence[int] | Ints = 1,
    *,
    common: bool = False,
    groups: Sequence[int] | Ints | None = None,
) -> Stage:
    """The stage that `simulate` would run."""
    counts = np.empty(len(points), dtype=np.int64)
    counts[:] = replications
    if groups is None:
        groups = np.zeros(len(points), dtype=np.int64) if common else np.arange(len(points))
    return Stage(np.array(points, dtype=float, ndmin=2), counts, np.asarray(groups, dtype=np.int64))


def submit(stage: Stage) -> Steps[None]:
    """Start a stage, of one replication or more, and go on without its samples. It is spent at once.

    It may stay in flight from one iteration to the next; `Context.in_flight` then counts it. All stages in
    flight must be collected before `simulate` is called again.
    """
    yield replace(stage, waits=False)


def collect(stages: int = 1) -> Steps[list[Samples]]:
    """Wait for the oldest stages in flight, and get the samples of their points, one stage after another.

    They come in the order in which they were submitted, never in that of their arrival. So neither run
    times nor the number of workers can change what a method sees.
    """
    nothing = np.empty(0, dtype=np.int64)
    return (yield Stage(np.empty((0, 0)), nothing, nothing, collects=stages)) if stages else []
