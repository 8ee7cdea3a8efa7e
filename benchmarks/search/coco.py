"""`auto` beside other optimizers on COCO's noisy suite, bbob-noisy: python -m benchmarks.search.coco --help.

COCO draws its own noise, whatever the seed, so nobody gains from common random numbers. It needs
`pip install coco-experiment`.
"""

import argparse
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.papers.beside import markdown
from benchmarks.runs import Runs, ratios
from benchmarks.search.problem import Problem, numbers
from benchmarks.search.solvers import SOLVERS
from surefoot_methods.arrays import Floats

FUNCTIONS = range(101, 131)
GROUPS = {
    "Moderate noise": range(101, 107),
    "Severe, Gaussian": range(107, 131, 3),
    "Severe, uniform": range(108, 131, 3),
    "Severe, Cauchy": range(109, 131, 3),
}
PEERS = ["cma-es", "cma-es-x3", "cma-es-noise", "random"]
PRECISION = 1e-8
"""COCO's last target: an answer this near to the optimum has reached it."""


@dataclass(frozen=True)
class Case:
    function: int
    size: int
    instance: int

    def opened(self, observer: Any = None) -> Any:
        """A new suite starts COCO's one stream of noise again, so a run does not depend on those before it."""
        suite = import_module("cocoex").Suite("bbob-noisy", f"instances: {self.instance}", "")
        return suite.get_problem_by_function_dimension_instance(
            self.function, self.size, self.instance, observer
        )

    def excess(self, x: Floats) -> float:
        """The value without noise, less the optimum. COCO tells it only to its log."""
        coco = import_module("cocoex")
        coco.log_level("error")
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            function = self.opened(coco.Observer("bbob-noisy", ""))
            function(x)
            function.free()
            (log,) = Path().rglob("*.dat")
            return max(float(log.read_text().splitlines()[1].split()[2]), PRECISION)

    def gap(self, solver: str, budget: int) -> float:
        """The share of the start's excess that the answer leaves. COCO's start is the centre of its box."""
        function, start = self.opened(), np.zeros(self.size)
        variables = numbers(function.lower_bounds, function.upper_bounds, start)
        unknown = np.full(self.size, np.nan)
        problem = Problem(function.id, "", variables, lambda x, _: function(x), self.excess, unknown)
        answer = SOLVERS[solver](problem, budget, 1_000 * self.instance + self.function)
        return self.excess(problem.values(answer)) / self.excess(start)


def log_gap(runs: Runs, solver: str, budget: int, case: Case) -> float:
    key = (solver, budget, case.function, case.size, case.instance)
    return float(np.log(runs.get(key, lambda: [case.gap(solver, budget)])[0]))


def rows(logs: Mapping[str, Floats], sizes: Sequence[int]) -> Iterator[list[str]]:
    """From each solver's log gaps, by function, size and instance."""
    parts: dict[str, Any] = {"All": np.s_[:]}
    if len(sizes) > 1:
        parts |= {f"{size} variables": np.s_[:, [place]] for place, size in enumerate(sizes)}
    parts |= {name: np.isin(FUNCTIONS, functions) for name, functions in GROUPS.items()}
    for name, part in parts.items():
        yield [name, *ratios({solver: found[part].mean(axis=(1, 2)) for solver, found in logs.items()})]
    yield ["Runs that leave under 1%", *(f"{np.mean(found < np.log(0.01)):.0%}" for found in logs.values())]
    yield ["Runs that end worse than the start", *(f"{np.mean(found > 0):.0%}" for found in logs.values())]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search.coco", description=__doc__)
    parser.add_argument("--peers", nargs="+", choices=SOLVERS, default=PEERS)
    parser.add_argument("--budgets", nargs="+", type=int, default=[100, 1000])
    parser.add_argument("--sizes", nargs="+", type=int, choices=[2, 3, 5, 10, 20, 40], default=[2, 5, 10])
    parser.add_argument("--instances", nargs="+", type=int, choices=range(1, 16), default=[14], metavar="N")
    parser.add_argument("--results", type=Path, help="a file that keeps each run, to resume from")
    given = parser.parse_args()
    runs, axes = Runs(given.results), (FUNCTIONS, given.sizes, given.instances)
    cases, shape = [Case(*each) for each in product(*axes)], [len(axis) for axis in axes]
    for budget in given.budgets:
        logs = {
            solver: np.reshape([log_gap(runs, solver, budget, case) for case in cases], shape)
            for solver in ("auto", *given.peers)
        }
        header = [f"{budget:,} replications", "`auto`'s gap", *given.peers]
        print(markdown(header, rows(logs, given.sizes)), end="\n\n", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
