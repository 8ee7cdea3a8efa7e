"""What a method is tried on: something that answers stages, and that can score an answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Stage
from surefoot_methods.problems import Problem

LARGEST = 1e150  # so that squares, and so variances, stay finite


class Bench(Protocol):
    """A subject set up for one run."""

    failed: int

    def respond(self, stage: Stage) -> list[Samples]:
        """Run a stage of the search."""

    def score(self, x: Floats) -> tuple[float, bool]:
        """The objective at `x`, untouched by the search's luck, and whether `x` meets the requirements."""


class Subject(ABC):
    """A problem as a comparison sees it. It is pickled for the worker processes."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    def objective(self) -> str:
        """What a score is called."""
        return "error"

    @property
    def sign(self) -> float:
        """-1 if the objective is maximized."""
        return 1.0

    @property
    def optimum(self) -> float | None:
        return None

    @property
    def scoring_cost(self) -> int:
        """The most replications that scoring adds to a run."""
        return 0

    @abstractmethod
    def identity(self) -> Any:
        """JSON that changes whenever stored runs would no longer hold."""

    @abstractmethod
    def marks(self, budget: int) -> list[int]:
        """After how many replications to score the recommendation."""

    @abstractmethod
    def context(self, budget: int, rng: np.random.Generator) -> Context:
        """The job of one repeat. Every method gets the same `rng` for it."""

    @abstractmethod
    def bench(self, rng: np.random.Generator) -> Bench:
        """Set up one run, whose noise comes from `rng`."""

    def close(self) -> None:  # noqa: B027
        """End whatever its runs started in this process, even in the middle of one."""


@dataclass(frozen=True)
class Known(Subject):
    """A test problem, whose true objective is known."""

    problem: Problem
    vary: Callable[[Problem, np.random.Generator], Problem] | None = None
    """Gives each repeat its own variables, for a paper that draws its starts at random."""

    @property
    def name(self) -> str:
        return self.problem.name

    @property
    def optimum(self) -> float:
        return self.problem.optimum

    def identity(self) -> Any:
        rng = np.random.default_rng(0)
        space = self.context(1, rng).space
        figures = [*space.start, *space.scale, *space.lower, *space.upper]
        figures += [*self.problem.draw(space.start, rng, 2)]
        return [self.name, self.problem.constraints, [f"{figure:.9g}" for figure in figures]]

    def marks(self, budget: int) -> list[int]:
        return [round(mark) for mark in (*np.geomspace(1, budget, 20), *np.linspace(0, budget, 21))]

    def context(self, budget: int, rng: np.random.Generator) -> Context:
        space = (self.vary(self.problem, rng) if self.vary else self.problem).space
        return Context(space, budget, (space.start,))

    def bench(self, rng: np.random.Generator) -> Bench:
        return _KnownBench(self.problem, rng)


class _KnownBench:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.failed = 0

    def respond(self, stage: Stage) -> list[Samples]:
        return [self._draw(x, count) for x, count in zip(stage.points, stage.counts.tolist(), strict=True)]

    def _draw(self, x: Floats, count: int) -> Samples:
        values = self._problem.draw(x, self._rng, count)
        usable = np.abs(values) < LARGEST
        if usable.all():
            return Samples.of(x, values)
        self.failed += count - int(usable.sum())
        return Samples(x, np.where(usable, values, LARGEST), np.empty((count, 0)), ~usable)

    def score(self, x: Floats) -> tuple[float, bool]:
        with np.errstate(all="ignore"):
            value = float(self._problem.true(x))
        return value if abs(value) < LARGEST else LARGEST, True
