"""What the samples say of each output: Bayesian linear regression on the features, in its kernel form.

What the features miss is a Gaussian process in the distance that they define, at a long range, at a short one, and
at none: so a point that keeps beating the model is believed. Points on the same seeds share a random shift, and
points far worse than the best may fit more loosely.
Every variance is set by the evidence, through the fixed point of MacKay (1992), a few steps at each stage.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.search.discrete.features import Family, families
from surefoot_methods.search.discrete.tried import ALONE, Visits, distinct
from surefoot_methods.space import Space

FAR, NEAR, OWN, SEED, ROUGH, NOISE = range(-6, 0)
"""The places of the variances that follow those of the families. ROUGH is the misfit of a point far from good."""
FIRST_SHARES = (0.05, 0.05, 0.02, 0.1, 0.02, 0.3)
DECAY = 1.0
"""Of the long range, over the squared distance between two typical points. The short one decays four times as fast."""
LEVEL = 10.0
"""The prior variance of the constant, as a multiple of the samples'."""
PRIOR_WEIGHT, FAINT_WEIGHT = 1.5, 0.2
"""As by how many samples a variance is drawn to what is expected of it: that of a likely family, and any other."""
LIKELY_SHARE, USUAL_SHARE, FAINT_SHARE = 0.2, 0.015, 0.02
"""What is expected of a family, beside the leading one of its sort; and of a noise, beside its first value."""
HASTE = 1.3
"""The power to which each step of the fixed point is raised."""
LEAST_VARIANCE, JITTER = 1e-7, 1e-9
FENCE = 3.0
PENALTY = 10.0
"""For missing a limit by its output's spread, in spreads of the objective."""


@dataclass(frozen=True)
class JointBelief:
    """The joint belief about some points, by output."""

    means: Floats
    covariances: Floats

    @property
    def errors(self) -> Floats:
        return np.asarray(np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2).clip(min=0)))

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """By output, draw and point."""
        roots = [_root(one, 1e-8 * (one.diagonal().max() + 1e-3)) for one in self.covariances]
        normal = rng.standard_normal((len(roots), count, self.means.shape[1]))
        return np.asarray(self.means[:, None] + normal @ np.transpose(roots, (0, 2, 1)))


