"""A server that is a child of this process."""

import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

PATIENCE_SECONDS = 120


class CannotStart(Exception):
    """The message says what to do."""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
        return port


class Process:
    """It can be stopped or killed, and started again. With no `log`, it prints where this process does."""

    stop_signal = signal.SIGTERM
    spawn = subprocess.Popen

    def __init__(self, command: Sequence[object], log: Path | None, **options: Any) -> None:
        self.command, self.log, self._options = [str(word) for word in command], log, options
        self.child: subprocess.Popen[bytes] | None = None

    @property
    def running(self) -> bool:
        return self.child is not None and self.child.poll() is None

    def ready(self) -> bool:
        return True

    def launch(self) -> Self:
        """Start it without waiting. It has a session of its own, so Ctrl-C reaches only its owner."""
        # Where there is a way, it stops even if this process is killed.
        tied = ["setpriv", "--pdeathsig", self.stop_signal.name] if shutil.which("setpriv") else []
        output = self.log.open("ab") if self.log else None
        self.child = self.spawn(
            [*tied, *self.command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            **self._options,
        )
        if output:
            output.close()
        return self

    def start(self) -> Self:
        if not self.running:
            self.launch()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.ready():
            if not self.running or time.monotonic() > deadline:
                self.kill()
                said = self.log.read_text(errors="replace")[-2000:] if self.log else "see above"
                raise CannotStart(f"`{' '.join(self.command)}` did not start: {said}")
            time.sleep(0.05)
        return self

    def send(self, number: int) -> None:
        if self.child:
            self.child.send_signal(number)

    def kill(self) -> None:
        self.stop(signal.SIGKILL)

    def stop(self, number: int | None = None) -> int | None:
        """Its exit status, if it was ever started."""
        if self.child is None:
            return None
        self.send(number or self.stop_signal)
        self.send(signal.SIGCONT)
        try:
            return self.child.wait(PATIENCE_SECONDS)
        finally:
            self.child.kill()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()
