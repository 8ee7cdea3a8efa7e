"""What each mechanism of `auto`'s local search is worth: python -m benchmarks.ablation --help.

It runs in memory with no global opening, once as it is and once with each mechanism turned off, on the same seeds.
"""

import argparse
import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from math import inf
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.papers.beside import markdown
from benchmarks.search.problem import Problem
from benchmarks.search.problems import PROBLEMS
from benchmarks.simulations import SIMULATIONS, Simulation
from surefoot_engine.kinds.phases.pilot import USEFUL_CORRELATION
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Stage
from surefoot_methods.core.trial import iterations
from surefoot_methods.search import scales
from surefoot_methods.search.auto import Auto, terms, tuning

FLOOR = 1e-4
"""Added to each gap, so that an exact answer has a logarithm."""
WHOLE = "nothing"
"""What is off in the run that the others are compared with."""
Gaps = dict[tuple[str, str, int, int], float]
"""By what is off, problem, budget and seed."""


@dataclass(frozen=True)
class Mechanism:
    off: Mapping[str, object]
    """The values in `tuning` that turn it off."""
    acts: Callable[[Context], bool] = lambda context: True
    """Whether it can act on a problem at all."""


def shared(context: Context) -> bool:
    return context.common


def has_choices(context: Context) -> bool:
    return bool(context.space.categorical.any())


def has_logarithms(context: Context) -> bool:
    return bool(scales.Scales(context.space, plain=False).logs)


MECHANISMS = {
    "rivals": Mechanism({"ASKED_SHARE": 0}, has_choices),
    "restarts": Mechanism({"SPARE_SHARE": 0, "INFEASIBLE_SHARE": 0, "CONVERGED_SHARE": 0}),
    "check by samples": Mechanism({"CHECK_DOUBT": 1e100, "CHECK_DOUBT_IN_NOISE": 1e100}),
    "shorter steps after a setback": Mechanism({"SETBACK": inf, "FIRST_REACH": 1, "REACH_LOSS": 1}),
    "lack of fit": Mechanism({"TOLERATED": 1e100}),
    "allowance for progress": Mechanism({"PROGRESS": 0}),
    "shape from curvature": Mechanism({"SHAPE_RATE": 0}, lambda context: context.space.dimension > 1),
    "roughness limit": Mechanism({"ROUGHNESS": inf}),
    "narrowing at edges": Mechanism({"EDGE_LEAST": 1}),
    "higher terms": Mechanism({"HIGHEST_DEGREE": 2}),
    "variance components": Mechanism({"HEIGHT_POWERS": (0, 0), "DISTANCE_POWERS": (0, 0)}),
    "mixed radii": Mechanism({"INNER": 1, "INNER_OF_MANY": 1, "SIMPLEX_INNER": 1, "OUTER": 1}),
    "caution": Mechanism({"CAUTION": 0}),
    "short steps in noise": Mechanism({"PLAIN_SIGNAL": 0}),
    "wall's ceiling": Mechanism({"WALL": inf}),
    "least slope": Mechanism({"OFF_CENTRE": 0}),
    "two pairs on a seed": Mechanism({"SHARED_BLOCK": 2}, lambda c: c.common and c.space.dimension > 1),
    "simplex blocks": Mechanism({"SIMPLEX_SHARE": 0}, lambda c: c.common and c.space.dimension > 1),
    "narrowing on shared seeds": Mechanism({"SHARED_WIDTH": inf}, shared),
    "rare events seen in differences": Mechanism({"JUMP_PAIRS": inf}, shared),
    "logarithms": Mechanism({"LEAST_RATIO": 2 * scales.MOST_RATIO}, has_logarithms),
    "curiosity": Mechanism({"CURIOSITY": 0}, has_choices),
}


def as_problem(name: str, simulation: Simulation) -> Problem:
    names = list(simulation.variables)
    return Problem(
        name,
        "a simulation whose every chance comes from the seed",
        simulation.variables,
        lambda x, rng: simulation.run(dict(zip(names, x, strict=True)), int(rng.integers(2**31))),
        lambda x: simulation.mean(dict(zip(names, x, strict=True))),
        np.array([simulation.optimum[name] for name in names], dtype=float),
    )


ALL = PROBLEMS | {f"small {name}": as_problem(f"small {name}", each) for name, each in SIMULATIONS.items()}


