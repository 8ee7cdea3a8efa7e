"""What a search's model says is left to gain: how far the best settings near a finalist may be ahead of it.

Each draw from the posterior is a world in which the samples could have arisen. In each, the best point nearby is
found, and its lead over the finalist is noted. Those leads are the distribution of the headroom.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.optimize import nnls
from scipy.special import gammaincinv

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Context
from surefoot_methods.search.moves import adjacent, admitted
from surefoot_methods.space import Space

WORLDS = 96
STRIDES = (0.35, 1.0, 2.5)
"""The shares of a Newton step that each world tries."""
MOST_REPAIRS = 48
FAR = 3.0
"""A model says nothing of a finalist this many times as far off as the settings that it weighs."""
UNSETTLED = 0.75
"""If the mean surface has its best beyond this share of the reach, and clearly so, the search had not arrived."""
VOUCHING = 1.5
"""The standard errors by which a model must have a point within a tolerance for the selection to rely on it."""
SAFE_ERRORS, SAFE_NOISE = 3, 0.5
"""A finalist this many standard errors, and deviations of one replication, within a tolerance is safe to fall
back on, even if the model proves somewhat wrong about the first."""

Doubt: TypeAlias = Literal["nothing_learnt", "too_few", "on_the_move", "no_model", "wider_tail"]


class Prospect(Checkpoint):
    """Of one finalist, in the methods' terms."""

    likely: float
    at_most: float
    means: PackedFloats
    """The objective and each excess, and next their standard errors."""
    errors: PackedFloats


class Prospects(Checkpoint):
    finalists: tuple[Prospect | None, ...] = ()
    """None for one that lies beyond the model."""
    noise: tuple[float, ...] = ()
    """The standard deviation of one replication, for the objective and each excess."""
    doubt: Doubt | None = None
    """Why no headroom can be given."""

    def vouch(self, tolerances: Sequence[float]) -> bool:
        """Whether there are limits, and the first finalist is clearly within the tolerance of each."""
        if not (tolerances and self.finalists and (first := self.finalists[0])):
            return False
        return bool((first.means[1:] + VOUCHING * first.errors[1:] <= tolerances).all())

    def safe(self, tolerances: Sequence[float]) -> tuple[int, ...]:
        """The places of the later finalists that are far within every tolerance."""
        room = np.subtract(tolerances, SAFE_NOISE * np.array(self.noise[1:])) if self.finalists else 0
        return tuple(
            place
            for place, one in enumerate(self.finalists)
            if place and one and (one.means[1:] + SAFE_ERRORS * one.errors[1:] <= room).all()
        )


class Forecaster(ABC):
    """A method with a model, which can say what is left to gain."""

    @abstractmethod
    def prospects(self, context: Context, state: Any, finalists: Floats) -> Prospects: ...


