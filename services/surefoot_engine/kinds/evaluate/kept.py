"""The replications of a job that evaluates, which it keeps because measures such as quantiles need them all."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from surefoot_methods.arrays import Ints, Mask, PackedFloats, PackedInts, PackedMask
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples


class KeptReplications(Checkpoint):
    """An entry of each array for each replication, in the order in which they ran."""

    names: list[str] = []
    outputs: PackedFloats = np.empty((0, 0))
    scenarios: PackedInts = np.empty(0, dtype=np.int64)
    seeds: PackedInts = np.empty(0, dtype=np.int64)
    failed: PackedMask = np.empty(0, dtype=bool)

    def add(self, stage: Sequence[Samples], names: list[str]) -> Self:
        """`names` are those to keep, which begin with those kept so far."""
        outputs = np.full((len(self.seeds) + sum(one.count for one in stage), len(names)), np.nan)
        outputs[: len(self.seeds), : len(self.names)] = self.outputs
        given = {name: column for column, name in enumerate(stage[0].names)}
        columns = [column for column, name in enumerate(names) if name in given]
        fresh = np.vstack([one.outputs for one in stage])
        outputs[len(self.seeds) :, columns] = fresh[:, [given[names[column]] for column in columns]]
        return type(self)(
            names=names,
            outputs=outputs,
            scenarios=np.concatenate(
                [self.scenarios, *(np.full(one.count, round(one.x[0])) for one in stage)]
            ),
            seeds=np.concatenate([self.seeds, *(one.seeds for one in stage)]),
            failed=np.concatenate([self.failed, *(one.failed for one in stage)]),
        )

    def counts(self, scenarios: int, among: Mask | None = None) -> Ints:
        return np.bincount(self.scenarios if among is None else self.scenarios[among], minlength=scenarios)

    def of(self, scenarios: Iterable[int]) -> Iterator[Samples]:
        order = np.argsort(self.scenarios, kind="stable")
        ranked = self.scenarios[order]
        for scenario in scenarios:
            first, end = np.searchsorted(ranked, [scenario, scenario + 1])
            rows = order[first:end]
            nothing = np.zeros(len(rows)), np.empty((len(rows), 0))
            x = np.array([float(scenario)])
            yield Samples(x, *nothing, self.failed[rows], self.names, self.outputs[rows], self.seeds[rows])


def on_shared_seeds(one: Samples, other: Samples) -> tuple[Samples, Samples]:
    """The replications of each on the seeds that both had, in the same order."""
    _, ours, theirs = np.intersect1d(one.seeds, other.seeds, return_indices=True)
    first, second = (
        Samples(s.x, s.values[at], s.excess[at], s.failed[at], s.names, s.outputs[at], s.seeds[at])
        for s, at in ((one, ours), (other, theirs))
    )
    return first, second
