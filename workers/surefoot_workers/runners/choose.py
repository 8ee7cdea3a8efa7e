"""From a simulator's definition to its runner."""

from pathlib import Path

from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.spec.deck import copies_of, home_of
from surefoot_engine.spec.simulator import Simulator
from surefoot_methods.errors import InvalidJob
from surefoot_methods.problems import get_problem
from surefoot_workers.runners.command import CommandRunner
from surefoot_workers.runners.function import FunctionRunner
from surefoot_workers.runners.runner import Runner
from surefoot_workers.runners.sandbox import SandboxRunner


def runner_for(simulator: Simulator) -> Runner:
    if simulator.problem:
        return FunctionRunner(get_problem(simulator.problem).simulate)
    if simulator.python:
        return SandboxRunner((simulator.python, simulator.folder), simulator.timeout, _copies(simulator))
    if simulator.command:
        return CommandRunner(simulator)
    if simulator.request:
        from surefoot_workers.vendor.runner import VendorRunner  # httpx is slow to load

        return VendorRunner(simulator)
    raise UnusableSimulator(
        f"a {simulator.kind} simulator cannot be run this way; "
        "start `surefoot serve` and send it the job with `surefoot submit`"
    )


def _copies(simulator: Simulator) -> dict[str, Path] | None:
    if not (simulator.private_folder or simulator.files):
        return None
    try:
        return copies_of(simulator.files or [], home_of(simulator))
    except InvalidJob as error:
        raise UnusableSimulator(str(error)) from None
