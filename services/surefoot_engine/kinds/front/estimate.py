"""The members of a front and the start, on seeds that nothing else has used."""

from itertools import combinations

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.phases.estimate import SHORT_JOB, Fresh
from surefoot_engine.kinds.progress import Progress
from surefoot_engine.kinds.result import Estimate, Interval
from surefoot_engine.spec.front import FEWEST_EACH, MOST_EACH
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.intervals import difference_interval, interval_caveat


class MemberEstimate(Checkpoint):
    outputs: dict[str, Interval]
    verdicts: list[Verdict]
    failed: int
    estimate: Estimate | None
    """Of the first objective, as is the next. None if too few replications worked."""
    improvement: Interval | None
    caveats: dict[str, str]
    """By objective, why its interval deserves less trust than it states."""


class FrontEstimate(Checkpoint):
    replications: int
    """At each point."""
    members: list[MemberEstimate]
    start_estimate: Estimate | None
    start_failed: int
    ties: list[tuple[int, int]]
    """The pairs of members that differ clearly in no objective."""
    beaten: list[tuple[int, int]]
    """Each member that another clearly dominates, with that other."""


def estimate_front(
    plan: Plan, ledger: Ledger, progress: Progress, members: Floats
) -> Steps[FrontEstimate | None]:
    """The members and the sample size are fixed beforehand, so each estimate is unbiased."""
    keys, before = [plan.space.key(x) for x in members], ledger.snapshot()
    start = keys.index(key) if (key := plan.space.key(plan.start)) in keys else len(keys)
    points = [*members, plan.start][: max(len(keys), start + 1)]
    left = progress.budget - ledger.spent
    wanted = MOST_EACH * len(points) if plan.job.validation is None else plan.job.validation
    if (each := min(left, wanted) // len(points)) < FEWEST_EACH:
        return None
    samples = yield from simulate(points, each, common=plan.job.common_random_numbers is not False)

    fresh = Fresh(plan, before, (1 - plan.job.confidence) * progress.allowance, ledger.spent < SHORT_JOB)
    found = [_member(fresh, one, samples[start]) for one in samples[: len(members)]]
    ties, beaten = _compared(fresh, {i: samples[i] for i, one in enumerate(found) if one.estimate})
    return FrontEstimate(
        replications=each,
        members=found,
        start_estimate=fresh.estimate(samples[start]),
        start_failed=int(samples[start].failed.sum()),
        ties=ties,
        beaten=beaten,
    )


def _member(fresh: Fresh, samples: Samples, start: Samples) -> MemberEstimate:
    job, failed = fresh.plan.job, int(samples.failed.sum())
    if (estimate := fresh.estimate(samples)) is None:
        verdicts: list[Verdict] = ["undecided"] * len(job.require)
        return MemberEstimate(
            outputs={}, verdicts=verdicts, failed=failed, estimate=None, improvement=None, caveats={}
        )
    outputs = {name: fresh.of(samples, name, 1 - fresh.risk) for name in samples.names}
    values = {name: samples.outputs[~samples.failed, samples.names.index(name)] for name, _ in job.objectives}
    # An objective such as a price is often exact, and saying so of each would be noise.
    caveats = {name: interval_caveat(one) for name, one in values.items() if one.min() < one.max()}
    return MemberEstimate(
        outputs={name: interval for name, interval in outputs.items() if interval},
        verdicts=[fresh.verdict(samples, limit) for limit in job.require],
        failed=failed,
        estimate=estimate,
        improvement=Interval(mean=0, low=0, high=0)
        if samples is start
        else fresh.improvement(start, samples),
        caveats={name: caveat for name, caveat in caveats.items() if caveat},
    )


def _compared(
    fresh: Fresh, members: dict[int, Samples]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The ties, and who beats whom.

    Two members differ if any objective does, so the objectives share the risk. One is beaten only if all of
    them say so, which needs no such allowance, but there all the pairs share it.
    """
    objectives, pairs = fresh.plan.job.objectives, list(combinations(members, 2))
    ties, beaten = [], []

    def gaps(i: int, j: int, risk: float) -> list[tuple[float, float]]:
        """The ends of the intervals for how much worse `i` is than `j`."""
        found = [(_between(members[i], members[j], name, 1 - risk), sign) for name, sign in objectives]
        ends = [sorted((sign * gap.low, sign * gap.high)) if gap else [-1.0, 1.0] for gap, sign in found]
        return [(low, high) for low, high in ends]

    for i, j in pairs:
        ends = gaps(i, j, fresh.risk / len(objectives))
        worse, better = any(low > 0 for low, _ in ends), any(high < 0 for _, high in ends)
        if not (worse or better):
            ties.append((i, j))
        elif worse != better:
            loser, winner = (i, j) if worse else (j, i)
            if all(low >= 0 for low, _ in gaps(loser, winner, fresh.risk / len(pairs))):
                beaten.append((loser, winner))
    return ties, beaten


def _between(first: Samples, second: Samples, name: str, confidence: float) -> Interval | None:
    good = ~(first.failed | second.failed)
    if good.sum() < 2:
        return None
    gaps = first.outputs[good, first.names.index(name)] - second.outputs[good, second.names.index(name)]
    low, high = difference_interval(gaps, confidence)
    return Interval(mean=float(gaps.mean()), low=low, high=high)
