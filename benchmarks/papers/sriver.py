"""Rerun tables 3.1, 3.2, 5.8 and 5.11 of Sriver (2004), with the paper's own settings and budgets."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.papers import beside
from surefoot_compare import Case, Macroreplication
from surefoot_compare.measures import quality
from surefoot_methods.core.method import Context, Method
from surefoot_methods.core.trial import independent, iterations
from surefoot_methods.problems import Problem, get_problem
from surefoot_methods.search.baselines.approximation import Fdsa, Spsa
from surefoot_methods.search.baselines.random_search import RandomSearch
from surefoot_methods.search.pattern.mgps import MgpsRs
from surefoot_methods.search.simplex.nelder_mead import NelderMead

NOISE_CASES = ("", "-low-noise")
EXAMPLE_REPEATS, PAPER_RUNS = 20, 60
CHEAP_REPEATS = 2
"""How many times `--repeats` the pattern and random searches get on problems of up to five variables."""
BUDGET = 100_000
LARGE = ("289", "297", "301", "305", "392", "MVP3", "MVP4")
SELECTIONS = {"RIN": "rinott", "SSM": "ssm", "SAS": "sas"}
VARIANTS = [f"{prefix}MGPS-{name}" for prefix in ("S-", "") for name in SELECTIONS]
AS_PUBLISHED: dict[str, Any] = {"first_stage": 5, "boundary": "barrier", "model_step": False}
AS_PUBLISHED["final_mesh_size"] = 0  # every run goes on to the end of its budget
TRIGGERS = {"MVP1": (200, 10), "MVP2": (200, 10), "MVP3": (2000, 20), "MVP4": (2000, 20)}
Results = dict[tuple[str, str], list[Macroreplication]]
"""The runs of both noise cases, for each of the paper's problems and algorithms."""


def problem_of(number: str, noise_case: str = "", scale: float = 1.0) -> Problem:
    """The paper's step sizes are in the variables' own units."""
    problem = get_problem(f"sriver-{number.lower()}{noise_case}")
    variables = {
        name: v if "choices" in v else {**v, "scale": scale} for name, v in problem.variables.items()
    }
    return replace(problem, variables=variables)


def example_run(problem: Problem, marks: list[int], seed: list[int]) -> list[dict[str, float]]:
    """The four measures of section 3.8, at each mark."""
    method = MgpsRs(
        selection="rinott",
        initial_zone=1,
        initial_significance=0.4,
        mesh_size=0.5,
        coarsening=9 / 8,
        refinement=(8 / 9) ** 2,
        trigger=0.75,
        **AS_PUBLISHED,
    )
    rng, context = np.random.default_rng(seed), Context(problem.space, marks[-1], (problem.space.start,))
    states = list(iterations(method, context, independent(lambda x, n: problem.draw(x, rng, n)), seed[-1]))
    measures = []
    for mark in marks:
        done = sum(spent <= mark for _, spent in states) - 1
        state = states[done][0]
        distance = np.linalg.norm(state.best[:2] - problem.optimizers[0][:2]) + state.best[2]
        error = problem.true(state.best) - problem.optimum
        measures.append(
            {"candidates": state.visited, "distance": distance, "error": error, "iterations": done}
        )
    return measures


def example_cells(table: str, noise_case: str, seed: int) -> Iterator[beside.Cell]:
    rows, problem = beside.read_table(table), problem_of("example", noise_case)
    marks = [int(row.pop("replications")) for row in rows]
    runs = [example_run(problem, marks, [seed, repeat]) for repeat in range(EXAMPLE_REPEATS)]
    for index, (mark, row) in enumerate(zip(marks, rows, strict=True)):
        for name, printed in row.items():
            values, ranked = [run[index][name] for run in runs], name in ("distance", "error")
            yield beside.Cell.of(f"{mark:,}", name, values, printed, EXAMPLE_REPEATS, ranked=ranked)


def algorithms(row: dict[str, str]) -> Iterator[tuple[str, Method[Any]]]:
    """The algorithms that the paper ran on one problem, set as in tables 5.3 to 5.5."""
    number = row["problem"]
    decay = 0.99 if number in ("MVP3", "MVP4") else 0.95
    early, late = TRIGGERS.get(number, (None, None))
    for label in VARIANTS:
        options = {
            "selection": SELECTIONS[label[-3:]],
            "surrogate": label.startswith("S-"),
            "mesh_size": row["mesh_size"],
            "design_reach": row["design_reach"] or 5,
            "coarsening": 1,
            "initial_zone": 100,
            "initial_significance": 0.8,
            "zone_decay": decay,
            "significance_decay": decay,
            "early_trigger": early,
            "trigger": late,
        }
        yield label, MgpsRs.model_validate(options | AS_PUBLISHED)
    for kind, calibration in ((Fdsa, row["fdsa_calibration"]), (Spsa, "200")) if row["fdsa_step"] else ():
        tuned = {"step_size": row[f"{kind.name}_step"], "perturbation": row[f"{kind.name}_perturbation"]}
        fixed = {"replications": 5, "max_step": None, "calibration": calibration}
        yield kind.name.upper(), kind.model_validate(tuned | fixed)
    yield "RNDS", RandomSearch(step_size=float(row["random_step"]), repair=False)
    if row["simplex_edge"]:
        yield "NM", NelderMead(preset="nmsm2", replications=5)


