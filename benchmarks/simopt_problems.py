"""`auto` beside SimOpt's own solvers, on SimOpt's problems at their own budgets.

Each answer is scored on the same fresh replications, which no solver has seen.
"""

import argparse
import logging
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import surefoot
from benchmarks.papers.beside import markdown
from benchmarks.runs import Lead, Runs
from surefoot_engine.wording import brief
from surefoot_methods.arrays import Floats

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
PEERS = ["ASTRODF", "STRONG", "NELDMD", "RNDSRCH"]
FIRST_SEED = 1_000
"""Of Surefoot's jobs. Nothing was tuned on the seeds from here."""
FRESH_SEEDS = range(2**31, 2**31 + 200)
"""Past every seed that Surefoot uses. SimOpt's solvers run on other streams altogether."""


def answer(name: str, solver: str, repeat: int) -> list[float]:
    if solver == "auto":
        result = surefoot.optimize(**surefoot.from_simopt(name), seed=FIRST_SEED + repeat)
        return list(result.model_dump()["best"].values())
    directory, runs = import_module("simopt.directory"), import_module("simopt.experiment.run_solver")
    history, _ = runs._run_mrep(
        directory.solver_directory[solver](), directory.problem_directory[name](), repeat
    )
    return list(history["solution"].iloc[-1])


def fresh(job: dict[str, Any], point: list[float]) -> list[float]:
    """A solver may end on a bound that the problem excludes, so the point is put just inside."""
    x = {
        name: min(max(value, variable.get("low", -np.inf)), variable.get("high", np.inf))
        for (name, variable), value in zip(job["variables"].items(), point, strict=True)
    }
    return [float(job["simulator"](x, seed)["objective"]) for seed in FRESH_SEEDS]


def score(job: dict[str, Any], point: list[float]) -> float:
    return float(np.mean(fresh(job, point)))


def scored(runs: Runs, name: str, solver: str, repeat: int) -> list[float]:
    return runs.get(
        (name, solver, repeat), lambda: fresh(surefoot.from_simopt(name), answer(name, solver, repeat))
    )


def lead(ours: Floats, theirs: Floats) -> Lead:
    """From losses with a row for each run and a column for each fresh seed. Both are a source of error."""
    by_seed = theirs.mean(axis=0) - ours.mean(axis=0)
    return Lead.of(float(by_seed.mean()), ours.mean(axis=1), theirs.mean(axis=1), by_seed)


def row(runs: Runs, name: str, repeats: range, peers: Sequence[str]) -> list[str]:
    job = surefoot.from_simopt(name)
    sign = -1 if "maximize" in job else 1
    able = ["RNDSRCH"] if job["variables"]["x1"]["type"] == "int" else peers
    found = {
        solver: np.array([scored(runs, name, solver, repeat) for repeat in repeats])
        for solver in ("auto", *able)
    }
    ahead = lead(sign * found["auto"], min((sign * found[peer] for peer in able), key=np.mean))
    return [
        f"{name} ({'max' if sign < 0 else 'min'})",
        f"{job['budget']:,}",
        brief(score(job, [variable["start"] for variable in job["variables"].values()]), 4),
        *(brief(found[solver].mean(), 4) if solver in found else "" for solver in ("auto", *peers)),
        f"{brief(ahead.mean, 2)} ± {brief(ahead.half_width, 2)}, {ahead.verdict}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--first", type=int, default=0, help="the number of the first repeat")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--results", type=Path, help="a file that keeps each run, to resume from")
    given = parser.parse_args()
    logging.disable(logging.WARNING)  # STRONG reports each flat step
    runs, repeats = Runs(given.results), range(given.first, given.first + given.repeats)
    header = ["Problem", "Budget", "Start", "`auto`", *given.peers, "Lead over the best"]
    print(markdown(header, []).rstrip())
    for name in given.problems:
        print("| " + " | ".join(row(runs, name, repeats, given.peers)) + " |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
