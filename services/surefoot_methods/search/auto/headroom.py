"""What the local search's model says is left to gain."""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.search import Search
from surefoot_methods.search.auto.surface import Surface
from surefoot_methods.search.prospects import WORLDS, Prospects, Worlds


def is_blind(context: Context, search: Search) -> bool:
    """Whether its samples show nothing but noise."""
    return search.outlook is not None and search.model(context).trust < tuning.LEAST_TRUST


def prospects(context: Context, search: Search, finalists: Floats, *, learnt: bool) -> Prospects:
    """`learnt` is whether an earlier fit has shown more than noise."""
    if search.outlook is None:
        return Prospects(doubt="no_model")
    model, rng = search.model(context), np.random.default_rng(0)
    if model.trust < tuning.LEAST_TRUST and not learnt:
        return Prospects(doubt="nothing_learnt")
    coefficients = np.array([_drawn(surface, rng) for surface in model.surfaces])
    frame = model.frame
    worlds = Worlds(
        context.space,
        frame.centre,
        tuning.HEADROOM_REACH * np.sqrt(frame.size) * frame.axes,
        lambda x: model.terms.at(x) @ coefficients,
        np.array([surface.noise.deviation for surface in model.surfaces]),
        tuning.HEADROOM_MARGINS,
    )
    return worlds.prospects(finalists, context.confidence, rng)


def _drawn(surface: Surface, rng: np.random.Generator) -> Floats:
    """Coefficients from the posterior, a column for each world."""
    errors = surface.root.T @ rng.standard_normal((len(surface.root), WORLDS))
    return surface.coefficients[:, None] + errors
