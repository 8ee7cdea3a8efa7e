"""Orders, subsets and switches as they are declared, beside random keys: python -m benchmarks.discrete --help."""

import argparse
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import surefoot
from benchmarks.discrete.problems import PROBLEMS, ItemProblem
from benchmarks.papers.beside import markdown

FLOOR = 1e-3
"""Gaps below this count as this in the geometric mean, so that one exact answer cannot carry it."""


def declared(problem: ItemProblem, budget: int, seed: int) -> Mapping[str, Any]:
    job = {**problem.job, "budget": budget, "validation": 0, "seed": seed}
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
        validation=0,
        seed=seed,
    )
    return read(result.best or {})


def measured(
    solve: Callable[[ItemProblem, int, int], Mapping[str, Any]],
    problem: ItemProblem,
    budget: int,
    seeds: range,
) -> tuple[float, float]:
    """The mean gap, and the CPU seconds of a job."""
    began = time.process_time()
    answers = [solve(problem, budget, seed) for seed in seeds]
    seconds = (time.process_time() - began) / len(seeds)
    return float(np.mean([problem.gap(answer) for answer in answers])), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help=", ".join(PROBLEMS))
    parser.add_argument("--budget", type=int, default=1_000)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    seeds, rows, gaps = range(args.first_seed, args.first_seed + args.seeds), [], []
    for problem in (PROBLEMS[name] for name in args.problems):
        (ours, seconds), (keys, theirs) = (
            measured(solve, problem, args.budget, seeds) for solve in (declared, random_keys)
        )
        rows.append([problem.name, problem.tests, f"{ours:.4f}", f"{keys:.4f}", f"{seconds / theirs:.1f}"])
        gaps.append([ours, keys])
    means = np.exp(np.log(np.maximum(gaps, FLOOR)).mean(axis=0))
    rows.append(["Geometric mean", "", *(f"{mean:.4f}" for mean in means), ""])
    print(markdown(["Problem", "Is", "As declared", "Random keys", "CPU time, as a ratio"], rows))


if __name__ == "__main__":
    main()
