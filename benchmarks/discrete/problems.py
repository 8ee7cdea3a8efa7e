"""Decisions among items, each with its exact mean and optimum. All are minimized."""

import itertools
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from surefoot_methods.arrays import Floats, Ints
from surefoot_methods.space import Space

Draw = Callable[[Mapping[str, Any], np.random.Generator], float]


@dataclass(frozen=True)
class ItemProblem:
    """The variable `pick` is an order or a subset of `range(count)`, or a list of switches."""

    name: str
    tests: str
    variables: Mapping[str, Mapping[str, Any]]
    mean: Callable[[Mapping[str, Any]], float]
    least: Callable[[], float]
    draw: Draw | None = None
    """A simulation in which two points on one seed meet the same luck. Without it, noise is added on."""
    noise: float = 0.0
    """Its standard deviation, as a share of the mean."""
    job: Mapping[str, Any] = field(default_factory=dict)

    def simulate(self, x: Mapping[str, Any], seed: int) -> float:
        if self.draw:
            return float(self.draw(x, np.random.default_rng(seed)))
        luck = np.random.default_rng([seed, zlib.crc32(repr(x["pick"]).encode())])
        return float(self.mean(x) * (1 + self.noise * luck.standard_normal()))

    @cached_property
    def _ends(self) -> tuple[float, float]:
        space = Space(self.variables, **self.job)
        return self.least(), self.mean(space.decode(space.start))

    def gap(self, x: Mapping[str, Any]) -> float:
        """The share of the possible improvement that `x` leaves: 0 at the optimum, 1 at the start."""
        best, start = self._ends
        return max(float(self.mean(x)) - best, 0) / (start - best)


def order(count: int) -> dict[str, dict[str, Any]]:
    return {"pick": {"type": "permutation", "items": list(range(count))}}


def subset(count: int, size: Any) -> dict[str, dict[str, Any]]:
    return {"pick": {"type": "subset", "items": list(range(count)), "size": size}}


def least_of(mean: Callable[[Ints], Floats], rows: Iterable[tuple[int, ...]]) -> float:
    return min(float(mean(np.array(part)).min()) for part in _parts(iter(rows)))


def _parts(rows: Any) -> Iterable[list[tuple[int, ...]]]:
    return iter(lambda: list(itertools.islice(rows, 20_000)), [])


def bits(count: int) -> Floats:
    return np.asarray((np.arange(2**count)[:, None] >> np.arange(count)) & 1, dtype=float)


def flow_shop() -> ItemProblem:
    times = np.random.default_rng(11).uniform(1, 20, (9, 5))

    def makespan(orders: Ints) -> Floats:
        ends = np.zeros((6, len(orders)))
        for jobs, machine in itertools.product(orders.T, range(5)):
            ends[machine + 1] = np.maximum(ends[machine], ends[machine + 1]) + times[jobs, machine]
        return np.asarray(ends[-1])

    return ItemProblem(
        "flow-shop",
        "The makespan of 9 jobs on 5 machines, which no sum of features matches",
        order(9),
        lambda x: makespan(np.array([x["pick"]]))[0],
        lambda: least_of(makespan, itertools.permutations(range(9))),
        noise=0.04,
    )


def tardiness() -> ItemProblem:
    rng = np.random.default_rng(12)
    time, weight, due = rng.uniform(2, 10, 15), rng.uniform(1, 5, 15), rng.uniform(10, 70, 15)

    def late(jobs: Any, end: Floats, variance: Floats) -> Floats:
        z = (end - due[jobs]) / np.sqrt(variance)
        return np.asarray(
            weight[jobs] * np.sqrt(variance) * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        )

    def least() -> float:
        done, best = bits(15), np.zeros(2**15)
        ends, variances = done @ time, done @ (0.3 * time) ** 2
        for size in range(1, 16):
            sets = np.flatnonzero(done.sum(axis=1) == size)
            before = best[sets[:, None] ^ (1 << np.arange(15))]
            costs = before + late(np.arange(15), ends[sets, None], variances[sets, None])
            best[sets] = np.where(done[sets], costs, np.inf).min(axis=1)
        return float(best[-1])

    def draw(x: Mapping[str, Any], rng: np.random.Generator) -> float:
        ends = np.cumsum(rng.normal(time, 0.3 * time)[x["pick"]])
        return float(weight[x["pick"]] @ np.maximum(ends - due[x["pick"]], 0))

    return ItemProblem(
        "tardiness",
        "The weighted lateness of 15 jobs with random times",
        order(15),
        lambda x: late(x["pick"], np.cumsum(time[x["pick"]]), np.cumsum((0.3 * time[x["pick"]]) ** 2)).sum(),
        least,
        draw,
    )


def ring() -> ItemProblem:
    stops = np.random.default_rng(13).random((15, 2))
    apart = np.linalg.norm(stops[:, None] - stops, axis=2)

    def least() -> float:
        """Held and Karp's recursion, from and to the last stop."""
        held, best = bits(14), np.full((2**14, 14), np.inf)
        best[1 << np.arange(14), np.arange(14)] = apart[14, :14]
        for size, last in itertools.product(range(2, 15), range(14)):
            sets = np.flatnonzero((held.sum(axis=1) == size) & (held[:, last] == 1))
            best[sets, last] = (best[sets ^ (1 << last)] + apart[:14, last]).min(axis=1)
        return float((best[-1] + apart[:14, 14]).min())

    return ItemProblem(
        "ring",
        "A round trip through 15 stops",
        order(15),
        lambda x: apart[x["pick"], np.roll(x["pick"], 1)].sum(),
        least,
        noise=0.06,
    )


