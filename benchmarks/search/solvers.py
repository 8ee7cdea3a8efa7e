"""`auto` with every setting at its default, and other optimizers, behind one signature.

The peers get the advantages that `auto` takes. They search in logarithms where it does, and a point that breaks a
constraint is simulated at the nearest one that does not. Plain CMA-ES runs a generation on one seed, and ASTRO-DF runs
every point on the same seeds. Those two work in the unit cube and see a categorical as an integer.
"""

import importlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import surefoot
from benchmarks.search.problem import Problem
from surefoot_methods.search.scales import Scales
from surefoot_methods.space import Point

Solver = Callable[[Problem, int, int], Point]
"""Takes a problem, a budget and a seed, and gives its answer."""


def auto(problem: Problem, budget: int, seed: int, **keys: Any) -> Point:
    """A whole job. Its pilot, selection and final estimate come out of the budget."""
    return surefoot.optimize(
        problem.simulate, problem.variables, constraints=problem.constraints, budget=budget, seed=seed, **keys
    ).best


class Spent(Exception):
    """A peer asked for more than its budget."""


class Cube:
    """A problem on the unit cube, with a budget."""

    def __init__(self, problem: Problem, budget: int, seed: int) -> None:
        self.problem, self.left, self._first_seed = problem, budget, seed * 10**6
        self.space = Scales(problem.space, plain=False).inner
        self.low = self.space.lower - self.space.region.step / 2
        self.span = self.space.upper + self.space.region.step / 2 - self.low
        self.start = (self.space.start - self.low) / self.span

    def point(self, unit: Any) -> Point:
        return self.space.decode(self.space.repair(self.low + self.span * np.asarray(unit)))

    def simulate(self, unit: Any, stream: int | None = None) -> float:
        return self.run(self.point(unit), stream)

    def run(self, point: Point, stream: int | None = None) -> float:
        """Runs with the same `stream` share a seed. Without one, each has its own."""
        if not self.left:
            raise Spent
        self.left -= 1
        return self.problem.simulate(point, self._first_seed + (self.left if stream is None else stream))


def _strategy(cube: Cube, seed: int, population: int) -> Any:
    options = {
        "bounds": [0, 1],
        "popsize": population * (4 + int(3 * np.log(len(cube.start)))),
        "minstd": 0.2 * cube.space.region.step / cube.span,
        "seed": seed + 1,
        "verbose": -9,
    }
    return importlib.import_module("cma").CMAEvolutionStrategy(cube.start, 0.2, options)


def cma_es(problem: Problem, budget: int, seed: int, *, population: int) -> Point:
    """pycma, with `population` times its usual population. The answer is the mean of its distribution."""
    cube = Cube(problem, budget, seed)
    strategy = _strategy(cube, seed, population)
    for generation in range(budget // strategy.popsize):
        asked = strategy.ask()
        strategy.tell(asked, [cube.simulate(unit, generation) for unit in asked])
    return cube.point(strategy.result.xfavorite)


def cma_es_for_noise(problem: Problem, budget: int, seed: int) -> Point:
    """pycma with its `NoiseHandler`, set as its documentation does: the median of up to 30 runs at a point."""
    cube = Cube(problem, budget, seed)
    strategy = _strategy(cube, seed, 1)
    handler = importlib.import_module("cma").NoiseHandler(strategy.N, maxevals=[1, 1, 30])
    with suppress(Spent):
        while True:
            asked, values = strategy.ask_and_eval(cube.simulate, evaluations=handler.evaluations)
            strategy.tell(asked, values)
            strategy.sigma *= handler(asked, values, cube.simulate, strategy.ask)
    return cube.point(strategy.result.xfavorite)


def random_search(problem: Problem, budget: int, seed: int) -> Point:
    """The start and uniform points, once each. The answer is the one that did best."""
    cube = Cube(problem, budget, seed)
    others = np.random.default_rng(seed).random((budget - 1, len(cube.start)))
    return cube.point(min([cube.start, *others], key=cube.simulate))


def optuna_study(problem: Problem, budget: int, seed: int, *, sampler: str) -> Point:
    """Optuna with one of its samplers, given the start as a first trial. The answer is its best trial."""
    optuna, cube = importlib.import_module("optuna"), Cube(problem, budget, seed)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space = cube.space

    def point(values: Point) -> Point:
        return space.decode(space.repair(space.encode(values)))

    def objective(trial: Any) -> float:
        return cube.run(point({name: _suggest(trial, name, one) for name, one in space.variables.items()}))

    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    study.enqueue_trial(space.decode(space.start))
    study.optimize(objective, n_trials=budget)
    return point(study.best_params)


def _suggest(trial: Any, name: str, variable: Any) -> Any:
    if variable.choices:
        return trial.suggest_categorical(name, variable.choices)
    if variable.type == "int":
        return trial.suggest_int(name, int(variable.low), int(variable.high), step=int(variable.step or 1))
    return trial.suggest_float(name, variable.low, variable.high, log=variable.log)


def astro_df(problem: Problem, budget: int, seed: int) -> Point:
    """SimOpt's ASTRO-DF at its defaults. The answer is its last recommendation."""
    stream = importlib.import_module("mrg32k3a.mrg32k3a").MRG32k3a
    cube, solver = Cube(problem, budget, seed), importlib.import_module("simopt.solvers.astrodf").ASTRODF()
    solver.attach_rngs([stream(s_ss_sss_index=[seed + 3, i, 0]) for i in range(3)])
    return cube.point(solver.run(_for_simopt(cube, budget))["solution"].iloc[-1])


def _for_simopt(cube: Cube, budget: int) -> SimpleNamespace:
    """As much of SimOpt's `Problem` as its solvers read."""
    simopt, size = importlib.import_module("simopt.problem"), len(cube.start)

    def simulate(solution: Any, count: int = 1) -> None:
        for _ in range(count):
            value = cube.simulate(solution.x, solution.n_reps)
            solution.add_replicate_result(simopt.RepResult([simopt.Objective(value)]))

    return SimpleNamespace(
        dim=size,
        minmax=(-1,),
        lower_bounds=(0.0,) * size,
        upper_bounds=(1.0,) * size,
        gradient_available=False,
        model=SimpleNamespace(n_rngs=0),
        factors={"budget": budget, "initial_solution": tuple(cube.start)},
        vector_to_factor_dict=lambda _: {},
        get_random_solution=lambda rng: tuple(rng.random() for _ in range(size)),
        simulate=simulate,
    )


SOLVERS: dict[str, Solver] = {
    "auto": auto,
    "auto-unshared": partial(auto, common_random_numbers=False),
    "auto-median": partial(auto, measures={"median": "quantile(value, 0.5)"}, minimize="median"),
    "cma-es": partial(cma_es, population=1),
    "cma-es-x3": partial(cma_es, population=3),
    "cma-es-noise": cma_es_for_noise,
    "optuna-tpe": partial(optuna_study, sampler="TPESampler"),
    "optuna-gp": partial(optuna_study, sampler="GPSampler"),
    "astro-df": astro_df,
    "random": random_search,
}
