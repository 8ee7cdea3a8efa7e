"""One iteration: fit the belief, find candidates, and run a batch of them."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats, PackedInts
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples, Steps, collect, stage_of, submit
from surefoot_methods.search.discrete import batch
from surefoot_methods.search.discrete.belief import NOISE, SEED, Belief, JointBelief
from surefoot_methods.search.discrete.candidates import candidates
from surefoot_methods.search.discrete.tried import ALONE, Visits, distinct
from surefoot_methods.space import Space

MANY_SWITCHES = 8
STAGE, SMALLEST_STAGE, FEWEST_STAGES = 16, 4, 12
GROWTH, LATE_GROWTH, LATE_STAGE = 0.12, 0.04, 60
"""A stage is a share of what has been spent, and a smaller share once it is large."""
NOISY_PICKS, MOST_PICKS = 24, 240
FEWEST_ROWS, MOST_ROWS = 700, 1_100
FIT_EFFORT = 600
"""The rows that a fit may go through, in steps of all its rows."""
FINALISTS, FINAL_DRAWS = 3, 400
MOST_PICTURED = 40


def is_combinatorial(space: Space) -> bool:
    """Whether the space has an order or a subset, or is mostly switches and has many of them."""
    switches = int(space.switches.sum())
    return bool(space.arranged.any()) or (2 * switches > space.dimension and switches >= MANY_SWITCHES)


class DiscreteState(State):
    visits: Visits | None = None
    variances: PackedFloats | None = None
    """By output: those of the belief's parts."""
    begun: bool = False
    """Whether the starts and some random points have been run."""
    trailing: PackedInts | None = None
    """The blocks of the points that are still in flight."""