def evaluate(options: argparse.Namespace) -> Results:
    cases, numbers = [], {}
    for row in beside.read_table("sriver2004_table5_4"):
        number = row["problem"]
        if number not in (options.problems or [number]):
            continue
        for noise_case in NOISE_CASES:
            for label, method in algorithms(row):
                problem = problem_of(number, noise_case, float(row["simplex_edge"]) if label == "NM" else 1.0)
                cheap = problem.space.dimension <= 5 and label not in ("FDSA", "SPSA", "NM")
                repeats = options.repeats * (CHEAP_REPEATS if cheap else 1)
                cases.append(Case(method, problem, BUDGET * (5 if number in LARGE else 1), repeats, label))
                numbers[problem.name] = number
    results: Results = {}
    for (name, label), runs in beside.run(cases, options).items():
        results.setdefault((numbers[name], label), []).extend(runs)
    return results


def quality_cells(table: str, results: Results) -> list[beside.Cell]:
    cells = []
    for row in beside.read_table(table):
        number = row.pop("problem")
        for label, printed in row.items():
            if runs := results.get((number, label)):
                values = [quality(run, get_problem(run.problem)) for run in runs]
                cells.append(beside.Cell.of(number, label, values, printed, PAPER_RUNS))
    return cells


def best_variants(cells: list[beside.Cell]) -> list[beside.Cell]:
    """The first column of table 5.11: the variant that was best in the paper, not the best of ours."""
    rows = dict.fromkeys(cell.row for cell in cells)
    best = [min((cell for cell in cells if cell.row == row), key=lambda cell: cell.paper) for row in rows]
    return [replace(cell, column="Best MGPS-RS") for cell in best]


def conclusions(cells: list[beside.Cell], results: Results) -> str:
    """The findings of section 5.5.4, counted in our figures and in the paper's."""
    counts: dict[str, list[str]] = {}
    for side in ("ours", "paper"):
        figures: dict[str, dict[str, float]] = {}
        for cell in cells:
            figures.setdefault(cell.row, {})[cell.column] = getattr(cell, side)
        for finding, holds in _findings(list(figures.values())).items():
            counts.setdefault(finding, []).append(f"{sum(holds)} of {len(holds)}")
    switches = {
        name: np.median(
            [run.log["switches"] for key, runs in results.items() if key[1] == name for run in runs]
        )
        for name in VARIANTS[3:]
    }
    rows = [[finding, *sides] for finding, sides in counts.items()]
    table = beside.markdown(["Problems on which", "Ours", "The paper's"], rows)
    return f"{table}\n\nMedian switches a run: " + ", ".join(f"{k} {n:,.0f}" for k, n in switches.items())


def _findings(problems: list[dict[str, float]]) -> dict[str, list[bool]]:
    def total(q: dict[str, float], labels: list[str]) -> float:
        return sum(q[label] for label in labels)

    def best(q: dict[str, float]) -> float:
        return min(q[label] for label in VARIANTS)

    return {
        "surrogates help": [total(q, VARIANTS[:3]) < total(q, VARIANTS[3:]) for q in problems],
        "SSM beats Rinott": [total(q, VARIANTS[1::3]) < total(q, VARIANTS[::3]) for q in problems],
        "FDSA or SPSA beats every variant": [
            min(q["FDSA"], q["SPSA"]) < best(q) for q in problems if "SPSA" in q
        ],
        "the best variant beats random search (mixed)": [
            best(q) < q["RNDS"] for q in problems if "SPSA" not in q
        ],
    }


def main(arguments: list[str] | None = None) -> None:
    parser = beside.parser(__doc__, repeats=1)
    numbers = [row["problem"] for row in beside.read_table("sriver2004_table5_4")]
    parser.add_argument("--problems", nargs="+", choices=numbers, help="of chapter 5 (all)")
    options = parser.parse_args(arguments)
    for number, noise_case in zip("12", NOISE_CASES, strict=True):
        cells = list(example_cells(f"sriver2004_table3_{number}", noise_case, options.seed))
        print(f"## Table 3.{number}\n\n{beside.table(cells, 'Replications')}")
    results = evaluate(options)
    variants, rivals = (quality_cells(f"sriver2004_table5_{number}", results) for number in (8, 11))
    print(f"## Table 5.8\n\n{beside.table(variants, 'Problem', digits=2)}")
    print(f"## Table 5.11\n\n{beside.table(best_variants(variants) + rivals, 'Problem', digits=2)}")
    print(conclusions(variants + rivals, results))


if __name__ == "__main__":
    main()
