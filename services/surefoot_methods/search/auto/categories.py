"""Categorical variables: which other choices to try, and which deserve a search of their own."""

import numpy as np
from scipy.special import ndtr

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.auto.terms import choices
from surefoot_methods.space import Space

CURIOSITY = 0.03
"""The odds with which a choice is still tried when the model has ruled it out."""
LOYALTY = 0.6
"""The odds of keeping the centre's choice, against at most 1 for all others together."""


def first_promise(space: Space, x: Floats) -> Floats:
    return np.asarray(0.5 * _moves(space, x)[1].sum(axis=0))


def promise(model: Model, x: Floats) -> Floats:
    """For each choice, about the chance that it beats that of `x`; zero if it is not a neighbour."""
    points, made = _moves(model.space, x)
    merits = model.merit(np.vstack([x, points]))
    errors = model.objective.error(model.terms.at(points) - model.terms.at(x[None])) + 1e-300
    return np.asarray((ndtr((merits[0] - merits[1:]) / (2 * errors)) + CURIOSITY) @ made)


def varied(space: Space, points: Floats, odds: Floats, run: int, rng: np.random.Generator) -> Floats:
    """The points, with other choices drawn at the given odds for each `run` of them."""
    points, (variable, _) = points.copy(), choices(space)
    for i in np.flatnonzero(space.categorical):
        own = odds[variable == i]
        own = np.append(own / max(own.sum(), 1), LOYALTY)
        drawn = np.repeat(rng.choice(len(own), len(points) // run, p=own / own.sum()), run)
        points[:, i] = np.where(drawn < len(own) - 1, drawn, points[:, i])
    return points


def unlike(model: Model) -> Floats:
    """A start for each neighbouring choice that changes the function's shape and not just its level.

    Such a choice may be worse at the centre and yet better at its own optimum, which is the case for
    the extended poll of Audet and Dennis (2001). The likeliest to catch up comes first.
    """
    space, pool, centre = model.space, model.pool, model.frame.centre
    points, made = _moves(space, centre)
    flags, found = model.terms.flags(pool.points), []
    alike = model.rows.changes == model.rows.changes.min()
    usual = np.median((model.objective.variances * pool.counts)[alike])
    for point, flag in zip(points, made, strict=True):
        rows = np.flatnonzero(flags[:, flag][:, 0] * (model.rows.point_radius < 2))
        if len(rows) < 4 or not model.frame.size:
            continue
        moved = point != centre
        shifts = pool.means[rows, 0] - model.predict(np.where(moved, centre, pool.points[rows]))[:, 0]
        if shifts.var() > 4 * usual:
            best = pool.points[rows[pool.means[rows, 0].argmin()]]
            found.append((shifts.mean() / shifts.std(), np.where(space.numeric, best, point)))
    return np.array([x for _, x in sorted(found, key=lambda pair: pair[0])]).reshape(-1, len(centre))


def _moves(space: Space, x: Floats) -> tuple[Floats, Mask]:
    """The points that differ from `x` in one choice, and for each a row that marks the choice."""
    variable, choice = choices(space)
    points = np.array(space.neighbours(x)).reshape(-1, len(x))
    return points, (points[:, variable] == choice) & (choice != x[variable])
