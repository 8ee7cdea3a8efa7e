"""Rinott's (1978) two-stage procedure, as in figure 4.1 of Sriver (2004)."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, gammaincinv, ndtr

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.selection.procedures.contest import MAX_REPLICATIONS, Outcome, Rules, first_stage
from surefoot_methods.selection.procedures.standings import Standings


@lru_cache(maxsize=4096)
def rinott_constant(candidates: int, significance: float, first_stage: int) -> float:
    """The root of (4.1), or zero where a blind choice would already be right often enough.

    Both integrals use the trapezoid rule in the logarithm of the chi-squared variable, which converges
    geometrically and resolves the small variances that decide the far tail.
    """
    freedom, tail = first_stage - 1, 1e-7 * significance
    low, high = math.log(2 * gammaincinv(freedom / 2, tail)), math.log(chdtri(freedom, tail))
    logs = np.arange(low, high, min(0.3, 0.5 / math.sqrt(freedom)))
    density = (freedom * logs - np.exp(logs)) / 2
    weights = np.exp(density - density.max())
    weights /= weights.sum()
    precision = 1 / np.sqrt(freedom * np.add.outer(np.exp(-logs), np.exp(-logs)))

    def surplus_error(constant: float) -> float:
        one_rival_wins = ndtr(-constant * precision) @ weights
        return float(-np.expm1((candidates - 1) * np.log1p(-one_rival_wins)) @ weights) - significance

    if surplus_error(0.0) <= 0:
        return 0.0
    ceiling = 4.0
    while surplus_error(ceiling) > 0:
        ceiling *= 4
    return float(brentq(surplus_error, 0.0, ceiling, rtol=1e-9))


def rinott(points: Floats | Sequence[Floats], rules: Rules) -> Steps[Outcome]:
    """Sample each point in proportion to its variance, whatever its mean. Samples must be independent."""
    tally = yield from first_stage(points, rules)
    return (yield from second_stage(tally, np.arange(len(tally)), rules, rules.significance))


def second_stage(tally: Standings, contenders: Ints, rules: Rules, significance: float) -> Steps[Outcome]:
    """Bring the contenders up to the sample sizes of (3.27), and pick the least mean among them."""
    constant = rinott_constant(len(tally), significance, rules.first_stage)
    deviations = rules.merit.first_stage(tally)[contenders].std(axis=1, ddof=1)
    with np.errstate(over="ignore", invalid="ignore"):
        needed = np.fmin(np.ceil((constant * deviations / rules.zone) ** 2), MAX_REPLICATIONS)
    more = np.maximum(needed - rules.first_stage, 0)
    room = max(rules.allowance - tally.counts.sum(), 0)
    complete = bool(more.sum() <= room)
    counts = (more if complete else more * (room / more.sum())).astype(np.int64)
    short = contenders[counts > 0]
    tally = tally.plus(short, (yield from simulate(tally.points[short], counts[counts > 0])))
    winner = contenders[rules.merit(tally.means[contenders]).argmin()]
    return Outcome(int(winner), tally, int(tally.counts.sum()), complete=complete)
