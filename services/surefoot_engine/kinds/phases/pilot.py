"""The first few replications: does the simulator work, obey its seed, and gain from shared seeds?"""

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.progress import Findings
from surefoot_engine.simulators.outputs import is_misnamed
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.errors import JobFailed

PROBE_ROUNDS = (3, 6, 12)
MAX_PAIRS, MIN_PAIRS = 10, 5
USEFUL_CORRELATION = 0.3
MIN_BUDGET_TO_REPEAT = 30
NEARBY = 0.1
"""Of a first step. Far points can gain and lose on opposite seeds, though near ones share nearly all their noise."""


def first_look(
    plan: Plan, ledger: Ledger, budget: int, rng: np.random.Generator
) -> Steps[tuple[Findings, Samples]]:
    """Whether the simulator obeys its seed, and a point where it works. Raises `JobFailed` if there is none."""
    repeats = 2 if _spare(plan, budget) >= MIN_BUDGET_TO_REPEAT else 1
    first = yield from simulate([plan.start] * repeats, common=True)
    if first[0].failed.any() and is_misnamed(ledger.first_failure or ""):
        raise JobFailed(f"the job was stopped at its first replication, because {ledger.first_failure}")
    replayable = same_result(*first) if repeats == 2 else None
    base = first[0] if not first[0].failed.any() else (yield from _find_working(plan, ledger, budget, rng))
    if repeats == 2 and replayable is None:  # the start failed, so ask where the simulator works
        replayable = same_result(*(yield from simulate([base.x] * 2, common=True)))
    moved = None if np.array_equal(base.x, plan.start) else base.x
    common = plan.job.common_random_numbers is not False
    return Findings(common=common, replayable=replayable, working_start=moved), base


def pilot(
    plan: Plan, ledger: Ledger, budget: int, rng: np.random.Generator
) -> Steps[tuple[Findings, list[Samples]]]:
    """A first look, and whether to share seeds. The samples are for the method to learn from."""
    findings, base = yield from first_look(plan, ledger, budget, rng)
    if plan.job.common_random_numbers != "auto":
        return findings, [base]
    if findings.replayable is False:
        return findings.but(common=False), [base]

    # With too few pairs to tell, seeds are shared: that seldom hurts, and paired intervals hold either way.
    pairs = min(MAX_PAIRS, _spare(plan, budget) // 100)
    if pairs < MIN_PAIRS or not plan.method.uses_common or (other := nearby(plan, base.x, rng)) is None:
        return findings, [base]
    here, there = yield from simulate([base.x, other], pairs, common=True)
    correlation = seed_correlation(*(plan.gauges.unscored(s) if plan.gauges else s for s in (here, there)))
    common = correlation is None or correlation > USEFUL_CORRELATION
    return findings.but(common=common, correlation=correlation), [base + here, there]


def _spare(plan: Plan, budget: int) -> int:
    return budget - plan.validation(budget) - (0 if plan.searches else len(plan.starts))


def same_result(one: Samples, again: Samples) -> bool | None:
    if one.failed.any() or again.failed.any():
        return None
    first, second = (np.append(s.values, s.excess) for s in (one, again))
    return bool(np.allclose(first, second, rtol=1e-9, atol=0))


def _find_working(plan: Plan, ledger: Ledger, budget: int, rng: np.random.Generator) -> Steps[Samples]:
    """Try the start again, since a failure may be chance, beside points from all over the space."""
    for size in PROBE_ROUNDS:
        size = min(size, budget - ledger.spent)
        if size < 1:
            break
        others = [plan.starts[i] for i in rng.integers(len(plan.starts), size=size)]
        points = [plan.start, *(plan.space.sample(rng, size) if plan.searches else others)][:size]
        working = [samples for samples in (yield from simulate(points)) if not samples.failed.any()]
        if working:
            return min(working, key=lambda s: (not np.array_equal(s.x, plan.start), s.mean))
    raise JobFailed(
        f"each of the first {ledger.spent} replications failed, so the job was stopped. "
        f"The first error: {ledger.first_failure}"
    )


def nearby(plan: Plan, x: Floats, rng: np.random.Generator) -> Floats | None:
    """Another point, about as far off as those that the job will compare in the end."""
    space = plan.space
    options = plan.starts[:2]
    if plan.searches:
        reach = np.maximum(NEARBY * space.scale, space.resolution(x)) * (space.numeric & ~space.arranged)
        options = [*space.repair(x + reach * rng.choice([-1, 1], (4, len(x)))), *space.neighbours(x)[:1]]
    return next((y for y in options if space.key(y) != space.key(x)), None)


def seed_correlation(here: Samples, there: Samples) -> float | None:
    """The mean correlation, over the outputs that are noisy, between two points on the same seeds.

    It is Spearman's, of ranks. One rare event at one point would otherwise hide that all else cancels.
    """
    good = ~(here.failed | there.failed)
    if good.sum() < 3:
        return None
    a, b = (np.column_stack([s.values, s.excess])[good] for s in (here, there))
    noisy = (np.ptp(a, axis=0) > 0) & (np.ptp(b, axis=0) > 0)
    a, b = (_ranks(y) for y in (a, b))
    a, b = ((y[:, noisy] - y[:, noisy].mean(axis=0)) / y[:, noisy].std(axis=0) for y in (a, b))
    return float((a * b).mean()) if noisy.any() else None


def _ranks(table: Floats) -> Floats:
    """Within each column, with ties sharing theirs."""
    return np.asarray(np.sign(table[:, None] - table[None]).sum(axis=1))
