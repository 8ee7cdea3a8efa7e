"""The members of a front and the start, on seeds that nothing else has used."""

from itertools import combinations

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.phases.estimate import SHORT_JOB, Fresh
from surefoot_engine.kinds.phases.intervals import varied
from surefoot_engine.kinds.progress import Progress
from surefoot_engine.kinds.result import Estimate, Interval
from surefoot_engine.spec.front import FEWEST_EACH, MOST_EACH
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.precedent import Precedent


class MemberEstimate(Checkpoint):
    outputs: dict[str, Interval]
    verdicts: list[Verdict]
    failed: int
    estimate: Estimate | None
    """Of the first objective, as is the next. None if too few replications worked."""
    improvement: Interval | None
    caveats: dict[str, str]
    """By objective or measure, why its interval deserves less trust than it states."""
    varied: bool = True
    """False if every seed gave the same outputs."""


class FrontEstimate(Checkpoint):
    replications: int
    """At each point."""
    members: list[MemberEstimate]
    start_estimate: Estimate | None
    start_verdicts: list[Verdict]
    start_failed: int
    ties: list[tuple[int, int]]
    """The pairs of members that differ clearly in no objective."""
    beaten: list[tuple[int, int]]
    """Each member that another clearly dominates, with that other."""


class _Remembering(Fresh):
    """Each member is compared with every other, and finding its precedents would take most of that time."""

    def __init__(self, plan: Plan, before: Ledger, risk: float, short: bool) -> None:
        super().__init__(plan, before, risk, short)
        self._found: dict[tuple[bytes, str | None], Precedent] = {}

    def precedent(self, x: Floats, name: str | None) -> Precedent:
        if (key := (x.tobytes(), name)) not in self._found:
            self._found[key] = super().precedent(x, name)
        return self._found[key]


def estimate_front(
    plan: Plan, ledger: Ledger, progress: Progress, members: Floats
) -> Steps[FrontEstimate | None]:
    """The members and the sample size are fixed beforehand, so each estimate is unbiased."""
    keys, before = [plan.space.key(x) for x in members], ledger.snapshot()
    start = keys.index(key) if (key := plan.space.key(plan.start)) in keys else len(keys)
    points = [*members, plan.start][: max(len(keys), start + 1)]
    left, wanted = progress.budget - ledger.spent, plan.validation(progress.budget)
    if plan.job.validation is None:  # a race that was settled early leaves more
        wanted = max(wanted, MOST_EACH * len(points))
    if (each := min(left, wanted) // len(points)) < FEWEST_EACH:
        return None
    samples = yield from simulate(points, each, common=plan.job.common_random_numbers is not False)

    fresh = _Remembering(
        plan, before, (1 - plan.job.confidence) * progress.allowance, ledger.spent < SHORT_JOB
    )
    found = [_member(fresh, one, samples[start]) for one in samples[: len(members)]]
    ties, beaten = _compared(fresh, samples, found)
    return FrontEstimate(
        replications=each,
        members=found,
        start_estimate=fresh.estimate(samples[start]),
        start_verdicts=[fresh.verdict(samples[start], limit) for limit in plan.job.require],
        start_failed=int(samples[start].failed.sum()),
        ties=ties,
        beaten=beaten,
    )


def _member(fresh: Fresh, samples: Samples, start: Samples) -> MemberEstimate:
    job, failed = fresh.plan.job, int(samples.failed.sum())
    names = dict.fromkeys([*samples.names, *job.measures])
    outputs = {name: found for name in names if (found := fresh.of(samples, name, 1 - fresh.risk))}
    if not all(name in outputs for name, _ in job.objectives):
        verdicts: list[Verdict] = ["undecided"] * len(job.require)
        return MemberEstimate(
            outputs={}, verdicts=verdicts, failed=failed, estimate=None, improvement=None, caveats={}
        )
    # An objective such as a price is often exact, and saying so of each would be noise.
    noisy = [name for name, _ in job.objectives if outputs[name].low < outputs[name].high]
    caveats = {name: fresh.measure_caveat(samples, name) for name in job.measures}
    caveats |= {name: fresh.caveat(samples, name) for name in noisy}
    return MemberEstimate(
        outputs=outputs,
        verdicts=[fresh.verdict(samples, limit) for limit in job.require],
        failed=failed,
        estimate=fresh.estimate(samples),
        improvement=Interval(mean=0, low=0, high=0)
        if samples is start
        else fresh.improvement(start, samples),
        caveats={name: caveat for name, caveat in caveats.items() if caveat},
        varied=varied(samples),
    )


def _compared(
    fresh: Fresh, samples: list[Samples], members: list[MemberEstimate]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The ties, and who beats whom.

    Two members differ if any objective does, so the objectives share the risk. One is beaten only if all of
    them say so, which needs no such allowance, but there all the pairs share it.
    """
    objectives = fresh.plan.job.objectives
    pairs = list(combinations([i for i, member in enumerate(members) if member.estimate], 2))
    ties, beaten = [], []

    def gaps(i: int, j: int, risk: float) -> list[tuple[float, float]]:
        """The ends of the intervals for how much worse `i` is than `j`."""
        found = [(fresh.between(samples[i], samples[j], name, 1 - risk), sign) for name, sign in objectives]
        ends = [sorted((sign * gap.low, sign * gap.high)) if gap else [-1.0, 1.0] for gap, sign in found]
        return [(low, high) for low, high in ends]

    def ahead(i: int, j: int) -> bool:
        """Whether in some objective all of the interval of `i` is better than all of that of `j`."""
        both = ((members[i].outputs[name], members[j].outputs[name], sign) for name, sign in objectives)
        return any(
            ours.high < theirs.low if sign > 0 else ours.low > theirs.high for ours, theirs, sign in both
        )

    for i, j in pairs:
        if ahead(i, j) and ahead(j, i):
            continue
        ends = gaps(i, j, fresh.risk / len(objectives))
        worse, better = any(low > 0 for low, _ in ends), any(high < 0 for _, high in ends)
        if not (worse or better):
            ties.append((i, j))
        elif worse != better:
            loser, winner = (i, j) if worse else (j, i)
            if all(low >= 0 for low, _ in gaps(loser, winner, fresh.risk / len(pairs))):
                beaten.append((loser, winner))
    return ties, beaten
