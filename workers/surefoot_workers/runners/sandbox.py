"""A Python model in a process of its own, so that it can crash, hang or hold the GIL harmlessly."""

import os
import pickle
import secrets
import shutil
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_engine.simulators.outputs import Outcome, timed_out
from surefoot_workers import system
from surefoot_workers.runners.folder import SCRATCH
from surefoot_workers.runners.process import model_environment
from surefoot_workers.runners.runner import Calls, Runner

STANDARD_ERROR = 2


class SandboxRunner(Runner):
    """`source` is a pickled function, or a `file.py:function` with its folder.

    With `copies`, even if empty, each replication has a folder of its own that holds them.
    """

    def __init__(
        self,
        source: bytes | tuple[str, str | None],
        timeout: float | None = None,
        copies: dict[str, Path] | None = None,
    ) -> None:
        self._source, self._timeout, self._copies = source, timeout, copies
        self._process: system.Child | None = None
        self._connection: Connection | None = None
        self._watcher: threading.Thread | None = None
        self._numbers = count(1)
        self._scratch = Path(tempfile.gettempdir(), f"surefoot-{secrets.token_hex(8)}")
        """The child makes it, if it needs private folders."""

    def start(self) -> None:
        """Load the model, unless it is loaded. Raises `UnusableSimulator` if it cannot be."""
        if self._process is not None and self._process.poll() is None:
            return
        self.close()
        child = ["-P", "-m", "surefoot_workers.runners.child", str(os.getpid()), str(system.GROUPS)]
        environment = model_environment() | {SCRATCH: str(self._scratch)}
        try:  # What a model prints must not mix with a result on standard output.
            self._process, connect = system.spawn_for_talk(
                [sys.executable, *child], stdout=STANDARD_ERROR, env=environment
            )
        except OSError as error:
            raise MachineFault(f"the model's process could not be started: {error}", 1.0) from None
        try:
            ours = connect()
        except OSError:
            raise self._lost() from None
        self._connection = Connection(ours.dup().detach())
        watcher = threading.Thread(target=_hang_up_after, args=(self._process, ours), daemon=True)
        watcher.start()
        self._watcher = watcher
        paths = [os.path.abspath(path) for path in sys.path]  # noqa: PTH100 (the model may move)
        loaded = self._ask((self._source, self._copies, paths), None)
        if isinstance(loaded, UnusableSimulator):
            self.close()
            raise loaded
        self.batched = loaded

    def run(self, calls: Calls) -> list[Outcome]:
        self.start()
        if self._timeout is None:
            return self._noted(*self._ask(calls, None))
        timed = calls if self.batched else [(x, [seed]) for x, seeds in calls for seed in seeds]
        return [outcome for call in timed for outcome in self._within(self._timeout, [call])]

    def _within(self, timeout: float, calls: Calls) -> list[Outcome]:
        self.start()
        seeds = len(calls[0][1])
        answer = self._ask(calls, timeout * seeds)
        return self._noted(*answer) if answer else [timed_out(timeout)] * seeds

    def _noted(self, outcomes: list[Outcome], notes: dict[str, bool]) -> list[Outcome]:
        self.desk.notes.update(notes)
        return outcomes

    def _lost(self) -> MachineFault:
        process = self._process
        assert process is not None
        self.close()
        return MachineFault(f"the model's process ended with {system.describe_status(process.returncode)}")

    def _ask(self, message: object, timeout: float | None) -> Any:
        """The child's answer, or None if it took too long and was ended."""
        assert self._connection is not None
        try:
            self._connection.send((number := next(self._numbers), message))
            if system.waited_for(self._connection.poll, timeout):
                return _read_reply(self._connection.recv_bytes(), number)
        except (EOFError, OSError):
            raise self._lost() from None
        except BaseException:  # such as a signal's: the child may still be at work on this request
            self.close()
            raise
        self.close()
        return None

    def abort(self) -> None:
        if (process := self._process) and process.returncode is None:
            system.end_family(process)

    def close(self) -> None:
        self.abort()
        if self._process:
            self._process.wait()
        if self._watcher:
            self._watcher.join()
        if self._connection:
            self._connection.close()
        self._process = self._connection = self._watcher = None
        shutil.rmtree(self._scratch, ignore_errors=True)


def _read_reply(reply: bytes, number: int) -> Any:
    with suppress(pickle.UnpicklingError, EOFError, TypeError, ValueError):
        answered, answer = pickle.loads(reply)
        if answered == number:
            return answer
    raise MachineFault(
        "the model's process sent a reply that does not answer the request; "
        "check that the model writes only to files that it opened"
    )


def _hang_up_after(process: system.Child, ours: socket.socket) -> None:
    """Wake whoever waits on a process that has died. A copy that it forked may hold its end open for ever."""
    process.wait()
    system.end_family(process)
    with suppress(OSError), ours:
        ours.shutdown(socket.SHUT_RDWR)
