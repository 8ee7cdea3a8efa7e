"""The processor time of a 100-replication job in ten variables, beside Optuna's Gaussian process.

python -m benchmarks.search.processor_time [--seeds N]
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.papers.beside import markdown
from benchmarks.search.problem import Problem, numbers
from benchmarks.search.solvers import SOLVERS
from surefoot_methods.arrays import Floats

BUDGET, SIZE = 100, 10
WARM_UP = 15
"""Replications of a first job, which is not timed, as it pays for the imports."""


def bowl() -> Problem:
    """The model costs next to nothing, so the time is the optimizer's."""
    optimum = np.linspace(-2, 2, SIZE)

    def mean(x: Floats) -> float:
        return float((np.cumsum(x - optimum) ** 2).mean() + ((x - optimum) ** 2).sum())

    variables = numbers(-5, 5, np.full(SIZE, 3.0))
    return Problem(
        "bowl", "a tilted bowl", variables, lambda x, rng: mean(x) + rng.normal(0, 5), mean, optimum
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=["auto", "optuna-gp"])
    parser.add_argument("--seeds", type=int, default=3)
    given, problem, rows = parser.parse_args(), bowl(), []
    for name in given.solvers:
        SOLVERS[name](problem, WARM_UP, 0)
        with threadpool_limits(1):
            began = time.process_time()
            gaps = [problem.gap(SOLVERS[name](problem, BUDGET, seed)) for seed in range(given.seeds)]
            rows.append([name, f"{(time.process_time() - began) / given.seeds:.2g}", f"{np.mean(gaps):.2g}"])
    print(markdown(["Solver", "Processor seconds a job", "Gap"], rows))


if __name__ == "__main__":
    main()
