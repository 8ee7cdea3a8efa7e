"""From a simulator's definition to its runner."""

from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.problems import get_problem
from surefoot_workers.runners.command import CommandRunner
from surefoot_workers.runners.function import FunctionRunner
from surefoot_workers.runners.runner import Runner
from surefoot_workers.runners.sandbox import SandboxRunner


def runner_for(simulator: Simulator) -> Runner:
    if simulator.problem:
        return FunctionRunner(get_problem(simulator.problem).simulate)
    if simulator.python:
        return SandboxRunner((simulator.python, simulator.folder), simulator.timeout)
    if simulator.command:
        return CommandRunner(simulator.command, simulator.folder, simulator.timeout)
    raise UnusableSimulator(
        f"a {simulator.kind} simulator cannot be run this way; "
        "start `surefoot serve` and send it the job with `surefoot submit`"
    )
