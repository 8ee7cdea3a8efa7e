"""The final estimate: the winner and the start, on seeds that nothing else has used."""

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.progress import Progress
from surefoot_engine.kinds.result import Estimate, Interval
from surefoot_engine.spec.plan import MAX_DEFAULT_VALIDATION, Plan
from surefoot_engine.spec.schema import Requirement
from surefoot_methods.arrays import Floats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.intervals import (
    difference_interval,
    interval_caveat,
    mean_interval,
    wanted_replications,
    widened,
)
from surefoot_methods.stats.precedent import Precedent, mostly_tied, unseen_between

SHORT_JOB = 30
"""In fewer replications, an output that is zero one time in ten may well never be."""
SURPRISE = 4
"""How many times the variance that the job had seen a fresh sample must have, to reopen the selection's claim."""


class Confirmation(Checkpoint):
    """The final estimate, in the user's terms."""

    estimate: Estimate | None = None
    start_estimate: Estimate | None = None
    outputs: dict[str, Interval] = {}
    improvement: Interval | None = None
    verdicts: list[Verdict] = []
    """What these replications alone say of each requirement."""
    surprises: dict[int, Precedent] = {}
    """By column of the selection, noise far beyond any that the job had met before."""
    warnings: list[str] = []


def precedents_near(plan: Plan, ledger: Ledger, x: Floats) -> tuple[Precedent, ...]:
    """As a selection sees them: of the objective and of each excess, with lower being better."""
    columns = [(ledger.objective, plan.job.sign), *((limit.output, limit.sign) for limit in plan.job.require)]
    return tuple(_precedent(plan, ledger, x, name).times(sign) for name, sign in columns)


def _precedent(plan: Plan, ledger: Ledger, x: Floats, name: str | None) -> Precedent:
    """Listed candidates need not be alike for being close, so each has only its own."""
    return ledger.replicates.near(x, name or "", plan.space.numeric & plan.searches)