def context_for(problem: Problem, budget: int) -> Context:
    """Seeds are shared where a long pilot would share them."""
    space = problem.space
    points = [space.decode(x) for x in (space.start, space.repair(space.start + space.scale / 4))]
    runs = [[problem.simulate(point, seed) for seed in range(1000)] for point in points]
    return Context(space, budget, (space.start,), common=bool(np.corrcoef(runs)[0, 1] > USEFUL_CORRELATION))


@contextmanager
def overridden(values: Mapping[str, object]) -> Iterator[None]:
    """Other values in `tuning`, without what was cached from the usual ones."""

    def forget() -> None:
        terms._layout.cache_clear()
        scales._logarithmic.cache_clear()

    forget()
    try:
        with ExitStack() as stack:
            for name, value in values.items():
                stack.enter_context(patch.object(scales if hasattr(scales, name) else tuning, name, value))
            yield
    finally:
        forget()


def gap(problem: Problem, context: Context, seed: int) -> float:
    rng = np.random.default_rng([seed, 2**31])

    def respond(stage: Stage) -> list[Samples]:
        seeds = rng.integers(2**31, size=(stage.groups.max() + 1, stage.counts.max()))
        return [
            Samples.of(x, [problem.simulate(context.space.decode(x), each) for each in seeds[group, :count]])
            for x, count, group in zip(stage.points, stage.counts, stage.groups, strict=True)
        ]

    with patch.object(tuning, "MOST_GLOBAL", 0):
        *_, (state, _) = iterations(Auto(), context, respond, seed)
    return problem.gap(context.space.decode(state.best))


def runs(
    contexts: Mapping[str, Context], names: Sequence[str], seeds: range
) -> Iterator[tuple[str, str, int]]:
    for seed in seeds:
        for problem, context in contexts.items():
            if acting := [name for name in names if MECHANISMS[name].acts(context)]:
                yield from ((name, problem, seed) for name in [WHOLE, *acting])


def row(name: str, problems: Sequence[str], logs: np.ndarray) -> list[object]:
    """From the log of each pair's ratio, a row for each problem. Errors are those of the seeds alone."""
    means, variances = logs.mean(axis=1), logs.var(axis=1, ddof=1) / logs.shape[1]
    ratio, error, most = np.exp(means.mean()), np.sqrt(variances.sum()) / len(problems), means.argmax()
    where = f"{problems[most]}, {np.exp(means[most]):.1f}" if means[most] > 0 else "none"
    return [name, len(problems), f"{ratio:.2f} ± {ratio * error:.2f}", where]


def table(gaps: Gaps, contexts: Mapping[str, Context], names: Sequence[str], seeds: range) -> str:
    def logs(name: str, problem: str) -> np.ndarray:
        return np.log([gaps[name, problem, contexts[problem].budget, seed] + FLOOR for seed in seeds])

    rows = []
    for name in names:
        if problems := [problem for problem, context in contexts.items() if MECHANISMS[name].acts(context)]:
            rows.append(row(name, problems, np.array([logs(name, p) - logs(WHOLE, p) for p in problems])))
    return markdown(["Turned off", "Problems", "Ratio of gaps", "Largest ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--mechanisms", nargs="+", choices=MECHANISMS, default=list(MECHANISMS))
    parser.add_argument("--problems", nargs="+", choices=ALL, default=list(ALL))
    parser.add_argument("--budget", type=int, default=600)
    parser.add_argument("--seeds", type=int, default=4, help="how many runs of each, at least 2")
    parser.add_argument("--first-seed", type=int, default=7000)
    parser.add_argument("--results", type=Path, help="a CSV file that keeps each run, to resume from")
    given = parser.parse_args()
    if given.seeds < 2:
        parser.error(f"--seeds is {given.seeds}, but a standard error needs at least 2")
    contexts = {name: context_for(ALL[name], given.budget) for name in given.problems}
    seeds, path = range(given.first_seed, given.first_seed + given.seeds), given.results
    lines = path.read_text().splitlines() if path and path.exists() else []
    gaps: Gaps = {(n, p, int(budget), int(seed)): float(g) for n, p, budget, seed, g in csv.reader(lines)}
    with threadpool_limits(1):
        for name, problem, seed in list(runs(contexts, given.mechanisms, seeds)):
            if (key := (name, problem, given.budget, seed)) in gaps:
                continue
            with nullcontext() if name == WHOLE else overridden(MECHANISMS[name].off):
                gaps[key] = gap(ALL[problem], contexts[problem], seed)
            if path:
                with path.open("a", newline="") as file:
                    csv.writer(file).writerow([*key, gaps[key]])
    print(table(gaps, contexts, given.mechanisms, seeds))


if __name__ == "__main__":
    main()
