"""What a finished calibration says of its parameters: their intervals, and which the targets cannot tell apart."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.search.calibrate.descent import LocalCalibration
from surefoot_methods.search.calibrate.patch import Patch
from surefoot_methods.search.calibrate.step import Promise
from surefoot_methods.search.calibrate.surface import MOST_CROSSED, Quadratics, term_slopes
from surefoot_methods.space import Space
from surefoot_methods.stats.misfit import noise_of

LOOKOUT = 3.0
"""How far a better fit is looked for, in radii of the design."""
NEARBY = 1.5
PRIOR = 0.5
"""A parameter's standard deviation without any target, as a share of its range."""
VAGUE, LOOSE = 0.25, 0.01
INFLATED = 100
"""A parameter is unidentified if its deviation is the first share of its range. The second share will do if that is
set by the bounds and not by the targets, and its variance is this many times what it would be with the others known."""


@dataclass(frozen=True)
class Appraisal:
    """Parameters are in the patch's working coordinates, and residuals in units of the targets' errors."""

    residuals: Floats
    noise: Floats
    """Rows whose products are their covariance."""
    refit: Floats
    """How far the parameters could move them, a row a direction."""
    determined: int
    """How many combinations of the parameters the targets fix."""
    deviations: Floats
    shift: Floats
    """To the best fit, as far as it is not put down to noise."""
    promise: Promise
    unidentified: Mask
    noise_share: float
    """The simulation's part of the variance, at the parameter where it is largest."""
    gain: float
    """How much lower the misfit is at the best fit in sight."""
    converged: bool
    """Not if the last step was still a long one: the quadratics then rest on points from along the way."""

    def intervals(self, z: float) -> tuple[Floats, Floats]:
        """Their ends in the space's coordinates: the wider of the first-order one and the profile.

        The profile follows a valley that bends, but knows nothing of the simulation's noise.
        """
        down, up = (
            np.minimum(self.shift, 0) - z * self.deviations,
            np.maximum(self.shift, 0) + z * self.deviations,
        )
        if 0 < len(down) <= MOST_CROSSED:
            below, above = self.promise.extent(z**2, LOOKOUT)
            down, up = np.minimum(down, below), np.maximum(up, above)
        patch = self.promise.patch
        low, high = patch.plain(np.clip(patch.working(patch.centre) + np.array([down, up]), *patch.bounds))
        return low, high


def appraise(space: Space, descent: LocalCalibration, targets: int, fresh: Floats | None) -> Appraisal | None:
    """To first order around the centre. `fresh` has residuals there, from unused seeds, a row a replication.

    The targets' errors give the parameters the covariance C = (J'J)^-1. Noise in the fitted means and slopes moves
    the gradient J'r, and adds C var(J'r) C. Noise also inflates J'J, and would make a flat valley look steep.
    """
    if (surface := descent.surface(space)) is None:
        return None
    patch, zero = descent.patch(space), np.zeros(len(descent.axes))
    unit = patch.inverse * patch.ranges
    slopes, residuals = surface.slopes(zero)[:targets] @ unit, surface.means(zero)[:targets]
    noise = _noise(patch, descent, surface, targets)
    rows = term_slopes(zero) @ unit
    inflation, wobble = (
        rows.T @ surface.covariance(weights) @ rows for weights in (np.ones(targets), residuals**2)
    )
    ties = patch.ties * patch.ranges
    information = slopes.T @ slopes - inflation
    covariance = _covariance(information, ties, PRIOR)
    pulls = (noise @ slopes).T @ (noise @ slopes)
    search = covariance @ (pulls + wobble) @ covariance
    expected = float(np.trace(covariance @ pulls))

    if fresh is not None:
        residuals, noise = fresh.mean(axis=0), noise_of(fresh)
        coefficients = surface.coefficients.copy()
        coefficients[0, :targets] = residuals
        surface = replace(surface, coefficients=coefficients)
        expected += float(np.trace(covariance @ (noise @ slopes).T @ (noise @ slopes)))
    promise = Promise(patch, surface, targets)
    better = promise.best_within(LOOKOUT) if len(zero) else patch.centre
    gain = max(promise.misfit(zero) - promise.misfit(patch.inward(better)), 0)

    least, total = _covariance(slopes.T @ slopes, ties, PRIOR).diagonal(), (covariance + search).diagonal()
    unidentified = _unidentified(slopes.T @ slopes, ties)
    movable = _covariance(information, np.vstack([ties, _walls(patch) * patch.ranges]), PRIOR)
    values, vectors = np.linalg.eigh(movable)
    refit = (slopes @ (vectors * PRIOR)[:, values > 1e-14 * values.max(initial=0)]).T
    determined = int(((values > 1e-14 * values.max(initial=0)) & (values < PRIOR**2 / 2)).sum())
    return Appraisal(
        residuals=residuals,
        noise=noise,
        refit=refit,
        determined=min(determined, targets),
        deviations=np.sqrt(np.maximum(total, 0)) * patch.ranges,
        shift=(patch.working(better) - patch.working(patch.centre))
        * max(1 - expected / max(gain, 1e-100), 0),
        promise=Promise(patch, surface, targets, caution=0),
        unidentified=unidentified,
        noise_share=float(
            (1 - least / np.maximum(total, 1e-300))[~unidentified & (least > 0)].max(initial=0)
        ),
        gain=gain,
        converged=descent.calm > 0
        and gain <= _bearable(len(zero), expected, float(residuals @ residuals) - targets),
    )


def _unidentified(information: Floats, ties: Floats) -> Mask:
    """From the slopes as they are, noise and all, so that the targets are not blamed for a small budget."""
    own, vaguer = (_covariance(information, ties, prior).diagonal() for prior in (PRIOR, 3 * PRIOR))
    confounded = (own > LOOSE**2) & (vaguer > 2 * own) & (own * information.diagonal() > INFLATED)
    return np.asarray((own > VAGUE**2) | confounded)


def _bearable(parameters: int, expected: float, beyond: float) -> float:
    """A gain that the noise could feign, or that lies within the parameters' own region, or is lost in a bad fit."""
    return 4 * expected + 2 * parameters + 2 + 0.05 * max(beyond, 0)


def _noise(patch: Patch, descent: LocalCalibration, surface: Quadratics, targets: int) -> Floats:
    """Rows whose products are the covariance of the fitted means. One replication's outputs often move together."""
    assert descent.readings is not None
    u, readings = patch.inward(descent.readings.points), descent.readings
    distance = np.where(readings.counts > 0, np.linalg.norm(u, axis=1), np.inf)
    near = distance <= max(NEARBY, np.sort(distance)[len(patch.free) + 2])
    errors = ((readings.means[near] - surface.means(u[near])) * np.sqrt(readings.counts[near, None]))[
        :, :targets
    ]
    sizes = np.sqrt(surface.variances(np.zeros(len(patch.free)))[:targets])
    return np.asarray(errors / np.maximum(np.linalg.norm(errors, axis=0), 1e-300) * sizes)


def _walls(patch: Patch) -> Floats:
    """The normals of the bounds and constraints that the centre lies on."""
    normals, room = patch.walls
    return np.asarray(normals[room <= 1e-4 * np.linalg.norm(normals @ patch.axes, axis=1)])


def _covariance(information: Floats, ties: Floats, prior: float) -> Floats:
    """Along the directions that keep `ties` at zero."""
    basis = null_space(ties) if ties.size else np.eye(len(information))
    values, vectors = np.linalg.eigh(basis.T @ information @ basis)
    return np.asarray((basis @ vectors / (np.maximum(values, 0) + prior**-2)) @ (basis @ vectors).T)
