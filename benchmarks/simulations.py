"""Simulations whose every chance comes from the seed, as a user's does, and whose means are known exactly.

Two settings on one seed meet the same demand or the same customers. So they differ by a constant, or nearly,
until a rare event separates them.
"""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from benchmarks.search.operations import sojourns

Point: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Simulation:
    run: Callable[[Point, int], float]
    mean: Callable[[Point], float]
    variables: dict[str, dict[str, Any]]
    optimum: Point
    scenarios: list[Point]
    """Close rivals around the optimum, among which the cheapest on an ordinary day is not the best."""


def newsvendor(penalty: float = 19) -> Simulation:
    """Each copy left over costs 1, and each one short costs `penalty`."""

    def run(x: Point, seed: int) -> float:
        spare = x["stock"] - random.Random(seed).gauss(100, 20)
        return float(max(spare, -penalty * spare))

    def mean(x: Point) -> float:
        z = (x["stock"] - 100) / 20
        short = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z)
        return float(20 * (z + (1 + penalty) * short))

    best = 100 + 20 * float(special.ndtri(penalty / (1 + penalty)))
    scenarios: list[Point] = [{"stock": 5 * round(best / 5) + step} for step in (-15, -10, -5, 0, 5)]
    return Simulation(run, mean, {"stock": {"low": 0, "high": 300}}, {"stock": best}, scenarios)


def queue() -> Simulation:
    """The time that twenty customers spend at one server, and the price of its speed."""

    def run(x: Point, seed: int) -> float:
        times = sojourns(np.ones(1), np.array([x["rate"]]), np.random.default_rng(seed), customers=20)
        return float(times[0] + x["rate"])

    return Simulation(
        run,
        lambda x: 1 / (x["rate"] - 1) + x["rate"],
        {"rate": {"low": 1.1, "high": 6, "start": 4}},
        {"rate": 2},
        [{"rate": rate} for rate in (1.3, 1.6, 2, 2.4, 3)],
    )


def inventory() -> Simulation:
    """Two shelves that are filled every morning, over five days of exponential demand."""
    shelves = {"bread": (10, 9), "milk": (4, 29)}  # the mean demand, and the cost of each one short

    def run(x: Point, seed: int) -> float:
        rng = random.Random(seed)
        days = [(x[name] - rng.expovariate(1 / d), p) for name, (d, p) in shelves.items() for _ in range(5)]
        return float(sum(max(spare, -penalty * spare) for spare, penalty in days) / 5)

    def mean(x: Point) -> float:
        return float(
            sum(x[name] - d + (1 + p) * d * math.exp(-x[name] / d) for name, (d, p) in shelves.items())
        )

    return Simulation(
        run,
        mean,
        {name: {"type": "int", "low": 0, "high": 60, "start": 45} for name in shelves},
        {"bread": 23, "milk": 14},
        [{"bread": bread, "milk": milk} for bread in (18, 23) for milk in (10, 14)],
    )


def breakdown() -> Simulation:
    """Hours of maintenance make a breakdown rarer. At the best setting it comes once in 50 runs."""

    def chance(x: Point) -> float:
        return 0.3 * math.exp(-x["hours"] / 2)

    def run(x: Point, seed: int) -> float:
        rng = random.Random(seed)
        return float(x["hours"] + rng.gauss(10, 1) + 100 * (rng.random() < chance(x)))

    return Simulation(
        run,
        lambda x: x["hours"] + 10 + 100 * chance(x),
        {"hours": {"low": 0, "high": 20, "start": 1}},
        {"hours": 2 * math.log(15)},
        [{"hours": hours} for hours in (3, 4, 5.5, 7)],
    )


SIMULATIONS = {
    "newsvendor": newsvendor(),
    "queue": queue(),
    "inventory": inventory(),
    "breakdown": breakdown(),
}
