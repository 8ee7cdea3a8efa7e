"""`auto` beside the best of its peers on our own problems: python -m benchmarks.search --help."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.papers.beside import markdown
from benchmarks.runs import Runs, beside_the_best, ratios
from benchmarks.search.problems import PROBLEMS
from benchmarks.search.solvers import SOLVERS
from surefoot_methods.arrays import Floats

FLOOR = 1e-4
"""Gaps below this count as this, so that one exact answer cannot carry a geometric mean."""


def gap(runs: Runs, solver: str, name: str, budget: int, seed: int) -> float:
    problem, solve = PROBLEMS[name], SOLVERS[solver]
    return runs.get((solver, name, budget, seed), lambda: [problem.gap(solve(problem, budget, seed))])[0]


def cells(runs: Runs, name: str, peers: Sequence[str], budget: int, seeds: range) -> list[str]:
    gaps = {solver: [gap(runs, solver, name, budget, seed) for seed in seeds] for solver in ("auto", *peers)}
    return beside_the_best(gaps.pop("auto"), gaps, FLOOR)


def overall(runs: Runs, names: Sequence[str], peers: Sequence[str], budget: int, seeds: range) -> list[str]:
    def logs(solver: str) -> Floats:
        gaps = [[gap(runs, solver, name, budget, seed) for seed in seeds] for name in names]
        return np.asarray(np.log(np.maximum(gaps, FLOOR)).mean(axis=1))

    return [f"{budget:,}", *ratios({solver: logs(solver) for solver in ("auto", *peers)})]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search", description=__doc__)
    parser.add_argument("--peers", nargs="+", choices=SOLVERS, default=["cma-es", "cma-es-x3", "astro-df"])
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 2000])
    parser.add_argument("--seeds", type=int, default=5, help="how many runs of each")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--results", type=Path, help="a file that keeps each run, to resume from")
    given = parser.parse_args()
    runs, seeds = Runs(given.results), range(given.first_seed, given.first_seed + given.seeds)
    rows = [
        [name, *(cell for budget in given.budgets for cell in cells(runs, name, given.peers, budget, seeds))]
        for name in given.problems
    ]
    columns = (
        title for budget in given.budgets for title in (f"`auto` at {budget:,}", "Best peer", "Verdict")
    )
    print(markdown(["Problem", *columns], rows), end="\n\n")
    totals = (overall(runs, given.problems, given.peers, budget, seeds) for budget in given.budgets)
    print(markdown(["Replications", "`auto`'s gap", *given.peers], totals))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
