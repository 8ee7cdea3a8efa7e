"""Categorical variables: which other choices to try, and which deserve a search of their own."""

import numpy as np
from scipy.special import ndtr

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.model import Model
from surefoot_methods.search.auto.terms import choices
from surefoot_methods.search.auto.variance import TINY
from surefoot_methods.space import Space


def first_promise(space: Space, x: Floats) -> Floats:
    return np.asarray(tuning.FIRST_PROMISE * _moves(space, x)[1].sum(axis=0))


def promise(model: Model, x: Floats) -> Floats:
    """For each choice, about the chance that it beats that of `x`; zero if it is not a neighbour."""
    points, made = _moves(model.space, x)
    merits = model.merit(np.vstack([x, points]))
    errors = model.objective.error(model.terms.at(points) - model.terms.at(x[None])) + TINY
    chances = ndtr((merits[0] - merits[1:]) / (tuning.PROMISE_DOUBT * errors))
    return np.asarray((chances + tuning.CURIOSITY) @ made)


def varied(space: Space, points: Floats, odds: Floats, run: int, rng: np.random.Generator) -> Floats:
    """The points, with other choices drawn at the given odds for each `run` of them."""
    points, (variable, _) = points.copy(), choices(space)
    for i in np.flatnonzero(space.categorical):
        own = odds[variable == i]
        own = np.append(own / max(own.sum(), 1), tuning.LOYALTY)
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
        rows = np.flatnonzero(flags[:, flag][:, 0] * (model.rows.point_radius < tuning.UNLIKE_RADIUS))
        if len(rows) < tuning.UNLIKE_POINTS or not model.frame.size:
            continue
        moved = point != centre
        shifts = pool.means[rows, 0] - model.predict(np.where(moved, centre, pool.points[rows]))[:, 0]
        if shifts.var() > tuning.UNLIKE * usual:
            best = pool.points[rows[pool.means[rows, 0].argmin()]]
            found.append((shifts.mean() / shifts.std(), np.where(space.numeric, best, point)))
    return np.array([x for _, x in sorted(found, key=lambda pair: pair[0])]).reshape(-1, len(centre))


def _moves(space: Space, x: Floats) -> tuple[Floats, Mask]:
    """The points that differ from `x` in one choice, and for each a row that marks the choice."""
    variable, choice = choices(space)
    points = np.array(space.neighbours(x)).reshape(-1, len(x))
    return points, (points[:, variable] == choice) & (choice != x[variable])
