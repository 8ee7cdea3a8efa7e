"""The interval of an output or a measure at one point, and of its difference between two."""

import math

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.result import Interval
from surefoot_engine.kinds.scoring import fault_of, term_name
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Requirement
from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Samples
from surefoot_methods.measures.caveats import pooled_caveat
from surefoot_methods.measures.resampling import Resampled, measure_difference, measure_interval
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.intervals import difference_interval, interval_caveat, mean_interval, widened
from surefoot_methods.stats.precedent import Precedent, mostly_tied, unseen_between

UNVARIED = (
    "No output varied with the seed. If the model is meant to be random, it sets a fixed seed of its own "
    "or its events are rare, and the intervals are too narrow."
)


def varied(samples: Samples) -> bool:
    """Whether any output of the simulator differs between the replications that worked."""
    outputs = samples.outputs[~samples.failed]
    return bool(len(outputs) and (np.fmax.reduce(outputs) > np.fmin.reduce(outputs)).any())


def excess_range(limit: Requirement, interval: Interval) -> tuple[float, float]:
    """The least and the most by which the interval allows the limit to be missed."""
    least, most = sorted(limit.sign * (end - limit.limit) for end in (interval.low, interval.high))
    return least, most


class Intervals:
    """`samples` are all of one point's, and their number was fixed before they ran. Failures are left out.

    Intervals allow for the noise that the job had seen `before` those replications. In a `short` job, a
    constant may be a payoff that sometimes fails to come. None means that there is too little to go on.
    """

    def __init__(self, plan: Plan, before: Ledger | None = None, *, short: bool = False) -> None:
        self.plan, self.before, self.short = plan, before or Ledger(), short

    def precedent(self, x: Floats, name: str | None) -> Precedent:
        """Listed candidates need not be alike for being close, so each has only its own."""
        numeric = self.plan.space.numeric & self.plan.searches
        own = self.before.replicates.near(x, name or "", numeric)
        return self.before.first_runs.lent(own, x, name or "", numeric)

    def of(self, samples: Samples, name: str, confidence: float) -> Interval | None:
        table = self._sound(samples, name)
        if len(table) < 2:
            return None
        if self._pooled(name):
            sample = self._resampled(samples, name, table)
            return _finite(sample.measure.value(table), *measure_interval(sample, confidence))
        values = table[:, 0] + 0.0
        if self._exact(name):
            return _around(values, values[0], values[0])
        own, seen = mean_interval(values, confidence, event=self.short), self.precedent(samples.x, name)
        unseen = seen.unseen(-1, values), seen.unseen(1, values)
        return _around(values, *widened(own, values, confidence, unseen))

    def between(self, first: Samples, second: Samples, name: str, confidence: float) -> Interval | None:
        """`first` less `second`, on the places in which both have a sound replication."""
        count = min(first.count, second.count)
        ours, theirs = (self._table(samples, name)[:count] for samples in (first, second))
        good = ~np.isnan(ours[:, 0] + theirs[:, 0])
        if good.sum() < 2:
            return None
        if self._pooled(name):
            one, other = self._resampled(first, name, ours[good]), self._resampled(second, name, theirs[good])
            gap = one.measure.value(one.table) - one.measure.value(other.table)
            return _finite(gap, *measure_difference(one, other, confidence))
        a, b = ours[good, 0], theirs[good, 0]
        if self._exact(name):
            return _around(a - b, a[0] - b[0], a[0] - b[0])
        own = difference_interval(a - b, confidence, binary=bool(np.isin([a, b], (0, 1)).all()))
        unseen = _unseen_gap(self.precedent(first.x, name), self.precedent(second.x, name), a, b)
        return _around(a - b + 0.0, *(end + 0.0 for end in widened(own, a - b, confidence, unseen)))

    def verdict_on(self, samples: Samples, limit: Requirement, confidence: float) -> Verdict:
        """There is none that would rest on a tail which is too thin."""
        if (interval := self.of(samples, limit.output, confidence)) is None:
            return "undecided"
        least, most = excess_range(limit, interval)
        measure = self.plan.measures.get(limit.output)
        thin = measure.thin_sides(self._sound(samples, limit.output)) if measure and measure.pooled else set()
        if least > 0 and -limit.sign not in thin:
            return "fails"
        return "meets" if most <= limit.tolerance and limit.sign not in thin else "undecided"

    def caveat(self, samples: Samples, name: str) -> str | None:
        """Why the interval deserves less trust than it states, or why a measure has none."""
        if name in self.plan.measures and (caveat := self.measure_caveat(samples, name)):
            return caveat
        table = self._sound(samples, name)
        if len(table) < 2 or self._pooled(name) or self._exact(name):
            return None
        return interval_caveat(table[:, 0], self.precedent(samples.x, name))

    def measure_caveat(self, samples: Samples, name: str) -> str | None:
        """Only those reasons that no plain output can have."""
        table, ran = self._sound(samples, name), int((~samples.failed).sum())
        if len(table) < ran:
            row = samples.outputs[(np.isnan(self._table(samples, name)[:, 0]) & ~samples.failed).argmax()]
            fault = fault_of(self.plan, name, samples.x, list(samples.names), row)
            return f"The figures of {name} leave out {ran - len(table):,} of {ran:,} replications: {fault}."
        return (
            pooled_caveat(name, self.plan.measures[name], table) if self._pooled(name) and ran > 1 else None
        )

    def _pooled(self, name: str) -> bool:
        return name in self.plan.measures and self.plan.measures[name].pooled

    def _exact(self, name: str) -> bool:
        return name in self.plan.measures and not self.plan.measures[name].outputs

    def _table(self, samples: Samples, name: str) -> Floats:
        """A row a replication, NaN if it is not sound: the numbers behind a pooled measure, or else its score."""
        if measure := self.plan.measures.get(name):
            table = measure.table(samples.names, samples.outputs, self.plan.space.inputs(samples.x))
            table = table if measure.pooled else measure.scored(table)[:, None]
        elif name in samples.names:
            table = samples.outputs[:, [samples.names.index(name)]]
        else:
            table = np.full((samples.count, 1), np.nan)
        return np.where(samples.failed[:, None], np.nan, table)

    def _sound(self, samples: Samples, name: str) -> Floats:
        table = self._table(samples, name)
        return np.asarray(table[~np.isnan(table[:, 0])])

    def _resampled(self, samples: Samples, name: str, table: Floats) -> Resampled:
        seen = [self.precedent(samples.x, term_name(name, i)) for i in range(table.shape[1])]
        return Resampled(self.plan.measures[name], table, seen)


def _unseen_gap(here: Precedent, there: Precedent, first: Floats, last: Floats) -> tuple[float, float]:
    """Below and above the mean of `first - last`."""
    gap, tied = float(np.median(first - last)), 0.0
    if mostly_tied(first - last, 1e-12 * np.abs([first, last]).max()):
        reach = max(seen.reach for seen in (here, there, Precedent.of(first), Precedent.of(last)))
        tied = float(unseen_between(gap, reach, len(first)))
    below, above = (max(tied, here.unseen(side, first), there.unseen(-side, last)) for side in (-1, 1))
    return below, above


def _around(values: Floats, low: float, high: float) -> Interval:
    mean = values[0] if np.ptp(values) == 0 else values.mean()  # a sum of equal values can round
    return Interval(mean=float(mean), low=min(low, mean), high=max(high, mean))


def _finite(value: float, low: float, high: float) -> Interval | None:
    if not all(map(math.isfinite, (value, low, high))):
        return None
    return Interval(mean=value + 0.0, low=min(low, value) + 0.0, high=max(high, value) + 0.0)
