"""The papers' measures of one run. Each is None where its formula would divide by zero or lacks data."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from surefoot_compare.run import Macroreplication
from surefoot_methods.arrays import Floats
from surefoot_methods.problems import Problem


def error(run: Macroreplication, problem: Problem, spent: float = math.inf) -> float:
    """Neddermeijer and others (1999), section 4: the true objective at the answer, less the optimum."""
    return run.at(spent).true - problem.optimum


def settling(estimates: Sequence[tuple[int, float]], share: float) -> int:
    """Neddermeijer's S: the replications until the method's own estimate made `share` of its whole change.

    `estimates` holds the replications spent and the estimate, for each iteration.
    """
    first, last = estimates[0][1], estimates[-1][1]
    if first == last:
        return estimates[0][0]
    return next(spent for spent, value in estimates if (first - value) / (first - last) >= share)


def quality(run: Macroreplication, problem: Problem, spent: float = math.inf) -> float | None:
    """Sriver's Q (2004, 5.4.1): the share of the start's error that is left."""
    gap = run.first.true - problem.optimum
    return error(run, problem, spent) / gap if gap > 0 else None


def proximity(run: Macroreplication, problem: Problem, spent: float = math.inf) -> float | None:
    """Sriver's P: the share of the start's distance from the nearest optimizer that is left.

    A wrong category adds one to the distance, whichever it is.
    """
    if not problem.optimizers:
        return None
    x, optimizers, kind = run.at(spent).x, np.array(problem.optimizers), problem.space.categorical
    left = np.linalg.norm((optimizers - x)[:, ~kind], axis=1) + (optimizers != x)[:, kind].any(axis=1)
    whole = np.linalg.norm((optimizers[left.argmin()] - run.first.x)[~kind]) + kind.any()
    return float(left.min() / whole) if whole else None


def log_effort(run: Macroreplication) -> float | None:
    """Humphrey and Wilson's L (1998, 3.1): the natural logarithm of the replications taken."""
    return math.log(run.last.spent) if run.last.spent else None


def value_deviation(run: Macroreplication, problem: Problem) -> float | None:
    """Humphrey and Wilson's D: the error relative to the optimum.

    The paper writes it with the noisy estimate, but its table has values far below the noise, which the
    least of many noisy values could not give. So this takes the true objective.
    """
    return abs(error(run, problem) / problem.optimum) if problem.optimum else None


def largest_deviation(run: Macroreplication, problem: Problem) -> float | None:
    """Humphrey and Wilson's B, equation (8): the largest relative error of a coordinate."""
    deviations = _deviations(run, problem)
    return None if deviations is None else float(deviations.max(axis=1).min())


def average_deviation(run: Macroreplication, problem: Problem) -> float | None:
    """Humphrey and Wilson's A, equation (9): the mean relative error of the coordinates."""
    deviations = _deviations(run, problem)
    return None if deviations is None else float(deviations.mean(axis=1).min())


def _deviations(run: Macroreplication, problem: Problem) -> Floats | None:
    """A row for each optimizer."""
    optimizers = np.array(problem.optimizers, dtype=float)
    if not optimizers.size or not optimizers.all() or problem.space.categorical.any():
        return None
    return np.asarray(np.abs((run.last.x - optimizers) / optimizers))


ACCURACIES: dict[str, Callable[[Macroreplication, Problem], float | None]] = {
    "Q": quality,
    "P": proximity,
    "D": value_deviation,
    "B": largest_deviation,
    "A": average_deviation,
}
EFFORTS: dict[str, Callable[[Macroreplication], float | None]] = {
    "L": log_effort,
    "S95": lambda run: run.settled.get(95),
    "S99": lambda run: run.settled.get(99),
}


def all_measures(run: Macroreplication, problem: Problem | None) -> dict[str, float | None]:
    """By the papers' names. Without a problem whose optimum is known, only effort can be measured."""
    accuracies = {name: measure(run, problem) for name, measure in ACCURACIES.items()} if problem else {}
    return accuracies | {name: measure(run) for name, measure in EFFORTS.items()}
