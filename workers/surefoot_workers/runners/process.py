"""Starting a model's process, and making sure that neither it nor its children outlive their purpose."""

import errno
import os
import selectors
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from surefoot_engine.errors import MachineFault, UnusableSimulator
from surefoot_engine.limits import MAX_RESULT_BYTES

# Small matrices gain nothing from threads, and every slot would start one for each core.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
POLL_SECONDS = 0.05
KEPT_BYTES = 2 * MAX_RESULT_BYTES
"""Of each stream, only the end is kept, so a model may log as much as it likes."""


def model_environment() -> dict[str, str]:
    """This process's environment without Surefoot's own credentials."""
    private = {"SUREFOOT_TOKEN", "SUREFOOT_DATABASE_URL", "SUREFOOT_BROKER_URL"}
    return ONE_THREAD | {name: value for name, value in os.environ.items() if name not in private}


def describe_status(code: int) -> str:
    return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"


def end_family(process: subprocess.Popen[bytes]) -> None:
    """End a process that leads its own group, with the descendants that have left that group."""
    descendants = _descendants(process.pid) if process.poll() is None else []
    for target in (-process.pid, *descendants):
        with suppress(ProcessLookupError, PermissionError):
            os.kill(target, signal.SIGKILL)


def _descendants(pid: int) -> list[int]:
    import psutil

    try:
        return [child.pid for child in psutil.Process(pid).children(recursive=True)]
    except psutil.Error:
        return []


@dataclass(frozen=True)
class Ended:
    status: int | None
    """None if the time ran out."""
    output: bytes
    error: bytes


class Launcher:
    """Runs one command at a time, watched by `orphan_killer.py`, which owns the `scratch` folder."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self.scratch = Path(tempfile.mkdtemp(prefix="surefoot-")).resolve()
            self._orphan_killer = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("orphan_killer.py"), self.scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
        except OSError as error:
            raise MachineFault(f"the command could not be run: {error}", 1.0) from None

    def run(self, words: Sequence[str], folder: Path, source: Path, timeout: float | None) -> Ended:
        with self._start(words, folder, source) as process:
            self._process = process
            self._tell(process.pid)
            try:
                return _watch(process, time.monotonic() + timeout if timeout else float("inf"))
            finally:
                self._process = None
                end_family(process)
                self._tell(0)

    def _start(self, words: Sequence[str], folder: Path, source: Path) -> subprocess.Popen[bytes]:
        with source.open("rb") as given:
            try:
                return subprocess.Popen(
                    words,
                    cwd=folder,
                    env={**self._environment, "PWD": str(folder), "SUREFOOT_SCRATCH": str(self.scratch)},
                    stdin=given,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    start_new_session=True,
                )
            except OSError as error:
                if error.errno not in (errno.ENOEXEC, errno.ENOENT, errno.EACCES):
                    raise
                raise UnusableSimulator(
                    f"{words[0]} cannot be started: {error.strerror}; if it is a script, check that its first "
                    "line is #! and an interpreter, with no Windows line end, or name the interpreter first"
                ) from None

    def _tell(self, group: int) -> None:
        assert self._orphan_killer.stdin is not None
        with suppress(BrokenPipeError):
            self._orphan_killer.stdin.write(b"%d\n" % group)

    def abort(self) -> None:
        if process := self._process:
            end_family(process)

    def close(self) -> None:
        self._orphan_killer.communicate(b"stop\n")


def _watch(process: subprocess.Popen[bytes], deadline: float) -> Ended:
    """Read until the process ends. A child left in the background may hold the pipes open far longer."""
    output, error = bytearray(), bytearray()
    with selectors.DefaultSelector() as streams:
        for stream, kept in ((process.stdout, output), (process.stderr, error)):
            assert stream is not None
            streams.register(stream, selectors.EVENT_READ, kept)
        while streams.get_map() and process.poll() is None and time.monotonic() < deadline:
            _read(streams, POLL_SECONDS)
        with suppress(subprocess.TimeoutExpired):
            process.wait(None if deadline == float("inf") else deadline - time.monotonic())
        status = process.returncode
        end_family(process)
        for _ in range(32):  # more than a pipe can hold
            if not streams.get_map() or not _read(streams, 0):
                break
    return Ended(status, bytes(output), bytes(error))


def _read(streams: selectors.BaseSelector, seconds: float) -> bool:
    ready = streams.select(seconds)
    for key, _ in ready:
        if chunk := os.read(key.fd, 2**16):
            key.data.extend(chunk)
            del key.data[:-KEPT_BYTES]
        else:
            streams.unregister(key.fileobj)
    return bool(ready)
