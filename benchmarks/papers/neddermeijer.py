"""Rerun table 5 of Neddermeijer and others (1999): two simplex and four RSM algorithms on 18 problems."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.papers import beside
from surefoot_compare import Case, Macroreplication
from surefoot_compare.measures import error
from surefoot_compare.ranks import pairwise_wilcoxon
from surefoot_methods.core.method import Method
from surefoot_methods.problems import Problem
from surefoot_methods.problems.neddermeijer import PROBLEMS
from surefoot_methods.search.rsm.method import Rsm
from surefoot_methods.search.simplex.nelder_mead import NelderMead

BUDGET = 5_000
PAPER_REPEATS = 20
SIMPLEX: dict[str, Method[Any]] = {"NMSM1": NelderMead(preset="nmsm1"), "NMSM2": NelderMead(preset="nmsm2")}
SURFACE: dict[str, Method[Any]] = {
    f"RSM{number}": Rsm.model_validate({"preset": f"neddermeijer-{number}"}) for number in (1, 2, 3, 4)
}
PAPER_PREFERS = {"NMSM": {2, 3, 4, 6, 7, 9, 10, 13, 14, 17, 18}, "RSM": {5, 8, 11, 12, 15, 16}}
"""The first column of the paper's table 6."""

Runs = Mapping[tuple[str, str], list[Macroreplication]]


def _name(number: int) -> str:
    return f"{number} {PROBLEMS[number - 1].name.removeprefix('neddermeijer-')}"


def cells(runs: Runs, numbers: list[int]) -> list[beside.Cell]:
    found = []
    for row in beside.read_table("neddermeijer1999_table5"):
        number, algorithm = int(row["problem"]), row["algorithm"]
        if number not in numbers:
            continue
        problem = PROBLEMS[number - 1]
        errors = [error(run, problem) for run in runs[problem.name, algorithm]]
        found.append(
            beside.Cell.of(_name(number), algorithm, errors, row["mean"], PAPER_REPEATS, row["deviation"])
        )
    return found


def _families(runs: Runs, problem: Problem) -> dict[str, list[Macroreplication]]:
    return {
        family: [run for label in methods for run in runs[problem.name, label]]
        for family, methods in (("NMSM", SIMPLEX), ("RSM", SURFACE))
    }


def conclusions(runs: Runs, numbers: list[int]) -> str:
    """The paper's comparisons of the two families, each with its runs pooled (section 4)."""
    winners, printed, quicker, modified = [], [], 0, 0
    for number in numbers:
        problem = PROBLEMS[number - 1]
        families = _families(runs, problem)
        errors = {family: [error(run, problem) for run in pooled] for family, pooled in families.items()}
        winners.append(pairwise_wilcoxon(errors)[0].better())
        printed.append(next((family for family, won in PAPER_PREFERS.items() if number in won), None))
        simplex, surface = (np.median([run.settled[95] for run in pooled]) for pooled in families.values())
        quicker += int(simplex < surface)
        original, changed = (np.mean([error(run, problem) for run in runs[problem.name, n]]) for n in SIMPLEX)
        modified += int(changed < original)
    same = sum(ours == theirs for ours, theirs in zip(winners, printed, strict=True))
    rows = [
        ["Nelder-Mead is more accurate (Wilcoxon, 5%)", winners.count("NMSM"), printed.count("NMSM")],
        ["RSM is more accurate", winners.count("RSM"), printed.count("RSM")],
        ["The verdict is the paper's", same, ""],
        ["NMSM2 has a lower mean error than NMSM1", modified, len(numbers)],
        ["Nelder-Mead closes 95% of its gap sooner (median)", quicker, ""],
    ]
    return beside.markdown([f"Problems, of {len(numbers)}, on which", "Ours", "Paper"], rows)


def main(arguments: list[str] | None = None) -> None:
    every = range(1, len(PROBLEMS) + 1)
    parser = beside.parser(__doc__, repeats=12)
    parser.add_argument(
        "--only", nargs="+", type=int, choices=every, default=every, help="these problems alone"
    )
    options = parser.parse_args(arguments)
    numbers = sorted(set(options.only))
    cases = [
        Case(method, PROBLEMS[number - 1], BUDGET, options.repeats, label)
        for number in numbers
        for label, method in (SIMPLEX | SURFACE).items()
    ]
    runs = beside.run(cases, options)
    print(f"## Table 5: mean error\n\n{options.repeats} runs a cell; the paper has {PAPER_REPEATS}.\n")
    print(beside.table(cells(runs, numbers), "Problem"))
    print(f"## Conclusions\n\n{conclusions(runs, numbers)}")


if __name__ == "__main__":
    main()
