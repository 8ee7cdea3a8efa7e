"""The whole-number solutions of linear equations, as a lattice with a basis of short vectors.

Branching on one variable at a time is hopeless when equations leave only one grid point in millions. In a
reduced basis of their solutions, rounding alone comes close (Aardal, Hurkens and Lenstra 2000).
"""

import math
from functools import cached_property

import numpy as np

from surefoot_methods.arrays import Floats

EMPHASES = (1e2, 1e4, 1e6, 1e8, 1e10)
"""How much more a missed equation counts than distance. It rises in stages, so that doubles suffice."""
LOVASZ = 0.99
MOST_SWAPS = 20_000
"""At each emphasis. A basis that is left half reduced is still a basis."""
MOST_SHORT_VECTORS = 400
HALF = 0.5 + 1e-7
"""Exact halves are common here, and must round the same way on every processor."""


class Lattice:
    """Whole vectors `k` with a given `rows @ k`, at a distance measured as that of `weights * k`."""

    def __init__(self, rows: Floats, weights: Floats) -> None:
        """The rows are independent, and each has a length of about 1."""
        self._rows, self._weights = rows, weights / weights.max()
        basis = np.eye(len(weights))
        for self._emphasis in EMPHASES:
            basis = basis @ reduction(self._embedded(basis))
            solves = ~self._sums(basis).any(axis=0)
            if solves.sum() >= len(weights) - len(rows):
                break
        self._free = int(solves.sum())
        self._basis = basis[:, np.argsort(~solves, kind="stable")]
        """A column each: first the `_free` that change no sum, then those that reach other sums."""
        self._turn, self._triangle = np.linalg.qr(self._embedded(self._basis))

    def _sums(self, basis: Floats) -> Floats:
        sums = self._rows @ basis
        return np.where(np.abs(sums) > 1e-14 * np.abs(basis).sum(axis=0), sums, 0.0)

    def _embedded(self, basis: Floats) -> Floats:
        return np.vstack([self._weights[:, None] * basis, self._emphasis * self._sums(basis)])

    def misses(self, sums: Floats, doubt: Floats) -> bool:
        """Whether it is certain that no whole vector has these sums, each give or take its `doubt`."""
        reaching = self._sums(self._basis)[:, self._free :]
        if reaching.shape[1] != len(sums):
            return False
        inverse = np.linalg.inv(reaching)
        multiples = inverse @ sums
        margin = np.abs(inverse) @ doubt + 1e-6 * (1 + np.abs(multiples))
        return bool((np.abs(multiples - np.round(multiples)) > margin).any())

    def near(self, target: Floats, sums: Floats, width: int) -> Floats:
        """Up to `width` vectors near `target`, a row each, with those sums if any whole vector has them.

        This is Babai's nearest plane (1986), keeping the best few planes at each level in place of one.
        """
        left = (np.concatenate([self._weights * target, self._emphasis * sums]) @ self._turn)[None]
        costs = np.zeros(1)
        for level in reversed(range(len(target))):  # a row's entries above `level` hold its choices
            column = self._triangle[: level + 1, level]
            wanted = left[:, level] / column[-1]
            reach = 0 if level >= self._free else max(width // len(left) // 2, 1)
            choices = np.floor(wanted + HALF)[:, None] + np.arange(-reach, reach + 1)
            totals = costs[:, None] + (column[-1] * (choices - wanted[:, None])) ** 2
            kept = np.argsort(totals.round(7), axis=None, kind="stable")[:width]
            left, costs, chosen = left[kept // choices.shape[1]], totals.ravel()[kept], choices.ravel()[kept]
            left[:, :level] -= chosen[:, None] * column[:-1]
            left[:, level] = chosen
        return np.asarray(left @ self._basis.T)

    @cached_property
    def short_vectors(self) -> Floats:
        """Vectors that change no sum, a row each and in both senses: the basis, and its shortest pairs."""
        basis = self._basis[:, : self._free].T
        first, second = np.triu_indices(len(basis), 1)
        pairs = np.vstack([basis[first] + basis[second], basis[first] - basis[second]])
        order = np.argsort(np.linalg.norm(pairs * self._weights, axis=1).round(9), kind="stable")
        vectors = np.vstack([basis, pairs[order]])[:MOST_SHORT_VECTORS]
        return np.vstack([vectors, -vectors])


def reduction(vectors: Floats) -> Floats:
    """The whole matrix of determinant 1 or -1 that makes these columns short and nearly orthogonal.

    Lenstra, Lenstra and Lovasz (1982), on the triangle of a QR factorization.
    """
    size = vectors.shape[1]
    # A row for each vector: its coordinates in the triangle, then its multiples of the vectors given.
    table = np.hstack([np.linalg.qr(vectors)[1].T, np.eye(size)])
    k, swaps = 1, 0
    while k < size and swaps < MOST_SWAPS:
        top = k
        while len(long := np.flatnonzero(np.abs(table[k, :top] / table.diagonal()[:top]) > HALF)):
            top = int(long[-1])
            table[k] -= math.floor(table[k, top] / table[top, top] + HALF) * table[top]
        along, across = table[k, k - 1 : k + 1].tolist()
        length = math.hypot(along, across)
        if length**2 >= LOVASZ * table[k - 1, k - 1] ** 2:
            k += 1
            continue
        table[[k - 1, k]] = table[[k, k - 1]]
        plane = table[k - 1 :, k - 1 : k + 1]
        plane[:] = plane @ np.array([[along, -across], [across, along]]) / length
        k, swaps = max(k - 1, 1), swaps + 1
    return table[:, size:].T
