"""The local models of all outputs together, and the single figure of merit that they give a point."""

from functools import cached_property

import numpy as np
from scipy.special import expit

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.frame import Frame
from surefoot_methods.search.auto.pool import Pool
from surefoot_methods.search.auto.surface import fit
from surefoot_methods.search.auto.terms import Terms
from surefoot_methods.search.auto.variance import Rows
from surefoot_methods.space import Space


class Model:
    """The objective and each requirement's excess around a frame's centre."""

    def __init__(
        self, space: Space, frame: Frame, pool: Pool, priors: Floats | None, *, common: bool
    ) -> None:
        self.space, self.frame, self.terms = space, frame, Terms(space, frame)
        self.rows = Rows(pool, frame, self.terms.flags(pool.points).sum(axis=1), common=common)
        at_points = self.terms.at(pool.points)
        self.surfaces = [
            fit(self.rows, self.terms, at_points, output, None if priors is None else priors[output])
            for output in range(pool.means.shape[1])
        ]
        self.objective, *self.limits = self.surfaces
        self.coefficients = np.array([surface.coefficients for surface in self.surfaces])
        self.origin = self.terms.at(frame.centre[None])[0]
        self.pool = pool.but(
            smoothed=np.column_stack([surface.smoothed for surface in self.surfaces]),
            misses=np.column_stack([surface.misses for surface in self.surfaces]),
        )
        self.spreads = spreads(self.pool.smoothed[self.rows.near])
        """How much each output varies over the frame."""

    @property
    def evidence(self) -> float:
        return max(surface.evidence for surface in self.surfaces)

    @cached_property
    def trust(self) -> float:
        """From 0 to 1: whether the samples show anything but noise.

        Values that vary by twice the noise settle it. Otherwise the evidence does, less an allowance for
        having learnt the priors from the same data.
        """
        rows, means = self.rows, self.pool.means
        centred = means - np.average(means, axis=0, weights=rows.nearness)
        plain = np.sqrt(np.average(centred**2, axis=0, weights=rows.nearness))
        if any(
            spread > surface.noise.surprise * tuning.PLAIN_SIGNAL
            for spread, surface in zip(plain, self.surfaces, strict=True)
        ):
            return 1.0
        allowance = self.frame.size / tuning.DIRECTIONS_PER_EVIDENCE
        return float(expit((self.evidence - allowance) / tuning.EVIDENCE_SCALE))

    @cached_property
    def has_signal(self) -> bool:
        """Whether some output varies enough within the frame for its samples to show it."""
        near = self.rows.near
        visible = any(
            (spread**2 / (surface.noise.pooled[near] + 1e-6 * spread**2)).sum() > tuning.VISIBLE
            for spread, surface in zip(self.spreads, self.surfaces, strict=True)
        )
        return visible and self.trust > tuning.LEAST_TRUST

    def at_centre(self) -> Floats:
        """Each output at the centre: the model's value, held within the noise of what was measured there."""
        here = self._central(self.pool.points)
        return np.asarray(np.average(self.pool.smoothed[here], axis=0, weights=self.pool.counts[here]))

    def _central(self, points: Floats) -> Mask:
        """The rows at the centre. A point may come back from the store with its last bits changed."""
        distances = np.abs((points - self.frame.centre) / self.space.scale).max(axis=1)
        return np.asarray(distances == distances.min())

    def predict(self, x: Floats) -> Floats:
        return self.terms.at(x) @ self.coefficients.T

    def merit(self, x: Floats, caution: float = 0, margins: Floats | float = 0) -> Floats:
        """The change from the centre, `caution` standard errors worse, plus the penalty for missed limits."""
        terms = self.terms.at(x)
        change = terms - self.origin
        objective = change @ self.objective.coefficients + caution * self.objective.error(change)
        return penalised(
            np.column_stack([objective, terms @ self.coefficients[1:].T + margins]), self.spreads
        )

    def clearly_better(self) -> Floats | None:
        """A sampled point that beat the centre by more than noise explains, whatever the model says."""
        points, means, doubt, failing = self._distinct()
        here = self._central(points)
        worst = np.where(failing > 0.5, np.inf, penalised(means + doubt, self.spreads))
        hope = np.where(failing == 1, np.inf, penalised(means - doubt, self.spreads))
        return points[worst.argmin()] if (worst.min() < hope[here]).any() else None

    def best_reliable(self) -> Floats:
        """The best sampled point among those that failed least."""
        points, means, doubt, failing = self._distinct()
        return np.asarray(points[np.lexsort((penalised(means + doubt, self.spreads), failing))[0]])

    def _distinct(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each point once, with its means, how far noise may have moved them, and its share of failures."""
        pool = self.pool
        points, which = np.unique(pool.points, axis=0, return_inverse=True)
        counts = np.bincount(which, pool.counts)
        means = np.column_stack(
            [np.bincount(which, column * pool.counts) / counts for column in pool.means.T]
        )
        share = tuning.CHECK_DOUBT if self.trust > 0.5 else tuning.CHECK_DOUBT_IN_NOISE
        doubt = (
            share * np.array([surface.noise.surprise for surface in self.surfaces]) / np.sqrt(counts)[:, None]
        )
        return points, means, doubt, np.bincount(which, pool.failures) / counts

    def worth(self) -> Floats:
        """How much each point of the pool adds to the fit, with a slight preference for the newer."""
        rows, pool = self.rows, self.pool
        worth = (
            rows.nearness
            * pool.counts
            * np.minimum(rows.radius + tuning.CENTRAL_WORTH, 1)
            * np.linspace(1, tuning.NEWEST_WORTH, len(pool.counts))
        )
        worth[np.flatnonzero(self._central(pool.points))[-tuning.CENTRAL_ROWS :]] = np.inf
        return np.asarray(worth)

    def priors_for(self, frame: Frame) -> Floats:
        """The learnt priors, rescaled to the width of another frame."""
        volume = np.linalg.slogdet(frame.root)[1] - np.linalg.slogdet(self.frame.root)[1]
        rescaling = np.exp(2 * self.terms.degree * volume / max(frame.size, 1))
        return np.asarray(np.array([surface.priors for surface in self.surfaces]) * rescaling)


def spreads(values: Floats) -> Floats:
    """How much each column varies, unmoved by a few huge values and never zero."""
    deviations = np.abs(values - np.median(values, axis=0))
    usual = np.quantile(deviations, tuning.SPREAD_QUANTILE, axis=0)
    spread = np.where(usual > 0, usual, deviations.mean(axis=0))
    least = np.abs(values).mean(axis=0) * np.where(np.arange(len(spread)), tuning.LEAST_EXCESS_SPREAD, 1e-12)
    return np.asarray(np.maximum(spread, least + 1e-100))


def penalised(values: Floats, spreads: Floats) -> Floats:
    """The objective plus an exact penalty on each excess, for rows of outputs."""
    return np.asarray(
        values[:, 0] + tuning.PENALTY * spreads[0] * (np.maximum(values[:, 1:], 0) / spreads[1:]).sum(axis=1)
    )
