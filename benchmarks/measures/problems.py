"""Simulations that are judged by a measure. All their chance comes from the seed, as a user's does.

Each draws many replications at once, so the truth is its measure on one large sample, worked out apart
from the product. An optimum is where Nelder-Mead ends on that sample.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from surefoot_methods.arrays import Floats

Outputs: TypeAlias = dict[str, Floats]
TRUE_SAMPLE = 100_000

EXACT: dict[str, Callable[[Outputs], Any]] = {
    "quantile(y, 0.9)": lambda s: np.quantile(s["y"], 0.9),
    "quantile(y, 0.95)": lambda s: np.quantile(s["y"], 0.95),
    "cvar(y, 0.9)": lambda s: s["y"][s["y"] >= np.quantile(s["y"], 0.9)].mean(),
    "cvar(y, 0.95)": lambda s: s["y"][s["y"] >= np.quantile(s["y"], 0.95)].mean(),
    "mean(y) + 3 * sd(y)": lambda s: s["y"].mean() + 3 * s["y"].std(ddof=1),
    "mean(y) / mean(n)": lambda s: s["y"].mean() / s["n"].mean(),
}


@dataclass(frozen=True)
class RiskProblem:
    draw: Callable[[Floats, np.random.Generator, int], Outputs]
    measure: str
    low: float
    high: float
    start: Sequence[float]
    optimum: Sequence[float]
    whole: bool = False

    @cached_property
    def variables(self) -> dict[str, dict[str, Any]]:
        kind = "int" if self.whole else "float"
        bounds = {"type": kind, "low": self.low, "high": self.high}
        return {f"x{i}": bounds | {"start": start} for i, start in enumerate(self.start)}

    def sample(self, x: Mapping[str, Any], seed: int, count: int) -> Outputs:
        return self.draw(np.array([x[name] for name in self.variables]), np.random.default_rng(seed), count)

    def run(self, x: Mapping[str, Any], seed: int) -> dict[str, float]:
        return {name: float(column[0]) for name, column in self.sample(x, seed, 1).items()}

    def point(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.variables, values, strict=True))

    def truth(self, x: Mapping[str, Any]) -> float:
        return _truth(self, tuple(x[name] for name in self.variables))

    @property
    def rivals(self) -> list[dict[str, float]]:
        """Close to the optimum, with a poor one first."""
        tilt = (-1) ** np.arange(len(self.optimum))
        rows = [np.array(self.optimum) * factor for factor in (1.3, 0.88, 1, 1.1, 1 + 0.1 * tilt)]
        return [self.point(row.round(0 if self.whole else 3).tolist()) for row in rows]

    def loss(self, x: Mapping[str, Any]) -> float:
        """The share of the possible gain that is left."""
        here, start, best = map(self.truth, (x, self.point(self.start), self.point(self.optimum)))
        return max(here - best, 0) / (start - best)


@lru_cache(maxsize=256)
def _truth(problem: RiskProblem, values: tuple[float, ...]) -> float:
    return float(EXACT[problem.measure](problem.sample(problem.point(values), 0, TRUE_SAMPLE)))


def line(rates: Floats, rng: np.random.Generator, n: int) -> Outputs:
    """When the last of six jobs leaves three stations in a row, and the price of their speed."""
    left = np.zeros((3, n))
    for work in rng.exponential(1, (6, 3, n)) * (np.array([1, 2, 0.5]) / rates)[:, None]:
        left[0] += work[0]
        for station in (1, 2):
            left[station] = np.maximum(left[station], left[station - 1]) + work[station]
    return {"y": left[2] + rates @ [1, 0.7, 1.5]}


def hedge(sold: Floats, rng: np.random.Generator, n: int) -> Outputs:
    """A farm's loss on four crops, of which it has sold some ahead, at a fee. Prices move together."""
    prices = np.exp(0.25 * (0.7 * rng.standard_normal((n, 1)) + 0.7 * rng.standard_normal((n, 4))))
    harvest = np.array([40, 25, 20, 15]) * rng.gamma(25, 1 / 25, (n, 4)) * prices**-0.3
    return {"y": -(harvest * prices).sum(axis=1) - (0.99 - prices) @ sold}


def shelves(stock: Floats, rng: np.random.Generator, n: int) -> Outputs:
    """What is left over costs 1, and each item short costs more."""
    spare = stock - rng.gamma([9, 4], [10, 12], (n, 2))
    return {"y": np.maximum(spare, -np.array([4, 9]) * spare).sum(axis=1)}


def upkeep(hours: Floats, rng: np.random.Generator, n: int) -> Outputs:
    """Hours of maintenance make each of two breakdowns rarer."""
    broken = rng.random((n, 2)) < 0.3 * np.exp(-hours / [2, 3])
    return {"y": hours.sum() + rng.normal(10, 1, n) + broken @ [30, 20]}


def spring(sizes: Floats, rng: np.random.Generator, n: int) -> Outputs:
    """A spring's miss of its stiffness, made of parts with fixed tolerances, and the price of its steel."""
    wire, coil, turns = (sizes + rng.normal(0, [0.03, 0.05, 0.1], (n, 3))).T
    return {
        "y": 10 * np.abs(np.log(wire**4 / coil**3 / turns / 0.1)) + 0.15 * sizes[0] ** 2 * sizes[1:].prod()
    }


def fleet(vans: Floats, rng: np.random.Generator, n: int) -> Outputs:
    """The cost of a day at four depots, and the parcels delivered."""
    delivered = np.minimum(rng.gamma(5, [20, 40, 12, 30], (n, 4)), 10 * vans).sum(axis=1)
    return {"y": 900 + vans @ [30, 22, 35, 26] + 0.5 * delivered, "n": delivered}


PROBLEMS = {
    "line": RiskProblem(line, "quantile(y, 0.95)", 0.5, 12, (1.5, 1.5, 6), (2.344, 4.226, 1.237)),
    "hedge": RiskProblem(hedge, "cvar(y, 0.95)", 0, 60, (0, 0, 0, 0), (19.97, 13.843, 10.832, 8.48)),
    "shelves": RiskProblem(shelves, "quantile(y, 0.9)", 0, 300, (80, 60), (124.563, 85.231)),
    "upkeep": RiskProblem(upkeep, "cvar(y, 0.9)", 0, 25, (1, 1), (7.338, 8.432)),
    "spring": RiskProblem(spring, "mean(y) + 3 * sd(y)", 0.6, 5, (2, 3, 3), (1.228, 2.436, 1.579)),
    "fleet": RiskProblem(fleet, "mean(y) / mean(n)", 1, 50, (20, 10, 15, 30), (9, 21, 5, 14), whole=True),
}
