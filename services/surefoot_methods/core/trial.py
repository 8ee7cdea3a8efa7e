"""Drive a method, or any of its steps, in memory: no store, no pilot and no closing selection."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Method, S
from surefoot_methods.core.sampling import Samples, Stage, Steps

Responder: TypeAlias = Callable[[Stage], list[Samples]]
T = TypeVar("T")


class OutOfBudget(Exception):
    """The next stage did not fit."""


def independent(draw: Callable[[Floats, int], Floats]) -> Responder:
    """Answer each stage from `draw(x, replications)`, whatever seeds it asks to share."""

    def respond(stage: Stage) -> list[Samples]:
        return [Samples.of(x, draw(x, int(n))) for x, n in zip(stage.points, stage.counts, strict=True)]

    return respond


def drive(
    steps: Steps[T], respond: Responder, budget: float = np.inf, flight: deque[list[Samples]] | None = None
) -> tuple[T, int]:
    """Run steps to their end. Return their result and the replications that they took.

    `flight` holds the samples of the stages that are submitted and not collected, from one call to the next.
    """
    spent, flight = 0, deque() if flight is None else flight
    try:
        stage = next(steps)
        while spent + stage.size <= budget:
            spent += stage.size
            if stage.collects:
                reply = [samples for _ in range(stage.collects) for samples in flight.popleft()]
            elif stage.waits:
                reply = respond(stage)
            else:
                flight.append(respond(stage))
                reply = []
            stage = steps.send(reply)
    except StopIteration as end:
        return end.value, spent
    steps.close()
    raise OutOfBudget


def iterations(method: Method[S], context: Context, respond: Responder, seed: int) -> Iterator[tuple[S, int]]:
    """Each state from the first, with the replications spent so far, until the method or budget ends."""
    state, number = method.begin(context), 0
    context, flight = replace(context, known=()), deque[list[Samples]]()
    yield state, context.spent
    while state.stop is None and context.remaining > 0:
        steps = method.iterate(context, state, np.random.default_rng([seed, number]))
        try:
            state, spent = drive(steps, respond, context.remaining, flight)
        except OutOfBudget:
            return
        context, number = replace(context, spent=context.spent + spent, in_flight=len(flight)), number + 1
        yield state, context.spent
