"""Sequential selection with memory (Pichitlamken and Nelson 2001), as in figure 4.3 of Sriver (2004)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.selection.procedures.contest import MAX_REPLICATIONS, Outcome, Rules, first_stage
from surefoot_methods.selection.procedures.standings import Standings, responses

FETCH_AHEAD = 0.1
"""A block is this share of the stages so far, so round trips grow with the logarithm of the stages."""
MAX_COMPARISONS = 2_000_000
"""In one block: a bound on memory."""


def sequential_constant(candidates: int, significance: float, first_stage: int) -> float:
    """The square root of the factor of `S^2 / (2 delta)` in (4.3)."""
    freedom = first_stage - 1
    return math.sqrt(freedom * max(((candidates - 1) / (2 * significance)) ** (2 / freedom) - 1, 0))


def sequential_selection(points: Floats | Sequence[Floats], rules: Rules) -> Steps[Outcome]:
    """Sample the points still in play in step, and drop each as soon as it is clearly worse."""
    tally = yield from first_stage(points, rules, common=rules.common)
    return (yield from eliminate(tally, rules, int(tally.counts.sum())))


def eliminate(tally: Standings, rules: Rules, spent: int) -> Steps[Outcome]:
    """Steps 2 to 4, after a first stage that cost `spent`.

    The memory: a point may come with more replications than the first stage, and its mean then stands
    in for its running mean until the others catch up. Replications are fetched in blocks but judged one
    stage at a time, so the decision is that of the paper's procedure.
    """
    widths = _widths(tally, rules)
    stage, alive, switches = rules.first_stage, np.arange(len(tally)), 0
    leaving = _leaving(rules.merit(tally.means)[None], np.array([stage]), widths, rules.zone)
    alive = alive[leaving > stage]
    while len(alive) > 1 and stage < (last := _horizon(widths[np.ix_(alive, alive)], rules.zone)):
        block = max(math.ceil(FETCH_AHEAD * stage), rules.parallelism // len(alive))
        block = min(block, math.ceil(last) - stage, max(MAX_COMPARISONS // len(alive) ** 2, 1))
        had = tally.counts[alive]
        while block and spent + np.maximum(stage + block - had, 0).sum() > rules.allowance:
            block //= 2
        if not block:
            return Outcome(_least(tally, alive, rules), tally, spent, switches, complete=False)
        stages = np.arange(stage + 1, stage + block + 1)
        tally, means = yield from _fetch(tally, alive, stages, rules)
        leaving = _leaving(rules.merit(means), stages, widths[np.ix_(alive, alive)], rules.zone)
        decided = min(np.sort(leaving)[-2], stages[-1])
        switches += int(np.maximum(np.minimum(leaving, decided) - had, 0).sum())
        spent += int((tally.counts[alive] - had).sum())
        stage += block
        alive = alive[leaving > stage]
    return Outcome(_least(tally, alive, rules), tally, spent, switches)


def _widths(tally: Standings, rules: Rules) -> Floats:
    """For each pair, the lead `a` in the sums that would decide it at once; (4.2) and (4.3)."""
    scores = rules.merit.first_stage(tally)
    centred = scores - scores.mean(axis=1, keepdims=True)
    deviations = cdist(centred, centred) / math.sqrt(rules.first_stage - 1)
    constant = sequential_constant(len(tally), rules.significance, rules.first_stage)
    with np.errstate(over="ignore", invalid="ignore"):
        widths: Floats = (constant * deviations) ** 2 / (2 * rules.zone)
    return np.nan_to_num(widths)


def _horizon(widths: Floats, zone: float) -> float:
    """The stage `R` by which every tolerance has reached zero, so that only ties are left."""
    return min(2 * float(widths.max()) / zone, MAX_REPLICATIONS)


def _fetch(tally: Standings, alive: Ints, stages: Ints, rules: Rules) -> Steps[tuple[Standings, Floats]]:
    """Sample up to the last of `stages`. Also return each survivor's means as of each stage."""
    lacking = stages[-1] - tally.counts[alive]
    columns = np.flatnonzero(lacking > 0)
    short = alive[columns]
    samples = yield from simulate(tally.points[short], lacking[columns], common=rules.common)
    means = np.repeat(tally.means[alive][None], len(stages), axis=0)
    for column, more in zip(columns, samples, strict=True):
        surplus = np.cumsum(responses(more) - means[0, column], axis=0)
        means[-more.count :, column] += surplus / stages[-more.count :, None]
    return tally.plus(short, samples), means


def _leaving(means: Floats, stages: Ints, widths: Floats, zone: float) -> Floats:
    """The stage at which (4.4) drops each point, or infinity; `means` has a row for each stage.

    The tolerance is `max(0, a - t delta / 2)`, here divided by `t`. The paper prints a plus.
    """
    tolerance = np.maximum(widths / stages[:, None, None] - zone / 2, 0)
    beaten = means[:, :, None] - means[:, None, :] > tolerance
    when = np.where(beaten.any(axis=0), stages[beaten.argmax(axis=0)], np.inf)
    leaving = np.full(len(widths), np.inf)
    while math.isfinite(now := when.min()):
        dropped = (when == now).any(axis=1)
        leaving[dropped] = now
        when[dropped] = when[:, dropped] = np.inf  # once out, a point eliminates no other
    return leaving


def _least(tally: Standings, alive: Ints, rules: Rules) -> int:
    return int(alive[rules.merit(tally.means[alive]).argmin()])
