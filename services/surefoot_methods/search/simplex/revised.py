"""The Revised Simplex Search of Humphrey and Wilson (1998)."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, State
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.simplex.moves import Mover, MoveRules, Points
from surefoot_methods.search.simplex.search import SimplexSearch, SimplexState, distinct, leader


class RevisedState(SimplexState):
    ends: Points | None = None
    """Where each finished phase ended, in order."""


class RevisedSimplex(SimplexSearch[RevisedState]):
    """Revised Simplex Search: Nelder-Mead three times over, each from where the last one ended.

    Each phase begins with half the edges of the one before and shrinks more gently, and the answer is the
    best of their ends (Humphrey and Wilson 1998, section 2). Restarting frees a simplex that noise has
    stalled. The paper says only that the shrink coefficient rises linearly; ours runs from the classic
    0.5 to Barton and Ivey's 0.9. A phase simulates its first vertex afresh.
    """

    name: ClassVar[str] = "rss"
    state_type: ClassVar[type[State]] = RevisedState

    shrinks: Annotated[
        tuple[Annotated[float, Field(gt=0, lt=1)], ...], Field(min_length=1, max_length=10)
    ] = (0.5, 0.7, 0.9)
    """The shrink coefficient of each phase."""

    def typical_points(self, dimension: int) -> int:
        return 6 * len(self.shrinks) * (dimension + 1) * (dimension + 4)

    def begin(self, context: Context) -> RevisedState:
        return RevisedState(best=context.starts[0], replications=self.planned_replications(context))

    def iterate(self, context: Context, state: RevisedState, rng: np.random.Generator) -> Steps[RevisedState]:
        ends = state.ends
        phase = len(ends) if ends else 0
        mover = Mover(context.space, MoveRules(self.shrinks[phase], keep_reflection=True), state.replications)
        if state.simplex is None:  # steps 0 and 9
            x = ends.x[-1] if ends else state.best
            state = yield from self.build(mover, state, x, self.first_edges(context) / 2**phase)
        else:
            state = yield from self.advance(mover, state, state.simplex)
        assert state.simplex is not None
        reached = ends + state.simplex[:1] if ends else state.simplex[:1]
        changes = leader(reached.ranked(), mover.replications)  # step 8
        if state.stop == "simplex_size" and len(reached) < len(self.shrinks):  # step 7
            changes |= {"ends": reached, "simplex": None, "stop": None}
        return state.but(log={"phase": phase + 1, **state.log}, **changes)

    def finalists(self, context: Context, state: RevisedState) -> list[Floats]:
        """The paper picks among the phases by their lucky last values; the closing selection does better."""
        ends = list(state.ends.x) if state.ends else []
        return distinct(context, [*super().finalists(context, state), *ends])
