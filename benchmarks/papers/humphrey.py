"""Rerun table 1 of Humphrey and Wilson (1998), for the two of its six problems that it identifies."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.papers import beside
from surefoot_compare import Case, Macroreplication
from surefoot_compare.measures import all_measures
from surefoot_compare.ranks import pairwise_wilcoxon
from surefoot_methods.core.method import Method
from surefoot_methods.problems import Problem
from surefoot_methods.problems.humphrey import powell, trigonometric
from surefoot_methods.search.simplex.nelder_mead import NelderMead
from surefoot_methods.search.simplex.revised import RevisedSimplex

FAMILIES: dict[str, tuple[Callable[[int, float], Problem], tuple[int, ...]]] = {
    "2": (trigonometric, (2, 10, 18)),
    "4": (powell, (4, 8, 16)),
}
DEVIATIONS = (0.75, 1.0, 1.25)
PAPER_REPEATS = 9
BUDGET = 100_000  # the paper has none, and no run comes near this
Figures = dict[tuple[str, str, str], list[float]]
"""For each problem number, procedure and measure, a figure for each run."""


def procedures(tau: float, eta: float) -> dict[str, Method[Any]]:
    shared: dict[str, Any] = {"replications": 1, "relative_step": tau, "relative_tolerance": eta}
    shared["tolerance"] = 1e-12
    return {
        "NM": NelderMead(preset="classic", **shared),
        "RS9": NelderMead(preset="rs9", **shared),
        "RSS": RevisedSimplex(**shared),
    }


def measure(name: str, number: str, run: Macroreplication, problem: Problem) -> float:
    if number == "2":  # section 3.2: the nearest of the lattice of optima
        nearest = 1 + 2 * math.pi * np.round((run.last.x - 1) / (2 * math.pi))
        problem = replace(problem, optimizers=(tuple(nearest),))
    figure = all_measures(run, problem)[name]
    assert figure is not None
    return figure


def cells(figures: Figures, repeats: int) -> list[beside.Cell]:
    """Dimension and noise are fixed, not sampled, so one repeat's mean over them is one observation."""
    found = []
    for row in beside.read_table("humphrey1998_table1"):
        number, procedure, name = row["problem_number"], row["procedure"], row["measure"]
        means = np.reshape(figures[number, procedure, name], (-1, repeats)).mean(axis=0)
        cell = beside.Cell.of(f"{number} {procedure}", name, means, row["mean"], PAPER_REPEATS)
        found.append(_as_count(cell) if name == "L" else cell)
    return found


def _as_count(cell: beside.Cell) -> beside.Cell:
    """Any two logarithms here are within a factor of two, so L is judged by the count that it stands for."""
    ours, paper = math.exp(cell.ours), math.exp(cell.paper)
    errors = ours * cell.ours_error, paper * cell.paper_error, paper * cell.rounding
    return beside.Cell(cell.row, "exp(L)", ours, round(paper), *errors)


def conclusions(figures: Figures) -> str:
    rows = []
    for number in FAMILIES:
        for name in "DBA":
            pairs = pairwise_wilcoxon({p: figures[number, p, name] for p in ("RSS", "NM", "RS9")})[:2]
            rows.append(
                [f"{number} {name}", *(f"{p.better() or 'neither'} (p = {p.adjusted:.2g})" for p in pairs)]
            )
    return beside.markdown(["Problem, measure", "Better of RSS and NM", "Better of RSS and RS9"], rows)


def main(arguments: list[str] | None = None) -> None:
    parser = beside.parser(__doc__, PAPER_REPEATS)
    parser.add_argument("--tau", type=float, default=1.0, help="the relative first step (%(default)s)")
    parser.add_argument("--eta", type=float, default=1e-4, help="the relative tolerance (%(default)s)")
    options = parser.parse_args(arguments)
    methods = procedures(options.tau, options.eta)
    problems = [
        (number, make(dimension, deviation))
        for number, (make, dimensions) in FAMILIES.items()
        for dimension in dimensions
        for deviation in DEVIATIONS
    ]
    cases = [Case(m, p, BUDGET, options.repeats, label) for _, p in problems for label, m in methods.items()]
    runs = beside.run(cases, options)
    figures: Figures = {}
    for number, problem in problems:
        for label in methods:
            for name in "LDBA":
                values = [measure(name, number, run, problem) for run in runs[problem.name, label]]
                figures.setdefault((number, label, name), []).extend(values)
    print(beside.table(cells(figures, options.repeats), "Problem, procedure", digits=4))
    print(conclusions(figures))


if __name__ == "__main__":
    main()
