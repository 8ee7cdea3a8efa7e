"""Which candidates to run next.

Some are each the best under a draw from the belief (Thompson 1933), which follows up what looks good. The others
do most to settle which candidate is the best. Those may be poor points themselves, as one that reverses many
doubtful decisions at once says something about each.
"""

import numpy as np

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.search.discrete.belief import NOISE, ROUGH, SEED, Belief, JointBelief

WIDE_UNTIL, LEAST_WIDE, NEAR_SHARE = 0.7, 0.15, 0.6
"""In noise, the share of picks that must be far falls from 1 to the least as that much of the budget is spent.

Far points keep the model honest: without them it learns only what it already suspects.
"""
BLOCK = 8
"""How many points share their seeds, where any do."""
DRAWN_SHARE = 0.34
HUMILITY = 2.0
"""Half of the draws stray this many times as far, since the features fit less well than they seem to where few ran."""
CONTENDERS = 40
MOST_REPEATS = 3


def is_noisy(belief: Belief, forecast: JointBelief) -> bool:
    """Whether one replication at a typical candidate would leave much of the doubt about it."""
    return bool((belief.shares[:, NOISE] > np.median(forecast.errors, axis=1) ** 2).any())


def choose(
    belief: Belief,
    forecast: JointBelief,
    leader: int,
    count: int,
    depth: int,
    rng: np.random.Generator,
    *,
    common: bool,
    progress: float,
) -> Ints:
    """`count` candidates, the leader first, to run `depth` times each. With `common` no block has one twice."""
    size = forecast.means.shape[1]
    block = min(BLOCK, size) if common else 1
    shares, behind = belief.shares[0], (forecast.means[0] - forecast.means[0, leader]).clip(min=0)
    noise = shares[NOISE] / depth + shares[ROUGH] * behind**2
    doubt = _Doubt(forecast, leader, noise, common * shares[SEED] / depth)
    draws, limited = forecast.draws(rng, count), len(forecast.means) > 1
    draws[0, ::2] = forecast.means[0] + HUMILITY * (draws[0, ::2] - forecast.means[0])
    merits = belief.merit(draws)
    most = MOST_REPEATS if is_noisy(belief, forecast) else 1
    picks, uses = [leader], np.zeros(size)
    wide = (most > 1) * max(1 - progress / WIDE_UNTIL, LEAST_WIDE)
    near = behind < np.quantile(behind, NEAR_SHARE)
    while True:
        doubt.observe(picks[-1], last_of_block=len(picks) % block == 0)
        uses[picks[-1]] += 1
        if len(picks) == count:
            return np.array(picks)
        drawn = limited or int(len(picks) * DRAWN_SHARE) != int((len(picks) - 1) * DRAWN_SHARE)
        if rng.random() < wide:
            drawn, scores = False, np.where(near, 0, -doubt.gains())
        else:
            scores = merits[len(picks)] if drawn else -doubt.gains()
        barred = uses >= max(most, uses.min() + 1) if drawn or most == 1 else np.zeros(size, dtype=bool)
        scores = np.where(barred, np.finfo(float).max, scores)
        scores[picks[len(picks) - len(picks) % block :]] = np.inf
        picks.append(int(scores.argmin()))


class _Doubt:
    """The objective's covariance over the candidates, as the picks so far will have left it.

    Its last row and column are for the shift that the present block's seeds bring.
    """

    def __init__(self, forecast: JointBelief, leader: int, noise: Floats, seed: float) -> None:
        self._noise, self._seed = noise + 1e-6 * forecast.errors[0].max() ** 2, seed
        self._leader, means, covariance = leader, forecast.means[0], forecast.covariances[0]
        self._covariance = np.pad(covariance, (0, 1))
        self._covariance[-1, -1] = self._seed
        # The loss to be expected from a wrong choice between two points grows at this rate with their variance.
        spreads = np.sqrt(
            (covariance.diagonal() + covariance[leader, leader] - 2 * covariance[leader]).clip(1e-12)
        )
        rates = -0.5 * ((means - means[leader]) / spreads) ** 2 - np.log(spreads)
        rates[leader] = -np.inf
        self._contenders = np.argsort(-rates, kind="stable")[: min(CONTENDERS, len(rates) - 1)]
        self._weights = np.exp(rates[self._contenders] - rates[self._contenders].max(initial=-1e300))

    def _variances(self) -> Floats:
        """Of a run at each candidate."""
        c = self._covariance
        return np.asarray((c.diagonal()[:-1] + 2 * c[-1, :-1] + c[-1, -1]).clip(min=0) + self._noise)

    def gains(self) -> Floats:
        """By how much a run at each candidate would cut the variance of the contenders' differences from the leader."""
        differences = self._covariance[self._contenders] - self._covariance[self._leader]
        return np.asarray(
            self._weights @ (differences[:, :-1] + differences[:, -1:]) ** 2 / self._variances()
        )

    def observe(self, pick: int, *, last_of_block: bool) -> None:
        c = self._covariance
        shared = (c[pick] + c[-1]) / np.sqrt(self._variances()[pick])
        c -= shared[:, None] * shared
        if last_of_block:
            c[-1], c[:, -1] = 0, 0
            c[-1, -1] = self._seed
