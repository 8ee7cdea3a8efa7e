"""The points that a search hands to the closing selection."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.auto.search import Search
from surefoot_methods.search.auto.step import propose
from surefoot_methods.search.moves import adjacent


def finalists(context: Context, search: Search) -> list[Floats]:
    """The model's optimum, then points that would win if the model were wrong."""
    if search.outlook is None:
        return [search.frame.centre]
    model, rng = search.moved(search.anchor).model(context), np.random.default_rng(0)
    if context.tolerances:
        found = _around_limits(context, model, rng)
    else:
        found = [search.frame.centre, search.anchor, propose(model, rng, caution=-tuning.HOPE)]
    moves = adjacent(context.space, found[0], rng)
    found += list(moves[np.argsort(model.merit(moves, caution=-tuning.HOPE))[: tuning.CLOSE_MOVES]])
    if not context.tolerances or model.pool.failures.any():
        found.append(model.best_reliable())
    return found


def _around_limits(context: Context, model: Model, rng: np.random.Generator) -> list[Floats]:
    """The optimum just far enough inside the limits for the selection to confirm it, and others on both sides.

    With a quarter of the budget the selection can give its leader about a sixth as many replications as
    the search had, and it needs about four standard errors between the mean and the limit's tolerance.
    """
    tolerances = np.array(context.tolerances)
    noise = np.array([limit.noise.deviation for limit in model.limits])
    error = np.array([limit.error(model.origin) for limit in model.limits]) + 1e-9 * model.spreads[1:]
    width = tuning.CONFIRMING_ERRORS * noise / np.sqrt(context.budget / tuning.CONFIRMING_DIVISOR) + error
    margins = [
        np.maximum(width - tolerances, error)
        if context.confirming
        else np.maximum(tuning.SURE * error - tolerances, 0),
        tuning.SAFER * width,
        tuning.SAFEST * width + tuning.SAFEST_SPREAD * model.spreads[1:],
    ]
    if (context.space.discrete | context.space.categorical).any():
        margins += [0 * error, -tuning.BOLDER * error]
    margins.append(-tolerances - tuning.BOLDER * width)
    return [propose(model, rng, margin) for margin in margins]
