"""One output's surface: a Gaussian process behind a link, with noise that depends on the output's level.

Real costs rise by orders of magnitude away from their optimum, and real profits fall to a flat zero. No
stationary process can follow either. A fit to logarithms can, but it would find the least mean logarithm, and so
ignore rare costs. Here the process is of the logarithm of the *mean*, and the samples enter linearly, as the
working values of a generalized linear model (McCullagh and Nelder 1989). The evidence chooses the link.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.search.bayes import tuning
from surefoot_methods.stats.gaussian import GaussianProcess, Hyperparameters, Observations, Priors

NOISE_ALONE = Priors(joint=(1e-9, 0.1), additive=None, noise=(1, 3), smooth=True)


class Lesson(Checkpoint):
    """What a fit leaves for the next to start from."""

    hyperparameters: Hyperparameters
    bend: float
    """That of the link."""
    trying: int = 1
    """Whether to try a greater or a lesser bend next."""
    standing: int = 0
    """For how many fits the bend has stood."""
    noise: tuple[float, float] = (0, 0)
    """The standard deviation of a replication where the output is lowest, and where it is highest."""


@dataclass(frozen=True)
class Link:
    """A logarithm between the least and the greatest level seen, and straight beyond the end where it is steep.

    `bend` is the log of its slope at the least level over that at the greatest. Above zero it flattens walls,
    and below zero it opens up a plateau.
    """

    least: float
    most: float
    bend: float

    @property
    def _origin(self) -> float:
        return self.least if self.bend > 0 else self.most

    @property
    def _softness(self) -> float:
        return float(np.sign(self.bend) * (self.most - self.least) / np.expm1(abs(self.bend)))

    def __call__(self, mean: Floats | float) -> Floats:
        away = (np.asarray(mean) - self._origin) / self._softness
        return np.asarray(np.sign(self.bend) * (np.log1p(np.maximum(away, 0)) + np.minimum(away, 0)))

    def inverse(self, latent: Floats) -> Floats:
        away = np.sign(self.bend) * latent
        return np.asarray(
            self._origin + self._softness * (np.expm1(np.clip(away, 0, 240)) + np.minimum(away, 0))
        )

    def tame_inverse(self, latent: Floats) -> Floats:
        """Straight beyond the flat end too, where the exponential of a doubtful draw would run away."""
        within = np.sign(self.bend) * np.minimum(np.sign(self.bend) * latent, abs(self.bend))
        mean = self.inverse(within)
        return np.asarray(mean + (latent - within) / self.slope(mean))

    def slope(self, mean: Floats) -> Floats:
        return np.asarray(1 / abs(self._softness) / np.maximum(1 + (mean - self._origin) / self._softness, 1))


class Response:
    """`process` is of the linked mean. `levels` are guesses at the mean of each observation, to linearize at.

    The noise goes with the `guides`, which are levels that the other observations give. By its own level, a lucky
    value would make itself quiet, and so be believed. With `even`, the noise is the same everywhere behind the
    link, for when there is no fit yet to give guides.
    """

    def __init__(
        self,
        data: Observations,
        levels: Floats,
        bend: float,
        start: Hyperparameters | None,
        steps: int,
        *,
        guides: Floats | None = None,
        even: bool = False,
    ) -> None:
        least = float(levels.min())
        most = (
            float(levels.max())
            if np.ptp(levels) > 1e-14 * abs(least) + 1e-100
            else least + (abs(least) or 1.0)
        )
        self.link, self._data = Link(least, most, bend), data
        self._even = even
        slopes, shapes = self.link.slope(levels), self._shapes(levels if guides is None else guides)
        self._usual = shapes.mean(axis=1, keepdims=True)
        working = Observations(
            data.x,
            self.link(levels) + slopes * (data.y - levels),
            data.categorical,
            data.counts,
            None if data.scatter is None else (np.sqrt(data.scatter) * slopes) ** 2,
            shapes=shapes / self._usual,
            seeds=data.seeds,
        )
        self.process = GaussianProcess.fit(working, start, steps=steps, priors=tuning.PRIORS)
        runs = 1 if data.scatter is None or data.counts is None else data.counts
        self.evidence = self.process.evidence + float((runs * np.log(slopes)).sum())
        self.spread = float(working.y.std()) or 1.0
        self._trying, self._standing = 1, 0

    @classmethod
    def fit(cls, data: Observations, levels: Floats, lesson: Lesson | None, *, learn: bool = True) -> Self:
        """One Gauss-Newton step from `levels`, and then the better of the link so far and another."""
        if lesson is None:
            return cls._afresh(data)
        bend = _allowed(lesson.bend, levels, lesson.noise)
        first = cls(data, levels, bend, lesson.hyperparameters, 0)
        levels, guides = first.levels(), first.guides()
        kept = cls(data, levels, bend, lesson.hyperparameters, tuning.STEPS * learn, guides=guides)
        # A fit that has come to take its signal for noise would never find the way back by small steps.
        if (
            learn
            and len(data.y) <= tuning.MOST_RESTARTED
            and lesson.standing % 2 == 1
            and kept.levels().std() < tuning.EXPLAINED * data.y.std()
        ):
            fresh = cls._afresh(data)
            if fresh.evidence > kept.evidence and fresh.levels().std() >= tuning.EXPLAINED * data.y.std():
                return fresh
        other = _allowed(bend + lesson.trying * max(tuning.BEND_STEP, abs(bend) / 4), levels, lesson.noise)
        due = learn and (lesson.standing < 2 or not lesson.standing % tuning.RETRY)
        if due and abs(other - bend) > tuning.BEND_STEP / 3:
            tried = cls(data, levels, other, kept.process.hyperparameters, tuning.STEPS, guides=guides)
            if tried.evidence > kept.evidence:
                tried._trying = lesson.trying
                return tried
        kept._trying, kept._standing = -lesson.trying if due else lesson.trying, lesson.standing + 1
        return kept

    @classmethod
    def _afresh(cls, data: Observations) -> Self:
        """From the better of a straight link and one that bends at the median, each with even noise."""
        heights = data.y - data.y.min()
        middle = np.log1p(heights.max() / max(np.median(heights), 1e-100))
        bends = dict.fromkeys(_allowed(bend, data.y, (0, 0)) for bend in (0, middle))
        fits = [cls(data, data.y, bend, None, tuning.FIRST_STEPS, even=True) for bend in bends]
        first = max(fits, key=lambda fit: fit.evidence)
        return cls(data, first.levels(), first.link.bend, None, tuning.FIRST_STEPS, guides=first.guides())

    def lesson(self) -> Lesson:
        ends = np.array([self.link.least, self.link.most])
        low, high = np.sqrt(self.noise(self.link(ends))) / self.link.slope(ends)
        return Lesson(
            hyperparameters=self.process.hyperparameters,
            bend=self.link.bend,
            trying=self._trying,
            standing=self._standing,
            noise=(low, high),
        )

    def signal(self) -> float:
        """The log Bayes factor against a constant, less an allowance for having learnt the hyperparameters too."""
        data = self._data
        if not np.ptp(data.y):
            return -np.inf
        flat = GaussianProcess.fit(data, priors=NOISE_ALONE, steps=tuning.FIRST_STEPS)
        return self.evidence - flat.evidence - tuning.SIGNAL - tuning.SIGNAL_PER_VARIABLE * len(data.x.T)

    def foresight(self) -> float:
        """How well the other observations rank each one: Spearman's correlation, in its standard errors."""
        foreseen, seen = (_centred_ranks(each) for each in (self.process.foreseen(), self._data.y))
        correlation = foreseen @ seen / (np.linalg.norm(foreseen) * np.linalg.norm(seen) or 1)
        return float(correlation * np.sqrt(len(seen) - 1))

    def levels(self) -> Floats:
        """The fitted mean of each observation. A wall is never linearized at its foot, which would diverge."""
        values, link, fitted = self._data.y, self.link, self.process.fitted()
        near = link(values) - np.sign(link.bend) * tuning.WALL
        guarded = np.maximum(fitted, near) if link.bend > 0 else np.minimum(fitted, near)
        return np.clip(link.inverse(guarded), values.min(), values.max())

    def guides(self) -> Floats:
        """The mean of each observation, as the others give it."""
        levels = self.levels()
        return np.clip(self.link.inverse(self.process.foreseen()), levels.min(), levels.max())

    def noise(self, latent: Floats) -> Floats:
        """The variance of one working value, where the process has these values."""
        return np.asarray(self.process.noise_sizes @ (self._shapes(self.link.inverse(latent)) / self._usual))

    def _shapes(self, levels: Floats) -> Floats:
        """A constant variance, and ones that go with the height above the least level, its square, and the depth."""
        if self._even:
            return np.ones((1, len(levels)))
        link = self.link
        levels = np.clip(levels, link.least, link.most)
        height = (levels - link.least) / (link.most - link.least)
        slope = link.slope(levels) * (link.most - link.least)
        return np.array([slope**2, height * slope**2, (height * slope) ** 2, (1 - height) * slope**2]) + 1e-12


def _centred_ranks(values: Floats) -> Floats:
    """Equal values share theirs."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") - len(values)) / 2


def _allowed(bend: float, levels: Floats, noise: tuple[float, float]) -> float:
    """No link bends within the noise, or within the few values at its steep end, and none is quite straight."""
    away = levels - levels.min() if bend >= 0 else levels.max() - levels
    if not away.any():
        return tuning.STRAIGHTEST
    softness = max(tuning.HARDEST * float(np.quantile(away[away > 0], 0.25)), noise[int(bend < 0)])
    most = min(np.log1p(away.max() / softness), 100 if bend >= 0 else tuning.MOST_OPENING)
    return float(max(min(abs(bend), most), tuning.STRAIGHTEST) * (1 if bend >= 0 else -1))
