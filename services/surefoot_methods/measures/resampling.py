"""Intervals for a measure, by the Bayesian bootstrap (Rubin 1981) with one replication that has not happened.

Resampling cannot see beyond the sample, and a tail is where the sample is shortest. So for each end of an
interval we add a replication a little further out than the one that pulls hardest that way. For a share this
gives the interval of Clopper and Pearson, and for a quantile the exact one between order statistics. If the job
has met larger outcomes near the point than the sample holds, the added replication is one of those.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.measures.measure import Measure
from surefoot_methods.measures.terms import Average
from surefoot_methods.stats.precedent import Precedent

MOST_DRAWS, FEWEST_DRAWS, CELLS = 1_000, 300, 2_000_000
LEAST_BEYOND = 12
"""The draws that must lie beyond an end. At a higher confidence the weights are scattered more instead."""
FURTHER, FURTHER_WITH_SKEW, FURTHEST = 1.2, 0.15, 2.0
"""How far out the added replication is. A normal's next record is 1.1 times as far as its last, an
exponential's 1.25 times, and a lognormal's 1.5."""
FEW_UNTIED = 10


class Resampled:
    """One point's table, and what the job had seen before of the noise in each of its columns."""

    def __init__(self, measure: Measure, table: Floats, precedents: Sequence[Precedent] = ()) -> None:
        self.measure, self.table = measure, table
        self._centre = np.array([Average().value(y) for y in table.T])
        self._jumps = np.array(
            [seen.jump * (abs(seen.skewness) > 1) for seen in precedents] or 0 * self._centre
        )
        scores = np.nan_to_num(measure.scored(table))
        self.pull = scores - scores.mean() + 1e-3 * (table - self._centre) @ measure.gradient(table)
        """Each replication's influence. Among equals, as all beyond a quantile are, the furthest comes first."""

    def extended(self, side: int, pull: Floats) -> Floats:
        """The table with a row beyond the one that pulls hardest to that side, or with an outcome that it missed."""
        table, skewness = self.table, max(abs(Precedent.of(y).skewness) for y in self.table.T)
        row = table[(side * pull).argmax()]
        added = self._centre + min(FURTHER + FURTHER_WITH_SKEW * skewness, FURTHEST) * (row - self._centre)
        missed = np.abs(self._jumps) > (np.sign(self._jumps) * (table - self._centre)).max(axis=0)
        rows = [added, np.where(missed, self._centre + FURTHER * self._jumps, added)][: 1 + missed.any()]
        conditions = np.array([term == Average(of_condition=True) for term in self.measure.terms])
        rows = [np.where(conditions, row, each) for each in rows]
        # A condition that has never changed may, and what has never been negative will not be.
        rows += [np.where(np.arange(len(row)) == i, 1 - row, rows[0]) for i in self._unchanged(conditions)]
        floor = np.where(table.min(axis=0) >= 0, 0, -np.inf)
        options = [np.vstack([table, np.maximum(each, floor)]) for each in rows]
        return max(options, key=lambda option: side * self.measure.value(option))

    def _unchanged(self, columns: Mask) -> list[int]:
        return [int(i) for i in np.flatnonzero(columns & (np.ptp(self.table, axis=0) == 0))]


def measure_interval(sample: Resampled, confidence: float) -> tuple[float, float]:
    """An end is infinite where resampling leaves the measure undefined too often."""
    return _percentiles(
        sample.measure, [[sample.extended(side, sample.pull)] for side in (-1, 1)], confidence
    )


def measure_difference(first: Resampled, second: Resampled, confidence: float) -> tuple[float, float]:
    """For the measure of `first` less that of `second`, whose rows are pairs on one seed.

    The added pair is like the most telling one. But where nearly all pairs differ by a constant, or the tail
    is thin, the seed that would separate the two may not have come up. Each then gets its own extreme.
    """
    gaps, rounding = first.table - second.table, 1e-12 * np.abs([first.table, second.table]).max()
    untied = (np.abs(gaps - np.median(gaps, axis=0)) > rounding).any(axis=1).sum()
    here, there = first.pull, second.pull
    if untied >= FEW_UNTIED and len(gaps) >= first.measure.trusted:
        here, there = here - there, there - here
    ends = [[first.extended(side, here), second.extended(-side, there)] for side in (-1, 1)]
    return _percentiles(first.measure, ends, confidence)


def _percentiles(
    measure: Measure, ends: Sequence[Sequence[Floats]], confidence: float
) -> tuple[float, float]:
    """`ends` has the tables for the low end and for the high: one each, or the two of a difference."""
    rows = len(ends[0][0])
    draws = int(np.clip(CELLS // rows, FEWEST_DRAWS, MOST_DRAWS))
    wanted = (1 - confidence) / 2
    tail = max(wanted, LEAST_BEYOND / draws)
    # Weights of this shape scatter as those of a sample that is smaller by the same factor.
    shape = float(special.ndtri(tail) / special.ndtri(wanted)) ** 2
    found: list[list[Floats]] = [[], []]
    for weights in (_usual_weights if rows * draws <= CELLS else _weights)(rows, draws, shape):
        for values, tables in zip(found, ends, strict=True):
            first, *second = (measure.weighted(table, weights) for table in tables)
            with np.errstate(invalid="ignore"):
                values.append(first - second[0] if second else first)
    low, high = (
        side * np.sort(side * np.concatenate(values))[-round(tail * draws)]  # NaN sorts last
        for side, values in zip((-1, 1), found, strict=True)
    )
    return float(-np.inf if np.isnan(low) else low), float(np.inf if np.isnan(high) else high)


def _weights(rows: int, draws: int, shape: float) -> Iterator[Floats]:
    """A row a draw, in chunks. They are stored by column, which is how a quantile reads them."""
    rng = np.random.default_rng(0)
    for done in range(0, draws, chunk := max(CELLS // rows, 1)):
        weights = rng.standard_gamma(shape, (min(chunk, draws - done), rows))
        weights[:, -1] = rng.standard_exponential(len(weights))
        yield np.asfortranarray(weights / weights.sum(axis=1, keepdims=True))


@lru_cache(maxsize=2)
def _usual_weights(rows: int, draws: int, shape: float) -> list[Floats]:
    """The rows of a table mostly have the same number of replications."""
    return list(_weights(rows, draws, shape))