def floor_plan() -> ItemProblem:
    rng, cells = np.random.default_rng(14), np.array(list(itertools.product(range(3), range(3))))
    flows = np.triu(rng.exponential(1, (9, 9)) * (rng.random((9, 9)) < 0.5), 1)
    apart, (first, second) = np.abs(cells[:, None] - cells).sum(axis=2), np.nonzero(flows)

    def walked(orders: Ints) -> Floats:
        places = np.argsort(orders, axis=1)
        return np.asarray(apart[places[:, first], places[:, second]] @ flows[first, second])

    return ItemProblem(
        "floor-plan",
        "9 departments on a grid, with flows between them",
        order(9),
        lambda x: walked(np.array([x["pick"]]))[0],
        lambda: least_of(walked, itertools.permutations(range(9))),
        noise=0.06,
    )


def long_queue() -> ItemProblem:
    time, weight = np.random.default_rng(15).uniform(1, 10, (2, 60))

    def mean(x: Mapping[str, Any]) -> float:
        return float(weight[x["pick"]] @ np.cumsum(time[x["pick"]]))

    return ItemProblem(
        "long-queue",
        "The weighted wait of 60 jobs with random times",
        order(60),
        mean,
        lambda: mean({"pick": np.argsort(time / weight)}),
        lambda x, rng: weight[x["pick"]] @ np.cumsum(rng.gamma(16, time / 16)[x["pick"]]),
    )


def paced_queue() -> ItemProblem:
    time, weight = np.random.default_rng(16).uniform(1, 10, (2, 8))

    def wait(jobs: Any) -> float:
        return float(weight[jobs] @ np.cumsum(time[jobs]))

    def mean(x: Mapping[str, Any]) -> float:
        return float(wait(x["pick"]) / x["speed"] + 150 * x["speed"] + 40 * (x["crew"] + 16 / x["crew"]))

    numbers: dict[str, dict[str, Any]] = {
        "speed": {"low": 0.5, "high": 5, "start": 1.5},
        "crew": {"type": "int", "low": 1, "high": 12},
    }
    return ItemProblem(
        "paced-queue",
        "An order of 8 jobs, beside a speed and a crew",
        order(8) | numbers,
        mean,
        lambda: 2 * np.sqrt(150 * wait(np.argsort(time / weight))) + 320,
        noise=0.04,
    )


def sensors() -> ItemProblem:
    rng = np.random.default_rng(17)
    sites, leaks = rng.random((25, 2)), rng.beta(2, 2, (60, 2))
    missed = 1 - 0.9 * np.exp(-((sites[:, None] - leaks) ** 2).sum(axis=2) / 0.06)

    def unseen(subsets: Ints) -> Floats:
        return np.asarray(missed[subsets].prod(axis=1).mean(axis=1))

    return ItemProblem(
        "sensors",
        "5 of 25 sites, to miss the fewest of 60 leaks",
        subset(25, 5),
        lambda x: unseen(np.array([x["pick"]]))[0],
        lambda: least_of(unseen, itertools.combinations(range(25), 5)),
        lambda x, rng: (rng.random(missed.shape) < missed)[x["pick"]].all(axis=0).mean(),
    )


def assortment() -> ItemProblem:
    rng = np.random.default_rng(18)
    margin = rng.uniform(2, 10, 16)
    appeal = np.exp(rng.normal(0.5 - 0.3 * margin, 0.5))

    def loss(held: Floats) -> Floats:
        return np.asarray(0.08 * held.sum(axis=-1) - held @ (appeal * margin) / (1 + held @ appeal))

    return ItemProblem(
        "assortment",
        "Any number of 16 products, which take each other's customers",
        subset(16, None),
        lambda x: float(loss(np.isin(np.arange(16), x["pick"]).astype(float))),
        lambda: loss(bits(16)).min(),
        noise=0.06,
    )


def upgrades() -> ItemProblem:
    rng = np.random.default_rng(19)
    price = rng.integers(2, 12, 40)
    gain = (price * rng.uniform(0.4, 1.6, 40)).reshape(8, 5)

    def least() -> float:
        """The most that each sum of money buys, one plant after another."""
        best = np.zeros(81)
        for gains, prices in zip(gain, price.reshape(8, 5), strict=True):
            left = np.arange(81)[:, None] - (bits(5) @ prices).astype(int)
            best = np.where(left >= 0, best[left.clip(0)] + np.sqrt(4 + bits(5) @ gains), -np.inf).max(axis=1)
        return float(-best[-1])

    return ItemProblem(
        "upgrades",
        "40 switches under a budget, with diminishing returns in each of 8 plants",
        {"pick": {"type": "int", "low": 0, "high": 1, "start": 0, "size": 40}},
        lambda x: -np.sqrt(4 + (np.reshape(x["pick"], (8, 5)) * gain).sum(axis=1)).sum(),
        least,
        noise=0.03,
        job={
            "constraints": ["sum(price * pick) <= money"],
            "constants": {"price": price.tolist(), "money": 80},
        },
    )


MAKERS = (flow_shop, tardiness, ring, floor_plan, long_queue, paced_queue, sensors, assortment, upgrades)
PROBLEMS = {problem.name: problem for problem in (make() for make in MAKERS)}
