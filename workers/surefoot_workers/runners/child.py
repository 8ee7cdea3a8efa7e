"""The process in which a Python model runs. `sandbox.py` starts it and talks to it.

Each request comes with a number, which its reply repeats.
"""

import os
import pickle
import shutil
import sys
import threading
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from surefoot_engine.errors import UnusableSimulator
from surefoot_workers import system
from surefoot_workers.runners.folder import SCRATCH, in_private_folder
from surefoot_workers.runners.function import FunctionRunner, call_model, describe, flush_output
from surefoot_workers.runners.loading import load_function, near_its_data
from surefoot_workers.runners.shared_files import SharedFiles


def _load(source: bytes | tuple[str, str | None], copies: dict[str, Path] | None) -> FunctionRunner:
    if isinstance(source, bytes):
        try:
            function = call_model(pickle.loads, source)
        except Exception as error:
            raise UnusableSimulator(
                f"a worker cannot load the simulator: {describe(error)}; leave out workers"
            ) from None
        return FunctionRunner(function)
    home = Path(source[1] or ".").absolute()
    function = load_function(*source)
    if copies is None:
        return FunctionRunner(function, partial(near_its_data, home))
    return FunctionRunner(in_private_folder(function, lambda _: copies, home))


def main(parent: int, inherited: bool, tidy: Callable[[], None]) -> None:
    threading.Thread(target=system.leave_with, args=(parent, tidy), daemon=True).start()
    del sys.argv[1:]  # a model that parses its arguments gets its defaults
    with Connection(system.socket_to_parent(inherited).detach()) as connection:
        number, (source, copies, sys.path[:]) = connection.recv()
        try:
            runner = _load(source, copies)
        except UnusableSimulator as error:
            connection.send((number, error))
            connection.poll(None)  # an exit shuts the connection, which on macOS drops what is unread
            return
        connection.send((number, runner.batched))
        shared = SharedFiles()
        runner.around = shared.replication
        while True:
            number, calls = connection.recv()
            outcomes = runner.run(calls)
            flush_output()
            connection.send((number, (outcomes, shared.notes)))
            shared.notes.clear()


if __name__ == "__main__":
    remove_scratch = partial(shutil.rmtree, os.environ[SCRATCH], ignore_errors=True)
    try:
        main(int(sys.argv[1]), sys.argv[2] == "True", remove_scratch)
    except (EOFError, ConnectionError):
        remove_scratch()
        sys.exit(0)
