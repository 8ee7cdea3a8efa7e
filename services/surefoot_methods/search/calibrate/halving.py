"""The best fit among listed points."""

import math
from typing import ClassVar

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats, PackedInts
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.search.calibrate.readings import Aims
from surefoot_methods.stats.misfit import Misfit

FINALISTS = 2


class HalvingState(State):
    order: PackedInts
    """The points by their standing."""
    left: int
    """How many of them are still in contention."""
    sums: PackedFloats
    """For each of those, in order: the sum of its rounds' verdicts."""


class Halving(Method[HalvingState]):
    """Sequential halving (Karnin, Koren and Somekh 2013): each round has the same budget, for half as many points."""

    name: ClassVar[str] = "least-squares"
    state_type: ClassVar[type[State]] = HalvingState
    handles: ClassVar[Handles] = Handles.EVERYTHING

    aims: Aims
    least_runs: int = 1

    def least_budget(self, context: Context) -> int:
        return len(context.starts) * max(self.least_runs, 2)

    def begin(self, context: Context) -> HalvingState:
        count = len(context.starts)
        return HalvingState(
            best=context.starts[0], order=np.arange(count), left=count, sums=np.zeros((count, 3))
        )

    def iterate(self, context: Context, state: HalvingState, rng: np.random.Generator) -> Steps[HalvingState]:
        rounds = max(math.ceil(math.log2(state.left)), 1)
        each = max(context.remaining // (rounds * state.left), self.least_runs, 2)
        if state.left == 1 or each * state.left > context.remaining:
            return state.but(stop="budget")
        running = state.order[: state.left]
        samples = yield from simulate([context.starts[i] for i in running], each, common=context.common)
        sums = state.sums + [self._verdict(self.aims.table(one), one.count) for one in samples]
        worked, missed, misfit = sums.T
        with np.errstate(invalid="ignore", divide="ignore"):
            misfits = np.where(worked > 0, misfit / worked, np.inf)
            ranks = np.lexsort([misfits, np.where(worked > 0, missed / worked > 0.5, 2)])
        left = min(max(-(-state.left // 2), FINALISTS), state.left)
        return state.but(
            best=context.starts[running[ranks[0]]],
            value=max(float(misfits[ranks[0]]), 0),
            order=np.concatenate([running[ranks], state.order[state.left :]]),
            left=left,
            sums=sums[ranks[:left]],
            log={"in_contention": left},
        )

    def _verdict(self, table: Floats, runs: int) -> list[float]:
        """The round's weight, and times that, whether it missed a limit and its misfit."""
        if len(table) < max(runs / 2, 2):
            return [0, 0, 0]
        residuals, excess = np.hsplit(table, [len(self.aims)])
        missed = (excess.mean(axis=0) > 0).any()
        return [len(table), len(table) * missed, len(table) * Misfit.of(residuals).estimate]
