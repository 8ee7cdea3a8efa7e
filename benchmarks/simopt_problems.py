"""`auto` beside SimOpt's own solvers, on SimOpt's problems at their own budgets.

Each answer is scored on the same fresh replications, which no solver has seen.
"""

import argparse
import logging
from collections.abc import Collection
from importlib import import_module
from typing import Any

import numpy as np
from scipy.special import stdtrit

import surefoot
from benchmarks.papers.beside import markdown
from surefoot_engine.wording import brief

# Every continuous problem with no constraints but bounds that is not a toy, and one in integers.
PROBLEMS = [
    "AMBULANCE-1",
    "CNTNEWS-1",
    "DUALSOURCING-1",
    "DYNAMNEWS-1",
    "FIXEDSAN-1",
    "IRONORECONT-1",
    "MM1-1",
    "PARAMESTI-1",
    "SAN-1",
    "SSCONT-1",
]
SOLVERS = ["auto", "ASTRODF", "STRONG", "NELDMD", "RNDSRCH"]
FRESH_SEEDS = range(2**31, 2**31 + 200)
"""Past every seed that Surefoot uses. SimOpt's solvers run on other streams altogether."""


def answer(name: str, solver: str, repeat: int) -> list[float]:
    if solver == "auto":
        result = surefoot.optimize(**surefoot.from_simopt(name), validation=0, seed=repeat)
        return list(result.model_dump()["best"].values())
    directory, runs = import_module("simopt.directory"), import_module("simopt.experiment.run_solver")
    history, _ = runs._run_mrep(
        directory.solver_directory[solver](), directory.problem_directory[name](), repeat
    )
    return list(history["solution"].iloc[-1])


def score(job: dict[str, Any], point: list[float]) -> float:
    """A solver may end on a bound that the problem excludes, so the point is put just inside."""
    x = {
        name: min(max(value, variable.get("low", -np.inf)), variable.get("high", np.inf))
        for (name, variable), value in zip(job["variables"].items(), point, strict=True)
    }
    return float(np.mean([job["simulator"](x, seed)["objective"] for seed in FRESH_SEEDS]))


def row(name: str, repeats: range, solvers: Collection[str]) -> list[str]:
    job = surefoot.from_simopt(name)
    able = ["auto", "RNDSRCH"] if job["variables"]["x1"]["type"] == "int" else SOLVERS
    cells = dict.fromkeys(SOLVERS, "")
    for solver in (solver for solver in able if solver in solvers):
        scores = np.array([score(job, answer(name, solver, repeat)) for repeat in repeats])
        half = stdtrit(len(scores) - 1, 0.975) * scores.std(ddof=1) / np.sqrt(len(scores))
        cells[solver] = brief(scores.mean(), 5) + f" ± {brief(half, 2)}" * (solver == "auto")
    start = score(job, [variable["start"] for variable in job["variables"].values()])
    return [
        f"{name} ({'max' if 'maximize' in job else 'min'})",
        f"{job['budget']:,}",
        brief(start, 5),
        *cells.values(),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--first", type=int, default=0, help="the number of the first repeat")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # STRONG reports each flat step
    repeats = range(arguments.first, arguments.first + arguments.repeats)
    print(markdown(["Problem", "Budget", "Start", *SOLVERS], []).rstrip())
    for name in arguments.problems:
        print("| " + " | ".join(row(name, repeats, arguments.solvers)) + " |", flush=True)


if __name__ == "__main__":
    main()
