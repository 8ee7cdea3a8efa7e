"""One method on one problem, and how one repeat of it is run."""

import hashlib
import json
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surefoot_compare.measures import settling
from surefoot_compare.run import Macroreplication, Waypoint
from surefoot_compare.subject import Bench, Known, Subject
from surefoot_methods.core.method import Method, State
from surefoot_methods.core.trial import iterations
from surefoot_methods.errors import Fault, InvalidJob
from surefoot_methods.problems import Problem
from surefoot_methods.registry import check_fit

SETTLING_PERCENTS = (95, 99)


@dataclass(frozen=True)
class Case:
    """The search alone, as in the papers: no pilot, no closing selection and no final estimate."""

    method: Method[Any]
    problem: Problem | Subject
    budget: int
    repeats: int
    label: str = ""
    """What the method is called in the results: by default its name."""
    marks: Sequence[int] = ()
    """Counts of replications at which `Macroreplication.at` must be exact, besides the subject's own."""

    @property
    def name(self) -> str:
        return self.label or self.method.name

    @cached_property
    def subject(self) -> Subject:
        return Known(self.problem) if isinstance(self.problem, Problem) else self.problem

    @cached_property
    def _marks(self) -> list[int]:
        return sorted({0, *map(int, self.marks), *self.subject.marks(self.budget)})

    @cached_property
    def _identity(self) -> str:
        method = [self.name, self.method.name, self.method.version, self.method.model_dump(mode="json")]
        return _digest(method, self.subject.identity(), self.budget, self._marks)

    def key(self, seed: int, repeat: int) -> str:
        return _digest(self._identity, seed, repeat)

    def check(self) -> None:
        """Raise `InvalidJob` if the method cannot take the problem."""
        try:
            check_fit(self.method, self.subject.context(self.budget, np.random.default_rng(0)))
        except InvalidJob as error:
            faults = (
                Fault(fault.field, f"on {self.subject.name}, {fault.message}") for fault in error.faults
            )
            raise InvalidJob(*faults) from None

    def run(self, seed: int, repeat: int) -> Macroreplication:
        """Methods share a repeat's start but not its noise, since the rank tests assume independence."""
        place = (seed, self.subject.name, repeat)
        context = self.subject.context(self.budget, np.random.default_rng(_seed(*place)))
        bench = self.subject.bench(np.random.default_rng(_seed(*place, self.name, "noise")))
        states = iterations(self.method, context, bench.respond, _seed(*place, self.name))
        kept, estimates, count = _thin(states, self._marks)
        last = kept[-1][0]
        return Macroreplication(
            key=self.key(seed, repeat),
            method=self.name,
            problem=self.subject.name,
            repeat=repeat,
            budget=self.budget,
            iterations=count,
            stop=last.stop or "budget",
            failed=bench.failed,
            trajectory=_score(kept, bench),
            settled={p: settling(estimates, p / 100) for p in SETTLING_PERCENTS} if estimates else {},
            log=last.model_dump(mode="json", include={"log"})["log"],
        )


def _thin(
    states: Iterable[tuple[State, int]], marks: Sequence[int]
) -> tuple[list[tuple[State, int]], list[tuple[int, float]], int]:
    """The first state and the last before each mark; every estimate; and the count of iterations."""
    kept: list[tuple[State, int]] = []
    estimates, count = [], -1
    for state, spent in states:
        count += 1
        if len(kept) > 1 and bisect_left(marks, kept[-1][1]) == bisect_left(marks, spent):
            kept.pop()
        kept.append((state, spent))
        if state.value is not None:
            estimates.append((spent, state.value))
    return kept, estimates, count


def _score(kept: Sequence[tuple[State, int]], bench: Bench) -> list[Waypoint]:
    scores: dict[bytes, tuple[float, bool]] = {}
    trajectory = []
    for state, spent in kept:
        if (point := state.best.tobytes()) not in scores:
            scores[point] = bench.score(state.best)
        true, feasible = scores[point]
        trajectory.append(
            Waypoint(spent=spent, x=state.best, true=true, estimate=state.value, feasible=feasible)
        )
    return trajectory


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def _seed(*parts: Any) -> int:
    return int(_digest(*parts), 16)
