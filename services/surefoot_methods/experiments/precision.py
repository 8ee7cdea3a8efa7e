"""Sampling until an interval is narrow enough, without flattering it.

The rule "stop when it is narrow" (Chow and Robbins 1965) stops soonest on samples that have missed a long tail,
whose means are also the furthest off. So it may not stop early, its intervals run a little less than their
stated risk, and a sample that leans hard gets a longer reach on that side.

No rule can allow for an outcome that has not come (Bahadur and Savage 1956). A sample only vouches for those
that it would have met, so the least sample is as large as is cheap, and the result says how rare that is.
"""

import math
from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.stats.intervals import STEADY
from surefoot_methods.stats.precedent import Precedent

FIRST_LOOK, AMPLE_LOOK = 60, 200
"""At 95% confidence, so many replications show an outcome of 1 in 20, and of 1 in 66."""
CHEAP = 0.2
"""The part of its budget that a sample may spend on looking for rare outcomes."""
MOST_LENT = 1_000
RISK_KEPT = 0.8
HEAVY = 1.5
"""The skewness from which a side is lengthened."""
LEAST_GROWTH = 0.12


@dataclass(frozen=True)
class HalfWidth:
    """How far either end of an interval may be from its mean."""

    size: float
    relative: bool = False
    """Whether `size` is a share of the mean."""

    def at(self, mean: float) -> float:
        return self.size * abs(mean) if self.relative else self.size


def stricter(confidence: float) -> float:
    """The confidence to ask of an interval, for it to have the stated one after stopping."""
    return 1 - RISK_KEPT * (1 - confidence)


def lengthened(values: Floats, mean: float, low: float, high: float) -> tuple[float, float]:
    """The ends of a mean's interval, after stopping."""
    skewness = Precedent.of(values).skewness
    below, above = (1 + 2 * max(side * skewness - HEAVY, 0) / math.sqrt(len(values)) for side in (-1, 1))
    return mean - (mean - low) * below, mean + (high - mean) * above


def rarest_shown(count: float, confidence: float) -> float:
    """An outcome of 1 in so many would have come in `count` replications, at this confidence."""
    return count / -math.log1p(-confidence)


def first_look(confidence: float, budget: float) -> int:
    """The replications before which no sample with this budget may stop."""
    stricter_by = max(rarest_shown(1, 0.95) / rarest_shown(1, confidence), 1)
    return round(min(max(CHEAP * budget, FIRST_LOOK * stricter_by), AMPLE_LOOK * stricter_by))


def fewest(values: Floats) -> float:
    """The replications before which a sample like this one may not stop.

    If one rare outcome dominates, the squared skewness is how rare it is, so these would hold it five times.
    """
    return 5 * Precedent.of(values).skewness ** 2 if np.ptp(values) else STEADY


def lent(values: Floats, budget: float) -> float:
    """What befell this sample may await others of the same output, which should run until they would have met it."""
    return min(fewest(values), MOST_LENT, budget / 2) if np.ptp(values) else 0


def needed(count: int, mean: float, low: float, high: float, wanted: HalfWidth) -> float:
    """About how many replications give the half-width: none if these do, and infinity if no number may.

    The shorter side of an interval shrinks as the root of their number, and its lean to the other as the number.
    """
    (short, long), target = sorted((mean - low, high - mean)), wanted.at(mean)
    if long <= target:
        return 0
    if target < 1e-9 * long:
        return math.inf
    share, lean = short / target, (long - short) / target
    return count * ((share + math.sqrt(share**2 + 4 * lean)) / 2) ** 2


def advised(count: int, need: float) -> int:
    """How many more to advise. The need is an estimate, and advice should usually come true."""
    return math.ceil(need * (1 + LEAST_GROWTH + 2 / math.sqrt(count))) - count


def next_counts(counts: Ints, needs: Floats, least: int) -> Ints:
    """What each sample asks for next: a little less than it seems to need, and at most as much again."""
    growth = np.clip(0.9 * needs - counts, LEAST_GROWTH * counts, counts)
    asked = np.where(counts < least, least - counts, np.ceil(growth))
    return np.where(needs > counts, asked, 0).astype(np.int64)


def rationed(asked: Ints, available: int) -> Ints:
    """If there is not enough for all, the small requests are met, and the large get the same as each other."""
    if asked.sum() <= available:
        return asked
    rising = np.sort(asked)
    caps = (available - (np.cumsum(rising) - rising)) // np.arange(len(rising), 0, -1)
    return np.minimum(asked, int(caps[np.argmax(caps < rising)]))
