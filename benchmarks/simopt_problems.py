"""`auto` beside SimOpt's own solvers, on SimOpt's problems at their own budgets.

Each answer is scored on the same fresh replications, which no solver has seen.
"""

import argparse
import json
import logging
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import surefoot
from benchmarks.papers.beside import markdown
from surefoot_methods.arrays import Floats
from surefoot_methods.stats.intervals import mean_interval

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
CONTINUOUS_SOLVERS = ["ASTRODF", "STRONG", "NELDMD", "RNDSRCH"]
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


def verdict(ours: Floats, theirs: Floats) -> str:
    """By the 95% interval of the differences between repeats. Lower is better here."""
    low, high = mean_interval(ours - theirs, 0.95)
    return "ahead" if high < 0 else "behind" if low > 0 else "level"


def row(name: str, repeats: range, kept: dict[str, float], results: Path | None) -> list[str]:
    job = surefoot.from_simopt(name)
    whole, sign = job["variables"]["x1"]["type"] == "int", -1 if "maximize" in job else 1
    scores: dict[str, Floats] = {}
    for solver in ["auto", *(["RNDSRCH"] if whole else CONTINUOUS_SOLVERS)]:
        for repeat in repeats:
            if (key := f"{name} {solver} {repeat}") not in kept:
                kept[key] = score(job, answer(name, solver, repeat))
                if results:
                    results.write_text(json.dumps({k: v for k, v in kept.items() if " auto " not in k}))
        scores[solver] = np.array([kept[f"{name} {solver} {repeat}"] for repeat in repeats])
    rival = min(list(scores)[1:], key=lambda solver: sign * scores[solver].mean())
    start = score(job, [variable["start"] for variable in job["variables"].values()])
    means = [f"{scores[s].mean():.5g}" if s in scores else "" for s in ["auto", *CONTINUOUS_SOLVERS]]
    goal = "max" if sign < 0 else "min"
    outcome = verdict(sign * scores["auto"], sign * scores[rival])
    return [f"{name} ({goal})", f"{job['budget']:,}", f"{start:.5g}", *means, outcome]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--first", type=int, default=0, help="the number of the first repeat")
    parser.add_argument("--results", type=Path, help="keeps the peers' scores between runs")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # STRONG reports each flat step
    results, repeats = arguments.results, range(arguments.first, arguments.first + arguments.repeats)
    kept = json.loads(results.read_text()) if results and results.exists() else {}
    header = ["Problem", "Budget", "Start", "`auto`", *CONTINUOUS_SOLVERS, "Against the best of them"]
    print(markdown(header, []).rstrip())
    for name in arguments.problems:
        print("| " + " | ".join(row(name, repeats, kept, results)) + " |", flush=True)


if __name__ == "__main__":
    main()
