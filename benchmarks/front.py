"""Fronts of noisy problems, beside pymoo's NSGA-II: python -m benchmarks.front --help."""

import argparse
import itertools
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from scipy import stats
from threadpoolctl import threadpool_limits

import surefoot
from benchmarks.papers.beside import markdown
from benchmarks.runs import beside_the_best
from surefoot_engine.kinds.records.front import FrontMember
from surefoot_methods.arrays import Floats
from surefoot_methods.search.front.hypervolume import EDGE, exchanged, greedy
from surefoot_methods.search.front.pareto import Extent, dominated
from surefoot_methods.space import Point

SIZE = 20
FLOOR = 1e-3
"""The reference is no more exact than this, so a smaller loss counts as this."""
Means = Callable[[Floats], Floats]
Draw = Callable[[Floats, np.random.Generator], Floats]


@dataclass
class TradeOff:
    """`means` gives the exact objectives of a point, all to be minimized, and `draw` one replication's."""

    name: str
    low: list[float]
    high: list[float]
    means: Means
    draw: Draw
    whole: bool = False
    seeded: bool = True
    """Whether one seed means the same chance at every point. Noise that is only added on would then cancel."""

    def replicate(self, v: Floats, seed: int) -> Floats:
        apart = [] if self.seeded else [zlib.crc32(np.round(v, 6).tobytes())]
        return self.draw(v, np.random.default_rng([seed, *apart]))

    def evolved(self, evaluate: Means, population: int, generations: int, seed: int) -> tuple[Floats, Floats]:
        """NSGA-II's last front: its points, and the values that it saw there."""
        snap: Means = np.round if self.whole else np.asarray

        class Adapted(PymooProblem):  # type: ignore[misc]
            def _evaluate(self, points: Floats, out: dict[str, Any]) -> None:
                out["F"] = np.array([evaluate(v) for v in snap(points)])

        low, high = np.array(self.low, dtype=float), np.array(self.high, dtype=float)
        problem = Adapted(n_var=len(low), n_obj=len(self.means(low)), xl=low, xu=high)
        found = minimize(problem, NSGA2(population), ("n_gen", generations), seed=seed)
        return snap(found.X), found.F

    @cached_property
    def reference(self) -> tuple[Extent, float]:
        """The box of the true front, and the volume of its best members, from a long run without noise."""
        points, values = self.evolved(self.means, 200, 150, seed=0)
        extent, rng = Extent.around(values), np.random.default_rng(0)
        points, widths = points[spread(values)], np.subtract(self.high, self.low)
        for step in np.geomspace(0.1, 0.002, 60):  # NSGA-II alone leaves a front of three objectives rough
            near = np.clip(
                points + step * widths * rng.standard_normal((10, *points.shape)), self.low, self.high
            )
            pool = np.vstack([points, *(near.round() if self.whole else near)])
            scaled = extent.scaled(np.array([self.means(v) for v in pool]))
            points = pool[chosen := exchanged(scaled, greedy(scaled, SIZE, range(len(points))))]
        return extent, volume(scaled[chosen])

    def loss(self, points: Floats) -> float:
        """The share of that volume which these points' true means leave undominated."""
        extent, best = self.reference
        return max(1 - volume(extent.scaled(np.array([self.means(v) for v in points]))) / best, 0)


def volume(scaled: Floats) -> float:
    return float(HV(ref_point=np.full(scaled.shape[1], EDGE))(scaled))


def spread(values: Floats) -> list[int]:
    scaled = Extent.around(values[~dominated(values, values)]).scaled(values)
    return exchanged(scaled, exchanged(scaled, greedy(scaled, SIZE)))


def spares() -> TradeOff:
    """What a stock of six spare parts costs, against the breakdowns that find no part."""
    rates, prices = np.array([1.5, 3, 4, 6, 2, 8]), np.array([9, 4, 6, 1, 14, 2.5])
    demands = np.arange(40)[:, None]
    chances = stats.poisson.pmf(demands, rates)
    return TradeOff(
        "spares",
        [0] * 6,
        [6, 9, 11, 14, 7, 17],
        lambda v: np.array([prices @ v, (chances * np.maximum(demands - v, 0)).sum()]),
        lambda v, rng: np.array([prices @ v, np.maximum(rng.poisson(rates) - v, 0).sum()]),
        whole=True,
    )


def line() -> TradeOff:
    """Four machines' power, against the time that ten jobs take through their queues."""
    power = np.array([1, 2, 0.5, 3])
    return TradeOff(
        "line",
        [1.2] * 4,
        [4] * 4,
        lambda v: np.array([power @ v**2, (1 / (v - 1)).sum()]),
        lambda v, rng: np.array([power @ v**2, (rng.exponential(size=(10, 4)) / (v - 1)).mean(axis=0).sum()]),
    )


