"""The statistics that a measure is made of. Each sums up one number a replication, `y`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from surefoot_methods.arrays import Floats, Ints

NEAREST_LEAP, FURTHEST_LEAP = 2.0, 3.5
"""In standard errors of a rank. Claims are made at about these distances."""
WINDOW = 5.0
"""In the same unit, how far from the level the weights are first looked through for it."""
LARGEST_REMEMBERED = 10_000


class MeasureTerm(ABC):
    @property
    def fewest(self) -> int:
        """The replications at one point that give a usable estimate."""
        return 1

    @property
    def trusted(self) -> int:
        """The replications below which its interval rests on a guess about what they have not shown."""
        return 2

    @abstractmethod
    def value(self, y: Floats) -> float: ...

    @abstractmethod
    def influence(self, y: Floats) -> Floats:
        """As for a `Statistic`."""

    @abstractmethod
    def weighted(self, y: Floats, weights: Floats) -> Floats:
        """Its value under each row of weights, which sum to one."""

    def smoothed(self, y: Floats) -> float:
        """The estimate whose error the influence describes."""
        return self.value(y)


@dataclass(frozen=True)
class Average(MeasureTerm):
    of_condition: bool = False

    def value(self, y: Floats) -> float:
        return float(np.clip(y.mean(), y.min(), y.max()))  # a sum of equal values can round

    def influence(self, y: Floats) -> Floats:
        return y - self.value(y)

    def weighted(self, y: Floats, weights: Floats) -> Floats:
        return np.asarray(y[0] + weights @ (y - y[0]))


@dataclass(frozen=True)
class Dispersion(MeasureTerm):
    """The sample variance, or its root."""

    root: bool

    @property
    def fewest(self) -> int:
        return 4

    @property
    def trusted(self) -> int:
        return 30

    def value(self, y: Floats) -> float:
        return float(self.weighted(y, np.full((1, len(y)), 1 / len(y)))[0])

    def influence(self, y: Floats) -> Floats:
        if not (value := self.value(y)):
            return np.zeros(len(y))
        squares = (y - y.mean()) ** 2 * len(y) / (len(y) - 1)
        return np.asarray((squares - squares.mean()) / (2 * value if self.root else 1))

    def weighted(self, y: Floats, weights: Floats) -> Floats:
        centred = Average().influence(y)
        variance = (
            np.maximum(weights @ centred**2 - (weights @ centred) ** 2, 0) * len(y) / max(len(y) - 1, 1)
        )
        return np.asarray(np.sqrt(variance) if self.root else variance)


@dataclass(frozen=True)
class TailTerm(MeasureTerm):
    level: float

    @property
    def side(self) -> int:
        """Where the replications that decide it are few: 1 above, or -1 below."""
        return 1 if self.level >= 0.5 else -1

    def runs_for(self, beyond: float) -> int:
        """The replications of which that many lie in the tail."""
        return math.ceil(beyond / min(self.level, 1 - self.level) - 1e-6)

    @property
    def fewest(self) -> int:
        return self.runs_for(2)

    def cut(self, ordered: Floats) -> float:
        """The quantile as numpy, R and spreadsheets have it: type 7 of Hyndman and Fan (1996)."""
        return float(np.interp(self.level * (len(ordered) - 1), np.arange(len(ordered)), ordered))

    def _places(self, order: Ints, weights: Floats, window: float = WINDOW) -> Ints:
        """For each row of weights, the rank at which their sum reaches the level, if they are taken in `order`."""
        last, middle = len(order) - 1, self.level * len(order)
        reach = window * (math.sqrt(middle * (1 - self.level)) + 1)
        first, end = max(int(middle - reach), 0), min(int(middle + reach), last)
        sums = weights @ np.bincount(order[:first], minlength=len(order)).astype(float)
        places, missed = np.full(len(weights), first), (sums >= self.level).any()
        for column in order[first:end]:
            sums += weights[:, column]
            places += sums < self.level
        if missed or (end < last and places.max() == end):
            return self._places(order, weights, 4 * window)
        return places

    def _with_leap(self, influence: Floats, y: Floats, ordered: Floats, by_rank: Floats) -> Floats:
        """The influence, raised if need be to reach across the worst leap that the true level may lie beyond.

        A count, or a rare cost, leaves gaps between neighbouring values. A sample that happens to end on one
        side of a gap would otherwise look exact. `by_rank` is the term if the quantile had each rank.
        """
        n = len(y)
        if n < 2:
            return influence
        lower = np.arange(1, n)
        chance = np.minimum(special.bdtr(lower, n, self.level), special.bdtrc(lower - 1, n, self.level))
        distance = np.maximum(-special.ndtri(chance), NEAREST_LEAP)
        errors = np.diff(by_rank) / distance * (distance <= FURTHEST_LEAP)
        worst = int(errors.argmax())
        lacking = errors[worst] * math.sqrt(n) - influence.std()
        if lacking <= 0 or not errors[worst]:
            return influence
        beyond = (y > ordered[worst]).astype(float)
        return np.asarray(influence + lacking * (beyond - beyond.mean()) / beyond.std())


@dataclass(frozen=True)
class Quantile(TailTerm):
    @property
    def trusted(self) -> int:
        """With five expected in the tail, the sample's extreme lies beyond the quantile 99 times in 100."""
        return self.runs_for(5)

    def value(self, y: Floats) -> float:
        return self.cut(np.sort(y))

    def smoothed(self, y: Floats) -> float:
        """The estimator of Harrell and Davis (1982). A sample quantile is too rough to be paired by influence."""
        ordered = np.sort(y)
        beyond = _remembered_beyond if len(y) <= LARGEST_REMEMBERED else _beyond
        return float(ordered[0] + np.diff(ordered) @ beyond(self.level, len(y)))

    def influence(self, y: Floats) -> Floats:
        """That of an L-statistic: each gap between neighbours, weighted by the chance that it holds the level."""
        ordered, (a, b, shares) = np.sort(y), _kernel(self.level, len(y))
        density = np.exp((a - 1) * np.log(shares) + (b - 1) * np.log1p(-shares) - special.betaln(a, b))
        climbed = np.cumsum(np.append(0.0, density * np.diff(ordered)))[np.searchsorted(ordered, y)]
        return self._with_leap(climbed - climbed.mean(), y, ordered, ordered)

    def weighted(self, y: Floats, weights: Floats) -> Floats:
        order = np.argsort(y, kind="stable")
        return np.asarray(y[order][self._places(order, weights)])


