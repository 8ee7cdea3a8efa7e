"""Random search with a bias towards past success (Solis and Wets 1981; Sriver 2004, figure 5.2)."""

import math

import numpy as np
from pydantic import Field

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.errors import invalid
from surefoot_methods.space import Space


class RandomSearchState(State):
    bias: PackedFloats
    iteration: int = 0


class RandomSearch(Method[RandomSearchState]):
    """Random steps from the best point, compared on ever more replications. A baseline.

    Iteration k compares means of k replications, tries the opposite step if the first fails, and leans
    towards the steps that worked. It guarantees nothing.
    """

    name = "random-search"
    state_type = RandomSearchState
    handles = Handles.EVERYTHING & ~Handles.REQUIREMENTS

    step_size: float = Field(1.0, gt=0, le=1e6)
    """The standard deviation of the first step, in units of each variable's `scale`."""
    step_decay: float = Field(0.99, gt=0, le=1)
    """What the step size is multiplied by after each iteration."""
    repair: bool = True
    """Move a step that leaves the space back into it. If false it is discarded, as in the paper."""

    def check(self, context: Context) -> None:
        if context.budget < 3:
            raise invalid(
                "budget", f"it leaves {context.budget} for the search, but one step needs 3; raise budget"
            )

    def begin(self, context: Context) -> RandomSearchState:
        return RandomSearchState(best=context.starts[0], bias=np.zeros(context.space.dimension))

    def iterate(
        self, context: Context, state: RandomSearchState, rng: np.random.Generator
    ) -> Steps[RandomSearchState]:
        space, count = context.space, state.iteration + 1
        size = self.step_size * self.step_decay**state.iteration
        # A step far below the grid's spacing would always round back to where it began.
        deviation = np.maximum(size * space.scale, space.resolution(state.best) / 2) * space.numeric
        step = rng.normal(0, deviation)
        centre = state.best + state.bias
        centre[space.categorical] = rng.integers(0, space.upper[space.categorical].astype(np.int64) + 1)
        forward, backward = self._trial(space, centre + step), self._trial(space, centre - step)

        incumbent, *tried = yield from simulate([state.best, *forward], count)
        if tried and tried[0].mean < incumbent.mean:
            return _after(tried[0], 0.2 * state.bias + 0.4 * step, "forward", size)
        tried = yield from simulate(backward, count)
        if tried and tried[0].mean < incumbent.mean:
            return _after(tried[0], state.bias - 0.4 * step, "backward", size)
        return _after(incumbent, 0.5 * state.bias, "stay", size)

    def _trial(self, space: Space, x: Floats) -> list[Floats]:
        """The point to try, or none."""
        if self.repair or len(space.b_eq):
            return [space.repair(x)]
        x = np.where(space.discrete, space.snap(x), x)
        return [space.snap(x)] if space.contains(x) else []


def _after(chosen: Samples, bias: Floats, move: str, size: float) -> RandomSearchState:
    return RandomSearchState(
        best=chosen.x,
        value=chosen.mean,
        error=math.sqrt(chosen.variance / chosen.count) if chosen.count > 1 else None,
        bias=bias,
        iteration=chosen.count,
        log={"move": move, "step_size": size, "replications": chosen.count},
    )
