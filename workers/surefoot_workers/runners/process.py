"""Starting a model's process, and making sure that neither it nor its children outlive their purpose."""

import os
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_engine.limits import MAX_RESULT_BYTES
from surefoot_workers import system
from surefoot_workers.runners.folder import SCRATCH

# Small matrices gain nothing from threads, and every slot would start one for each core.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
KEPT_BYTES = 2 * MAX_RESULT_BYTES
"""Of each stream, only the end is kept, so a model may log as much as it likes."""


def model_environment() -> dict[str, str]:
    """This process's environment without Surefoot's own credentials."""
    private = {"SUREFOOT_TOKEN", "SUREFOOT_DATABASE_URL", "SUREFOOT_BROKER_URL", "SUREFOOT_NOTIFY_SECRET"}
    return ONE_THREAD | {name: value for name, value in os.environ.items() if name not in private}


@dataclass(frozen=True)
class Ended:
    status: int | None
    """None if the time ran out."""
    output: bytes
    error: bytes


class Launcher:
    """Runs one command at a time, watched by `orphan_killer.py`, which owns the `scratch` folder."""

    def __init__(self, environment: Mapping[str, str], output_bytes: int = KEPT_BYTES) -> None:
        self._environment, self._output_bytes = environment, output_bytes
        self._process: system.Child | None = None
        try:
            self.scratch = Path(tempfile.mkdtemp(prefix="surefoot-")).resolve()
            self._orphan_killer = system.spawn(
                [sys.executable, "-P", "-m", "surefoot_workers.runners.orphan_killer", str(self.scratch)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
            )
        except OSError as error:
            raise MachineFault(f"the command could not be run: {error}", 1.0) from None

    def run(self, words: Sequence[str], folder: Path, source: Path, timeout: float | None) -> Ended:
        with _Stream(self._output_bytes) as output, _Stream(KEPT_BYTES) as error:
            process = self._process = self._start(words, folder, source, output.inlet, error.inlet)
            try:
                self._tell(process.pid)
                status = _status(process, timeout)
            finally:
                self._process = None
                system.end_family(process)
                process.wait()
                self._tell(0)
        return Ended(status, output.text, error.text)

    def _start(
        self, words: Sequence[str], folder: Path, source: Path, output: int, error: int
    ) -> system.Child:
        environment = {**self._environment, "PWD": str(folder), SCRATCH: str(self.scratch)}
        with source.open("rb") as given:
            try:
                return system.spawn(
                    words, cwd=folder, env=environment, stdin=given, stdout=output, stderr=error
                )
            except OSError as refusal:
                if (remedy := system.why_not_a_program(refusal)) is None:
                    raise
                raise UnusableSimulator(
                    f"{words[0]} cannot be started: {refusal.strerror}; {remedy}"
                ) from None

    def _tell(self, group: int) -> None:
        assert self._orphan_killer.stdin is not None
        with suppress(OSError):
            self._orphan_killer.stdin.write(b"%d\n" % group)

    def abort(self) -> None:
        if process := self._process:
            system.end_family(process)

    def close(self) -> None:
        self._orphan_killer.communicate(b"stop\n")


def _status(process: system.Child, timeout: float | None) -> int | None:
    """Another thread waits for it, since `Popen.wait` with a timeout notices the end up to 50 ms late."""
    ended = threading.Event()

    def wait() -> None:
        process.wait()
        ended.set()

    threading.Thread(target=wait, daemon=True).start()
    return process.returncode if system.waited_for(ended.wait, timeout) else None


class _Stream:
    """A pipe, and a thread that keeps the end of what comes through it.

    A child left in the background may hold the pipe open far longer than the command ran. So the thread stops
    at a mark that is sent after the command has ended, and not at the end of the file.
    """

    def __init__(self, most: int) -> None:
        self._outlet, self.inlet = os.pipe()
        self._most, self._mark = most, secrets.token_bytes(16)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self.text = b""

    def __enter__(self) -> "_Stream":
        self._reader.start()
        return self

    def _read(self) -> None:
        kept = bytearray()
        while chunk := os.read(self._outlet, 2**16):
            kept += chunk
            if (end := kept.find(self._mark, -len(chunk) - len(self._mark))) >= 0:
                del kept[end:]
                break
            del kept[: -self._most]
        self.text = bytes(kept[-self._most :])

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            while not _sent(self.inlet, self._mark):
                time.sleep(0.001)
        os.close(self.inlet)
        self._reader.join()
        os.close(self._outlet)


def _sent(pipe: int, data: bytes) -> bool:
    """A program may have made the pipe that it shared with us non-blocking, as Node does."""
    try:
        return bool(os.write(pipe, data))
    except BlockingIOError:
        return False
