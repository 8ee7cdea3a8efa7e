"""What each variable does near the answer, from a quadratic fitted to the replications that ran there.

The search chose those points after seeing their neighbours, so this describes and guarantees nothing.
"""

import numpy as np

from surefoot_engine.kinds.result import Record
from surefoot_engine.reports.local_fit import LocalFit
from surefoot_engine.reports.nearby import EffectTerms, Tried
from surefoot_methods.arrays import Floats
from surefoot_methods.space import Space, Value

MOST_VARIABLES = 60
RADII = (1.0, 0.5, 0.25, 0.125)
"""In first steps. The neighbourhood shrinks while that makes a poor fit much better."""
CLOSE_FIT = 0.98
LEVELS = 13
LEAST_FREEDOM = 5


class Level(Record):
    """How the mean changes when one variable moves from its best value to `value`, with an interval."""

    value: Value
    change: float
    low: float
    high: float


class Effect(Record):
    variable: str
    matters: bool
    """Whether the change stands out from the noise. If not, it may still be real."""
    swing: float
    """From the least change to the greatest."""
    levels: list[Level]
    """Across the values tried near the answer. Empty if the variable did not vary there on its own."""


class Effects(Record):
    output: str
    points: int
    explained: float
    """The share of the variation between those points that the fit accounts for, beyond their seeds'."""
    variables: list[Effect]
    """Those that matter first, and the largest swing first."""


def fit_effects(
    tried: Tried, outputs: list[str], best: Floats, space: Space, confidence: float
) -> list[Effects]:
    """One for each of `outputs`, the objective first. Empty if there are too few points.

    An item of an order or a subset cannot move by itself, so the fit allows for it but it has no effect listed.
    """
    if space.arranged.all() or (chosen := _neighbourhood(tried, best, space)) is None:
        return []
    near, terms = chosen
    axes = np.flatnonzero(space.active(best) & ~space.arranged).tolist()
    found = []
    for column, output in enumerate(outputs):
        fit = _fit(near, terms, column)
        effects = [_effect(i, fit, terms, best, space, confidence, len(axes)) for i in axes]
        effects.sort(key=lambda effect: (not effect.matters, not effect.levels, -effect.swing))
        found.append(
            Effects(output=output, points=terms.distinct, explained=fit.explained, variables=effects)
        )
    return found


def _fit(near: Tried, terms: EffectTerms, column: int) -> LocalFit:
    return LocalFit(terms(terms.points), near, column)


def _neighbourhood(tried: Tried, best: Floats, space: Space) -> tuple[Tried, EffectTerms] | None:
    chosen, variance = None, np.inf
    for radius in RADII:
        near = tried.within(radius, best, space, least=10 * (2 * space.dimension + 1))
        terms = EffectTerms(near.points, best, space)
        if terms.count == 0:
            break
        fit = _fit(near, terms, 0)
        if fit.freedom < LEAST_FREEDOM or fit.variance > variance / 3:
            break
        chosen, variance = (near, terms), fit.variance
        if fit.explained >= CLOSE_FIT:
            break
    return chosen


def _effect(
    i: int, fit: LocalFit, terms: EffectTerms, best: Floats, space: Space, confidence: float, variables: int
) -> Effect:
    axis, column = space.axes[i], terms.points[:, i]
    values = terms.choices.get(i, []) if axis.choices else _span(column)
    moved = np.tile(best, (len(values) + 1, 1))
    moved[1:, i] = values
    moved = np.unique(space.snap(moved), axis=0)
    contrasts = terms(moved)
    if not contrasts.any() or not fit.determines(contrasts):
        return Effect(variable=axis.name, matters=False, swing=0, levels=[])
    changes, widths = fit.estimate(contrasts), fit.half_width(contrasts, confidence)
    # Bonferroni, over the variables and each one's contrasts: a parabola's levels amount to about three.
    looks = variables * (len(moved) - 1 if axis.choices else 3)
    clear = np.abs(changes) > fit.half_width(contrasts, 1 - (1 - confidence) / looks)
    levels = [
        Level(value=axis.value(coordinate), change=change, low=change - width, high=change + width)
        for coordinate, change, width in zip(moved[:, i].tolist(), changes + 0.0, widths, strict=True)
    ]
    return Effect(variable=axis.name, matters=bool(clear.any()), swing=float(np.ptp(changes)), levels=levels)


def _span(column: Floats) -> list[float]:
    """Even steps across the values tried, less the outermost, where a fit is at its worst."""
    low, high = np.quantile(column, [0.02, 0.98], method="nearest")
    steps: list[float] = np.linspace(
        *((low, high) if low < high else (column.min(), column.max())), LEVELS
    ).tolist()
    return steps
