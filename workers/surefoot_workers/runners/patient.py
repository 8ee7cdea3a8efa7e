"""Retrying a machine's faults on the spot, where there is no queue to hand a task back to."""

import threading

from surefoot_engine.errors import MachineFault
from surefoot_engine.execution.dispatch import MAX_ATTEMPTS, given_up
from surefoot_engine.simulators.outputs import Outcome
from surefoot_methods.space import Point
from surefoot_workers.runners.runner import Runner


def run_patiently(runner: Runner, x: Point, seeds: list[int], unwanted: threading.Event) -> list[Outcome]:
    """As the engine does it: a seed that always kills its process fails alone. Cut short if `unwanted`."""
    for attempt in range(1, MAX_ATTEMPTS + 1):
        if unwanted.is_set():
            break
        try:
            return runner.run([(x, seeds)])
        except MachineFault as fault:
            if attempt == MAX_ATTEMPTS:
                return [given_up(attempt, str(fault))]
            unwanted.wait(fault.delay)
        if len(seeds) > 1:
            return [outcome for seed in seeds for outcome in run_patiently(runner, x, [seed], unwanted)]
    return []
