"""`evaluate`'s coverage under its stopping rule, and `screen` beside SALib.

Run `python -m benchmarks.experiments [coverage] [noise] [thirty] [ishigami] [intervals]`. The peers need
`pip install SALib`. Every figure is the same on each run.
"""

import argparse
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from surefoot_engine.execution.machine import Machine
from surefoot_engine.kinds.conclusion import conclude
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.kinds.result import Result
from surefoot_engine.simulators.work import Done
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.arrays import Floats

Draw: TypeAlias = Callable[[np.random.Generator, int], Floats]
Surface: TypeAlias = Callable[[Floats], Floats]

OUTPUTS: dict[str, tuple[Draw, float, float]] = {
    "Normal": (lambda rng, n: rng.normal(size=n), 0, 1),
    "Exponential": (lambda rng, n: rng.exponential(size=n), 1, 1),
    "Lognormal, sigma 1": (lambda rng, n: rng.lognormal(size=n), math.exp(0.5), 2.1612),
    "Lognormal, sigma 1.5": (lambda rng, n: rng.lognormal(0, 1.5, n), math.exp(1.125), 8.9738),
    "An event of 1 in 20": (lambda rng, n: 1.0 * (rng.random(n) < 0.05), 0.05, 0.2179),
    "Normal, and a cost of 20 once in 20": (
        lambda rng, n: rng.normal(size=n) + 20 * (rng.random(n) < 0.05),
        1,
        4.4721,
    ),
    "Normal, and a cost of 50 once in 50": (
        lambda rng, n: rng.normal(size=n) + 50 * (rng.random(n) < 0.02),
        1,
        7.0711,
    ),
    "Normal, and a cost of 200 once in 200": (
        lambda rng, n: rng.normal(size=n) + 200 * (rng.random(n) < 0.005),
        1,
        14.1421,
    ),
}
"""Each with its mean and standard deviation."""


def run_in_memory(model: Callable[[Floats], Floats], **job: Any) -> Result:
    """`model` takes a row for each replication, and draws its own noise, so shared seeds gain nothing."""
    plan = Plan(parse_job({"simulator": "model", **job}))
    machine = Machine(plan, kind_of(plan).restore(None)[0])
    machine.catch_up([])
    while work := machine.work:
        values = model(np.repeat(work.points, work.counts, axis=0))
        machine.feed([Done(work, ["value"], values[:, None], {}, None, 0)])
    return conclude(plan, machine.progress, job_id="", replications=machine.spent, failed=0)


def stopped(draw: Draw, half_width: float | str, seed: int, budget: int = 10**6) -> Result:
    rng = np.random.default_rng(seed)
    job = {"kind": "evaluate", "precision": {"value": half_width}, "budget": budget, "seed": seed}
    return run_in_memory(lambda x: draw(rng, len(x)), **job)


def covers(result: Result, mean: float) -> bool:
    interval = (result.table or [])[0].outputs["value"]
    return interval.low <= mean <= interval.high


def noisy(surface: Surface, noise: Surface | float, seed: int) -> Surface:
    rng = np.random.default_rng(seed)
    if callable(noise):  # lognormal, of a size that depends on the point
        return lambda x: surface(x) + noise(x) * (rng.lognormal(size=len(x)) - math.exp(0.5)) / 2.1612
    return lambda x: surface(x) + noise * rng.normal(size=len(x))


def screened(model: Surface, size: int, budget: int, seed: int) -> Floats:
    """The shares, lows, highs and verdicts of variables that run from -1 to 1, a row each."""
    variables = {f"x{i}": {"low": -1, "high": 1} for i in range(size)}
    result = run_in_memory(model, kind="screen", variables=variables, budget=budget, seed=seed)
    found = {one.variable: (one.share, one.low, one.high, one.matters) for one in result.effects or []}
    return np.array([found[name] for name in variables], dtype=float).T


def four_of_thirty(x: Floats) -> Floats:
    """x2 acts only with x0, and x3 through a curve with no slope. The variance is 0.947."""
    return x[:, 0] + 0.7 * x[:, 1] + 1.5 * x[:, 0] * x[:, 2] + 1.5 * x[:, 3] ** 2


FOUR_TOTALS = np.array([1 / 3 + 0.25, 0.49 / 3, 0.25, 0.2]) / (1.49 / 3 + 0.45)


def ishigami(x: Floats) -> Floats:
    a, b, c = np.pi * x.T[:3]
    return np.asarray(np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)


ISHIGAMI_TOTALS = np.array([0.55759, 0.44241, 0.24368])


def _problem(size: int) -> dict[str, Any]:
    return {"num_vars": size, "names": [f"x{i}" for i in range(size)], "bounds": [[-1, 1]] * size}


