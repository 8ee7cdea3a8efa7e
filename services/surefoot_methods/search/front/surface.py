"""One output's mean over the space: a Gaussian process, on a scale that tames steep walls."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.stats.gaussian import GaussianProcess, Hyperparameters, Observations, Priors

BENDS = (None, 1.0, 0.1)
"""The scales to choose among: the values' own, or `log(y - least + bend * (median - least))`."""
LEAST_OFFSET = 3.0
"""In standard errors of a low value. A sharper bend would turn their noise into outliers."""
POINTS_TO_CHOOSE = 100
NEIGHBOURS, NEIGHBOURS_FREEDOM = 12, 20
"""A point's variance is pooled with that of so many near it, which count for so many replications at most."""
FEWEST_REPEATED = 12
MOST_ADDITIVE = 24
"""With more variables than this, the kernel's additive part costs more time than a round can spare."""
GROWTH_TO_REFIT, GROWTH_TO_CHOOSE = 1.3, 2.0
MOST_PRUNED, SHORTEST_PRUNED = 12, 1.0
"""Of the variables with the longest length scales, so many are tried, down to this length."""
COLD_STEPS, WARM_STEPS = 20, 8


class Habit(Checkpoint):
    """What one fit leaves to the next."""

    bend: float | None
    hyperparameters: Hyperparameters
    chosen_at: float
    """How many replications there were when the bend was chosen, and next when the rest was fitted."""
    fitted_at: float


@dataclass(frozen=True)
class Column:
    """One output at points of the unit cube."""

    x: Floats
    categorical: Mask
    counts: Floats
    means: Floats
    squares: Floats

    def thinned(self, most: int) -> "Column":
        rows = np.unique(np.linspace(0, len(self.x) - 1, most).astype(int))
        return replace(
            self, x=self.x[rows], counts=self.counts[rows], means=self.means[rows], squares=self.squares[rows]
        )


