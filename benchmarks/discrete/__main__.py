"""Orders, subsets and switches as they are declared, beside random keys: python -m benchmarks.discrete --help."""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np

import surefoot
from benchmarks.discrete.problems import PROBLEMS, ItemProblem
from benchmarks.papers.beside import markdown
from benchmarks.runs import beside_the_best

FLOOR = 1e-3
"""Gaps below this count as this in the geometric mean, so that one exact answer cannot carry it."""


def declared(problem: ItemProblem, budget: int, seed: int) -> Mapping[str, Any]:
    job = {**problem.job, "budget": budget, "seed": seed}
    return surefoot.optimize(problem.simulate, problem.variables, **job).best or {}


def random_keys(problem: ItemProblem, budget: int, seed: int) -> Mapping[str, Any]:
    """The same job with a number from 0 to 1 for each item, and the items taken from the highest number down."""
    pick = problem.variables["pick"]
    count = len(pick["items"]) if "items" in pick else pick["size"]

    def read(x: Mapping[str, Any]) -> dict[str, Any]:
        keys = np.array(x["pick"])
        ranked = np.argsort(-keys, kind="stable")
        if pick["type"] == "permutation":
            return {**x, "pick": ranked.tolist()}
        if pick["type"] == "subset":
            return {**x, "pick": sorted(ranked[: pick["size"] or (keys > 0.5).sum()].tolist())}
        on, left = [0] * count, problem.job["constants"]["money"]
        for item in ranked:
            if (price := problem.job["constants"]["price"][item]) <= left:
                on[item], left = 1, left - price
        return {**x, "pick": on}

    keys = {"low": 0, "high": 1, "size": count, "start": np.linspace(0.6, 0.4, count)}
    result = surefoot.optimize(
        lambda x, seed: problem.simulate(read(x), seed),
        {**problem.variables, "pick": keys},
        budget=budget,
        seed=seed,
    )
    return read(result.best or {})


def row(problem: ItemProblem, budget: int, seeds: range) -> list[str]:
    ours, keys = (
        [problem.gap(solve(problem, budget, seed)) for seed in seeds] for solve in (declared, random_keys)
    )
    return [problem.name, problem.tests, *beside_the_best(ours, {"keys": keys}, FLOOR)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help=", ".join(PROBLEMS))
    parser.add_argument("--budget", type=int, default=1_000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    rows = (row(PROBLEMS[name], args.budget, seeds) for name in args.problems)
    print(markdown(["Problem", "Is", "As declared", "Random keys", "Verdict"], rows))


if __name__ == "__main__":
    main()