@dataclass(frozen=True)
class Worlds:
    """A posterior around a centre."""

    space: Space
    centre: Floats
    axes: Floats
    """A column for each direction. 'Around' is the ball that they span, widened to the nearest grid points."""
    draws: Callable[[Floats], Floats]
    """Takes points to the objective and each excess, by output, point and world. There are `WORLDS`."""
    noise: Floats
    margins: tuple[float, float]
    """The factors on the likely gain and on its bound, for kinks, rare costs and all else that the model lacks."""

    def prospects(self, finalists: Floats, confidence: float, rng: np.random.Generator) -> Prospects:
        inverse = np.linalg.pinv(self.axes / self.space.scale[:, None]) / self.space.scale
        moves = adjacent(self.space, self.centre, rng)
        grid = np.linalg.norm(inverse * self.space.resolution(self.centre) * self.space.numeric, axis=0)
        near = np.linalg.norm((finalists - self.centre) @ inverse.T, axis=1) <= FAR * max(grid.max(), 1)
        points = np.vstack([self.centre, finalists[near], moves, self._optima(rng)])
        values = self.draws(points)
        least = np.where((values[1:] <= 0).all(axis=0), values[0], np.inf).min(axis=0)
        found: list[Prospect | None] = [None] * len(finalists)
        for row, index in enumerate(np.flatnonzero(near), 1):
            leads = np.maximum(values[0, row] - least, 0)
            likely, at_most = np.multiply(self.margins, _summary(leads, confidence))
            own = values[:, row]
            found[index] = Prospect(
                likely=likely, at_most=at_most, means=own.mean(axis=1), errors=own.std(axis=1)
            )
        winner = np.where((values[1:].mean(axis=2) <= 0).all(axis=0), values[0].mean(axis=1), np.inf).argmin()
        lead = values[0, 0] - values[0, winner]
        moving = np.linalg.norm(inverse @ (points[winner] - self.centre)) > UNSETTLED * max(2 * grid.max(), 1)
        doubt: Doubt | None = "on_the_move" if moving and lead.mean() > 2 * lead.std() else None
        return Prospects(finalists=tuple(found), noise=tuple(self.noise.tolist()), doubt=doubt)

    def _optima(self, rng: np.random.Generator) -> Floats:
        """Each world's Newton steps from the centre, along the bounds, constraints and limits that hold it."""
        space, centre, size = self.space, self.centre, self.axes.shape[1]
        if not size:
            return np.empty((0, len(centre)))
        step = 0.5 / np.sqrt(size)
        values = self.draws(centre + step * np.vstack([0 * centre, self.axes.T, -self.axes.T]))
        here, above, below = values[:, :1], values[:, 1 : size + 1], values[:, size + 1 :]
        slopes, bends = (above - below) / (2 * step), (above + below - 2 * here).mean(axis=2) / step**2

        a, b = space.walls(centre)
        a, b = (
            np.vstack([a, np.eye(len(centre)), -np.eye(len(centre))]),
            np.concatenate([b, space.upper, -space.lower]),
        )
        normals = np.vstack([slopes[1:].mean(axis=2), a @ self.axes])
        room = np.vstack([-here[1:, 0], np.tile((b - a @ centre)[:, None], WORLDS)])
        lengths = np.linalg.norm(normals, axis=1)
        close = np.flatnonzero((room.min(axis=1) < 0.3 * lengths) & (lengths > 0))
        prices, unit = np.zeros(len(normals)), np.abs(slopes[0]).mean() + 1e-300
        if len(close):
            rates = nnls((normals[close] / lengths[close, None]).T, -slopes[0].mean(axis=1) / unit)[0]
            prices[close] = unit * rates / lengths[close]
        held, weights = prices > 0, np.append(1, prices[: len(slopes) - 1])
        slope, bend = np.tensordot(weights, slopes, 1), np.abs(weights @ bends)
        ease = 1 / (bend + 0.2 * bend.mean() + 1e-6 * unit)
        rows = normals[held] / lengths[held, None]
        back = (ease * rows).T @ np.linalg.pinv((ease * rows) @ rows.T)
        along = -ease[:, None] * slope
        along -= back @ (rows @ along)
        along /= np.maximum(np.linalg.norm(along, axis=0), 1)
        steps = [stride * along / np.maximum(stride * np.linalg.norm(along, axis=0), 1) for stride in STRIDES]
        z = np.hstack([each + back @ (room[held] / lengths[held, None]) for each in steps])
        if held[: len(slopes) - 1].any():  # a limit curves, so each step is brought back to its world's
            limits = np.flatnonzero(held[: len(slopes) - 1])
            tried = np.arange(z.shape[1])
            misses = self.draws(centre + (self.axes @ z).T)[1 + limits][:, tried, tried % WORLDS]
            z -= back[:, : len(limits)] @ ((misses + 0.2 * np.abs(misses)) / lengths[limits, None])
        z /= np.maximum(np.linalg.norm(z, axis=0), 1)
        return admitted(space, centre + (self.axes @ z).T, rng, MOST_REPAIRS)


def _summary(leads: Floats, confidence: float) -> tuple[float, float]:
    """The mean, and a quantile of the gamma distribution with the same variance, as the worlds are few."""
    mean = float(leads.mean())
    if mean <= 0 or not (variance := float((leads / mean).var())):
        return mean, mean
    return mean, mean * max(float(gammaincinv(1 / variance, confidence)) * variance, 1)
