"""The check by samples: a basin far narrower than the rest of the surface looks like noise to the model."""

from dataclasses import dataclass

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.search.bayes import tuning
from surefoot_methods.search.bayes.history import History


@dataclass(frozen=True)
class Upset:
    """A sampled point that did far better than the model expects of its own optimum."""

    x: Floats
    mean: float
    error: float
    confirmed: bool
    """Whether it has done so on enough seeds to rule out luck."""


def upset(history: History, value: float) -> Upset | None:
    """Of the points that never failed and meet the limits. `value` is the model's, at its optimum.

    A point that the model explains is no upset: it was passed over for being too near a limit, or beyond it.
    """
    inside = (np.maximum(history.means, history.levels)[:, 1:] <= 0).all(axis=1)
    rows = history.only((history.failures == 0) & inside)
    if len(rows.counts) < tuning.FIRST_POINTS:
        return None
    means, levels = rows.means[:, 0], rows.levels[:, 0]
    usual = np.median((np.abs(means - levels) * np.sqrt(rows.counts))[levels <= np.median(levels)])
    x = rows.points[means.argmin()]
    own = rows.only((rows.points == x).all(axis=1))
    count, mean = int(own.counts.sum()), float(np.average(own.means[:, 0], weights=own.counts))
    lead = min(value, own.levels[:, 0].min()) - mean
    if lead <= tuning.UPSET * usual / np.sqrt(count) + 1e-6 * np.ptp(means):
        return None
    squares = own.counts @ (own.means[:, 0] - mean) ** 2 + (own.counts - 1) @ own.scatter[:, 0]
    error = float(np.sqrt(squares / max(count - 1, 1) / count))
    if count < tuning.UPSET_RUNS:
        return Upset(x, mean, error, confirmed=False)
    return Upset(x, mean, error, confirmed=True) if value - mean > tuning.UPSET_ERRORS * error else None