class FittedMean:
    def __init__(self, column: Column, bend: float | None, start: Hyperparameters | None, steps: int) -> None:
        self._least, self._offset = float(column.means.min()), _offset(column, bend)
        y, slopes = column.means, np.ones(len(column.means))
        if self._offset:
            shifted = 1 + (y - self._least) / self._offset
            y, slopes = np.log(shifted), 1 / (shifted * self._offset)
        # The second shape is for what the kernel cannot follow, such as a jump, which no replication averages out.
        shapes = np.ones((1, len(y)))
        variances = _local_variances(column, column.squares * slopes**2, start)
        if variances is not None and variances.any():
            shapes = np.array([variances / np.median(variances), column.counts / np.median(column.counts)])
            if self._offset:  # the mean of a logarithm falls short by half of its variance
                y = y + np.minimum(variances / column.counts, 1) / 2
        data = Observations(column.x, y, column.categorical, column.counts.astype(np.int64), shapes=shapes)
        priors = Priors() if column.x.shape[1] <= MOST_ADDITIVE else Priors(additive=None)
        self.process = GaussianProcess.fit(data, start, steps=steps, priors=priors)
        self._data, self._priors, self._used = data, priors, np.ones(column.x.shape[1], dtype=bool)
        self.evidence = self.process.evidence + float(np.log(slopes).sum())
        noise = self.process.noise_sizes @ shapes / column.counts
        self._noise = math.sqrt(np.median(noise[len(noise) // 2 :]))
        self._constant = not np.ptp(column.means)

    @classmethod
    def fit(cls, column: Column, habit: Habit | None) -> tuple["FittedMean", Habit]:
        """The bend and the hyperparameters are reconsidered only as the data grow, since that takes the time."""
        size = float(column.counts.sum())
        if habit is None or size >= GROWTH_TO_CHOOSE * habit.chosen_at:
            few = column.thinned(POINTS_TO_CHOOSE)
            bends = {_offset(few, bend): bend for bend in reversed(BENDS)}.values()
            trials = {bend: cls(few, bend, None, COLD_STEPS) for bend in bends}
            bend = max(trials, key=lambda one: trials[one].evidence)
            kept = habit if habit and habit.bend == bend else trials[bend].process
            habit = Habit(bend=bend, hyperparameters=kept.hyperparameters, chosen_at=size, fitted_at=0)
        refit = size >= GROWTH_TO_REFIT * habit.fitted_at
        surface = cls(column, habit.bend, habit.hyperparameters, WARM_STEPS * refit)
        if len(surface.process.hyperparameters.logs) != len(habit.hyperparameters.logs):
            surface, refit = cls(column, habit.bend, None, COLD_STEPS), True  # the noise has other shapes now
        fitted_at = size if refit else habit.fitted_at
        return surface, habit.but(hyperparameters=surface.process.hyperparameters, fitted_at=fitted_at)

    def prune(self) -> None:
        """Leave out the variables without which the samples are as likely.

        However slight, the effect that is fitted to such a variable is noise, and the evolution would go after it.
        """
        lengths = self.process.kernel.lengths
        for i in np.argsort(-lengths, kind="stable")[:MOST_PRUNED]:
            if self._constant or lengths[i] < SHORTEST_PRUNED:
                return
            used = self._used & (np.arange(len(lengths)) != i)
            data = replace(self._data, x=self._data.x * used)
            simpler = GaussianProcess.fit(data, self.process.hyperparameters, steps=0, priors=self._priors)
            if simpler.evidence >= self.process.evidence:
                self.process, self._used = simpler, used

    def rises(self, x: Floats) -> float:
        """From the first of two points to the second, in standard errors of the fit."""
        mean, _, covariance = self.process.joint(x * self._used)
        variance = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
        return float((mean[1] - mean[0]) / math.sqrt(variance)) if variance > 0 else 0.0

    def at(self, x: Floats, errors: float = 0, noises: float = 0) -> Floats:
        """The fitted mean, plus so many of its standard errors and so many of a sampled point's."""
        if self._constant:
            return np.full(len(x), self._least)
        x = x * self._used
        if errors:
            mean, variance = self.process.predict(x)
            y = mean + errors * np.sqrt(variance) + noises * self._noise
        else:
            y = self.process.mean(x) + noises * self._noise
        return np.asarray(self._least + self._offset * np.expm1(np.minimum(y, 100)) if self._offset else y)


def _offset(column: Column, bend: float | None) -> float:
    """What the least value is shifted to before its logarithm is taken. Zero stands for no logarithm."""
    if bend is None:
        return 0.0
    middle = np.median(column.means)
    low = column.means <= np.quantile(column.means, 0.25)
    variance = (column.squares / column.counts)[low].sum() / max((column.counts[low] - 1).sum(), 1)
    if not (spread := float(middle - column.means.min())):
        return 0.0
    return max(bend * spread, LEAST_OFFSET * math.sqrt(variance), 1e-12 * float(np.ptp(column.means)))


def _local_variances(column: Column, squares: Floats, fitted: Hyperparameters | None) -> Floats | None:
    """Of one replication at each point, or None if too few points were repeated to tell.

    A point's own scatter would not do as its weight: under skewed noise it is low just when its mean is.
    """
    freedom = column.counts - 1
    if len(repeated := np.flatnonzero(freedom)) < FEWEST_REPEATED:
        return None
    if not squares.any():
        return np.zeros(len(squares))
    x = column.x / np.exp(fitted.logs[: column.x.shape[1]]) if fitted else column.x
    near = repeated[np.argsort(cdist(x, x[repeated]), axis=1, kind="stable")[:, :NEIGHBOURS]]
    around, weight = squares[near].sum(axis=1) / freedom[near].sum(axis=1), NEIGHBOURS_FREEDOM
    variances = (squares + weight * around) / (freedom + weight)
    return np.asarray(np.maximum(variances, 0.05 * np.median(variances[variances > 0])))
