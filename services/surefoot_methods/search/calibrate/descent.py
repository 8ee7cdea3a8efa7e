"""One local fit: sample around a centre, fit a quadratic to each output, step, and reshape the design."""

from dataclasses import replace

import numpy as np

from surefoot_methods.arrays import Floats, Ints, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.calibrate.patch import Patch
from surefoot_methods.search.calibrate.readings import Aims, Residuals
from surefoot_methods.search.calibrate.step import Promise
from surefoot_methods.search.calibrate.surface import Quadratics, fit_quadratics, term_count
from surefoot_methods.space import Space

FIRST_RADIUS, WIDEST, NARROWEST = 1.0, 2.0, 1e-9
"""Of the design, in first steps."""
STRIDE = 1.5
"""The longest step, in radii of the design."""
CONTRAST = 0.8
"""How far the design moves the residuals, in units of their size and noise at the centre."""
NOISE_TOLERANCE = 0.4
MISFIT_TOLERANCE = 0.01
"""The lack of fit that is borne, as a share of the noise's variance and of the misfit that is left."""
SHRINK, GROW = 0.7, 1.3
DROWNED = 0.25
"""A design whose slopes come to less than this share of the noise's variance is too small to lack fit.

Few replicates of skewed noise mostly understate it, and would otherwise shrink the design without end.
"""
MEMORY = 0.6
"""The weight of earlier replicates in the estimate of the noise."""
LOOSE_LOGARITHM = 1.2
"""A standard deviation."""
LEAST_KEPT = 500
LONG_CALM = 12