class Discrete(Method[DiscreteState]):
    """Bayesian regression on the features of orders, subsets and switches, with any numbers beside them.

    It draws models of the features and searches on each, as BOCS does for switches and their pairs. To that it adds
    features for orders and numbers, a Gaussian process for what the features miss, and picks for information.
    """

    name: ClassVar[str] = "discrete"
    state_type: ClassVar[type[State]] = DiscreteState
    handles: ClassVar[Handles] = (
        Handles.EVERYTHING | Handles.PERMUTATIONS | Handles.SUBSETS | Handles.NONLINEAR
    )
    uses_common: ClassVar[bool] = True

    def begin(self, context: Context) -> DiscreteState:
        known = [sample for sample in context.known if sample.count]
        if not known:
            return DiscreteState(best=context.starts[0])
        visits = Visits.of(known, np.full(len(known), ALONE))
        missed = (visits.means[:, 1:] > 0).sum(axis=1)
        best = np.lexsort((visits.means[:, 0], missed))[: _capacity(context) * 3 // 4]
        return DiscreteState(best=context.starts[0], visits=visits.only(np.sort(best)))

    def iterate(
        self, context: Context, state: DiscreteState, rng: np.random.Generator
    ) -> Steps[DiscreteState]:
        size = _stage_size(context)
        if state.begun:
            state, points = _planned(context, state, size, rng)
        else:
            starts = np.array(context.starts)[: max(context.remaining // 2, 1)]
            size = min(max(size, len(starts) + size // 2), context.remaining)
            points = np.vstack([starts, context.space.sample(rng, min(size, MOST_PICKS))])[
                : min(size, MOST_PICKS)
            ]
        if size < 1:  # all that is left is in flight
            return _having(state, (yield from collect(context.in_flight)), state.trailing).but(trailing=None)
        return (yield from _run(context, state.but(begun=True, shape=points[:MOST_PICTURED]), points, size))

    def finalists(self, context: Context, state: DiscreteState) -> list[Floats]:
        """The point that is best on average, those likeliest to beat it, and the best that was tried."""
        if state.visits is None or not state.begun:
            return [state.best]
        rng = np.random.default_rng(0)
        belief, points, forecast = _outlook(context, state, 0, rng)
        usable = np.where(belief.has_failed(points), np.inf, 0)
        margins = _margins(context, belief, forecast)
        found = [int((belief.merit(forecast.means + margin) + usable).argmin()) for margin in margins]
        wins = np.bincount((belief.merit(forecast.draws(rng, FINAL_DRAWS)) + usable).argmin(axis=1))
        found += [
            int(i) for i in np.argsort(-wins, kind="stable")[:FINALISTS] if wins[i] > 0.02 * FINAL_DRAWS
        ]
        return list(points[list(dict.fromkeys([*found, 0]))])


def _capacity(context: Context) -> int:
    return int(np.clip(context.budget // 4, FEWEST_ROWS, MOST_ROWS))


def _stage_size(context: Context) -> int:
    least = int(np.clip(context.budget // FEWEST_STAGES, SMALLEST_STAGE, STAGE))
    wanted = max(
        least, min(GROWTH * context.spent, LATE_STAGE + LATE_GROWTH * context.spent), 2 * context.cushion
    )
    slots = max(min(context.parallelism, context.budget // SMALLEST_STAGE), 1)
    size = slots * math.ceil(int(wanted) / slots)
    return size if context.remaining >= 1.5 * size else context.remaining


def _outlook(
    context: Context, state: DiscreteState, wanted: int, rng: np.random.Generator
) -> tuple[Belief, Floats, JointBelief]:
    assert state.visits is not None
    steps = int(np.clip(FIT_EFFORT // len(state.visits.counts), 1, 6))
    belief = Belief(context.space, state.visits, state.variances, steps)
    points = candidates(belief, wanted, rng)
    return belief, points, belief.forecast(points)


def _planned(
    context: Context, state: DiscreteState, size: int, rng: np.random.Generator
) -> tuple[DiscreteState, Floats]:
    """The state with what the samples so far say, and the points to run next."""
    count = int(np.clip(size, 1, MOST_PICKS))
    belief, points, forecast = _outlook(context, state, count, rng)
    if batch.is_noisy(belief, forecast):
        count = math.ceil(count / math.ceil(count / (NOISY_PICKS + count / 4)))
    cautious = forecast.means + forecast.errors * (np.arange(len(forecast.means)) > 0)[:, None]
    leader = int(np.where(belief.has_failed(points), np.inf, belief.merit(cautious)).argmin())
    picks = batch.choose(
        belief,
        forecast,
        leader,
        count,
        max(size // count, 1),
        rng,
        common=context.common,
        progress=context.spent / context.budget,
    )
    parts = {
        f"{family.of}: {family.name}": float(share)
        for family, share in zip(belief.families, belief.shares[0], strict=False)
    }
    return state.but(
        best=points[leader],
        value=belief.in_own_units(forecast.means[0, leader]),
        error=float(forecast.errors[0, leader] * belief.spreads[0]),
        log={
            "search": "discrete",
            "explained_by": sorted(parts, key=lambda name: -parts[name])[:3],
            "noise_share": float(belief.shares[0, NOISE] / belief.shares[0].sum()),
        },
        visits=_trimmed(belief, _capacity(context) - count),
        variances=belief.variances,
    ), points[picks]


def _trimmed(belief: Belief, most: int) -> Visits:
    """Forgets the worst points, and of many rows of one point the older."""
    visits = belief.visits
    if len(visits.counts) <= most:
        return visits
    which, seen = distinct(visits.points)[1], np.zeros(len(visits.counts))
    later = np.empty(len(which))
    for row in reversed(range(len(which))):
        later[row] = seen[which[row]]
        seen[which[row]] += 1
    ranks = np.argsort(np.argsort(belief.merit(belief.fitted), kind="stable")) / len(which)
    worth = np.log(visits.counts) / 4 - ranks - later / 16
    return visits.only(np.sort(np.argsort(-worth, kind="stable")[:most]))


def _run(context: Context, state: DiscreteState, points: Floats, size: int) -> Steps[DiscreteState]:
    """Spend exactly `size` replications. With many slots, the last of them stay in flight to keep those busy."""
    width = min(batch.BLOCK, len(distinct(points)[0])) if context.common else 1
    groups, counts = np.arange(len(points)) // width, np.full(len(points), size // len(points))
    spare = size % len(points)
    # What does not divide evenly goes to the first points again, on seeds of its own.
    points, counts = np.vstack([points, points[:spare]]), np.append(counts, np.ones(spare, dtype=np.int64))
    groups = np.append(groups, groups[-1] + 1 + np.arange(spare) // width)
    used = 0 if state.visits is None else state.visits.blocks.max() + 1
    used = max(used, 0 if state.trailing is None else state.trailing.max() + 1)
    blocks = groups + used if context.common else np.full(len(groups), ALONE)
    after = size - np.cumsum(counts)
    kept = context.cushion if size < context.remaining else 0
    head = groups <= groups[np.argmax(after <= kept)]
    if head.all() and not context.in_flight:
        return _having(state, (yield stage_of(points, counts, groups=groups)), blocks).but(trailing=None)
    for part in (head, ~head)[: 1 + (not head.all())]:
        yield from submit(stage_of(points[part], counts[part], groups=groups[part]))
    samples = yield from collect(context.in_flight + 1)
    late, fresh = samples[: -head.sum()], samples[-head.sum() :]
    state = _having(_having(state, late, state.trailing), fresh, blocks[head])
    return state.but(trailing=None if head.all() else blocks[~head])


def _having(state: DiscreteState, samples: Sequence[Samples], blocks: Ints | None) -> DiscreteState:
    if not samples or blocks is None:
        return state
    fresh = Visits.of(samples, blocks)
    return state.but(visits=fresh if state.visits is None else state.visits + fresh)


def _margins(context: Context, belief: Belief, forecast: JointBelief) -> list[Floats]:
    """What to add to each output: enough that the selection can confirm the limits, and then less and more."""
    if not context.tolerances:
        return [np.zeros((1, 1))]
    tolerances = (np.append(0, context.tolerances) / belief.spreads)[:, None]
    noise = np.sqrt(belief.shares[:, [SEED, NOISE]].sum(axis=1, keepdims=True))
    errors = forecast.errors
    width = 3 * noise / np.sqrt(context.budget / 6) + errors
    limited = (np.arange(len(noise)) > 0)[:, None]
    return [limited * margin for margin in (np.maximum(width - tolerances, errors), 0, 2 * width, -errors)]