class Belief:
    """Outputs are in units of their spreads, and the objective is measured from its middle."""

    def __init__(self, space: Space, visits: Visits, variances: Floats | None, steps: int) -> None:
        self.space, self.visits, self.families = space, visits, families(space)
        points = space.settled(visits.points)
        self._firsts, self._which = distinct(points)
        self._points = points
        self._tables = [family.table(points) for family in self.families]
        count, parts = len(points), len(self.families)
        self._kernels = np.empty((parts + ROUGH - FAR, count, count))
        for kernel, family, table in zip(self._kernels, self.families, self._tables, strict=False):
            kernel[:] = family.products(table, table)
        self._kernels[parts + OWN - FAR] = self._which[:, None] == self._which
        shared = (visits.blocks[:, None] == visits.blocks) & (visits.blocks != ALONE)
        self._kernels[-1] = shared / np.sqrt(np.outer(visits.counts, visits.counts))

        tamed = _tamed(visits)
        self._middles = np.median(tamed, axis=0)
        spreads = np.sqrt(tamed.var(axis=0) + visits.squares.sum(axis=0) / visits.counts.sum() / count)
        self.spreads = np.where(
            spreads > 1e-12 * np.abs(self._middles), spreads, np.abs(self._middles) + 1e-100
        )
        self._offsets = np.append(0, self._middles[1:] / self.spreads[1:])
        self._first = np.append(np.full(parts, 0.5 / max(parts, 1)), FIRST_SHARES)
        shares = np.tile(self._first, (len(spreads), 1))
        if variances is not None and variances.shape == shares.shape:
            shares = (variances / self.spreads[:, None] ** 2).clip(LEAST_VARIANCE, 1e3)
        self._metric = _metric(shares[:, :parts])
        self._lengths = self._metric @ np.diagonal(self._kernels[:parts], axis1=1, axis2=2)
        self._kernels[parts : parts + 2] = self._ranged(self._kernels[:parts], self._lengths, self._lengths)
        ys, squares = ((tamed - self._middles) / self.spreads).T, (visits.squares / self.spreads**2).T
        limits = [None, *-self._offsets[1:]]
        fits = [self._fit(ys[i], squares[i], shares[i], steps, limit) for i, limit in enumerate(limits)]
        self.shares, self._roots, self._pulls, following = (
            np.array(part) for part in zip(*fits, strict=True)
        )
        self.variances: Floats = following * self.spreads[:, None] ** 2
        """Where the next fit should begin, in the outputs' own units."""

    def _ranged(self, kernels: Floats, rows: Floats, columns: Floats) -> Floats:
        """The correlations at the long range and the short. `rows` and `columns` are the points' squared lengths."""
        far = np.tensordot(DECAY * 2 * self._metric, kernels, 1)
        far -= DECAY * rows[:, None]
        far -= DECAY * columns
        np.exp(far, out=far)
        return np.array([far, np.square(np.square(far))])

    def _fit(
        self, y: Floats, squares: Floats, shares: Floats, steps: int, limit: float | None
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The variances, the covariance's Cholesky factor, `y` divided by the covariance, and better variances."""
        counts, alone = self.visits.counts, self.visits.blocks == ALONE
        flat, following = self._kernels.reshape(len(self._kernels), -1), shares
        diagonals = np.array([np.ones(len(y)), 1 / counts])
        weights = np.full(len(shares), FAINT_WEIGHT)
        weights[:FAR] = [PRIOR_WEIGHT if family.likely else FAINT_WEIGHT for family in self.families]
        for step in range(steps):
            shares = following
            smooth = (shares[:ROUGH] @ flat).reshape(len(y), -1)
            smooth += LEVEL
            jitter = JITTER * smooth.diagonal().max()
            if not step:  # a first look says which points are far from good
                pulls = lapack.dpotrs(_root(smooth, jitter, shares[ROUGH:] @ diagonals), y, lower=True)[0]
                levels = (smooth - shares[SEED] * self._kernels[-1]) @ pulls
                diagonals[0] = (levels - (levels.min() if limit is None else limit)) ** 2
            root = _root(smooth, jitter, shares[ROUGH:] @ diagonals)
            pulls, inverse = lapack.dpotrs(root, y, lower=True)[0], lapack.dpotri(root, lower=True)[0]
            own = np.diagonal(self._kernels, axis1=1, axis2=2) @ inverse.diagonal()
            used = np.append(2 * (flat @ inverse.T.ravel()) - own, diagonals @ inverse.diagonal())
            wanted = np.append(self._kernels @ pulls @ pulls, diagonals @ pulls**2)
            freedom, sums = (shares * used).clip(min=0), shares**2 * wanted.clip(min=0)
            freedom[NOISE] += (counts - 1)[alone].sum()
            sums[NOISE] += squares[alone].sum()
            ratio = (sums + weights * self._expected(shares)) / (freedom + weights) / shares
            following = (shares * ratio.clip(0.05, 20) ** HASTE).clip(LEAST_VARIANCE, 1e3)
        return shares, root, pulls, following

    def _expected(self, shares: Floats) -> Floats:
        """Where each variance settles if the samples say nothing of it.

        Left to the evidence alone, a family that has not shown yet falls to nothing. The search then stops
        trying what would show it.
        """
        own, sorts = shares[:FAR], np.array([family.of for family in self.families])
        leading = np.where((sorts[:, None] == sorts) & ~np.eye(len(own), dtype=bool), own, 0).max(axis=1)
        leading = np.maximum(leading, 0.05 * (own.sum() + shares[NOISE]))
        likely = np.where([family.likely for family in self.families], LIKELY_SHARE, USUAL_SHARE)
        rest = np.minimum(FAINT_SHARE * self._first[OWN:], shares[OWN:])
        return np.concatenate([likely * leading, np.full(2, USUAL_SHARE * own.sum()), rest])

    def merit(self, outputs: Floats) -> Floats:
        """The objective, and a penalty for each limit that is missed. Outputs go down the first axis."""
        return np.asarray(outputs[0] + PENALTY * outputs[1:].clip(min=0).sum(axis=0))

    def in_own_units(self, objective: float) -> float:
        return float(objective * self.spreads[0] + self._middles[0])

    @cached_property
    def fitted(self) -> Floats:
        """By output and row of the visits, without the noise and the luck of the seeds."""
        parts = self._kernels[:-1] @ self._pulls.T
        level = LEVEL * self._pulls.sum(axis=1) + self._offsets
        return np.asarray(np.einsum("kro,ok->or", parts, self.shares[:, :SEED]) + level[:, None])

    @cached_property
    def leaders(self) -> Floats:
        """The distinct points that were tried, the best first, and last those that mostly failed."""
        order = np.lexsort((self.merit(self.fitted)[self._firsts], self._failing))
        return np.asarray(self.visits.points[self._firsts[order]])

    @cached_property
    def _failing(self) -> Mask:
        return np.asarray(
            2 * np.bincount(self._which, self.visits.failures) > np.bincount(self._which, self.visits.counts)
        )

    def has_failed(self, points: Floats) -> Mask:
        """Which of the points were tried, and failed more often than not."""
        known = {x.tobytes() for x in self._points[self._firsts[self._failing]] + 0.0}
        return np.array([x.tobytes() in known for x in self.space.settled(points) + 0.0], dtype=bool)

    def forecast(self, points: Floats) -> JointBelief:
        points, parts = self.space.settled(points), len(self.families)
        tables = [family.table(points) for family in self.families]
        lengths = self._metric @ np.array([f.squares(t) for f, t in zip(self.families, tables, strict=True)])
        which = distinct(np.vstack([self._points, points]))[1]
        theirs, ours = which[: len(self._points)], which[len(self._points) :]

        def covariances(others: list[Any], other_lengths: Floats, labels: Any) -> Floats:
            kernels = np.empty((parts + SEED - FAR, len(points), len(labels)))
            for kernel, family, table, other in zip(kernels, self.families, tables, others, strict=False):
                kernel[:] = family.products(table, other)
            kernels[parts:-1] = self._ranged(kernels[:parts], lengths, other_lengths)
            kernels[-1] = ours[:, None] == labels
            return np.tensordot(self.shares[:, :SEED], kernels, 1) + LEVEL

        across, among = covariances(self._tables, self._lengths, theirs), covariances(tables, lengths, ours)
        for output, root in enumerate(self._roots):
            explained = solve_triangular(root, across[output].T, lower=True, check_finite=False)
            among[output] -= explained.T @ explained
        return JointBelief(np.einsum("opr,or->op", across, self._pulls) + self._offsets[:, None], among)

    def sampled(self, heats: Floats, rng: np.random.Generator) -> "Sampled":
        """A model of the features alone for each heat: the posterior mean at 0, and a draw from it at 1.

        A draw from the prior is corrected by the data, as in Wilson and others (2020).
        """
        parts, outputs = len(self.families), len(self.shares)
        kept = np.flatnonzero(
            (self.shares[:, :parts] > 0.01 * self.shares[:, :parts].max(axis=1, keepdims=True)).any(axis=0)
        )
        weights = [np.empty((len(heats), self._tables[k].shape[1], outputs), dtype=np.float32) for k in kept]
        for output, (shares, root) in enumerate(zip(self.shares, self._roots, strict=True)):
            rest = shares[NEAR] + shares[OWN] + shares[NOISE] / self.visits.counts
            seen = np.sqrt(rest)[:, None] * rng.standard_normal((len(rest), len(heats)))
            priors = [shares[k] / self.families[k].unit for k in kept]
            drawn = [
                np.sqrt(prior) * rng.standard_normal(one.shape[1::-1])
                for prior, one in zip(priors, weights, strict=True)
            ]
            seen += sum(self._tables[k] @ one for k, one in zip(kept, drawn, strict=True))
            pulls = self._pulls[output][:, None] - heats * lapack.dpotrs(root, seen, lower=True)[0]
            for k, prior, one, into in zip(kept, priors, drawn, weights, strict=True):
                into[:, :, output] = (heats * one + prior * (self._tables[k].T @ pulls)).T
        models = Sampled(
            self.space, [self.families[k] for k in kept], weights, np.zeros((len(heats), outputs))
        )
        # The features leave a part out, so each model is made to agree with the whole belief at the leader.
        leader = np.tile(self.leaders[0], (len(heats), 1, 1))
        row = int((self.visits.points == self.leaders[0]).all(axis=1).argmax())
        return Sampled(self.space, models.families, weights, self.fitted[:, row] - models(leader)[:, :, 0].T)


@dataclass(frozen=True)
class Sampled:
    """Some models that are quick to evaluate."""

    space: Space
    families: list[Family]
    weights: list[Any]
    """For each family: by model, feature and output."""
    levels: Floats

    def __call__(self, points: Floats) -> Floats:
        """By output, model and point, where each model has its own points."""
        points = self.space.settled(points.reshape(-1, points.shape[2])).reshape(points.shape)
        total = sum(f.values(points, w) for f, w in zip(self.families, self.weights, strict=True))
        return np.asarray(total + self.levels[:, None]).transpose(2, 0, 1)

    def together(self, points: Floats) -> Floats:
        """The same, where all have the same points."""
        rows, (models, outputs) = self.space.settled(points)[None], self.levels.shape
        side_by_side = (w.transpose(1, 2, 0).reshape(1, -1, outputs * models) for w in self.weights)
        total = sum(f.values(rows, w) for f, w in zip(self.families, side_by_side, strict=True))
        return np.asarray(np.reshape(total, (-1, outputs, models)) + self.levels.T).transpose(1, 2, 0)

    def only(self, models: Any) -> "Sampled":
        return Sampled(self.space, self.families, [one[models] for one in self.weights], self.levels[models])


def _metric(shares: Floats) -> Floats:
    """How much each family counts in a distance: as it explains some output, and all a little."""
    weights = (shares / shares.sum(axis=1, keepdims=True)).mean(axis=0) + 0.1 / shares.shape[1]
    return np.asarray(weights / weights.sum())


def _tamed(visits: Visits) -> Floats:
    """The means, with those far worse than the rest drawn in, since a few disasters would set every variance."""
    low, high = np.quantile(visits.means, [0.1, 0.8], axis=0)
    fence = np.maximum(high + FENCE * (high - low), np.append(-np.inf, (high - low)[1:]))
    beyond = np.divide(visits.means - fence, high - low, out=np.zeros_like(visits.means), where=high > low)
    return np.where(beyond > 0, fence + (high - low) * np.log1p(beyond.clip(0, 1e6)), visits.means)


def _root(covariance: Floats, jitter: float, more: Floats | float = 0) -> Floats:
    """The lower Cholesky factor, with as much more on the diagonal as rounding makes necessary."""
    for _ in range(12):
        padded = covariance.copy().T
        padded.flat[:: len(padded) + 1] += jitter + more
        root, failed = lapack.dpotrf(padded, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(root)
        jitter *= 10
    raise np.linalg.LinAlgError("a covariance is not positive definite")
