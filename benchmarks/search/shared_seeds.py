"""What common random numbers gain `auto` on the SimPy call centre: python -m benchmarks.search.shared_seeds."""

import argparse
import runpy
from pathlib import Path

import numpy as np
import yaml

import surefoot
from benchmarks.papers.beside import markdown

EXAMPLE = Path(__file__).parents[2] / "examples" / "call_centre"
UNUSED_SEEDS = 2**31
"""No job draws a seed this large, so every answer is scored on the same days, all new to it."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search.shared_seeds", description=__doc__)
    parser.add_argument("--budget", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=8, help="how many jobs of each kind")
    parser.add_argument("--days", type=int, default=150, help="replications that score an answer")
    given = parser.parse_args()
    simulate = runpy.run_path(str(EXAMPLE / "model.py"))["simulate"]
    variables = yaml.safe_load((EXAMPLE / "job.yaml").read_text())["variables"]

    def cost(common: bool, seed: int) -> float:
        best = surefoot.optimize(
            simulate,
            variables,
            minimize="cost",
            common_random_numbers=common,
            budget=given.budget,
            seed=seed,
        ).best
        return float(np.mean([simulate(best, UNUSED_SEEDS + day)["cost"] for day in range(given.days)]))

    rows = []
    for common in (False, True):
        costs = np.array([cost(common, seed) for seed in range(100, 100 + given.seeds)])
        error = costs.std(ddof=1) / np.sqrt(len(costs))
        rows.append([common, f"{costs.mean():.0f} ± {error:.0f}", f"{costs.min():.0f}", f"{costs.max():.0f}"])
    print(markdown(["Common random numbers", "Mean cost of the answer", "Best job", "Worst job"], rows))


if __name__ == "__main__":
    main()
