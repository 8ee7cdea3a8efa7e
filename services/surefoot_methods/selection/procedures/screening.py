"""Screen-and-select (Nelson, Swann, Goldsman and Song 2001), as in figure 4.2 of Sriver (2004)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.core.sampling import Steps
from surefoot_methods.selection.procedures.contest import Outcome, Rules, first_stage
from surefoot_methods.selection.procedures.rinott import second_stage
from surefoot_methods.selection.procedures.standings import Standings


def screen_and_select(points: Floats | Sequence[Floats], rules: Rules) -> Steps[Outcome]:
    """Drop the clearly worse points after the first stage, then run Rinott's second stage on the rest.

    Each half gets half of the significance. Samples must be independent.
    """
    tally = yield from first_stage(points, rules)
    survivors = screen(tally, rules, rules.significance / 2)
    if len(survivors) == 1:
        return Outcome(int(survivors[0]), tally, int(tally.counts.sum()))
    outcome = yield from second_stage(tally, survivors, rules, rules.significance / 2)
    return replace(outcome, switches=int((outcome.tally.counts > rules.first_stage).sum()))


def screen(tally: Standings, rules: Rules, significance: float) -> Ints:
    """The points that no other beats by more than the first stage's noise can explain."""
    # The quantile is at (1 - significance) to the power 1 / (n - 1); the figure prints a product.
    tail = -math.expm1(math.log1p(-significance) / max(len(tally) - 1, 1))
    errors = rules.merit.first_stage(tally).std(axis=1, ddof=1) / math.sqrt(rules.first_stage)
    widths = -stdtrit(rules.first_stage - 1, tail) * np.hypot.outer(errors, errors)
    means = rules.merit(tally.means)
    beaten = np.subtract.outer(means, means) > np.maximum(widths - rules.zone, 0)
    return np.flatnonzero(~beaten.any(axis=1))
