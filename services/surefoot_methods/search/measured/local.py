"""Scores for the few replications at each point, from a picture of their distribution that all near points share.

The picture is a smooth centre, a smooth shift of the tail, and one pool of residuals. A score is the measure
of the picture plus the replication's influence on it. That is a one-step estimator, so an error in the
picture costs only its square.
"""

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.measures import Measure
from surefoot_methods.measures.terms import Dispersion, MeasureTerm, TailMean, TailTerm
from surefoot_methods.search.measured.smoother import PointSmoother

WINDOW, WIDEST_WINDOW = 0.6, 0.15
"""A quantile is scored on the levels around it, as far as this share of its tail, so that its score has a slope."""
MOST_STRETCH = 4


class LocalScorer:
    """For a table whose rows belong to one point after another, `counts` to each.

    A tail that is less than the share `least_tail` of the replications is scored on that share instead, and
    its distance from the mean is stretched to match. That is exact if points differ in centre and spread only.
    """

    def __init__(self, smoother: PointSmoother, counts: Ints, least_tail: float) -> None:
        self._smoother, self._counts, self._least_tail = smoother, counts, least_tail
        self._firsts, self._owners = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)

    def scores(self, measure: Measure, table: Floats) -> Floats:
        """NaN where the measure is undefined."""
        parts = [self._term(term, y) for term, y in zip(measure.terms, table.T, strict=True)]
        values, influence = (np.column_stack(columns) for columns in zip(*parts, strict=True))
        slopes = measure.slopes(values, np.ptp(table, axis=0))
        scores = measure.combine(values)[self._owners] + (slopes[self._owners] * influence).sum(axis=1)
        return np.where(np.isfinite(scores), scores, np.nan)

    def _term(self, term: MeasureTerm, y: Floats) -> tuple[Floats, Floats]:
        """Its value at each point, and each row's influence on that."""
        centre, leverage = self._smoothed(y)
        if not isinstance(term, Dispersion | TailTerm):
            centre = np.clip(centre, y.min(), y.max())
            return centre, y - centre[self._owners]
        # A point's own replications have drawn the fit towards them.
        shrunk = np.sqrt(np.maximum(1 - leverage * (2 - leverage) / self._counts, 0.25))
        residuals = (y - centre[self._owners]) / shrunk[self._owners]
        if isinstance(term, Dispersion):
            return self._dispersion(term, residuals)
        distance, influence = self._tail(term, term.side * residuals)
        return centre + term.side * distance, term.side * influence

    def _dispersion(self, term: Dispersion, residuals: Floats) -> tuple[Floats, Floats]:
        unit = float(np.sqrt(np.mean(residuals**2)))
        if not unit:
            return np.zeros(len(self._counts)), residuals
        squares = (residuals / unit) ** 2
        variance = np.maximum(self._smoothed(squares)[0], 0.25)
        influence = squares - variance[self._owners]
        if term.root:
            return unit * np.sqrt(variance), unit * influence / (2 * np.sqrt(variance))[self._owners]
        return unit**2 * variance, unit**2 * influence

    def _tail(self, term: TailTerm, residuals: Floats) -> tuple[Floats, Floats]:
        """How far the term lies above the centre. The residuals are turned so that its tail is the upper one."""
        tail = 1 - term.level if term.side > 0 else term.level
        wide, half = max(tail, self._least_tail), _half_window(tail)
        if isinstance(term, TailMean):
            wanted, cut, levels = _band(residuals, 1 - tail, 1)[0], 1 - wide, (1 - wide, 1.0)
        else:
            wanted, cut = float(np.quantile(residuals, 1 - tail)), 1 - (tail + wide) / 2
            levels = 1 - max(tail + half, wide), 1 - tail + half
        near = _band(residuals, cut - _half_window(1 - cut), cut + _half_window(1 - cut))
        shift, usual = self._smoothed(near[1])[0], _band(residuals, *levels)[0]
        value, influence = _band(residuals - shift[self._owners], *levels)
        stretch = float(np.clip(wanted / usual, 1, MOST_STRETCH)) if wide > tail and usual > 0 else 1.0
        return wanted + stretch * (shift + value - usual), stretch * influence + (1 - stretch) * residuals

    def _smoothed(self, y: Floats) -> tuple[Floats, Floats]:
        means = np.add.reduceat(y, self._firsts) / self._counts
        noise = ((y - means[self._owners]) ** 2).sum() / max(len(y) - len(means), 1)
        return self._smoother.fit(means, float(noise))


def _half_window(tail: float) -> float:
    return min(WINDOW * min(tail, 1 - tail), WIDEST_WINDOW)


def _band(residuals: Floats, first: float, last: float) -> tuple[float, Floats]:
    """The mean of the quantiles between two levels, and each residual's influence on it."""
    low, high = np.quantile(residuals, [first, last])
    clipped = np.clip(residuals, low, high)
    mean = (clipped.mean() - first * low - (1 - last) * high) / (last - first)
    return float(mean), (clipped - clipped.mean()) / (last - first)
