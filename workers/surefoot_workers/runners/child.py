"""The process in which a Python model runs. `sandbox.py` starts it and talks to it.

Each request comes with a number, which its reply repeats.
"""

import os
import pickle
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection

from surefoot_engine.errors import UnusableSimulator
from surefoot_workers.runners.function import (
    FunctionRunner,
    call_model,
    describe,
    flush_output,
    load_function,
)


def _leave_with(parent: int) -> None:
    """A worker that is killed cannot end its models, so they watch for that themselves."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os.killpg(0, signal.SIGKILL)


def _load(source: bytes | tuple[str, str | None]) -> FunctionRunner:
    if not isinstance(source, bytes):
        return FunctionRunner(load_function(*source))
    try:
        return FunctionRunner(call_model(pickle.loads, source))
    except Exception as error:
        raise UnusableSimulator(
            f"a worker cannot load the simulator: {describe(error)}; leave out workers"
        ) from None


def main(descriptor: int, parent: int) -> None:
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    os.set_inheritable(descriptor, False)  # a program that the model starts has no use for it
    with Connection(descriptor) as connection:
        number, (source, sys.path[:]) = connection.recv()
        try:
            runner = _load(source)
        except UnusableSimulator as error:
            connection.send((number, error))
            connection.poll(None)  # an exit shuts the connection, which on macOS drops what is unread
            return
        connection.send((number, runner.batched))
        while True:
            number, calls = connection.recv()
            outcomes = runner.run(calls)
            flush_output()
            connection.send((number, outcomes))


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), int(sys.argv[2]))
    except (EOFError, ConnectionError):
        sys.exit(0)