def bracket() -> TradeOff:
    """Two bars' volume, against the greater of their stresses under a random load. The optimum is on a kink."""

    def means(v: Floats) -> Floats:
        first, second = np.hypot([4, 1], v[2])
        return np.array([v[0] * first + v[1] * second, max(first / v[0], 4 * second / v[1]) / v[2]])

    return TradeOff(
        "bracket", [0.5, 0.5, 1], [5, 8, 3], means, lambda v, rng: means(v) * [1, rng.gamma(16, 1 / 16)]
    )


def wells() -> TradeOff:
    """Two long, tilted wells on a plateau. No variable acts alone, and the front is hollow."""
    rng = np.random.default_rng(1)
    tilts = [np.linalg.qr(rng.standard_normal((5, 5)))[0] * np.geomspace(0.4, 1.2, 5) for _ in range(2)]

    def means(v: Floats) -> Floats:
        return np.array(
            [1 - np.exp(-(((v - at) @ tilt) ** 2).sum()) for at, tilt in zip((-0.4, 0.4), tilts, strict=True)]
        )

    return TradeOff(
        "wells", [-1.2] * 5, [1.2] * 5, means, lambda v, rng: means(v) + rng.normal(0, 0.05, 2), seeded=False
    )


def depot() -> TradeOff:
    """A depot and its second store, against the distance to each of three towns from the nearer of the two."""
    towns = np.array([[0.1, 0.2], [0.9, 0.1], [0.5, 0.9]])

    def means(v: Floats) -> Floats:
        squares = ((v.reshape(2, 1, 2) - towns) ** 2).sum(axis=2)
        return np.asarray(np.sqrt(0.01 + np.minimum(squares[0], squares[1] + 0.1)))

    return TradeOff(
        "depot", [0] * 4, [1] * 4, means, lambda v, rng: means(v) * rng.gamma(50, 1 / 50, 3), seeded=False
    )


PROBLEMS = {problem.name: problem for problem in (spares(), line(), bracket(), wells(), depot())}


def job(problem: TradeOff, **keys: Any) -> list[FrontMember]:
    kind, bounds = "int" if problem.whole else "float", enumerate(zip(problem.low, problem.high, strict=True))
    result = surefoot.optimize(
        lambda x, seed: {"y": problem.replicate(vector(x), seed)},
        {f"x{i}": {"type": kind, "low": low, "high": high} for i, (low, high) in bounds},
        minimize=[f"y[{k}]" for k in range(len(problem.means(np.array(problem.low))))],
        **keys,
    )
    return result.front or []


def vector(x: Point) -> Floats:
    return np.array([*x.values()], dtype=float)


def ours(problem: TradeOff, budget: int, seed: int) -> Floats:
    """A whole job at its defaults, whose final estimate takes a quarter of the budget."""
    return np.array([vector(member.x) for member in job(problem, budget=budget, seed=seed)])


def coverage(problem: TradeOff, budget: int, seeds: range) -> list[str]:
    """Of the intervals of noisy objectives, in jobs with their default estimate: how many miss the true mean."""
    missed = [
        not interval.low <= true <= interval.high
        for seed in seeds
        for member in job(problem, budget=budget, seed=seed)
        for interval, true in zip(member.outputs.values(), problem.means(vector(member.x)), strict=True)
        if not np.isclose(interval.mean, true, rtol=1e-9)
    ]
    return [problem.name, f"{len(missed):,}", f"{np.mean(missed):.1%}"]


def nsga(population: int, replications: int, *, shared: bool) -> Callable[[TradeOff, int, int], Floats]:
    """With `shared` seeds, every point runs on the same ones."""

    def solve(problem: TradeOff, budget: int, seed: int) -> Floats:
        first = seed * 10**6
        seeds = itertools.cycle(range(first, first + (replications if shared else budget)))

        def evaluate(v: Floats) -> Floats:
            return np.asarray(
                np.mean([problem.replicate(v, next(seeds)) for _ in range(replications)], axis=0)
            )

        points, seen = problem.evolved(evaluate, population, budget // (population * replications), seed)
        return points[spread(seen)]

    return solve


PEERS = {
    f"{replications} {'shared' if shared else 'new'}": nsga(population, replications, shared=shared)
    for population, replications in ((40, 1), (24, 3), (20, 5))
    for shared in (False, True)
}
"""By the seeds at a point."""


def row(problem: TradeOff, budget: int, seeds: range) -> list[str]:
    losses = {
        name: [problem.loss(solve(problem, budget, seed)) for seed in seeds]
        for name, solve in {"ours": ours, **PEERS}.items()
    }
    return [problem.name, *beside_the_best(losses.pop("ours"), losses, FLOOR)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--coverage", action="store_true", help="of the intervals, in place of the scores")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if arguments.coverage:
        found = (coverage(PROBLEMS[name], arguments.budget, seeds) for name in arguments.problems)
        print(markdown(["Problem", "Intervals", "Missed"], found))
        return
    rows = (row(PROBLEMS[name], arguments.budget, seeds) for name in arguments.problems)
    print(markdown(["Problem", "Surefoot", "NSGA-II at its best", "Verdict"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
