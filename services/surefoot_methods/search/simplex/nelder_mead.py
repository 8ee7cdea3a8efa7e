"""The Nelder-Mead method, with the remedies of Barton and Ivey for noise."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import model_validator

from surefoot_methods.core.method import Context, State
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.simplex.moves import Mover, MoveRules
from surefoot_methods.search.simplex.search import SimplexSearch, SimplexState, with_defaults

RULES = {
    "classic": MoveRules(keep_reflection=True),
    "rs9": MoveRules(shrink=0.9, resample=True, keep_reflection=True),
    "nmsm1": MoveRules(),
    "nmsm2": MoveRules(shrink=0.9, resample=True),
}

# Neddermeijer and others have no stopping rule, but a simplex this small no longer goes anywhere.
_NEDDERMEIJER = {"replications": 1, "tolerance": 1e-12}


class NelderMead(SimplexSearch[SimplexState]):
    """Nelder-Mead simplex search: few replications, for continuous variables and little noise.

    It uses only the order of the vertices' means, and guarantees nothing: once the noise decides that
    order, the simplex shrinks wherever it happens to be. `classic` and `rs9` follow Humphrey and Wilson
    (1998), and `nmsm1` and `nmsm2` follow Neddermeijer and others (1999), section 2.1.

    A point outside the region is projected onto it, as in the latter paper. Unlike there, a projection
    that would flatten the simplex counts as a failed move.
    """

    name: ClassVar[str] = "nelder-mead"
    state_type: ClassVar[type[State]] = SimplexState

    preset: Literal["classic", "rs9", "nmsm1", "nmsm2"] = "rs9"
    """`rs9` and `nmsm2` shrink by a tenth instead of a half, and then simulate the best vertex again.
    `nmsm1` and `nmsm2` default to one replication a point and a tolerance of 1e-12."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        return with_defaults(given, {"nmsm1": _NEDDERMEIJER, "nmsm2": _NEDDERMEIJER})

    def typical_points(self, dimension: int) -> int:
        return 10 * (dimension + 1) * (dimension + 4)

    def begin(self, context: Context) -> SimplexState:
        return SimplexState(best=context.starts[0], replications=self.planned_replications(context))

    def iterate(self, context: Context, state: SimplexState, rng: np.random.Generator) -> Steps[SimplexState]:
        mover = Mover(context.space, RULES[self.preset], state.replications)
        if state.simplex is None:
            return (yield from self.build(mover, state, state.best, self.first_edges(context)))
        return (yield from self.advance(mover, state, state.simplex))
