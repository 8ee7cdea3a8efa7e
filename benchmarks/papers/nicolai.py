"""Rerun tables 6 to 8 of Nicolai and Dekker (2005): twelve RSM algorithms on seven problems."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.papers import beside
from surefoot_compare import Case, Macroreplication
from surefoot_compare.measures import error
from surefoot_methods.problems import Problem
from surefoot_methods.problems.nicolai import PROBLEMS
from surefoot_methods.search.rsm.method import Rsm
from surefoot_methods.search.rsm.recipes import RECIPES

BUDGET = 10**7
"""Never reached: the stopping rules end every run."""
PAPER_REPEATS = 100
FU = [f"fu-{number}" for number in (1, 2, 5, 6)]
NICOLAI = [f"nicolai-{number}" for number in range(1, 9)]


@dataclass(frozen=True)
class Outcome:
    """One search, read before and after its restart."""

    error: float
    evaluations: int
    error_after_restart: float
    evaluations_in_restart: int

    @classmethod
    def of(cls, run: Macroreplication, problem: Problem) -> "Outcome":
        first, second = run.log["runs"]
        before = problem.true(np.array(first["x"])) - problem.optimum
        return cls(before, first["replications"], error(run, problem), second["replications"])


Outcomes = Mapping[tuple[str, str], list[Outcome]]

TABLES = {
    "7a": ("error", False),
    "7b": ("error", True),
    "7c": ("evaluations", False),
    "8a": ("error after restart", False),
    "8b": ("error after restart", True),
    "8c": ("evaluations in restart", False),
}
"""Each table's measure, and whether it takes the best tenth of the runs alone."""


def method(preset: str, problem: Problem) -> Rsm:
    """With one restart, and CONVERGE in the variables' own units as the paper has it."""
    tolerance = RECIPES[preset].tolerance
    assert tolerance is not None
    return Rsm.model_validate(
        {"preset": preset, "restart": 1, "tolerance": tolerance / problem.space.scale[0]}
    )


def _values(outcomes: Iterable[Outcome], measure: str) -> list[float]:
    return [getattr(outcome, measure.replace(" ", "_")) for outcome in outcomes]


def _cell(outcomes: Outcomes, row: dict[str, str], family: str, measure: str, best: bool) -> beside.Cell:
    preset = f"{family}-{row['algorithm']}"
    values, repeats = sorted(_values(outcomes[row["problem"], preset], measure)), PAPER_REPEATS
    if best:
        values, repeats = values[: math.ceil(len(values) / 10)], PAPER_REPEATS // 10
    # Stopping sooner is no merit in itself, so a count of evaluations is never called better.
    ranked = measure.startswith("error")
    return beside.Cell.of(
        row["problem"], row["algorithm"], values, row["mean"], repeats, row["deviation"], ranked=ranked
    )


def _rows(table: str, outcomes: Outcomes) -> list[dict[str, str]]:
    return [row for row in beside.read_table(table) if (row["problem"], FU[0]) in outcomes]


def tables(outcomes: Outcomes) -> dict[str, list[beside.Cell]]:
    """The cells under each title."""
    found: dict[str, list[beside.Cell]] = {}
    for row in _rows("nicolai2005_table6", outcomes):
        title = f"Table 6: the versions after Fu, {row['measure']}"
        found.setdefault(title, []).append(_cell(outcomes, row, "fu", row["measure"], False))
    for row in _rows("nicolai2005_tables7_8", outcomes):
        measure, best = TABLES[row["table"]]
        title = f"Table {row['table']}: {measure}{', best tenth of the runs' * best}"
        found.setdefault(title, []).append(_cell(outcomes, row, "nicolai", measure, best))
    return found


def conclusions(outcomes: Outcomes) -> str:
    """The claims of sections 5.2 and 7, each counted over the problems with the algorithms' runs pooled."""
    problems = list(dict.fromkeys(problem for problem, _ in outcomes))

    def lower(measure: str, presets: list[str], others: list[str], their_measure: str = "") -> int:
        def mean(problem: str, pooled: list[str], name: str) -> float:
            return float(np.mean([_values(outcomes[problem, preset], name) for preset in pooled]))

        return sum(mean(p, presets, measure) < mean(p, others, their_measure or measure) for p in problems)

    in_a_row, myers_khuri, reducing, shrinking = NICOLAI[:4], NICOLAI[4:], NICOLAI[::2], NICOLAI[1::2]
    rows = [
        ("The eight algorithms are more precise than the versions after Fu", lower("error", NICOLAI, FU)),
        ("The versions after Fu need fewer evaluations", lower("evaluations", FU, NICOLAI)),
        ("A restart helps the versions after Fu", lower("error after restart", FU, FU, "error")),
        ("A restart helps the eight algorithms", lower("error after restart", NICOLAI, NICOLAI, "error")),
        ("Reducing noise is more precise than shrinking", lower("error", reducing, shrinking)),
        ("Shrinking needs fewer evaluations", lower("evaluations", shrinking, reducing)),
        ("Myers and Khuri's rule is more precise than 3-in-a-row", lower("error", myers_khuri, in_a_row)),
        ("3-in-a-row needs fewer evaluations", lower("evaluations", in_a_row, myers_khuri)),
    ]
    return beside.markdown(
        ["The paper's claim", f"Problems, of {len(problems)}, on which our means agree"], rows
    )


def main(arguments: list[str] | None = None) -> None:
    problems = {problem.name.removeprefix("nicolai-"): problem for problem in PROBLEMS}
    parser = beside.parser(__doc__, repeats=30)
    parser.add_argument("--only", nargs="+", choices=problems, default=problems, help="these problems alone")
    options = parser.parse_args(arguments)
    chosen = {name: problems[name] for name in options.only}
    cases = [
        Case(method(preset, problem), problem, BUDGET, options.repeats, preset)
        for problem in chosen.values()
        for preset in FU + NICOLAI
    ]
    runs = beside.run(cases, options)
    outcomes = {
        (name, preset): [Outcome.of(run, problem) for run in runs[problem.name, preset]]
        for name, problem in chosen.items()
        for preset in FU + NICOLAI
    }
    print(f"{options.repeats} runs a cell; the paper has {PAPER_REPEATS}. A column is an algorithm.\n")
    found = tables(outcomes)
    for title, cells in found.items():
        print(f"## {title}\n\n{beside.table(cells, 'Problem')}")
    print(f"## Conclusions\n\n{beside.tally([cell for cells in found.values() for cell in cells])}\n")
    print(conclusions(outcomes))


if __name__ == "__main__":
    main()
