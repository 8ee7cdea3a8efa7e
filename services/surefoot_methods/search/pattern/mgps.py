"""MGPS-RS, as the engine sees it."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import invalid
from surefoot_methods.search.pattern.finalists import finalists
from surefoot_methods.search.pattern.iteration import PatternIteration
from surefoot_methods.search.pattern.options import PatternOptions
from surefoot_methods.search.pattern.paced import PacedIteration
from surefoot_methods.search.pattern.penalty import Penalty
from surefoot_methods.search.pattern.schedule import first_stage_size
from surefoot_methods.search.pattern.state import PatternState

KNOWN_RIVALS = 3


class MgpsRs(PatternOptions):
    """Pattern search that picks each step by ranking and selection (Sriver 2004).

    It needs no smoothness and mixes numbers with choices, but finds a local optimum, and spends more
    replications than a model-based method does on a smooth problem. The paper proves convergence for
    its fixed schedule (`initial_zone`, with `boundary="barrier"` and no `model_step`). The defaults give
    that up to work on any scale of output and on small budgets.
    """

    name = "mgps-rs"
    state_type = PatternState
    handles = Handles.EVERYTHING
    uses_common = True

    def check(self, context: Context) -> None:
        points, each = 5 if self.surrogate else 3, first_stage_size(self, context)
        if context.budget < points * each:
            remedy = "raise budget or lower first_stage" if each > 2 else "raise budget"
            raise invalid(
                "budget",
                f"it leaves {context.budget} for the search, but the first step needs {points * each} "
                f"replications ({points} points x {each}); {remedy}",
            )

    def reserve(self, context: Context) -> int:
        """Showing that a limit is met takes more than telling finalists apart."""
        return context.budget // (4 if context.tolerances else 10)

    def begin(self, context: Context) -> PatternState:
        start, first_stage = context.starts[0], first_stage_size(self, context)
        known = sorted(
            (samples for samples in context.known if samples.count and context.space.contains(samples.x)),
            key=lambda samples: (bool((samples.excess.mean(axis=0) > 0).any()), samples.mean),
        )
        rivals = [*context.starts[1:], *(samples.x for samples in known[:KNOWN_RIVALS])]
        return PatternState(
            best=start,
            mesh=np.full(len(start), self.mesh_size),
            first_stage=first_stage,
            effort=first_stage,
            penalty=Penalty.unmeasured(len(context.tolerances)),
            rivals=np.array(rivals).reshape(len(rivals), len(start)),
            trail=start[None],
        )

    def iterate(self, context: Context, state: PatternState, rng: np.random.Generator) -> Steps[PatternState]:
        variant = PacedIteration if self.initial_zone is None else PatternIteration
        return variant(self, context, state, rng).run()

    def finalists(self, context: Context, state: PatternState) -> list[Floats]:
        return finalists(context.space, state)
