"""`bayes` as the engine sees it."""

from typing import Any, ClassVar

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import invalid
from surefoot_methods.search.bayes import closing, tuning
from surefoot_methods.search.bayes.campaign import Campaign
from surefoot_methods.search.prospects import Forecaster, Prospects
from surefoot_methods.search.scales import Scales


class BayesState(State):
    campaign: Campaign
    """In the coordinates of `Scales`."""


class Bayes(Method[BayesState], Forecaster):
    """Global search on Gaussian processes, for slow models: a budget of tens to hundreds, and up to 40 variables.

    It fits a process to each output, with noise that depends on the output's level and may be shared by a seed.
    Each stage samples where most is learnt about which of the plausible optima is the best, and the answer is the
    optimum of the fitted mean. `auto` runs it on a small budget, and opens with it on a large one.
    """

    name: ClassVar[str] = "bayes"
    state_type: ClassVar[type[State]] = BayesState
    handles: ClassVar[Handles] = Handles.EVERYTHING | Handles.NONLINEAR
    uses_common: ClassVar[bool] = True

    def check(self, context: Context) -> None:
        if (count := context.space.dimension) > tuning.MOST_VARIABLES:
            raise invalid(
                "variables",
                f"are {count:,}, and bayes takes at most {tuning.MOST_VARIABLES}; fix some, or use the method auto",
            )

    def reserve(self, context: Context) -> int:
        return reserve(context)

    def begin(self, context: Context) -> BayesState:
        inner = Scales(context.space, plain=False).context(context)
        return BayesState(best=context.starts[0], campaign=Campaign.begin(inner))

    def iterate(self, context: Context, state: BayesState, rng: np.random.Generator) -> Steps[BayesState]:
        scales = Scales(context.space, plain=False)
        campaign = yield from scales.steps(state.campaign.step(scales.context(context), context.budget, rng))
        return state.but(campaign=campaign, **showing(campaign, scales))

    def finalists(self, context: Context, state: BayesState) -> list[Floats]:
        scales = Scales(context.space, plain=False)
        return list(map(scales.outward, closing.finalists(scales.context(context), state.campaign)))

    def prospects(self, context: Context, state: BayesState, finalists: Floats) -> Prospects:
        scales = Scales(context.space, plain=False)
        return closing.prospects(scales.context(context), state.campaign, scales.inward(finalists))


def reserve(context: Context) -> int:
    """Little, as the model has weighed the finalists already; and none, if that could not compare two."""
    divisor = tuning.LIMITS_RESERVE_DIVISOR if context.tolerances else tuning.RESERVE_DIVISOR
    wanted = max(context.budget // divisor, tuning.LEAST_RESERVE)
    return wanted if context.budget >= 4 * wanted else 0


def showing(campaign: Campaign, scales: Scales) -> dict[str, Any]:
    """The fields of a state that the engine reads."""
    history = campaign.history
    return {
        "best": scales.outward(campaign.best),
        "value": campaign.value,
        "error": campaign.error,
        "log": {"search": "global", "points": len(history.points) if history else 0},
        "shape": scales.outward(history.points[-tuning.MOST_STAGE_POINTS :]) if history else None,
    }
