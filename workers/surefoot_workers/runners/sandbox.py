"""A Python model in a process of its own, so that it can crash, hang or hold the GIL harmlessly."""

import os
import pickle
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import count
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_engine.simulators.outputs import Outcome, timed_out
from surefoot_workers.runners.process import describe_status, end_family, model_environment
from surefoot_workers.runners.runner import Calls, Runner

STANDARD_ERROR = 2


class SandboxRunner(Runner):
    """`source` is a pickled function, or a `file.py:function` with its folder."""

    def __init__(self, source: bytes | tuple[str, str | None], timeout: float | None = None) -> None:
        self._source, self._timeout = source, timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._connection: Connection | None = None
        self._watcher: threading.Thread | None = None
        self._numbers = count(1)

    def start(self) -> None:
        """Load the model, unless it is loaded. Raises `UnusableSimulator` if it cannot be."""
        if self._process is not None and self._process.poll() is None:
            return
        self.close()
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "surefoot_workers.runners.child",
                    str(theirs.fileno()),
                    str(os.getpid()),
                ],
                stdin=subprocess.DEVNULL,
                stdout=STANDARD_ERROR,  # what a model prints must not mix with a result on standard output
                pass_fds=[theirs.fileno()],
                env=model_environment(),
                start_new_session=True,
            )
        watcher = threading.Thread(target=_hang_up_after, args=(self._process, self._connection), daemon=True)
        watcher.start()
        self._watcher = watcher
        loaded = self._ask((self._source, sys.path), None)
        if isinstance(loaded, UnusableSimulator):
            self.close()
            raise loaded
        self.batched = loaded

    def run(self, calls: Calls) -> list[Outcome]:
        self.start()
        if self._timeout is None:
            outcomes: list[Outcome] = self._ask(calls, None)
            return outcomes
        timed = calls if self.batched else [(x, [seed]) for x, seeds in calls for seed in seeds]
        return [outcome for call in timed for outcome in self._within(self._timeout, [call])]

    def _within(self, timeout: float, calls: Calls) -> list[Outcome]:
        self.start()
        seeds = len(calls[0][1])
        return self._ask(calls, timeout * seeds) or [timed_out(timeout)] * seeds

    def _ask(self, message: object, timeout: float | None) -> Any:
        """The child's answer, or None if it took too long and was ended."""
        assert self._connection is not None
        assert self._process is not None
        try:
            self._connection.send((number := next(self._numbers), message))
            if timeout is None or self._connection.poll(timeout):
                return _read_reply(self._connection.recv_bytes(), number)
        except (EOFError, OSError):
            process = self._process
            self.close()
            raise MachineFault(
                f"the model's process ended with {describe_status(process.returncode)}"
            ) from None
        except BaseException:  # such as a signal's: the child may still be at work on this request
            self.close()
            raise
        self.close()
        return None

    def abort(self) -> None:
        if (process := self._process) and process.returncode is None:
            end_family(process)

    def close(self) -> None:
        self.abort()
        if self._process:
            self._process.wait()
        if self._watcher:
            self._watcher.join()
        if self._connection:
            self._connection.close()
        self._process = self._connection = self._watcher = None


def _read_reply(reply: bytes, number: int) -> Any:
    with suppress(pickle.UnpicklingError, EOFError, TypeError, ValueError):
        answered, answer = pickle.loads(reply)
        if answered == number:
            return answer
    raise MachineFault(
        "the model's process sent a reply that does not answer the request; "
        "check that the model writes only to files that it opened"
    )


def _hang_up_after(process: subprocess.Popen[bytes], connection: Connection) -> None:
    """Wake whoever waits on a process that has died. A copy that it forked may hold its end open for ever."""
    process.wait()
    end_family(process)
    with suppress(OSError), socket.socket(fileno=os.dup(connection.fileno())) as ours:
        ours.shutdown(socket.SHUT_RDWR)
