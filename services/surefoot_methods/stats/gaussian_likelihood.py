"""What a Gaussian process learns from, and the hyperparameters that explain it best."""

from dataclasses import dataclass
from functools import cached_property
from operator import mul

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.special import expit

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.stats.gaussian_kernel import LEVEL, MATERN, RATIONAL, Kernel, gaps

JITTER = 1e-10
"""Added to each noise variance, as a share of the prior's, so that exact repeats can be solved for."""
WIDEST = 4.5
"""No hyperparameter goes further than this many of its prior's standard deviations."""


@dataclass(frozen=True)
class Observations:
    """Noisy values of a function. A fit takes time in the cube of their number, so keep to a few hundred."""

    x: Floats
    """A row for each, in the unit cube. A categorical's coordinate is the index of its choice."""
    y: Floats
    categorical: Mask | None = None
    counts: Ints | None = None
    """How many replications each value is the mean of; one by default."""
    scatter: Floats | None = None
    """The sample variance of those replications, which tells noise from signal. Any number where there is one."""
    known: Floats | None = None
    """A variance that each value is known to have, on top of the noise that is learnt."""
    shapes: Floats | None = None
    """For noise that differs from place to place: a replication's variance is a learnt mix of these rows."""
    seeds: Ints | None = None
    """Values with the same label ran on the same seeds, so their noise may be alike, the more so the closer."""


@dataclass(frozen=True)
class Priors:
    """Each is log-normal, given as its median and the standard deviation of its logarithm.

    Variances are shares of that of the values.
    """

    length: tuple[float, float] = (0.4, 1.0)
    """Times the root of the number of variables, as Hvarfner, Hellsten and Nardi (2024) advise."""
    kinship: float | None = None
    """If given, the lengths share that prior as one, and each departs from it by Student's t on this scale."""
    joint: tuple[float, float] = (1.0, 2.0)
    additive: tuple[float, float] | None = (0.5, 2.5)
    """None leaves that part out, which is several times quicker with many variables."""
    noise: tuple[float, float] = (0.02, 3.0)
    shared_odds: tuple[float, float] = (0.5, 2.5)
    """Of the noise that a seed gives to two close points alike, against the rest."""
    shared_length: tuple[float, float] = (0.5, 1.2)
    smooth: bool = False
    """A rational quadratic in place of Matern 5/2. It places a smooth optimum better, and is twice as quick."""


class Hyperparameters(Checkpoint):
    """In the order of `Priors`, as logarithms. They can be stored, to start the next fit from."""

    logs: PackedFloats


def alike(logs: Floats, apart: Floats) -> Floats:
    """The correlation of the noise on one seed, between points with this mean square of their gaps."""
    return np.asarray(expit(logs[-2]) * np.exp(-apart * np.exp(-2 * logs[-1])))


