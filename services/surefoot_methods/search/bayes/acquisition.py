"""Where to sample next: wherever most is learnt about how the plausible optima compare with the best so far.

Joint draws from the posterior give the plausible optima. A sample is worth what it takes off the variance of their
leads over the best point, and of their limited outputs. Like the knowledge gradient (Frazier, Powell and Dayanik
2009), this often samples well away from the optimum, where a slope shows through the noise. Unlike it, it needs no
outcomes to look ahead, so a batch is exact, shared seeds and all.
"""

import numpy as np
from scipy.special import log_ndtr

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.search.bayes import tuning
from surefoot_methods.search.bayes.atlas import Atlas
from surefoot_methods.stats.gaussian import GaussianProcess, Posterior


class Rivalry:
    """Which of the candidates may beat the first."""

    def __init__(self, atlas: Atlas, candidates: Floats, rng: np.random.Generator) -> None:
        self.atlas, self.candidates, u = atlas, candidates, atlas.unit(candidates)
        self.views = [response.process.at(u) for response in atlas.responses]
        self.means = np.array([view.mean for view in self.views])
        self.deviations = np.sqrt([view.variance for view in self.views])
        self.merit = atlas.judged(self.means, self.deviations)
        variance, shared = self.views[0].variance, self.views[0].covariance([0])[0]
        self.doubt = np.sqrt(np.maximum(variance + variance[0] - 2 * shared, 1e-12 * variance))
        """The standard deviation of each one's lead over the first."""

        lead = atlas.penalised(self.means[:, :1], atlas.edges[:, None]) - self.means[0]
        allowed = np.maximum(atlas.edges, self.means[1:, 0])[:, None]
        odds = log_ndtr(lead / self.doubt) + np.log(self.doubt) + rng.gumbel(size=len(lead))
        odds += log_ndtr((allowed - self.means[1:]) / self.deviations[1:]).sum(axis=0)
        odds[0] = np.inf
        rivals = np.argsort(-odds)[: tuning.CONTENDERS]
        draws = np.array([view.draws(rivals, rng, tuning.DRAWS) for view in self.views])
        self.winners: Ints = rivals[atlas.penalised(draws, atlas.edges[:, None, None]).argmin(axis=0)]
        """The best candidate of each draw."""

    def choose(self, seeds: Ints, depth: int, pending: Ints) -> Floats:
        """A point for each label of a seed, to run `depth` times. The `pending` candidates are running already.

        The first is the one with the best hope, since a basin that wins few draws may yet be the deepest. Some
        are the first candidate itself: a model that is wrongly sure of it would never look there again.
        """
        aheads = self._lookaheads(depth)
        for index in pending:
            for ahead in aheads:
                ahead.take(index)
                ahead.next_seed()
        chosen: list[int] = []
        for i, seed in enumerate(seeds):
            worth = np.sum([ahead.worth() for ahead in aheads], axis=0)
            if not i:
                worth = tuning.HOPE * self.doubt - self.merit
            if i % tuning.CHECKED == 1:
                worth[0] = np.inf
            worth[np.array(chosen, dtype=np.int64)[seeds[:i] == seed]] = -np.inf  # it would repeat itself
            chosen.append(int(worth.argmax()))
            for ahead in aheads:
                ahead.take(chosen[-1])
                if seed not in seeds[i + 1 : i + 2]:
                    ahead.next_seed()
        return self.candidates[chosen]

    def _lookaheads(self, depth: int) -> list["_Lookahead"]:
        """A rival's regret goes with the deviation of its lead, so its variance is weighed by one over that."""
        rivals, wins = np.unique(np.append(0, self.winners), return_counts=True)
        if len(rivals) == 1:  # the first won every draw, so look to those that came closest
            rivals = np.union1d(0, np.argsort((self.merit - self.merit[0]) / self.doubt)[: tuning.STARTS])
            wins = np.ones(len(rivals), dtype=np.int64)
        rates = self._rates(rivals)
        stakes = np.hypot(
            self.doubt[rivals], np.linalg.norm((rates * self.deviations[:, rivals])[1:], axis=0)
        )
        rates *= np.sqrt(wins / np.maximum(stakes, 0.1 * np.median(stakes)))
        targets = [view.covariance(rivals) for view in self.views]
        targets[0] = targets[0] - targets[0][0]
        return [
            _Lookahead(one.process, view, rate[:, None] * target, one.noise(view.mean) / depth)
            for one, view, rate, target in zip(self.atlas.responses, self.views, rates, targets, strict=True)
        ]

    def _rates(self, rivals: Ints) -> Floats:
        """What a unit of each output is worth in the objective, at each rival: nothing, if its limit is far."""
        u = self.views[0].x
        near = np.argsort(((u - u[0]) ** 2).sum(axis=1))[: len(u) // 2 + 1]
        spreads = self.means[:, near].std(axis=1) + self.deviations[:, near].mean(axis=1)
        slack = (
            np.maximum(self.atlas.edges[:, None] - self.means[1:, rivals], 0) / self.deviations[1:, rivals]
        )
        binds = np.exp(-(slack**2) / 8)
        binds = np.maximum(binds, binds.mean(axis=1, keepdims=True))
        return np.vstack([np.ones(len(rivals)), binds * spreads[0] / spreads[1:, None]])


class _Lookahead:
    """How a sample at each candidate would vary, and covary with the targets, given the samples already chosen.

    Each choice is one step of a Cholesky factorization. The part that is owed to sharing the present seed is
    kept apart, and taken back when the next seed begins.
    """

    def __init__(self, process: GaussianProcess, view: Posterior, targets: Floats, noise: Floats) -> None:
        self._process, self._view, self._noise = process, view, noise
        self.targets, self.variance = targets, view.variance + noise
        self._least = 1e-4 * self.variance
        self._earlier: list[Floats] = []
        self._on_seed: list[tuple[Floats, Floats, Floats]] = []

    def worth(self) -> Floats:
        """By how much each would lower the sum of the targets' variances."""
        return np.asarray(
            np.einsum("ij,ij->j", self.targets, self.targets) / np.maximum(self.variance, self._least)
        )

    def take(self, index: int) -> None:
        view, root = self._view, np.sqrt(max(self.variance[index], self._least[index]))
        own = view.covariance([index])[0]
        shared = self._process.sharing(view.x, view.x[index]) * np.sqrt(self._noise * self._noise[index])
        if self._earlier:
            earlier = np.array(self._earlier)
            own -= earlier[:, index] @ earlier
        for _, its_own, its_shared in self._on_seed:
            own -= its_own * (its_own[index] + its_shared[index])
            shared -= its_shared * (its_own[index] + its_shared[index])
        lesson, own, shared = self.targets[:, index] / root, own / root, shared / root
        self.targets -= np.outer(lesson, own + shared)
        self.variance -= (own + shared) ** 2
        self._on_seed.append((lesson, own, shared))

    def next_seed(self) -> None:
        lessons, own, shared = map(np.array, zip(*self._on_seed, strict=True))
        self.targets += lessons.T @ shared
        self.variance += ((own + shared) ** 2 - own**2).sum(axis=0)
        self._earlier += list(own)
        self._on_seed = []
