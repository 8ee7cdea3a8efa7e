"""Running a method as a phase, one iteration at a time and within its share of the budget."""

import logging
import re
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.progress import Run
from surefoot_methods.core.method import Context, Method
from surefoot_methods.core.sampling import Steps
from surefoot_methods.space import Space

log = logging.getLogger("surefoot.engine")

T = TypeVar("T")

MAX_IDLE_ITERATIONS = 1_000


class Runs:
    """The runs of one method in one phase of a job."""

    def __init__(self, method: Method[Any], phase: str, ledger: Ledger) -> None:
        self.method, self._phase, self._ledger = method, phase, ledger

    def spent(self, run: Run) -> int:
        return self._ledger.by_phase.get(self._phase, 0) - run.offset

    def begin(self, context: Context) -> Run:
        offset, state = self._ledger.by_phase.get(self._phase, 0), self.method.begin(context)
        return Run(version=self.method.version, state=state, budget=context.budget, offset=offset)

    def reopened(self, run: Run, allowance: int) -> Run:
        stop = None if run.state.stop == "budget" else run.state.stop
        return run.but(state=run.state.but(stop=stop), budget=self.spent(run) + allowance)

    def advance(self, run: Run, context: Context, rng: np.random.Generator) -> Steps[Run | None]:
        """The run after one more iteration, or None if it has ended."""
        if run.state.stop is not None:
            return None
        context = replace(context, in_flight=len(self._ledger.flight))
        state = yield from _within(
            context.remaining, self.method.iterate(context, run.state, rng), context.space
        )
        if state is None:
            return None
        idle = 0 if self.spent(run) > context.spent else run.idle + 1
        if idle >= MAX_IDLE_ITERATIONS:
            state, idle = state.but(stop="stalled"), 0
        return run.but(state=state, idle=idle)


def survived(error: Exception, method: Method[Any]) -> str:
    """The warning for a search that numerical trouble has ended. Any other error is raised again."""
    if not _is_numerical(error):
        raise error
    log.error("the search ended early", exc_info=error)
    return f"The search ended early on an error in {method.name}: {error!r}."


def _is_numerical(error: Exception) -> bool:
    """Such trouble must not cost the user what the search had found. Any other error is a bug, and fails the job.

    numpy and scipy report a value that is not finite as a plain `ValueError`.
    """
    if type(error) is ValueError:
        return bool(re.search(r"\b(infs?|nans?|finite|infinity)\b", str(error), re.IGNORECASE))
    return isinstance(error, ArithmeticError | np.linalg.LinAlgError)


def _within(budget: int, steps: Steps[T], space: Space) -> Steps[T | None]:
    """Run steps while their stages fit the budget, and keep their points inside the space."""
    try:
        stage = next(steps)
        while (budget := budget - stage.size) >= 0:
            if not np.isfinite(stage.points).all() or (stage.counts < 0).any():
                raise FloatingPointError("it asked for a point that is not finite, or a negative count")
            stage = steps.send(
                (yield stage if stage.collects else replace(stage, points=space.repair(stage.points)))
            )
    except StopIteration as end:
        result: T = end.value
        return result
    steps.close()
    return None