def _kernel(level: float, n: int) -> tuple[float, float, Floats]:
    return level * (n + 1), (1 - level) * (n + 1), np.arange(1, n) / n


def _beyond(level: float, n: int) -> Floats:
    """The chance that the quantile lies beyond each gap between neighbours."""
    return np.asarray(special.betaincc(*_kernel(level, n)))


_remembered_beyond = lru_cache(maxsize=64)(_beyond)


@dataclass(frozen=True)
class TailMean(TailTerm):
    """The mean of what lies at or above the quantile, ties with it included."""

    @property
    def side(self) -> int:
        return 1

    def runs_for(self, beyond: float) -> int:
        return math.ceil(beyond / (1 - self.level) - 1e-6)

    @property
    def trusted(self) -> int:
        return self.runs_for(10)

    def value(self, y: Floats) -> float:
        return Average().value(y[y >= self.cut(np.sort(y))])

    def influence(self, y: Floats) -> Floats:
        """From the form of Rockafellar and Uryasev (2000): the quantile plus a mean of what exceeds it."""
        ordered = np.sort(y)
        cut = self.cut(ordered)
        excess = np.maximum(y - cut, 0) / (y >= cut).mean()
        onwards = np.cumsum((ordered - ordered[-1])[::-1])[::-1] / np.arange(len(y), 0, -1)
        return self._with_leap(excess - excess.mean(), y, ordered, onwards[np.searchsorted(ordered, ordered)])

    def weighted(self, y: Floats, weights: Floats) -> Floats:
        order = np.argsort(y, kind="stable")
        cuts = y[order][self._places(order, weights)]
        levels, which = np.unique(cuts, return_inverse=True)
        beyond, draws = (y[:, None] >= levels).astype(float), np.arange(len(weights))
        tails, sums = ((weights @ part)[draws, which] for part in (beyond, beyond * (y - y.max())[:, None]))
        return np.asarray(y.max() + sums / tails)
