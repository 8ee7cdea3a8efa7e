"""The one policy for a machine's fault: the same seeds again, after the fault's delay, a few times.

`dispatch.fault` applies it through the queue. Where there is no queue, `retry_here` applies it on the spot.
"""

import threading
from collections.abc import Callable
from typing import TypeVar

from surefoot_engine.errors import Busy, MachineFault
from surefoot_engine.simulators.outputs import Failure, Outcome

T = TypeVar("T")

MAX_ATTEMPTS = 5
"""Of a task that faults, and of a step that meets an error."""
MAX_LOSSES = 10
"""How often in a row a task's or a step's process may vanish before the job is blamed."""
FIRST_DELAY_SECONDS = 0.5


def step_delay(attempts: int) -> float | None:
    """The wait after a step has met an error this many times. It doubles, and None says that it is given up."""
    return None if attempts >= MAX_ATTEMPTS else FIRST_DELAY_SECONDS * 2.0 ** (attempts - 1)


def given_up(attempts: int, reason: str) -> Failure | None:
    """What to record after this many faults in a row, or None if there is to be another attempt."""
    return Failure(f"given up after {attempts} attempts: {reason}") if attempts >= MAX_ATTEMPTS else None


def retry_here(run: Callable[[], list[T]], unwanted: threading.Event) -> list[T] | Failure:
    """The results, or the failure that stands for them. Empty if they became `unwanted` first."""
    attempts = 0
    while not unwanted.is_set():
        try:
            return run()
        except MachineFault as fault:
            attempts += not isinstance(fault, Busy)
            if failure := given_up(attempts, str(fault)):
                return failure
            unwanted.wait(fault.delay)
    return []


def retry_each_seed(
    run: Callable[[list[int]], list[Outcome]], seeds: list[int], unwanted: threading.Event
) -> list[Outcome]:
    """After a fault the seeds run one by one, so that one which always kills its process fails alone."""
    if len(seeds) == 1:
        outcomes = retry_here(lambda: run(seeds), unwanted)
        return [outcomes] if isinstance(outcomes, Failure) else outcomes
    try:
        return [] if unwanted.is_set() else run(seeds)
    except MachineFault as fault:
        unwanted.wait(fault.delay)
    return [outcome for seed in seeds for outcome in retry_each_seed(run, [seed], unwanted)]
