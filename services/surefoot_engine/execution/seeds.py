"""Seeds are derived, not drawn: the job's n-th seed depends on the job's seed and on n alone."""

import numpy as np

from surefoot_methods.arrays import Ints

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

    def _mix(self, numbers: Ints) -> Ints:
        """Each step can be undone modulo 2^31, so the whole is a permutation."""
        for key, multiplier in zip(self._keys, _ODD_MULTIPLIERS, strict=True):
            numbers = (((numbers + key) & _MASK) * multiplier) & _MASK
            numbers ^= numbers >> 15
        return numbers
