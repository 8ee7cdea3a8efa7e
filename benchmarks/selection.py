"""Do the claims in a result hold? Seeded Monte Carlo over whole jobs whose true answers are known.

python -m benchmarks.selection [STUDY ...] [--repeats N] [--seed S]
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

import surefoot
from benchmarks.papers.beside import markdown
from surefoot_methods.arrays import Floats
from surefoot_methods.core.trial import drive, independent
from surefoot_methods.selection.procedures.contest import Rules
from surefoot_methods.selection.procedures.rinott import rinott

Point: TypeAlias = dict[str, Any]
Figures: TypeAlias = dict[str, float]
Draw: TypeAlias = Callable[[float, np.random.Generator, int], Floats]

SQUARE = {name: {"low": -1, "high": 1, "start": -0.6} for name in "ab"}
OUTPUTS: dict[str, Draw] = {
    "normal": lambda mean, rng, n: mean + rng.normal(0, 0.3, n),
    "exponential": lambda mean, rng, n: rng.exponential(mean, n),
    "lognormal": lambda mean, rng, n: mean + 0.2 * (rng.lognormal(size=n) - np.exp(0.5)),
    "0/1": lambda mean, rng, n: np.where(rng.random(n) < mean, 1.0, 0.0),
}


def generator(x: Point, seed: int) -> np.random.Generator:
    """Noise that differs between points. Added noise from a shared seed would cancel, and flatter us.

    The point is rounded, or a processor that differs in its last bit would draw another sample.
    """
    rounded = np.array(list(x.values()), dtype=float).round(6) + 0.0
    return np.random.default_rng([seed, *rounded.view(np.uint64).tolist()])


def solve(truth: Callable[[Point], float], output: str, seed: int, **job: Any) -> surefoot.Result:
    def simulate(x: Point, seed: int) -> float:
        return float(OUTPUTS[output](truth(x), generator(x, seed), 1)[0])

    return surefoot.optimize(simulate, seed=seed, **job)


def bowl(x: Point) -> float:
    """Between 0.05 and 0.9 on the square, so that it can be a probability."""
    return float(0.05 + 0.25 * ((x["a"] - 0.3) ** 2 + (x["b"] - 0.3) ** 2))


def zone_holds(result: surefoot.Result, truth: Callable[[Point], float]) -> bool:
    regret = truth(result.best) - min(truth(candidate.x) for candidate in result.selection.ranking)
    return not result.selection.guaranteed or regret <= (result.selection.indifference_zone or 0)


def averaged(rows: Sequence[Mapping[str, float]]) -> Figures:
    return {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}


def search(seeds: range, output: str, budget: int) -> Figures:
    """The estimate, the improvement and the zone after a search."""
    rows = []
    for seed in seeds:
        result = solve(bowl, output, seed, variables=SQUARE, budget=budget)
        estimate, gain, true = result.estimate, result.improvement, bowl(result.best)
        assert estimate is not None
        assert gain is not None
        rows.append(
            {
                "estimate covers": estimate.low <= true <= estimate.high,
                "improvement covers": gain.low <= bowl(result.start) - true <= gain.high,
                "guaranteed": result.selection.guaranteed,
                "zone holds": zone_holds(result, bowl),
            }
        )
    return averaged(rows)


def pure_noise(seeds: range, **job: Any) -> Figures:
    """No setting matters, so the true mean is zero and any improvement is false."""
    results = [solve(lambda x: 0.0, "normal", seed, **job) for seed in seeds]
    means = np.array([result.estimate.mean for result in results if result.estimate])
    claims = [result.improvement is not None and result.improvement.low > 0 for result in results]
    return {
        "bias in standard errors": float(means.mean() / means.std(ddof=1) * np.sqrt(len(means))),
        "improvement claimed": float(np.mean(claims)),
    }


def scenarios(seeds: range, means: Floats, output: str, **job: Any) -> Figures:
    def truth(x: Point) -> float:
        return float(means[x["number"]])

    listed = [{"number": number} for number in range(len(means))]
    results = [solve(truth, output, seed, scenarios=listed, **job) for seed in seeds]
    return averaged(
        [
            {
                "best found": truth(result.best) == means.min(),
                "guaranteed": result.selection.guaranteed,
                "zone holds": zone_holds(result, truth),
                "zone": result.selection.indifference_zone or 0.0,
                "replications": result.phases["selection"],
            }
            for result in results
        ]
    )


def against_rinott(seeds: range, spacing: float) -> Figures:
    """100 scenarios, `spacing` zones apart. Both take independent samples and a first stage of ten."""
    zone = 0.06
    means = np.random.default_rng(0).permutation(100) * spacing * zone
    job = {"indifference_zone": zone, "budget": 10**6, "validation": 0, "common_random_numbers": False}
    ours, rng = scenarios(seeds, means, "normal", **job), np.random.default_rng(seeds.start)
    respond = independent(lambda x, n: OUTPUTS["normal"](means[int(x[0])], rng, n))
    points = np.arange(100, dtype=np.float64)[:, None]
    theirs = float(np.mean([drive(rinott(points, Rules(zone, 0.05)), respond)[1] for _ in seeds]))
    return {
        "zone holds": ours["zone holds"],
        "guaranteed": ours["guaranteed"],
        "replications": ours["replications"],
        "Rinott's": theirs,
        "ratio": theirs / ours["replications"],
    }


def roster(seed: int, budget: int, limit: float = 0.8) -> surefoot.Result:
    """Eight agents give 0.82 and seven give 0.78, under noise of 0.05."""

    def simulate(x: Point, seed: int) -> dict[str, float]:
        return {"cost": x["n"], "service": 0.5 + 0.04 * x["n"] + generator(x, seed).normal(0, 0.05)}

    variables = {"n": {"type": "int", "low": 1, "high": 20}}
    require = [{"output": "service", "at_least": limit, "tolerance": 0.01}]
    return surefoot.optimize(simulate, variables, minimize="cost", require=require, budget=budget, seed=seed)


def rosters(seeds: range, budget: int) -> Figures:
    results = [roster(seed, budget) for seed in seeds]
    return averaged(
        [
            {
                "picks 8": result.best["n"] == 8,
                "picks too few": result.best["n"] in range(8),
                "says meets": result.requirements[0].verdict == "meets",
            }
            for result in results
        ]
    )


def continuous_limit(seeds: range, budget: int) -> Figures:
    """Minimize a + b where the mean of a * b is at least 1. The best is 2, on the limit."""

    def simulate(x: Point, seed: int) -> dict[str, float]:
        return {"cost": x["a"] + x["b"], "product": x["a"] * x["b"] + generator(x, seed).normal(0, 0.1)}

    variables = {"a": {"low": 0, "high": 4, "start": 0.5}, "b": {"low": 0, "high": 4, "start": 1}}
    job: dict[str, Any] = {
        "minimize": "cost",
        "require": [{"output": "product", "at_least": 1, "tolerance": 0.02}],
    }
    rows = []
    for seed in seeds:
        result = surefoot.optimize(simulate, variables, budget=budget, seed=seed, **job)
        best: Point = result.best
        a, b, verdict = best["a"], best["b"], result.requirements[0].verdict
        rows.append({"cost": a + b, "within tolerance": a * b >= 0.98, "says meets": verdict == "meets"})
    return averaged(rows)


def _studies(seeds: range) -> dict[str, dict[str, Callable[[], Figures]]]:
    def fewer(divisor: int) -> range:
        return seeds[: max(len(seeds) // divisor, 2)]

    slipped, spread = np.append(np.full(9, 0.15), 0.05), np.linspace(0.6, 0.05, 10)
    many = np.random.default_rng(0).normal(0, 0.3, 10_000)
    listed = [{"number": number} for number in range(20)]
    return {
        "search": {o: partial(search, seeds, o, budget=200) for o in OUTPUTS},
        "noise": {
            "search": partial(pure_noise, seeds, variables=SQUARE, budget=200),
            "20 scenarios": partial(pure_noise, seeds, scenarios=listed, budget=200),
        },
        "zone": {
            o: partial(scenarios, seeds, slipped, o, indifference_zone=0.0999, budget=10**5, validation=0)
            for o in OUTPUTS
        },
        "budget": {o: partial(scenarios, seeds, spread, o, budget=1000) for o in OUTPUTS},
        "rinott": {f"{s:g} apart": partial(against_rinott, fewer(20), s) for s in (0.25, 1)},
        "thousands": {
            "zone 0.06": partial(scenarios, fewer(100), many, "normal", indifference_zone=0.06, budget=10**6)
        },
        "roster": {str(b): partial(rosters, seeds, b) for b in (300, 1000)},
        "limit": {str(b): partial(continuous_limit, fewer(5), b) for b in (500, 2000)},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(_studies(range(1)))}; default all")
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--seed", type=int, default=10_000, help="the first job's seed")
    arguments = parser.parse_args()
    studies = _studies(range(arguments.seed, arguments.seed + arguments.repeats))
    if unknown := set(arguments.studies) - set(studies):
        parser.error(f"there is no study {min(unknown)!r}; choose from {', '.join(studies)}")
    for name in arguments.studies or studies:
        rows = {label: run() for label, run in studies[name].items()}
        cells = [[label, *map(_shown, row.values())] for label, row in rows.items()]
        print(markdown([name, *next(iter(rows.values()))], cells), end="\n\n", flush=True)


def _shown(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3f}"


if __name__ == "__main__":
    main()