def confirm(plan: Plan, ledger: Ledger, progress: Progress, winner: Floats) -> Steps[Confirmation | None]:
    """The sample size is fixed beforehand, so the estimate is unbiased whatever the search did."""
    unmoved, before = plan.space.key(winner) == plan.space.key(plan.start), ledger.snapshot()
    known = precedents_near(plan, before, winner)
    replications = _size(plan, progress.budget, progress.budget - ledger.spent, known, 1 if unmoved else 2)
    if replications < 2:
        return None
    points = [winner] if unmoved or replications < 4 else [winner, plan.start]
    common = plan.job.common_random_numbers is not False
    samples = yield from simulate(points, replications // len(points), common=common)
    best, start = samples[0], samples[-1]

    fresh = _Fresh(plan, before, (1 - plan.job.confidence) * progress.allowance, ledger.spent < SHORT_JOB)
    estimate, warnings = fresh.estimate(best), _failure_warnings("best point", best)
    if estimate is None:
        return Confirmation(warnings=warnings)
    if caveat := interval_caveat(best.values[~best.failed], known[0]):
        warnings.append(caveat)
    outputs = {name: fresh.interval(best, name, fresh.risk) for name in best.names}
    confirmed = Confirmation(
        estimate=estimate,
        outputs={name: interval for name, interval in outputs.items() if interval},
        verdicts=[fresh.verdict(best, limit) for limit in plan.job.require],
        surprises=_surprises(best, known),
        warnings=warnings,
    )
    if unmoved:
        return confirmed.but(start_estimate=estimate, improvement=Interval(mean=0, low=0, high=0))
    if start is best:
        return confirmed
    return confirmed.but(
        start_estimate=fresh.estimate(start),
        improvement=fresh.improvement(start, best),
        warnings=warnings + _failure_warnings("start", start),
    )


def _size(plan: Plan, budget: int, left: int, known: tuple[Precedent, ...], points: int) -> int:
    """Unless the job sets it, budget that is left over goes to a lone point, or to an output known to be skewed."""
    planned = plan.validation(budget)
    if plan.job.validation is None:
        lone = not plan.searches and len(plan.starts) == 1
        wanted = left if lone else max(wanted_replications(seen.skewness) * seen.spiky for seen in known)
        planned = max(planned, points * min(wanted, MAX_DEFAULT_VALIDATION))
    return min(planned, left)


class _Fresh:
    """Intervals from the final replications, which allow for the noise that the job had seen `before` them."""

    def __init__(self, plan: Plan, before: Ledger, risk: float, short: bool) -> None:
        self.plan, self.before, self.risk, self.short = plan, before, risk, short

    def interval(self, samples: Samples, name: str, risk: float) -> Interval | None:
        values = samples.outputs[~samples.failed, samples.names.index(name)]
        values = values[~np.isnan(values)] + 0.0
        if len(values) < 2:
            return None
        own, seen = (
            mean_interval(values, 1 - risk, event=self.short),
            _precedent(self.plan, self.before, samples.x, name),
        )
        return _around(
            values, *widened(own, values, 1 - risk, (seen.unseen(-1, values), seen.unseen(1, values)))
        )

    def estimate(self, samples: Samples) -> Estimate | None:
        name = self.before.objective or ""
        if name not in samples.names or not (interval := self.interval(samples, name, self.risk)):
            return None
        return Estimate(
            **dict(interval),
            confidence=self.plan.job.confidence,
            replications=samples.count,
            failure_rate=float(samples.failed.mean()),
        )

    def verdict(self, best: Samples, limit: Requirement) -> Verdict:
        """At half of the intervals' risk, since the selection has had its own chance to decide."""
        interval = self.interval(best, limit.output, self.risk / 2)
        assert interval is not None
        least, most = sorted(limit.sign * (end - limit.limit) for end in (interval.low, interval.high))
        return "fails" if least > 0 else "meets" if most <= limit.tolerance else "undecided"

    def improvement(self, start: Samples, best: Samples) -> Interval | None:
        sign, good, confidence = self.plan.job.sign, ~(start.failed | best.failed), 1 - self.risk
        if good.sum() < 2:
            return None
        first, last = sign * start.values[good], sign * best.values[good]
        own = difference_interval(first - last, confidence, binary=bool(np.isin([first, last], (0, 1)).all()))
        ends = widened(own, first - last, confidence, self._unseen_gain(start, best, first, last))
        return _around(sign * (first - last) + 0.0, *sorted(sign * end + 0.0 for end in ends))

    def _unseen_gain(self, start: Samples, best: Samples, first: Floats, last: Floats) -> tuple[float, float]:
        """Below and above the mean of `first - last`."""
        here, there = (
            _precedent(self.plan, self.before, each.x, self.before.objective) for each in (start, best)
        )
        gap, tied = float(np.median(first - last)), 0.0
        if mostly_tied(first - last, 1e-12 * np.abs([first, last]).max()):
            reach = max(seen.reach for seen in (here, there, Precedent.of(first), Precedent.of(last)))
            tied = float(unseen_between(gap, reach, len(first)))
        below, above = (max(tied, here.unseen(side, first), there.unseen(-side, last)) for side in (-1, 1))
        return below, above


def _around(values: Floats, low: float, high: float) -> Interval:
    mean = values[0] if np.ptp(values) == 0 else values.mean()  # a sum of equal values can round
    return Interval(mean=float(mean), low=min(low, mean), high=max(high, mean))


def _surprises(best: Samples, known: tuple[Precedent, ...]) -> dict[int, Precedent]:
    columns = np.column_stack([best.values, best.excess])[~best.failed].T
    return {
        column: fresh
        for column, (fresh, seen) in enumerate(zip(map(Precedent.of, columns), known, strict=True))
        if seen.freedom and fresh.variance > SURPRISE * seen.variance and (fresh.spiky or not seen.variance)
    }


def _failure_warnings(what: str, samples: Samples) -> list[str]:
    failed = int(samples.failed.sum())
    if not failed:
        return []
    effect = (
        "Its figures describe the others only, and may flatter it."
        if samples.count - failed > 1
        else "So it has no estimate, and no improvement can be stated."
    )
    return [f"The {what} failed in {failed:,} of its {samples.count:,} final replications. {effect}"]
