"""The final estimate: the winner and the start, on seeds that nothing else has used."""

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.phases.intervals import Intervals
from surefoot_engine.kinds.progress import Progress
from surefoot_engine.kinds.result import Estimate, Interval
from surefoot_engine.spec.plan import MAX_DEFAULT_VALIDATION, Plan
from surefoot_engine.spec.schema import Requirement
from surefoot_methods.arrays import Floats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.intervals import wanted_replications
from surefoot_methods.stats.precedent import Precedent

SHORT_JOB = 30
"""In fewer replications, an output that is zero one time in ten may well never be."""
SURPRISE = 4
"""How many times the variance that the job had seen a fresh sample must have, to reopen the selection's claim."""
START_DIVISOR, FEWEST_AT_START = 4, 6
"""If the winner needs them more, the start gets one final replication in so many, and no fewer than that."""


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
    return tuple(Intervals(plan, ledger).precedent(x, name).times(sign) for name, sign in columns)


def confirm(
    plan: Plan, ledger: Ledger, progress: Progress, winner: Floats, *, undecided: bool
) -> Steps[Confirmation | None]:
    """The sample size is fixed beforehand, so the estimate is unbiased whatever the search did.

    While a requirement is `undecided`, the winner needs the replications more than the start does.
    """
    unmoved, before = plan.space.key(winner) == plan.space.key(plan.start), ledger.snapshot()
    known = precedents_near(plan, before, winner)
    replications = _size(plan, progress.budget, progress.budget - ledger.spent, known, 1 if unmoved else 2)
    if replications < 2:
        return None
    points = [winner] if unmoved or replications < 4 else [winner, plan.start]
    common = plan.job.common_random_numbers is not False
    counts = [replications // len(points)] * len(points)
    if undecided and len(points) > 1 and plan.job.validation is None and not plan.measures:
        counts[1] = min(counts[1], max(replications // START_DIVISOR, FEWEST_AT_START))
        counts[0] = replications - counts[1]
    samples = yield from simulate(points, counts, common=common)
    best, start = samples[0], samples[-1]

    fresh = Fresh(plan, before, (1 - plan.job.confidence) * progress.allowance, ledger.spent < SHORT_JOB)
    estimate, warnings = fresh.estimate(best), failure_warnings("best point", best) + fresh.caveats(best)
    if estimate is None:
        return Confirmation(warnings=warnings)
    outputs = {name: fresh.of(best, name, 1 - fresh.risk) for name in best.names}
    confirmed = Confirmation(
        estimate=estimate,
        outputs={name: interval for name, interval in outputs.items() if interval},
        verdicts=[fresh.verdict(best, limit) for limit in plan.job.require],
        surprises=_surprises(plan, best, known),
        warnings=warnings,
    )
    if unmoved:
        return confirmed.but(start_estimate=estimate, improvement=Interval(mean=0, low=0, high=0))
    if start is best:
        return confirmed
    return confirmed.but(
        start_estimate=fresh.estimate(start),
        improvement=fresh.improvement(start, best),
        warnings=warnings + failure_warnings("start", start),
    )


def _size(plan: Plan, budget: int, left: int, known: tuple[Precedent, ...], points: int) -> int:
    """Unless the job sets it, budget that is left over goes to a lone point, or to an output known to be skewed."""
    planned = plan.validation(budget)
    if plan.job.validation is None:
        lone = not plan.searches and len(plan.starts) == 1
        wanted = left if lone else max(wanted_replications(seen.skewness) * seen.spiky for seen in known)
        planned = max(planned, points * min(wanted, MAX_DEFAULT_VALIDATION))
    return min(planned, left)


class Fresh(Intervals):
    """Intervals from the final replications, at this look's `risk`."""

    def __init__(self, plan: Plan, before: Ledger, risk: float, short: bool) -> None:
        super().__init__(plan, before, short=short)
        self.risk = risk

    def estimate(self, samples: Samples) -> Estimate | None:
        if not (interval := self.of(samples, self.before.objective or "", 1 - self.risk)):
            return None
        return Estimate(
            **dict(interval),
            confidence=self.plan.job.confidence,
            replications=samples.count,
            failure_rate=float(samples.failed.mean()),
        )

    def verdict(self, best: Samples, limit: Requirement) -> Verdict:
        """At half of the intervals' risk, since the selection has had its own chance to decide."""
        return self.verdict_on(best, limit, 1 - self.risk / 2)

    def improvement(self, start: Samples, best: Samples) -> Interval | None:
        if not (gap := self.between(start, best, self.before.objective or "", 1 - self.risk)):
            return None
        mean, *ends = (self.plan.job.sign * number + 0.0 for number in (gap.mean, gap.low, gap.high))
        return Interval(mean=mean, low=min(ends), high=max(ends))

    def caveats(self, best: Samples) -> list[str]:
        """Of the objective and of the measures. A plain mean gets none for its spread unless it is the objective."""
        objective = self.before.objective or ""
        found = (
            self.caveat(best, name) if name == objective else self.measure_caveat(best, name)
            for name in dict.fromkeys([objective, *self.plan.measures])
        )
        return [caveat for caveat in found if caveat]


def _surprises(plan: Plan, best: Samples, known: tuple[Precedent, ...]) -> dict[int, Precedent]:
    """The scores of a tail's mean grow with the stage, so earlier stages set no standard for them."""
    columns = np.column_stack([best.values, best.excess])[~best.failed].T
    tails = [
        i
        for i, gauge in enumerate(plan.gauges.columns if plan.gauges else ())
        if gauge and gauge.measure.tails
    ]
    return {
        column: fresh
        for column, (fresh, seen) in enumerate(zip(map(Precedent.of, columns), known, strict=True))
        if seen.freedom and fresh.variance > SURPRISE * seen.variance and (fresh.spiky or not seen.variance)
        if column not in tails
    }


def failure_warnings(what: str, samples: Samples) -> list[str]:
    failed = int(samples.failed.sum())
    if not failed:
        return []
    effect = (
        "Its figures describe the others only, and may flatter it."
        if samples.count - failed > 1
        else "So it has no estimate, and no improvement can be stated."
    )
    return [f"The {what} failed in {failed:,} of its {samples.count:,} final replications. {effect}"]
