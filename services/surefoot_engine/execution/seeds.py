"""Seeds are derived, not drawn: the job's n-th seed depends on the job's seed and on n alone."""

import numpy as np

from surefoot_methods.arrays import Ints
from surefoot_methods.core.sampling import Stage

_MASK = 2**31 - 1
_ODD_MULTIPLIERS = (0x2C1B3C6D, 0x297A2D39, 0x68E31DA5)
_BLOCK = 4096


class Seeds:
    """A keyed permutation of 1 to 2^31 - 1, so no seed comes twice and no two phases share one."""

    def __init__(self, job_seed: int) -> None:
        state = np.random.SeedSequence(job_seed).generate_state(len(_ODD_MULTIPLIERS))
        self._keys = [int(word) & _MASK for word in state]
        self._first, self._ahead = 0, np.empty(0, dtype=np.int64)

    def take(self, first: int, count: int) -> Ints:
        """The seeds numbered from `first`."""
        if not self._first <= first <= self._first + len(self._ahead) - count:
            seeds = self._mix(np.arange(first + 1, first + 1 + max(count, _BLOCK)))
            seeds[seeds == 0] = self._mix(np.zeros(1, dtype=np.int64))  # the one value that no input gives
            self._first, self._ahead = first, seeds
        return self._ahead[first - self._first :][:count]

    def lay_out(self, stage: Stage, used: int) -> tuple[Ints, int]:
        """A seed for each of the stage's replications, point by point, and how many new seeds that took.

        Each group of points gets its own run of the seeds numbered from `used`, in the order in which
        the groups first appear. The run is as long as the group's largest count.
        """
        groups, counts = stage.groups.tolist(), stage.counts.tolist()
        widths: dict[int, int] = {}
        for group, count in zip(groups, counts, strict=True):
            widths[group] = max(widths.get(group, 0), count)
        offsets, total = {}, 0
        for group, width in widths.items():
            offsets[group], total = total, total + width
        fresh = self.take(used, total)
        runs = [fresh[offsets[g] : offsets[g] + n] for g, n in zip(groups, counts, strict=True)]
        return np.concatenate(runs), total

    def _mix(self, numbers: Ints) -> Ints:
        """Each step can be undone modulo 2^31, so the whole is a permutation."""
        for key, multiplier in zip(self._keys, _ODD_MULTIPLIERS, strict=True):
            numbers = (((numbers + key) & _MASK) * multiplier) & _MASK
            numbers ^= numbers >> 15
        return numbers