def salib_sobol(model: Surface, size: int, budget: int, seed: int, noise: float = 0) -> Floats:
    """Total indices. Given the `noise`'s true size, its known bias is taken out of them."""
    from SALib.analyze import sobol
    from SALib.sample.sobol import sample

    with warnings.catch_warnings(action="ignore"):
        y = model(sample(_problem(size), budget // (size + 2), calc_second_order=False, seed=seed))
        totals = sobol.analyze(_problem(size), y, calc_second_order=False, num_resamples=2, seed=seed)["ST"]
    bias = noise**2 / y.var()
    return np.asarray((totals - bias) / (1 - bias))


def salib_morris(model: Surface, size: int, budget: int, seed: int) -> Floats:
    from SALib.analyze import morris
    from SALib.sample.morris import sample

    x = sample(_problem(size), budget // (size + 1), seed=seed)
    return np.asarray(morris.analyze(_problem(size), x, model(x), num_resamples=2, seed=seed)["mu_star"])


def print_rows(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|", flush=True)
    print()


def coverage(seeds: range) -> None:
    sizes, rows = (20, 100, 400), []
    for name, (draw, mean, deviation) in OUTPUTS.items():
        cells = [name]
        for size in sizes:
            results = [stopped(draw, 1.96 * deviation / math.sqrt(size), seed) for seed in seeds]
            spent = np.mean([result.replications for result in results])
            cells.append(f"{np.mean([covers(result, mean) for result in results]):.1%} ({spent:,.0f})")
        rows.append(cells)
    print_rows(["Output", *map(str, sizes)], rows)
    results = [stopped(lambda rng, n: rng.normal(0.02, 1, n), "20%", seed, 2_000) for seed in seeds]
    print(f"A mean near zero: covered in {np.mean([covers(result, 0.02) for result in results]):.1%}.\n")


def noise(seeds: range) -> None:
    cases: dict[str, Surface | float] = {"Normal": 1.0, "Lognormal, uneven": lambda x: np.exp(1.2 * x[:, 0])}
    shapes, rows = ((3, 40), (5, 300), (10, 750)), []
    for name, size in cases.items():
        found = [
            [screened(noisy(lambda x: 0 * x[:, 0], size, seed), *shape, seed)[3].any() for seed in seeds]
            for shape in shapes
        ]
        rows.append([name, *(f"{np.mean(flags):.1%}" for flags in found)])
    print_rows(["Noise", *(f"{size} variables, {budget:,}" for size, budget in shapes)], rows)


def thirty(seeds: range) -> None:
    rows = []
    for size in (0.5, 1.0, 2.0, 3.0):
        flags = np.array([screened(noisy(four_of_thirty, size, seed), 30, 1_500, seed)[3] for seed in seeds])
        cells = [f"{size:g}", f"{np.mean(flags[:, :4].all(axis=1) & (flags[:, 4:].sum(axis=1) <= 1)):.0%}"]
        for peer in (salib_sobol, salib_morris):
            ranks = [np.argsort(-peer(noisy(four_of_thirty, size, seed), 30, 1_500, seed)) for seed in seeds]
            cells.append(f"{np.mean([set(range(4)) <= set(order[:5]) for order in ranks]):.0%}")
        rows.append(cells)
    print_rows(["Noise", "`screen`", "SALib's Sobol", "SALib's Morris"], rows)


def ishigami_errors(seeds: range) -> None:
    def error(totals: Iterable[Floats]) -> str:
        return f"{np.sqrt(np.mean((np.array(list(totals)) - ISHIGAMI_TOTALS) ** 2)):.3f}"

    rows = []
    for budget in (160, 320, 640, 1_280, 2_560, 5_120, 20_480):
        ours = (screened(noisy(ishigami, 1.0, seed), 3, budget, seed)[0] for seed in seeds)
        theirs = [
            error(salib_sobol(noisy(ishigami, 1.0, seed), 3, budget, seed, told) for seed in seeds)
            for told in (0.0, 1.0)
        ]
        rows.append([f"{budget:,}", error(ours) if budget <= 2_560 else "", *theirs])
    print_rows(["Replications", "`screen`", "SALib's Sobol", "The same, told the noise"], rows)


def intervals(seeds: range) -> None:
    cases: dict[str, tuple[Surface, int, int, Surface | float]] = {
        "Four of thirty": (four_of_thirty, 30, 1_500, 1.0),
        "Ishigami": (ishigami, 3, 300, 1.0),
        "A step, a wave and a product": (
            lambda x: 2 * x[:, 0] * x[:, 1] + np.cos(2 * np.pi * x[:, 2]) + (x[:, 3] > 0.3),
            10,
            600,
            1.0,
        ),
        "A queue near overload": (
            lambda x: 1 / (1.1 - (x[:, 0] + 1) * (3 + x[:, 1]) / 8) + x[:, 2],
            10,
            600,
            lambda x: 0.4 * np.exp(x[:, 0]),
        ),
        "The largest of five": (lambda x: x[:, :5].max(axis=1), 10, 600, 0.1),
    }
    rows = []
    for name, (surface, size, budget, spread) in cases.items():
        a, b = np.random.default_rng(0).uniform(-1, 1, (2, 400_000, min(size, 5)))
        moved = (surface(np.where(np.arange(a.shape[1]) == i, b, a)) for i in range(a.shape[1]))
        totals = np.array([np.mean((y - surface(a)) ** 2) / 2 for y in moved]) / surface(a).var()
        found = np.array([screened(noisy(surface, spread, seed), size, budget, seed) for seed in seeds])
        _, low, high, _ = found[:, :, np.flatnonzero(totals)].transpose(1, 0, 2)
        held = (low <= totals[totals > 0]) & (totals[totals > 0] <= high)
        rows.append([name, f"{size}", f"{budget:,}", f"{held.mean():.1%}", f"{(high - low).mean():.2f}"])
    print_rows(["Function", "Variables", "Replications", "Covered", "Width"], rows)


PARTS: dict[str, tuple[Callable[[range], None], range]] = {
    "coverage": (coverage, range(1_000, 1_400)),
    "noise": (noise, range(1_000, 1_200)),
    "thirty": (thirty, range(1_000, 1_050)),
    "ishigami": (ishigami_errors, range(1_000, 1_040)),
    "intervals": (intervals, range(2_000, 2_060)),
}
"""Each with its jobs' seeds, on none of which anything was tuned."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
    for name in parser.parse_args().parts or PARTS:
        part, seeds = PARTS[name]
        part(seeds)


if __name__ == "__main__":
    main()