class Likelihood:
    """The marginal likelihood (Rasmussen and Williams 2006, section 5.4.1), in units of the values' spread."""

    def __init__(self, data: Observations, priors: Priors) -> None:
        count, self.size = data.x.shape
        self.x, self.priors = data.x, priors
        self.categorical = np.zeros(self.size, dtype=bool) if data.categorical is None else data.categorical
        self.counts = np.ones(count) if data.counts is None else data.counts.astype(float)
        scatter = np.zeros(count) if data.scatter is None else np.where(self.counts > 1, data.scatter, 0)
        self.centre = float(data.y.mean())
        spread = float(np.sqrt(data.y.var() + (scatter / self.counts).mean()))
        self.unit = max(spread or abs(self.centre) or 1.0, 1e-150)  # its square must not be zero
        self.y, self._scatter = (data.y - self.centre) / self.unit, scatter / self.unit**2
        self._freedom = (self.counts - 1) * (data.scatter is not None)
        self._known = 0.0 if data.known is None else data.known / self.unit**2
        self.shapes = np.ones((1, count)) if data.shapes is None else data.shapes
        seeds = np.arange(count) if data.seeds is None else data.seeds
        self._mates = np.nonzero(np.tril(seeds[:, None] == seeds, -1))
        apart = gaps(self.x[self._mates[0]], self.x[self._mates[1]], self.categorical)
        self._apart = (apart**2).mean(axis=1)

        rows = [(priors.length[0] * np.sqrt(self.size), priors.length[1])] * self.size
        rows += [priors.joint, priors.additive or priors.joint, *[priors.noise] * len(self.shapes)]
        medians, self._spreads = np.array([*rows, priors.shared_odds, priors.shared_length]).T
        self.usual: Floats = np.log(medians)
        self._room = WIDEST * self._spreads
        self._room[: self.size] = WIDEST * max(priors.length[1], 1)

    def kernel(self, logs: Floats) -> Kernel:
        joint, additive = np.exp(logs[self.size : self.size + 2])
        lengths = np.exp(logs[: self.size])
        shape = RATIONAL if self.priors.smooth else MATERN
        return Kernel(lengths, joint, additive if self.priors.additive else 0.0, self.categorical, shape)

    def noise_sizes(self, logs: Floats) -> Floats:
        """The weight of each shape in the variance of one replication."""
        return np.exp(logs[self.size + 2 : -2])

    def noise(self, logs: Floats) -> Floats:
        """The covariance of the values' noise."""
        single, shared = self._noise(logs)
        matrix = np.diag(single / self.counts + self._known + JITTER * self.kernel(logs).variance)
        matrix[self._mates] = matrix[self._mates[::-1]] = shared
        return matrix

    def _noise(self, logs: Floats) -> tuple[Floats, Floats]:
        """The variance of one replication at each point, and the covariance of each pair on one seed."""
        single = self.noise_sizes(logs) @ self.shapes
        deviation = np.sqrt(single / self.counts)
        return single, alike(logs, self._apart) * deviation[self._mates[0]] * deviation[self._mates[1]]

    @cached_property
    def _pairs(self) -> tuple[Ints, Floats]:
        """Each pair's place in the lower triangle, and the square of its gap in each variable."""
        rows, columns = np.tril_indices(len(self.x), -1)
        return rows * len(self.x) + columns, gaps(
            self.x[rows], self.x[columns], self.categorical
        ).T.copy() ** 2

    def cost(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the log of the posterior density, but for a constant, and its gradient."""
        (places, squares), kernel, count = self._pairs, self.kernel(logs), len(self.x)
        rates, each = np.sqrt(5) / kernel.lengths, kernel.additive / self.size
        joint, joint_rate = kernel.shape.with_rate(rates**2 @ squares)
        alone, alone_rates = np.zeros(len(places)), []
        for rate, square in zip(rates, squares, strict=True) if each else ():
            value, slope = kernel.shape.with_rate(rate**2 * square)
            alone += value
            alone_rates.append(slope)
        single, shared = self._noise(logs)
        matrix = np.diag(kernel.variance * (1 + JITTER) + single / self.counts + self._known)
        matrix.ravel()[places] = LEVEL + kernel.joint * joint + each * alone
        matrix[self._mates] += shared

        # The transpose is in LAPACK's own order, so nothing is copied.
        root, trouble = lapack.dpotrf(matrix.T, overwrite_a=True)
        if trouble:
            return 1e30, np.zeros(len(logs))
        weights = lapack.dpotrs(root, self.y)[0]
        cost = self.y @ weights / 2 + np.log(np.diag(root)).sum()
        pull = lapack.dpotri(root, overwrite_c=True)[0].T - np.outer(weights, weights)  # equation 5.9
        own, pairs, mates = np.diag(pull) / 2, pull.ravel()[places], pull[self._mates] * shared

        by_length = kernel.joint * (squares @ (pairs * joint_rate))
        for i, slope in enumerate(alone_rates):
            by_length[i] += each * (squares[i] @ (pairs * slope))
        by_variance = [
            kernel.joint * (pairs @ joint + own.sum() * (1 + JITTER)),
            each * (pairs @ alone) + kernel.additive * own.sum() * (1 + JITTER),
        ]
        of_mates = sum(np.bincount(side, mates, count) for side in self._mates)
        by_single = own / self.counts + (of_mates + self._freedom * (1 - self._scatter / single)) / (
            2 * single
        )
        by_sharing = [mates.sum() * expit(-logs[-2]), 2 * np.exp(-2 * logs[-1]) * (mates @ self._apart)]
        by_noise = self.noise_sizes(logs) * (self.shapes @ by_single)
        gradient = np.concatenate([by_length * rates**2, by_variance, by_noise, by_sharing])
        return float(cost + self.penalty(logs)), gradient + self._prior(logs)[1]

    def penalty(self, logs: Floats) -> float:
        """The part of the cost that the replicates and the priors make."""
        single = self.noise_sizes(logs) @ self.shapes
        return float(self._freedom @ (np.log(single) + self._scatter / single)) / 2 + self._prior(logs)[0]

    def _prior(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the log of the prior density, and its gradient."""
        surprise = (logs - self.usual) / self._spreads
        if (scale := self.priors.kinship) is None:
            return float(surprise @ surprise / 2), surprise / self._spreads
        own, spread, width = (
            logs[: self.size] - self.usual[: self.size],
            float(self._spreads[0]),
            2 * scale**2,
        )
        ranked, centre = sorted(own.tolist()), 0.0
        for turn in range(7):  # the likeliest shared length, by reweighting; the t has two degrees of freedom
            at = centre if turn else ranked[self.size // 4]
            weights = [3 / (width + (one - at) ** 2) for one in ranked]
            centre = sum(map(mul, weights, ranked)) / (sum(weights) + spread**-2)
        surprise[: self.size], own = 0, own - centre
        gradient = surprise / self._spreads
        gradient[: self.size] = 3 * own / (width + own**2)
        cost = surprise @ surprise + (centre / spread) ** 2 + 3 * np.log1p(own**2 / width).sum()
        return float(cost / 2), gradient

    @property
    def log_units(self) -> float:
        """What takes a cost from units of the values' spread to their own."""
        return float((len(self.y) + self._freedom.sum()) * np.log(self.unit))

    def best(self, start: Hyperparameters | None, steps: int) -> Floats:
        """The likeliest logarithms within `steps` of L-BFGS."""
        low, high = self.usual - self._room, self.usual + self._room
        fits = start is not None and len(start.logs) == len(self.usual)
        logs = np.clip(start.logs, low, high) if start and fits else self.usual
        if not steps:
            return logs
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-5, "gtol": 0.02}
        bounds = np.column_stack([low, high])
        return np.asarray(
            minimize(self.cost, logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        )
