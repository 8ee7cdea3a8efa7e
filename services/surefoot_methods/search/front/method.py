"""The search for a front."""

import math
from typing import ClassVar

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.search.front.base import FEWEST_OPENING, LARGEST_STAGE, FrontMethod, FrontState, wave
from surefoot_methods.search.front.design import around, kept, opening
from surefoot_methods.search.front.evolution import Evolution, Population
from surefoot_methods.search.front.landscape import Landscape, Stance
from surefoot_methods.search.front.pareto import Easing
from surefoot_methods.search.front.surface import Habit

OPENING, ROUNDS = 0.2, 8
"""The share of the budget that is spread over the whole space, and the rounds that share the rest."""
POINTS, MOST_POINTS = 330, 600
"""How many distinct points a budget of 1,000 is spent on, and the most. A fit takes time in their cube."""
MOST_GAPS = 20_000_000
"""A fit holds the gap between each two points in each variable, so with very many variables it gets fewer points."""
FEWEST_IN_ROUND = 4
HOPEFUL = Stance(objectives=-1, limits=-1)
CAUTIOUS = tuple(Stance(objectives=1, limits=margin) for margin in (2, 1, 0))
"""For the answer. Where nothing keeps to the limits by a margin, the next is tried."""
GENERATIONS, LAST_GENERATIONS, SPREADING = 10, 30, 30


class FrontSearchState(FrontState):
    habits: dict[int, Habit] = {}
    leaders: PackedFloats | None = None
    """The hopeful front, from which the next evolution starts."""
    design: PackedFloats | None = None
    """The points of the next round."""
    owed: int = 0
    """Replications that each of them still lacks, in a round too large for one stage."""


class FrontSearch(FrontMethod[FrontSearchState]):
    """Fit each objective, evolve a front on the fitted means, and sample widely around it.

    The members are points of the fit, not of the samples, so none is there for a lucky run. While it explores,
    the search reads the fit's errors with hope, and for its answer with caution. It claims nothing: fresh
    seeds do that.
    """

    name: ClassVar[str] = "front-search"
    state_type = FrontSearchState

    def begin(self, context: Context) -> FrontSearchState:
        state = FrontSearchState(best=context.starts[0])
        if not (known := [samples for samples in context.known if samples.count >= self.batch]):
            return state
        observed = self.observe(None, known)
        return state.but(observed=kept(observed, len(self.objectives), min(POINTS, _most_points(context))))

    def iterate(
        self, context: Context, state: FrontSearchState, rng: np.random.Generator
    ) -> Steps[FrontSearchState]:
        size = self._round(context, opens=state.design is None)
        size = context.remaining if context.remaining < 1.5 * size else size
        design = state.design
        if design is None:
            design = opening(context, self._points(context, size), rng)
        design = design[: max(context.remaining // self.batch, 1)]
        owed = min(state.owed or max(round(size / len(design)), self.batch), context.remaining // len(design))
        counts = np.full(len(design), min(owed, max(LARGEST_STAGE // len(design), self.batch)))
        owed, left = owed - int(counts[0]), context.remaining - int(counts.sum())
        if last := not owed and left < max(size // 4, self.batch):
            counts += (left + np.arange(len(counts))) // len(counts)
        observed = self.observe(state.observed, (yield from simulate(design, counts)))
        if owed:
            return state.but(observed=observed, design=design, owed=owed)
        state = state.but(
            observed=kept(observed, len(self.objectives), _most_points(context)), design=None, owed=0
        )
        return self._rethought(context, state, rng, last=last) if observed.counts.any() else state

    def _round(self, context: Context, *, opens: bool) -> int:
        """About how many replications a round gets."""
        share = OPENING if opens else (1 - OPENING) / ROUNDS
        fewest = self.batch * (FEWEST_OPENING if opens else FEWEST_IN_ROUND)
        return max(math.ceil(share * context.budget), fewest, wave(context))

    def _points(self, context: Context, size: int) -> int:
        """How many points a round of this size is spent on."""
        in_all = min(POINTS * (context.budget / 1000) ** 0.1, _most_points(context))
        return max(size // max(round(context.budget / in_all), self.batch), 1)

    def _rethought(
        self, context: Context, state: FrontSearchState, rng: np.random.Generator, *, last: bool
    ) -> FrontSearchState:
        """With the front of a new fit, and the next round's points."""
        observed = state.observed
        assert observed is not None
        # Later rounds crowd around the front, so what is usual is learnt from the first.
        easing, values = state.easing, observed.means[observed.counts > 0, : len(self.objectives)]
        if easing is None or len(values) <= 2 * FEWEST_OPENING:
            easing = Easing.of(values)
        landscape = Landscape(context, observed, easing, state.habits)
        earlier = [points for points in (state.leaders, state.members) if points is not None]
        founders = np.concatenate([*earlier, observed.points, context.space.sample(rng, 32)])
        hopeful = Evolution(landscape, HOPEFUL, rng).evolve(founders, GENERATIONS)
        if last:
            landscape.prune()
        members = self._members(landscape, np.concatenate([hopeful.points, founders]), rng, last=last)
        design = around(landscape, hopeful, self._points(context, self._round(context, opens=False)), rng)
        state = state.but(
            easing=easing,
            habits=landscape.habits,
            leaders=hopeful.points,
            design=design,
            feasible=members.feasible,
        )
        fitted = landscape.fitted(members.points)
        return self.with_front(state, members.points, fitted, points=len(observed.points))

    def _members(
        self, landscape: Landscape, founders: Floats, rng: np.random.Generator, *, last: bool
    ) -> Population:
        for stance in CAUTIOUS:
            evolution = Evolution(landscape, stance, rng)
            if (front := evolution.evolve(founders, LAST_GENERATIONS * last)).feasible:
                break
        return evolution.members(front, self.size, SPREADING * last)


def _most_points(context: Context) -> int:
    return min(MOST_POINTS, math.isqrt(2 * MOST_GAPS // context.space.dimension))