class LocalCalibration(Checkpoint):
    """The categories stay as they are at its start."""

    centre: PackedFloats
    anchor: PackedFloats
    """The last centre at which the simulator worked."""
    axes: PackedFloats
    powers: PackedFloats
    radius: float = FIRST_RADIUS
    """The design's longest axis, which is where the targets say least."""
    contrast: float = 1.0
    """Scales its other axes."""
    readings: Residuals | None = None
    squares: float = 0.0
    freedom: float = 0.0
    """Their ratio is the noise in the residuals: the sum of their variances, from replicates of the centres."""
    misfit: float | None = None
    error: float | None = None
    excess: float = 0.0
    calm: int = 0
    """Iterations in a row whose step promised little."""
    spent: int = 0

    @classmethod
    def at(cls, space: Space, x: Floats, readings: Residuals | None = None) -> "LocalCalibration":
        free = free_at(space, x)
        axes = _covering_the_grid(space, x, np.diag(FIRST_RADIUS * space.scale[free]))
        begun = cls(centre=x, anchor=x, axes=axes, powers=np.zeros(len(free)))
        if readings is None:
            return begun
        alike = (readings.points == x)[:, space.categorical].all(axis=1)
        return begun._having(space, readings.only(alike))

    @property
    def exact(self) -> bool:
        """Whether the simulator has shown no noise in a long calm, so that more samples would tell nothing."""
        return self.squares < 1e-12 and self.calm >= LONG_CALM and (self.error or 0) < 0.01

    def patch(self, space: Space) -> Patch:
        return Patch(space, self.centre, free_at(space, self.centre), self.axes, self.powers)

    def design(self, space: Space, pairs: int, rng: np.random.Generator) -> Floats:
        """Mirrored pairs along orthogonal directions, which keeps curvature out of the slopes."""
        size = len(self.axes)
        if not size:
            return np.tile(self.centre, (2 * pairs, 1))
        bases = [np.linalg.qr(rng.standard_normal((size, size)))[0] for _ in range(-(-pairs // size))]
        u = np.vstack(bases)[:pairs] * rng.uniform(0.7, 1, (pairs, 1))
        return space.repair(self.patch(space).outward(np.vstack([u, -u])))

    def surface(self, space: Space) -> Quadratics | None:
        if self.readings is None:
            return None
        return fit_quadratics(self.patch(space).inward(self.readings.points), self.readings)

    def after(self, space: Space, aims: Aims, samples: list[Samples]) -> "LocalCalibration":
        """`samples` are of the centre, and then of the design."""
        fresh, here = Residuals.of(aims, samples), aims.table(samples[0])[:, : len(aims)]
        moved = self._having(space, fresh).but(
            spent=self.spent + sum(each.count for each in samples),
            anchor=self.centre if len(here) else self.anchor,
            squares=MEMORY * self.squares + (float(len(here) * here.var(axis=0).sum()) if len(here) else 0),
            freedom=MEMORY * self.freedom + max(len(here) - 1, 0),
        )
        surface, working = moved.surface(space), fresh.counts > 0
        if not len(here) and working.mean() < 0.5:
            return moved._narrowed(space, 0.5).but(centre=self.anchor, calm=0)
        if surface is None:
            return moved if working.mean() >= 0.5 else moved._narrowed(space, 0.5)
        return moved._stepped(space, surface, len(aims), float(np.median(fresh.counts[working])))

    def _having(self, space: Space, fresh: Residuals) -> "LocalCalibration":
        """With more readings. Those that weigh least are dropped, so that a checkpoint stays small."""
        readings = fresh if self.readings is None else self.readings + fresh
        distance = np.linalg.norm(self.patch(space).inward(readings.points), axis=1)
        doubt = (1 + distance**6) / np.maximum(readings.counts, 1)
        kept = np.argsort(doubt, kind="stable")[: max(LEAST_KEPT, 4 * term_count(len(self.axes)))]
        return self.but(readings=readings.only(np.sort(kept)))

    def _narrowed(self, space: Space, factor: float) -> "LocalCalibration":
        axes = _covering_the_grid(space, self.centre, self.axes * factor)
        return self.but(axes=axes, radius=max(self.radius * factor, NARROWEST))

    def _stepped(self, space: Space, surface: Quadratics, targets: int, each: float) -> "LocalCalibration":
        patch = self.patch(space)
        promise = Promise(patch, surface, targets)
        x = self._short_of_failures(patch, promise.best_within(STRIDE)) if len(patch.free) else self.centre
        u, zero = patch.inward(x), np.zeros(len(patch.free))
        residuals, variances = surface.means(u)[:targets], surface.variances(u)[:targets]
        misfit, noise = float(residuals @ residuals), self.squares / max(self.freedom, 1) / each
        error = float(np.sqrt(4 * residuals**2 @ variances + 2 * variances @ variances))
        gain = promise.misfit(zero) - promise.misfit(u)

        lack = surface.scatter[:targets].sum() / each - noise
        borne = NOISE_TOLERANCE * noise + MISFIT_TOLERANCE * min(promise.misfit(zero), 10 * abs(gain)) + 1e-4
        factor = SHRINK if lack > borne else GROW if lack < borne / 2 else 1.0
        if (surface.slopes(u)[:targets] ** 2).sum() < DROWNED * noise:
            factor = GROW
        contrast = min(self.contrast * np.sqrt(factor), 1.0)
        scale = patch.scale
        longest = np.linalg.norm(self.axes / scale[:, None], 2) if len(scale) else self.radius
        radius = float(np.clip(min(self.radius, 1.5 * longest) * factor, NARROWEST, WIDEST))

        slopes = surface.slopes(u)[:targets] @ patch.inverse * scale
        span = (CONTRAST * contrast) ** 2 * (misfit + noise + len(scale))
        values, vectors = np.linalg.eigh(slopes.T @ slopes / span + np.eye(len(scale)) / radius**2)
        axes = scale[:, None] * (vectors / np.sqrt(np.maximum(values, 1 / radius**2))) @ vectors.T
        stepped = self.but(
            centre=x,
            axes=_covering_the_grid(space, x, _eased(self.axes, axes)),
            radius=radius,
            contrast=contrast,
            misfit=misfit,
            error=error,
            excess=promise.rank(x)[0],
            calm=self.calm + 1 if gain < 0.02 * misfit + error / 2 + 0.1 else 0,
        )
        return stepped._straightened(space, slopes / scale) if stepped.calm else stepped

    def _straightened(self, space: Space, slopes: Floats) -> "LocalCalibration":
        """Leave the logarithms of those variables that the targets do not fix even to a factor."""
        patch = self.patch(space)
        variances = np.linalg.pinv(
            slopes.T @ slopes + np.diag(patch.ranges**-2.0), rcond=0, hermitian=True
        ).diagonal()
        smooth_logs = np.array([space.axes[i].log and not space.discrete[i] for i in patch.free], dtype=bool)
        if not (loose := smooth_logs & (self.powers == 0) & (variances > LOOSE_LOGARITHM**2)).any():
            return self
        (low, high), here = patch.bounds, patch.working(self.centre)
        powers = np.where(loose, np.where(here - low < high - here, 1.0, -1.0), self.powers)
        stretch = replace(patch, powers=powers).stretch / patch.stretch
        return self.but(powers=powers, axes=stretch[:, None] * self.axes)

    def _short_of_failures(self, patch: Patch, x: Floats) -> Floats:
        """Halve the step while most of the points nearest to its end have failed."""
        assert self.readings is not None
        u, failed = patch.inward(self.readings.points), self.readings.counts == 0
        for _ in range(4 * bool(failed.any())):
            nearest = np.argsort(np.linalg.norm(u - patch.inward(x), axis=1), kind="stable")[:3]
            if failed[nearest].sum() < 2:
                break
            x = patch.space.repair((x + self.centre) / 2)
        return x


def free_at(space: Space, x: Floats) -> Ints:
    """The coordinates that a descent from `x` moves."""
    return np.flatnonzero(space.numeric & space.active(x))


def _eased(old: Floats, new: Floats) -> Floats:
    """Halfway between two shapes, and never so far from the old one that its points would be lost."""
    if not len(old):
        return old
    vectors, lengths, _ = np.linalg.svd(np.linalg.solve(old, new))
    return np.asarray(old @ (vectors * np.clip(lengths**0.7, 0.3, 2)) @ vectors.T)


def _covering_the_grid(space: Space, x: Floats, axes: Floats) -> Floats:
    """A design must reach an integer's neighbours, or it would learn nothing of it."""
    least = space.resolution(x)[free_at(space, x)] * np.sqrt(max(len(axes) / 2, 2))
    lacking = np.maximum(least**2 - (axes**2).sum(axis=1), 0)
    return np.linalg.cholesky(axes @ axes.T + np.diag(lacking)) if lacking.any() else axes
