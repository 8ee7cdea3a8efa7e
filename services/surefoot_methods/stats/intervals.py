"""Confidence intervals for a mean that hold up on the outputs of real simulations.

Student's t covers the mean of ten lognormal values only 84% of the time, because a sample that has missed
the long tail has both a low mean and a low variance. So we stretch t's interval on the side to which the
sample leans, and never shrink it. Events get the exact binomial interval. A sample that shows no sign of its
tail is beyond all that, and only the job's precedents can widen its interval.
"""

import math

import numpy as np
from scipy import special

from surefoot_methods.arrays import Floats
from surefoot_methods.stats.precedent import Precedent

FEWEST = 5
STEADY = 100
"""An objective that has not varied in this many replications is taken to be exact, with no caveat."""


def mean_interval(values: Floats, confidence: float, *, event: bool = False) -> tuple[float, float]:
    """An interval for the mean of two or more independent replications.

    A constant sample has no width, unless it is all 0 or all 1 and so may be an event's. Say `event` if
    any other constant may be a payoff that sometimes fails to come.
    """
    payoff = float(values[0]) if event and values[0] and not np.ptp(values) else _payoff(values)
    if payoff is None:
        return _stretched(values, confidence)
    low, high = _proportion(int(np.count_nonzero(values)), len(values), (1 - confidence) / 2)
    return (low * payoff, high * payoff) if payoff > 0 else (high * payoff, low * payoff)


def widened(
    interval: tuple[float, float], values: Floats, confidence: float, unseen: tuple[float, float]
) -> tuple[float, float]:
    """The interval, and at least Student's with the variance that the sample may have missed below and above."""
    n, level = len(values), (1 + confidence) / 2
    seen = float(special.stdtrit(n - 1, level)) * math.sqrt(Precedent.of(values).variance)
    below, above = (
        math.hypot(seen, special.ndtri(level) * math.sqrt(part)) / math.sqrt(n) for part in unseen
    )
    low, high = interval
    mean = float(values.mean())
    return min(low, mean - below) if unseen[0] else low, max(high, mean + above) if unseen[1] else high


def difference_interval(
    differences: Floats, confidence: float, *, binary: bool = False
) -> tuple[float, float]:
    """An interval for the mean of paired differences.

    Differences between two 0/1 outputs get the interval of Bonett and Price (2012), which adds one pair
    to each kind of disagreement. Say `binary` if they are such, since the values alone cannot show it when
    they are all the same.
    """
    step = 1.0 if binary else float(np.abs(differences).max())
    signs = np.sign(differences)
    if not binary and (signs.all() or not signs.any() or (differences != step * signs).any()):
        return _stretched(differences, confidence)
    n = len(differences) + 2
    up, down = (int((signs > 0).sum()) + 1) / n, (int((signs < 0).sum()) + 1) / n
    half = float(special.ndtri((1 + confidence) / 2)) * math.sqrt((up + down - (up - down) ** 2) / n)
    mean = float(signs.mean())
    return step * max(-1.0, min(up - down - half, mean)), step * min(1.0, max(up - down + half, mean))


def wanted_replications(skewness: float) -> int:
    """Cochran's (1977) rule for an interval that is not stretched."""
    return math.ceil(25 * skewness**2)


def interval_caveat(values: Floats, precedent: Precedent | None = None) -> str | None:
    """Why the interval of these values deserves less trust than it states, if it does."""
    n, precedent = len(values), precedent or Precedent()
    if n < FEWEST:
        return (
            f"The interval rests on only {n} replications; it takes {FEWEST} or more to judge their spread."
        )
    if _payoff(values) is not None:
        return None
    if precedent.spiky and n < precedent.skewness**2 / 4:
        return (
            f"The job has met rare outcomes of about {float(f'{abs(precedent.jump):.2g}'):,g}, and {n} replications "
            "are too few to weigh them, so the interval may be too narrow; it would take about "
            f"{wanted_replications(precedent.skewness):,} at this point to be sure."
        )
    if values.min() == values.max():
        if precedent.variance or (repeats := n + precedent.freedom) >= STEADY:
            return None
        return (
            f"The objective did not vary with the seed in {repeats} replications. That does not rule out an "
            f"outcome rarer than 1 in {max(repeats // 3, 2)}, and the interval cannot allow for its size."
        )
    skewness = abs(_moments(values)[2])
    if skewness > 2 and n < 10 * skewness**2:
        return (
            f"A few extreme runs dominate the {n} replications (skewness {skewness:.1f}), so the interval "
            f"may be too narrow; it would take about {wanted_replications(skewness):,} at this point to be sure."
        )
    return None


def _payoff(values: Floats) -> float | None:
    """The value of an event, if the sample holds nothing but that value and zero."""
    events = values[values != 0]
    if (events == 1).all():
        return 1.0
    return float(events[0]) if len(events) < len(values) and (events == events[0]).all() else None


def _proportion(events: int, n: int, tail: float) -> tuple[float, float]:
    """The interval of Clopper and Pearson (1934).

    It reaches down to zero when Student's t does, for so few ones among zeros could as well be paired
    differences whose minus ones have not come up.
    """
    share = events / n
    distinct = share > -special.stdtrit(n - 1, tail) * math.sqrt(share * (1 - share) / (n - 1))
    low = float(special.betaincinv(events, n - events + 1, tail)) if distinct else 0.0
    high = float(special.betaincinv(events + 1, n - events, 1 - tail)) if events < n else 1.0
    return low, high


def _stretched(values: Floats, confidence: float) -> tuple[float, float]:
    n = len(values)
    if values.min() == values.max():
        return float(values[0]), float(values[0])
    mean, deviation, skewness = _moments(values)
    half = float(special.stdtrit(n - 1, (1 + confidence) / 2)) * deviation / math.sqrt(n)
    below, above = _stretches(n, skewness, confidence)
    return mean - half * below, mean + half * above


def stretches(values: Floats, confidence: float) -> tuple[float, float]:
    """How many times as far as Student's t the interval of their mean reaches, below and above."""
    return _stretches(len(values), _moments(values)[2], confidence) if np.ptp(values) else (1.0, 1.0)


def _stretches(n: int, skewness: float, confidence: float) -> tuple[float, float]:
    """Each side is stretched by up to 4 / sqrt(n) of its length.

    The order 1 / sqrt(n) is that of t's error under skewness. A small sample cannot show that it is
    symmetric, so under twelve values both sides start out stretched. The constants gave the least width
    that covers a lognormal with a sigma of 1 in 94% of samples at every size from 5 up. A higher confidence
    has to cover samples that hide their skew better, so both the stretch and the suspicion grow as z squared.
    """
    strictness = max(float(special.ndtri((1 + confidence) / 2)) / 1.96, 1) ** 2
    suspicion, most = 6 * strictness / max(n, 6) - 0.5, 4 * strictness / math.sqrt(n)
    below, above = (1 + most * min(max(side * skewness + suspicion, 0), 1) for side in (-1, 1))
    return below, above


def _moments(values: Floats) -> tuple[float, float, float]:
    """The mean, standard deviation and skewness, in a unit where cubes neither overflow nor vanish."""
    mean = float(values.mean())
    unit = float(np.abs(values - mean).max())
    scaled = (values - mean) / unit
    skewness = float((scaled**3).mean() / (scaled**2).mean() ** 1.5)
    return mean, unit * float(scaled.std(ddof=1)), skewness
