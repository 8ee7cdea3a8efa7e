"""Rerun tables 3 and 6 of Wongoutong and others (2017): Nelder-Mead and a quadratic fit, against a CCD."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.papers import beside
from surefoot_compare import Case, Known, Macroreplication
from surefoot_compare.measures import error
from surefoot_methods.core.method import Method
from surefoot_methods.problems import Problem
from surefoot_methods.problems.wongoutong import PROBLEMS
from surefoot_methods.search.simplex.composite import CentralComposite
from surefoot_methods.search.simplex.quadratic import CORNERS, SimplexQuadratic

METHODS: dict[str, Method[Any]] = {"CCD": CentralComposite(replications=1)} | {
    preset.upper(): SimplexQuadratic.model_validate({"preset": preset}) for preset in CORNERS
}
FUNCTIONS = {f"f{number}": problem for number, problem in enumerate(PROBLEMS, 1)}
BATCH, BATCHES = 50, 100  # the paper's standard deviations are of the means of batches
BUDGET = 1_000  # the paper has none
Runs = dict[tuple[str, str], list[Macroreplication]]


def random_factorial(problem: Problem, rng: np.random.Generator) -> Problem:
    """Section 4.1: the low level anywhere in the lower half, the high one up to half the range above it."""
    variables = {}
    for name, variable in problem.variables.items():
        half = (variable["high"] - variable["low"]) / 2
        low, width = variable["low"] + half * rng.random(), half * (1 - rng.random())
        variables[name] = {**variable, "start": low + width / 2, "scale": width / 2}
    return replace(problem, variables=variables)


def estimates(runs: Runs) -> list[beside.Cell]:
    """Table 3. Each cell is judged by its distance from the true value."""
    cells = []
    for row in beside.read_table("wongoutong2017_table3"):
        ends = [run.last for run in runs[FUNCTIONS[row["function"]].name, row["method"]]]
        variable = row["variable"]
        values = [end.estimate if variable == "y" else end.x[int(variable[1]) - 1] for end in ends]
        deviation, name = float(row["sd_of_run_means"]), f"{row['function']} {variable} = {row['true_value']}"
        ideal = float(row["true_value"])
        cells.append(
            beside.Cell.of(name, row["method"], values, row["mean"], BATCHES, deviation, ideal=ideal)
        )
    return cells


def effort(runs: Runs) -> list[beside.Cell]:
    """Table 6."""
    cells = []
    for row in beside.read_table("wongoutong2017_table6"):
        spent = [run.last.spent for run in runs[FUNCTIONS[row["function"]].name, row["method"]]]
        cells.append(
            beside.Cell.of(row["function"], row["method"], spent, row["mean_points"], BATCH * BATCHES)
        )
    return cells


def accuracy(runs: Runs) -> str:
    """What the means of table 3 hide: how good a typical answer is, and how often a run goes astray."""
    rows = [
        [name, *(_accuracy(runs[problem.name, label], problem) for label in METHODS)]
        for name, problem in FUNCTIONS.items()
    ]
    return beside.markdown(["Function", *METHODS], rows)


def _accuracy(runs: list[Macroreplication], problem: Problem) -> str:
    gaps = np.abs(np.array([run.last.x for run in runs]) - problem.optimizers[0])
    astray = (gaps > 0.1 * (problem.space.upper - problem.space.lower)).any(axis=1).mean()
    return f"{np.median([error(run, problem) for run in runs]):.2g} ({astray:.0%})"


def moves(runs: Runs) -> str:
    """Section 3 says in one place that each move takes one point. This is table 6 counted that way."""
    rows = []
    for name, problem in FUNCTIONS.items():
        counts = [[run.iterations + 2 for run in runs[problem.name, label]] for label in list(METHODS)[1:]]
        rows.append([name, *(f"{np.mean(each):.1f}" for each in counts)])
    return beside.markdown(["Function", *list(METHODS)[1:]], rows)


def main(arguments: list[str] | None = None) -> None:
    parser = beside.parser(__doc__, repeats=1000)
    parser.add_argument("--noiseless", action="store_true", help="leave the noise out, to trace a difference")
    options = parser.parse_args(arguments)
    problems = PROBLEMS
    if options.noiseless:
        problems = [replace(p, noise=lambda x, value, rng, count: np.full(count, value)) for p in PROBLEMS]
    cases = [
        Case(method, Known(problem, random_factorial), BUDGET, options.repeats, label)
        for problem in problems
        for label, method in METHODS.items()
    ]
    runs = beside.run(cases, options)
    cells = estimates(runs)
    lenient = beside.tally([replace(cell, ideal=0.0, ranked=False) for cell in cells])
    sections = {
        "Table 3: the mean estimates of the minimum": beside.table(cells, "True value", digits=5),
        "Table 3, by the ratio of the figures themselves instead of their errors": lenient,
        "Table 6: the mean number of points": beside.table(effort(runs), "Function"),
        "The first three points, and one for each move": moves(runs),
        "Median true error (runs that end over a tenth of the range from the minimum)": accuracy(runs),
    }
    for title, table in sections.items():
        print(f"{title}\n\n{table.rstrip()}\n")


if __name__ == "__main__":
    main()
