"""Rank tests of whether methods differ, as Neddermeijer and others (1999) and Sriver (2004) use them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Pair:
    """A two-sided Wilcoxon rank-sum test of two methods."""

    first: str
    second: str
    first_wins: float
    """The share of pairs of runs in which the first method scored lower, a tie counting half."""
    p_value: float
    adjusted: float
    """The p-value after Holm's correction for all the pairs tested together."""

    def better(self, level: float = 0.05) -> str | None:
        """The method that scores lower, if the adjusted test can tell."""
        if self.adjusted > level:
            return None
        return self.first if self.first_wins > 0.5 else self.second


def kruskal_wallis(scores: Mapping[str, Sequence[float]]) -> float:
    """The p-value of the hypothesis that every method's scores have one distribution."""
    if len(scores) < 2 or np.ptp(np.concatenate(list(scores.values()))) == 0:
        return 1.0
    return float(stats.kruskal(*scores.values()).pvalue)


def pairwise_wilcoxon(scores: Mapping[str, Sequence[float]]) -> list[Pair]:
    """Test every pair of methods. Runs are independent, so this is the rank-sum test, not the signed-rank."""
    names = list(combinations(scores, 2))
    tests = [_rank_sum(scores[first], scores[second]) for first, second in names]
    adjusted = holm([p_value for _, p_value in tests])
    return [Pair(*pair, *test, p) for pair, test, p in zip(names, tests, adjusted, strict=True)]


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p-values so that the chance of any false finding is at most the level (Holm 1979)."""
    adjusted, floor = [1.0] * len(p_values), 0.0
    for rank, index in enumerate(np.argsort(p_values)):
        adjusted[index] = floor = min(1.0, max(floor, (len(p_values) - rank) * p_values[index]))
    return adjusted


def fewest_runs(methods: int, level: float) -> int:
    """The fewest runs of each method with which one that wins every time can be told from the others."""
    if methods < 2:
        return 1
    clearest = ((runs, _rank_sum(range(runs), range(runs, 2 * runs))[1]) for runs in count(2))
    return next(runs for runs, p_value in clearest if p_value * math.comb(methods, 2) <= level)


def _rank_sum(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    if np.ptp(np.concatenate([first, second])) == 0:
        return 0.5, 1.0
    test = stats.mannwhitneyu(first, second)
    return 1 - float(test.statistic) / (len(first) * len(second)), float(test.pvalue)
